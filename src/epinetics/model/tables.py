"""A model on a population, lowered to the tables of numbers that engines and equations read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics.model.certainty import note_lost_factors, note_lost_weights
from epinetics.model.durations.distributions import Duration
from epinetics.model.model import Model, value_of
from epinetics.model.node_values import is_table, on_nodes
from epinetics.model.shares import shares_on
from epinetics.model.thresholds import SHARE, note_if_out_of_reach, threshold_on
from epinetics.model.transitions import (
    Infection,
    Transition,
    arrow,
    spreaders,
    strength,
    targets_of,
)
from epinetics.networks.population import Population, edges_of, has_probabilities, nodes_of

_MOST_STATES = 127  # what a signed byte holds


@dataclass(frozen=True)
class Channel:
    """A kind of exposure. Infections by the same states share one, and it is counted once."""

    spreaders: tuple[int, ...]
    infectiousness: Array | None
    is_everyone: bool = False  # then it infects nobody, and measures a node's incoming weight


@dataclass(frozen=True)
class Branch:
    """One target of a transition. The branches of one transition stand in a row in the tables.

    At a rate or probability they are plain rivals: a share that is one number is already in the
    hazard, and one by node in the factor. Only where the hazard is infinite does `share` have to
    be read. After a stay, each has the whole duration and speed, but there is one clock for them
    all, and when it runs out the target is drawn by `share`.
    """

    place: int = 0  # among them
    count: int = 1
    share: float | Array = 1.0  # for all nodes, or for each

    def part_of(self, hazard: float) -> float:
        """Of the hazard of the whole transition."""
        if isinstance(self.share, np.ndarray):
            return hazard
        return 0.0 if self.share == 0 and hazard == np.inf else hazard * self.share


@dataclass(frozen=True)
class Threshold:
    """The hazard applies once, and not per contact, while the exposure is at least `level`."""

    level: float | Array  # for all nodes, or for each; divided by any susceptibility
    all_contacts: int | None  # the channel of whose exposure the level is a share; None: a count


@dataclass(frozen=True)
class LoweredTransition:
    """One transition, to one target. Of `hazard` and `duration`, one applies."""

    source: int
    target: int
    hazard: float  # a rate; in discrete time −ln(1 − p), which is infinite for p = 1
    channel: int | None  # None: spontaneous
    factor: Array | None  # per node: susceptibility or speed
    duration: Duration | None
    parameter: str | None = None  # whose value gives the hazard
    share: float = 1  # of that parameter's hazard: below 1 for the leak of a vaccine
    branch: Branch = Branch()
    threshold: Threshold | None = None


@dataclass(frozen=True)
class Tables:
    states: tuple[str, ...]
    transitions: tuple[LoweredTransition, ...]
    channels: tuple[Channel, ...]
    infected: Array  # per state
    infectious: Array  # per state
    discrete: bool
    weights_are_hazards: bool = False  # of probabilities; an infection's number multiplies them
    n_own: int = 0  # how many transitions are the model's; those of interventions follow

    @property
    def own_transitions(self) -> tuple[LoweredTransition, ...]:
        return self.transitions[: self.n_own]

    @property
    def has_thresholds(self) -> bool:
        return any(each.threshold for each in self.transitions)

    def branches(self, number: int) -> range:
        """The numbers of all the branches of the transition that has this one."""
        branch = self.transitions[number].branch
        return range(number - branch.place, number - branch.place + branch.count)

    def hazard_of(self, transition: LoweredTransition, value: float) -> float:
        """What a transition's hazard is, where its parameter has this value."""
        multiplies = self.weights_are_hazards and transition.channel is not None
        return transition.branch.part_of(to_hazard(value, self.discrete and not multiplies))

    def column(self, name: str, dtype: Any = np.int64) -> Array:
        """One field of every transition, with −1 for None."""
        values = [getattr(each, name) for each in self.transitions]
        return np.array([-1 if value is None else value for value in values], dtype)

    def with_state(self, name: str) -> "Tables":
        """With one more state, which is neither a case nor transmits, unless it has that one."""
        if name in self.states:
            return self
        if len(self.states) == _MOST_STATES:
            raise InputError(f"With those of vaccines, there can be at most {_MOST_STATES} states.")
        everyone = tuple(range(len(self.states) + 1))
        return replace(
            self,
            states=(*self.states, name),
            channels=tuple(
                replace(each, spreaders=everyone) if each.is_everyone else each
                for each in self.channels
            ),
            infected=np.append(self.infected, False),
            infectious=np.append(self.infectious, False),
        )

    def factor_rows(self, width: int, dtype: Any) -> tuple[Array, Array]:
        """The per-node factors, in rows padded to `width`, and each transition's row or −1."""
        index = np.full(len(self.transitions), -1)
        varied = [number for number, each in enumerate(self.transitions) if each.factor is not None]
        stacked = np.zeros((len(varied), width), dtype)
        for place, number in enumerate(varied):
            factor = np.asarray(self.transitions[number].factor)
            stacked[place, : len(factor)], index[number] = factor, place
        return stacked, index


