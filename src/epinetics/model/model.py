"""A disease as states and transitions."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from epinetics._base import checks
from epinetics._base.descriptions import description_of, given, table
from epinetics._base.errors import InputError, note, unknown
from epinetics._base.labelled import members
from epinetics._base.notebook import Displayed
from epinetics._base.signatures import takes_only_names
from epinetics._execution.fingerprints import identity_of
from epinetics.model.durations.distributions import Fixed
from epinetics.model.node_values import as_lists, is_table, known_numbers, names_in
from epinetics.model.shares import check_shares, common_shares, shares_in_words
from epinetics.model.splits import Split
from epinetics.model.thresholds import known_meaning, threshold_in_words
from epinetics.model.transitions import (
    BaseTransition,
    Infection,
    Transition,
    arrow,
    check_state_name,
    differ_in_number_alone,
    factors_of,
    has_threshold,
    other_names,
    spreaders,
    steps_of,
    strength,
    targets_of,
)

KINDS_OF_TIME = ("continuous", "discrete")
_MOST_STATES = 120  # with those that interventions add, a state fits in one signed byte
_MOST_LETTERS, _LONGEST_TITLE = 8, 32


class Model(Displayed):
    """States and the transitions between them.

    Transitions given as rates make a model in continuous time, and as probabilities one in
    discrete time; `time` is needed only where there is neither. Nodes start in the first state,
    which is the first one named unless `states` gives an order.

    `infected` lists the states in which a node counts as a case. By default they are the states
    that infections lead to, those that transmit, and those in between.
    """

    def __init__(
        self,
        transitions: Iterable[Infection | Transition],
        *,
        parameters: Mapping[str, float] | None = None,
        states: Sequence[str] | None = None,
        infected: Sequence[str] | None = None,
        time: str | None = None,
        name: str | None = None,
    ) -> None:
        self._transitions = tuple(transitions) if isinstance(transitions, Iterable) else ()
        if not self._transitions or not all(
            isinstance(t, BaseTransition) for t in self._transitions
        ):
            raise InputError("A model needs a list of Infection and Transition objects.")
        self._time = self._kind_of_time(time)
        self._states = self._ordered_states(states)
        self._infected = self._select(self._default_infected() if infected is None else infected)
        values = table({} if parameters is None else parameters, "parameters")
        self._parameters = self._checked(values)
        self._transitions = tuple(_settled(each, values) for each in self._transitions)
        self._name = "".join(self._states) if name is None else str(name)
        self._options = given(states=states, infected=infected, name=name)
        self._preset: dict[str, Any] = {}
        self._note_rounded_stays()
        self._note_splits()

    @property
    def transitions(self) -> tuple[Infection | Transition, ...]:
        """The transitions, as given."""
        return self._transitions

    @property
    def parameters(self) -> Mapping[str, float]:
        """The named numbers."""
        return MappingProxyType(self._parameters)

    @property
    def states(self) -> tuple[str, ...]:
        """All states, in the order of every output."""
        return self._states

    @property
    def infectious(self) -> tuple[str, ...]:
        """The states that transmit."""
        return self._select(
            [state for infection in infections_of(self) for state in spreaders(infection)]
        )

    @property
    def infected(self) -> tuple[str, ...]:
        """The states in which a node counts as a case."""
        return self._infected

    @property
    def time(self) -> str:
        """'continuous' where the numbers are rates, 'discrete' where they are probabilities."""
        return self._time

    @property
    def name(self) -> str:
        """The name that it was given, or else its states in a row, as in 'SEIRD'."""
        return self._name

    @takes_only_names(
        "with_parameters takes each value by its name, as in with_parameters(beta=0.1). For a "
        "dict of them, write with_parameters(**values)."
    )
    def with_parameters(self, **values: float) -> Model:
        """A copy with other values for some of the parameters."""
        other = copy.copy(self)
        other._parameters = self._checked(self._parameters | values)
        other._note_splits()
        return other

    def __repr__(self) -> str:
        lines = [f"{title_of(self)} in {self.time} time ({units_of(self)})"]
        for each in self._transitions:
            lines.append(f"  {self._in_words(each)}")
            if not isinstance(each.target, str):
                lines.append(f"    {shares_in_words(arrow(each), each.target, self._parameters)}")
        return "\n".join(lines + [f"  so {split.in_words()}" for split in self._splits()])

    def _in_words(self, transition: Infection | Transition) -> str:
        if isinstance(transition, Transition) and transition.after:
            return f"{arrow(transition)} after {transition.after!r}"
        by = f" by {', '.join(spreaders(transition))}" if isinstance(transition, Infection) else ""
        name = f"{strength(transition)} = " if isinstance(strength(transition), str) else ""
        words = f"{arrow(transition)}{by}: {name}{value_of(self, transition):g}"
        if isinstance(transition, Infection) and transition.threshold is not None:
            threshold = transition.threshold, transition.threshold_is, self._parameters
            words += f", {threshold_in_words(*threshold)}"
        return words

    def _kind_of_time(self, stated: str | None) -> str:
        implied = {
            "continuous" if transition.probability is None else "discrete": transition
            for transition in self._transitions
            if strength(transition) is not None
        }
        if len(implied) > 1 and any(map(has_threshold, self._transitions)):
            raise InputError(
                f"A threshold needs discrete time, but {arrow(implied['continuous'])} has a rate. "
                "Give probability= throughout: in steps of length h, a rate r is 1 − exp(−r·h)."
            )
        if len(implied) > 1:
            raise InputError(
                f"{arrow(implied['continuous'])} has a rate and {arrow(implied['discrete'])} a "
                "probability. Use rates (continuous time) or probabilities (discrete) throughout."
            )
        if stated is None:
            return next(iter(implied), "continuous")
        if checks.choice("kind of time", stated, KINDS_OF_TIME) not in (implied or [stated]):
            needed = "probability=" if stated == "discrete" else "rate="
            advice = f"In {stated} time, give each transition's number as {needed}."
            if any(map(has_threshold, self._transitions)):
                advice = "A threshold needs discrete time. Leave time out, or make it 'discrete'."
            raise InputError(advice)
        return stated

    def _ordered_states(self, stated: Sequence[str] | None) -> tuple[str, ...]:
        used = dict.fromkeys(state for step in steps_of(self._transitions) for state in step)
        if stated is not None and not isinstance(stated, list | tuple):
            raise InputError(f"states must be a list of names, not {stated!r}.")
        states = tuple(used if stated is None else stated)
        for state in states:
            check_state_name(state)
        if len(set(states)) < len(states):
            raise InputError(f"states names a state twice: {list(states)}.")
        if len(states) > _MOST_STATES:
            raise InputError(f"A model can have at most {_MOST_STATES} states, not {len(states)}.")
        for state in [
            *used,
            *(s for infection in infections_of(self) for s in spreaders(infection)),
        ]:
            if state not in states:
                raise unknown("state", state, states, where="in the transitions")
        return states

    def _select(self, states: Iterable[str]) -> tuple[str, ...]:
        states = members("infected", states, "state")
        chosen = [states] if isinstance(states, str) else list(states)
        for state in chosen:
            checks.choice("state", state, self._states)
        return tuple(state for state in self._states if state in chosen)

    def _default_infected(self) -> set[str]:
        infectious = set(self.infectious)
        susceptible = {infection.source for infection in infections_of(self)} - infectious
        caught = {to for at, to in steps_of(infections_of(self)) if at in susceptible} - susceptible
        steps = [(at, to) for at, to in steps_of(spontaneous_of(self)) if at not in susceptible]
        after_infection = reachable(caught, steps)
        before_spreading = reachable(infectious, [(target, source) for source, target in steps])
        return caught | infectious | (after_infection & before_spreading)

    def _checked(self, parameters: dict[str, Any]) -> dict[str, float]:
        used = [name for name in map(strength, self._transitions) if isinstance(name, str)]
        for name in used:
            if name not in parameters and re.search(r"[*/+^(]", name):
                raise InputError(f"{name!r} is a formula. Give a number, or one parameter's name.")
        used += [name for each in self._transitions for name in other_names(each)]
        for name in parameters:
            if name not in used:
                raise unknown(
                    "parameter", name, dict.fromkeys(used), where="(no transition uses it)"
                )
        for transition in self._transitions:
            number = strength(transition)
            if isinstance(number, str):
                if number not in parameters:
                    raise InputError(f"{arrow(transition)} needs a value for {number!r}.")
                check_rate(self, number, parameters[number])
            elif number is not None:
                check_rate(self, f"The number of {arrow(transition)}", number)
            if not isinstance(transition.target, str):
                check_shares(arrow(transition), transition.target, parameters)
            _settled(transition, parameters)
            for name, factor in factors_of(transition).items():
                what = f"the {name} of {arrow(transition)}"
                for value in known_numbers(what, factor, parameters) if is_table(factor) else ():
                    checks.number(f"A value in {what}", value)
        return {name: float(value) for name, value in parameters.items()}

    def _splits(self) -> list[Split]:
        """Where rivals have shares that are the same for all nodes, whatever their contacts."""
        rivals: dict[tuple[str, bool], list[Any]] = {}
        for each in self._transitions:
            rivals.setdefault((each.source, isinstance(each, Infection)), []).append(each)
        return [
            Split(source, targets, numbers, self._time == "discrete", by_contact)
            for (source, by_contact), group in rivals.items()
            if len(group) > 1
            and len({target for each in group for target in targets_of(each)}) > 1
            and differ_in_number_alone(group)
            and all(targets := [self._common_shares(each) for each in group])
            and any(numbers := [value_of(self, each) for each in group])
        ]

    def _common_shares(self, transition: BaseTransition) -> dict[str, float]:
        """By target. Empty if they go by node."""
        if isinstance(transition.target, str):
            return {transition.target: 1}
        shares = common_shares(arrow(transition), transition.target, self._parameters)
        return dict(zip(transition.target, shares, strict=True)) if shares else {}

    def _note_splits(self) -> None:
        for split in self._splits():
            split.note_if_meant_as_shares()

    def _note_rounded_stays(self) -> None:
        for transition in spontaneous_of(self) if self._time == "discrete" else ():
            if isinstance(transition.after, Fixed) and transition.after.value % 1:
                steps = max(1, int(transition.after.value + 0.5))
                note(f"The stay before {arrow(transition)} is rounded to {steps} whole steps.")


def _settled(transition: Any, parameters: Mapping[str, Any]) -> Any:
    """With the meaning of a threshold that names parameters checked, and written down."""
    if not has_threshold(transition) or not names_in(transition.threshold):
        return transition
    stated = transition.threshold_is
    meaning = known_meaning(arrow(transition), transition.threshold, stated, parameters)
    return transition if meaning == stated else replace(transition, threshold_is=meaning)


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(f"model must be a model, such as SIR(beta=0.1, gamma=0.2), not {model!r}.")


def title_of(model: Model) -> str:
    """What headlines and figures call it. States in a row make a name only if they are letters."""
    states = model.states
    if "name" in model._options or len(model.name) == len(states) <= _MOST_LETTERS:
        return model.name
    apart = "–".join(states)
    is_short = len(states) <= _MOST_LETTERS and len(apart) <= _LONGEST_TITLE
    return apart if is_short else f"{len(states)}-state model"


def as_preset(model: Model, arguments: dict[str, Any]) -> Model:
    """A copy that scenarios describe by a preset's name and arguments, not by its transitions."""
    other = copy.copy(model)
    other._preset = arguments
    return other


