"""The ways in which a node leaves a state."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from epinetics._base.descriptions import given
from epinetics._base.errors import InputError
from epinetics.model.duration_forms import as_duration


@dataclass(frozen=True, eq=False, repr=False)
class Exit:
    """What infections and spontaneous transitions share."""

    source: str
    target: str
    _: KW_ONLY
    rate: float | str | None = None
    probability: float | str | None = None

    def _check(self, **timings: Any) -> None:
        for state in (self.source, self.target):
            check_state_name(state)
        if self.source == self.target:
            raise InputError(f"The transition {self._arrow} must lead to another state.")
        if len(given(**timings)) != 1:
            raise InputError(f"{self._arrow} needs exactly one of {', '.join(timings)}.")

    @property
    def _arrow(self) -> str:
        return f"{self.source} → {self.target}"

    @property
    def _strength(self) -> float | str | None:
        return self.rate if self.probability is None else self.probability

    def _describe(self) -> dict[str, Any]:
        return given(**{field.name: getattr(self, field.name) for field in fields(self)})

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        options = "".join(f", {name}={value!r:.60}" for name, value in given(**values).items())
        return f"{type(self).__name__}({self.source!r}, {self.target!r}{options})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Infection(Exit):
    """A change of state caused by neighbours in the state or states `by`.

    With m the summed weight of a node's edges from such neighbours, it is infected at `rate`·m in
    continuous time, or with probability 1 − (1 − `probability`)^m in a step of discrete time.
    Either may be a number or a parameter's name.

    `susceptibility` multiplies the m of the node at risk, and `infectiousness` the weights of the
    node that transmits. Each is a node attribute's name, a mapping by label (1 for the others), or
    a list in node order.
    """

    by: str | Sequence[str]
    susceptibility: Any = None
    infectiousness: Any = None

    def __post_init__(self) -> None:
        self._check(rate=self.rate, probability=self.probability)
        if not isinstance(self.by, str | list | tuple) or not self.by:
            raise InputError(f"by of {self._arrow} must be a state or a list of states.")
        for state in self._by:
            check_state_name(state)
        if not isinstance(self.by, str):
            object.__setattr__(self, "by", self._by)

    @property
    def _by(self) -> tuple[str, ...]:
        return (self.by,) if isinstance(self.by, str) else tuple(dict.fromkeys(self.by))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Transition(Exit):
    """A change of state that needs no contact: at a `rate`, a `probability`, or `after` a stay.

    `speed` is a factor per node, given as for `Infection`. It multiplies a rate, turns a
    probability p into 1 − (1 − p)^speed, and divides a stay.
    """

    after: Any = None
    speed: Any = None

    def __post_init__(self) -> None:
        self._check(rate=self.rate, probability=self.probability, after=self.after)
        if self.after is not None:
            duration = as_duration(self.after, f"the duration of {self._arrow}")
            object.__setattr__(self, "after", duration)

    def _describe(self) -> dict[str, Any]:
        return super()._describe() | ({"after": self.after._describe()} if self.after else {})


def check_state_name(state: Any) -> None:
    if not isinstance(state, str) or not state.strip() or not state.isprintable():
        raise InputError(f"A state's name must be printable text, such as 'S', not {state!r}.")