def lower(model: Model, population: Population) -> Tables:
    lowering = _Lowering(model, population)
    lowered = [branch for each in model.transitions for branch in lowering.branches(each)]
    return Tables(
        model.states,
        tuple(lowered),
        tuple(lowering.channels.values()),
        infected=np.array([state in model.infected for state in model.states]),
        infectious=np.array([state in model.infectious for state in model.states]),
        discrete=model.time == "discrete",
        weights_are_hazards=has_probabilities(population),
        n_own=len(lowered),
    )


class _Lowering:
    """Lowers a model's transitions one by one, and collects their channels."""

    def __init__(self, model: Model, population: Population) -> None:
        self._model, self._population, self._nodes = model, population, nodes_of(population)
        self._discrete = model.time == "discrete"
        self.channels: dict[Any, Channel] = {}

    def branches(self, transition: Infection | Transition) -> list[LoweredTransition]:
        states, name = self._model.states, strength(transition)
        ends = states.index(transition.source), states.index(targets_of(transition)[0])
        hazard = to_hazard(value_of(self._model, transition), self._discrete)
        parameter = name if isinstance(name, str) else None
        whole = LoweredTransition(*ends, hazard, None, None, None, parameter)
        if isinstance(transition, Infection):
            whole = self._infection(transition, whole)
        else:
            speed = self._per_node(f"the speed of {arrow(transition)}", transition.speed)
            if hazard == np.inf:
                note_lost_factors(transition, speed=speed)
            whole = replace(whole, factor=speed, duration=transition.after)
        if isinstance(transition.target, str):
            return [whole]
        shares = shares_on(
            arrow(transition), transition.target, self._model.parameters, self._nodes
        )
        return [
            _branch_of(whole, states.index(target), Branch(place, len(shares), share))
            for place, (target, share) in enumerate(zip(transition.target, shares, strict=True))
        ]

    def _infection(self, infection: Infection, whole: LoweredTransition) -> LoweredTransition:
        by = tuple(sorted(map(self._model.states.index, spreaders(infection))))
        weights = self._per_node("infectiousness", infection.infectiousness)
        factor = self._per_node("susceptibility", infection.susceptibility)
        whole = replace(whole, channel=self._number_of(Channel(by, weights)), factor=factor)
        if infection.threshold is not None:
            return self._with_threshold(infection, whole)
        value = value_of(self._model, infection)
        if has_probabilities(self._population):
            whole = replace(whole, hazard=value)
        elif self._discrete:
            note_lost_weights(infection, value, edges_of(self._population))
        if whole.hazard == np.inf:
            note_lost_factors(infection, susceptibility=factor, infectiousness=weights)
        return whole

    def _with_threshold(self, infection: Infection, whole: LoweredTransition) -> LoweredTransition:
        if has_probabilities(self._population):
            raise InputError(
                f"{arrow(infection)} has a threshold, which adds up the weights of contacts, but "
                "this network's weights are probabilities. Leave as_probabilities() out."
            )
        given = infection.threshold, infection.threshold_is, self._model.parameters
        level, meaning = threshold_on(arrow(infection), *given, self._nodes)
        all_contacts = None
        if meaning == SHARE:
            everyone = tuple(range(len(self._model.states)))
            all_contacts = self._number_of(Channel(everyone, None, is_everyone=True))
        if (factor := whole.factor) is not None:  # it multiplies m, and not the hazard
            level, factor = level / np.where(factor > 0, factor, 1), (factor > 0).astype(float)
        if meaning != SHARE and infection.infectiousness is None:
            note_if_out_of_reach(arrow(infection), level, edges_of(self._population))
        return replace(whole, factor=factor, threshold=Threshold(level, all_contacts))

    def _number_of(self, channel: Channel) -> int:
        weights = channel.infectiousness
        key = channel.spreaders, None if weights is None else weights.tobytes(), channel.is_everyone
        self.channels.setdefault(key, channel)
        return list(self.channels).index(key)

    def _per_node(self, what: str, values: Any) -> Array | None:
        if is_table(values):
            return np.asarray(on_nodes(what, values, self._model.parameters, self._nodes))
        return None if values is None else self._nodes.numbers(what, values).copy()


def _branch_of(whole: LoweredTransition, target: int, branch: Branch) -> LoweredTransition:
    hazard, factor = branch.part_of(whole.hazard), whole.factor
    if whole.duration is None and isinstance(branch.share, np.ndarray):
        factor = branch.share if factor is None else branch.share * factor
    return replace(whole, target=target, hazard=hazard, factor=factor, branch=branch)


def are_alike(one: LoweredTransition, other: LoweredTransition) -> bool:
    """Whether two transitions that need no contact have the same ends and the same timing."""
    ours, theirs = (
        (t.source, t.target, t.hazard, t.channel, t.duration, t.branch.count) for t in (one, other)
    )
    by_node: Any = (one.factor, other.factor), (one.branch.share, other.branch.share)
    return ours == theirs and all(np.array_equal(*pair) for pair in by_node)


def to_hazard(value: float, discrete: bool) -> float:
    if not discrete:
        return value
    return np.inf if value == 1 else float(-np.log1p(-value))