def as_given(model: Model) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that it was made with, and the arguments of its preset, if it has one."""
    return dict(model._options), dict(model._preset)


def infections_of(model: Model) -> list[Infection]:
    return [t for t in model.transitions if isinstance(t, Infection)]


def spontaneous_of(model: Model) -> list[Transition]:
    return [t for t in model.transitions if isinstance(t, Transition)]


def value_of(model: Model, transition: BaseTransition) -> float:
    """A transition's rate or probability; 0 where it has a stay instead."""
    number = strength(transition)
    return model.parameters[number] if isinstance(number, str) else float(number or 0)


def units_of(model: Model) -> str:
    return "probabilities per step" if model.time == "discrete" else "rates per unit of time"


def can_be_endemic(model: Model) -> bool:
    """Whether its transitions, whatever their rates, let cases last or be infected again."""
    steps = steps_of(model.transitions)
    later = [reachable([state], steps) for state in model.infected]
    susceptible = {infection.source for infection in infections_of(model)}
    return any(states & susceptible or states <= set(model.infected) for states in later)


def check_rate(model: Model, name: str, value: Any) -> None:
    """Refuse what is not a rate or, in discrete time, a probability."""
    if checks.number(name, value) > 1 and model.time == "discrete":
        raise InputError(
            f"{name} is a probability per step in discrete time, so it must be between 0 and "
            f"1, not {value}. For rates, use continuous time."
        )


def is_a_rate(model: Model, name: str) -> bool:
    """Whether it is a parameter that is only ever a rate or probability."""
    others = (other_names(transition) for transition in model.transitions)
    return name in model.parameters and not any(name in names for names in others)


def check_changeable(model: Model, name: str) -> None:
    """Refuse a parameter that cannot take another value in the course of a run."""
    for transition in model.transitions:
        if name in other_names(transition):
            raise InputError(
                f"{name} is a share, threshold or factor of {arrow(transition)}, and only a "
                "rate or probability can change during a run. To switch it at some time, step a "
                f"Simulation there and call use(model=model.with_parameters({name}=...))."
            )


@description_of.register
def _description(model: Model) -> dict[str, Any]:
    options, preset = as_given(model)
    if preset:
        return preset | dict(model.parameters)
    return {
        "time": model.time,
        **options,
        "transitions": [description_of(transition) for transition in model.transitions],
        "parameters": dict(model.parameters),
    }


@identity_of.register
def _identity(model: Model) -> dict[str, Any]:
    """To a checkpoint, shares and thresholds are the same whether they are lists or arrays."""
    described = _description(model)
    for transition in described.get("transitions", ()):
        for name in transition.keys() & {"target", "threshold"}:
            transition[name] = as_lists(transition[name])
    return described


def reachable(start: Iterable[Any], steps: Sequence[tuple[Any, Any]]) -> set[Any]:
    """The states at or after `start`."""
    found = set(start)
    while more := {target for source, target in steps if source in found} - found:
        found |= more
    return found
