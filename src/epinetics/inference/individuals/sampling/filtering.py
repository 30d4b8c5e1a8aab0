"""One node's paths, weighed backwards from the end and then drawn forwards.

Beside its state and the age of its stay, a node has a set of `shown` onsets, as bits: those of its
pending ones that its path has already made true.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import next_uniform
from epinetics.inference.individuals.sampling.arrays import (
    AT_THE_START,
    IMPOSED,
    MOST_OPEN_ONSETS,
    NONE,
    Dynamics,
    Evidence,
    Origin,
    class_of,
    factor_of,
)
from epinetics.inference.individuals.sampling.surroundings import Surroundings

_TOO_SMALL = 1e-60  # for a weight, which is then scaled up


class Weights(NamedTuple):
    """Of all that follows, for a stay that has just begun. A step's have a scale of their own."""

    at_row: Array  # float64 (row, shown, state)
    in_step: Array  # float64 (step + 1, shown, state): after all that is imposed at its start
    by_age: Array  # float64 (2, shown, state, age + 1): `in_step` of the last two steps, at any age
    drawn: Array  # int64 (change, 3): the new path's steps, states and causes


def new_weights(dynamics: Dynamics) -> Weights:
    n_rows, shape = len(dynamics.hazards) + 1, (2**MOST_OPEN_ONSETS, len(dynamics.is_case))
    return Weights(
        np.zeros((n_rows, *shape)),
        np.zeros((n_rows, *shape)),
        np.zeros((2, *shape, dynamics.by_age.shape[1] + 1)),
        np.zeros((2 * n_rows, 3), np.int64),
    )


@inline
def weigh(
    dynamics: Dynamics,
    evidence: Evidence,
    around: Surroundings,
    weights: Weights,
    node: int,
    n_sets: int,
    earliest: int,
) -> None:
    """Before the step `earliest`, the node can only be in the first state."""
    n_steps, n_states = around.gains.shape
    for shown in range(n_sets):
        weights.in_step[n_steps, shown, :] = 1.0
        for state in range(n_states):
            weights.by_age[n_steps % 2, shown, state, : dynamics.n_ages[state] + 1] = 1.0
    for row in range(n_steps, -1, -1):
        used = n_states if row >= earliest else 1
        if row < n_steps:
            most = 0.0
            for shown in range(n_sets):
                for state in range(used if not shown & ~around.pending[row] else 0):
                    own = _weigh_step(dynamics, evidence, around, weights, node, row, shown, state)
                    most = max(most, own)
            if 0 < most < _TOO_SMALL:
                _rescale(dynamics, around, weights, row, n_sets, 1 / most)
        for shown in range(n_sets):
            for state in range(used):
                kept, moved = _through_row(
                    dynamics, evidence, around, weights, node, row, shown, state
                )
                own = weights.in_step[row, shown & ~around.closing[row], state] if kept else 0.0
                weights.at_row[row, shown, state] = kept * own + moved


@inline
def _rescale(
    dynamics: Dynamics, around: Surroundings, weights: Weights, step: int, n_sets: int, by: float
) -> None:
    for state in range(around.gains.shape[1]):
        around.gains[step, state] *= by
        for shown in range(n_sets):
            weights.in_step[step, shown, state] *= by
            for age in range(dynamics.n_ages[state]):
                weights.by_age[step % 2, shown, state, age] *= by


@inline
def _weigh_step(
    dynamics: Dynamics,
    evidence: Evidence,
    around: Surroundings,
    weights: Weights,
    node: int,
    step: int,
    shown: int,
    state: int,
) -> float:
    gain, stay, leaving = around.gains[step, state], around.stays[step, state], 0.0
    for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
        if around.exits[step, rival] > 0:
            after = entering(evidence, around, weights, step + 1, shown, dynamics.targets[rival])
            leaving += around.exits[step, rival] * after
    if dynamics.first_timed[state] == dynamics.first_timed[state + 1]:
        weight = gain * (stay * weights.at_row[step + 1, shown, state] + leaving)
        weights.in_step[step, shown, state] = weight
        return weight
    kept, moved = _through_row(dynamics, evidence, around, weights, node, step + 1, shown, state)
    now = weights.by_age[step % 2, shown, state]
    later = weights.by_age[1 - step % 2, shown & ~around.closing[step + 1], state]
    speed, n_ages = class_of(dynamics, state, node), min(dynamics.n_ages[state], step + 1)
    lasting = dynamics.by_age[dynamics.lasting_rows[state] + speed]
    slope, level = gain * stay * kept, gain * (stay * moved + leaving)
    for age in range(n_ages):
        now[age] = lasting[age] * (slope * later[age + 1] + level)
    now[n_ages] = 0.0  # an age that is never reached
    for timed in range(dynamics.first_timed[state], dynamics.first_timed[state + 1]):
        after = entering(evidence, around, weights, step + 1, shown, dynamics.targets[timed])
        after *= gain * _share_of(dynamics, timed, node)
        ending = dynamics.by_age[dynamics.ending_rows[timed] + speed]
        for age in range(n_ages):
            now[age] += after * ending[age]
    weights.in_step[step, shown, state] = now[0]
    return now[0]


@inline
def _share_of(dynamics: Dynamics, timed: int, node: int) -> float:
    return dynamics.shares[timed] * factor_of(dynamics, dynamics.factor_rows[timed], node)


@inline
def _seen(around: Surroundings, row: int, shown: int, state: int) -> float:
    return 0.0 if around.closing[row] & ~shown else around.sightings[row, state]


@inline
def _through_row(
    dynamics: Dynamics,
    evidence: Evidence,
    around: Surroundings,
    weights: Weights,
    node: int,
    row: int,
    shown: int,
    state: int,
) -> tuple[float, float]:
    """The factor on a node that nothing is imposed on, and the whole weight of all else."""
    kept, moved = _seen(around, row, shown, state), 0.0
    for move in range(dynamics.first_move[row], dynamics.first_move[row + 1]):
        chance = kept * dynamics.move_chances[move, node] * dynamics.move_takes[move, state]
        if chance > 0:
            rest, target = shown & ~around.closing[row], dynamics.move_targets[move]
            moved += chance * _imposing(evidence, around, weights, row, rest, target)
            kept -= chance
    return kept, moved


@inline
def _reporting(evidence: Evidence, around: Surroundings, row: int, shown: int, state: int) -> float:
    return 1.0 if around.marks[row, state] & ~shown else evidence.unreported[state]


@inline
def entering(
    evidence: Evidence, around: Surroundings, weights: Weights, row: int, shown: int, state: int
) -> float:
    marked = shown | around.marks[row, state]
    return _reporting(evidence, around, row, shown, state) * weights.at_row[row, marked, state]


@inline
def _imposing(
    evidence: Evidence, around: Surroundings, weights: Weights, step: int, shown: int, state: int
) -> float:
    """An entry that is imposed at the start of a step shows in the row after it."""
    marked = shown | around.marks[step + 1, state]
    reporting = _reporting(evidence, around, step + 1, shown, state)
    return reporting * weights.in_step[step, marked, state]


@inline
def as_non_source(
    dynamics: Dynamics,
    evidence: Evidence,
    around: Surroundings,
    weights: Weights,
    node: int,
    target: float,
) -> tuple[float, int, float]:
    """Adds up the weights of starting in each state, with the first state last, until `target`.

    Returns their sum, the state at which that was reached, and the target's share of that one's.
    """
    chances, total, chosen, rest = dynamics.initial[dynamics.initial_rows[node]], 0.0, NONE, 0.0
    for place in range(1, len(chances) + 1):
        state = place % len(chances)
        if chances[state] > 0:
            own = (
                entering(evidence, around, weights, 0, 0, state)
                if state
                else weights.at_row[0, 0, 0]
            )
            own *= chances[state]
            if own > 0 and (total <= target or chosen == NONE):
                chosen, rest = state, (target - total) / own
            total += own
    return total, chosen, rest


@inline
def as_source(
    dynamics: Dynamics,
    evidence: Evidence,
    origin: Origin,
    around: Surroundings,
    weights: Weights,
    node: int,
    target: float,
) -> tuple[float, int]:
    """Likewise for each row in which the node can be introduced: the sum, and the row."""
    before, total, chosen = 1.0, 0.0, NONE
    for row in range(origin.latest + 1):
        if row >= origin.earliest:
            own = before * entering(evidence, around, weights, row, 0, origin.state)
            if own > 0 and (total <= target or chosen == NONE):
                chosen = row
            total += own
        if row < origin.latest:
            before *= _through_row(dynamics, evidence, around, weights, node, row, 0, 0)[0]
            before *= around.gains[row, 0] * around.stays[row, 0] * _lasting(dynamics, node, 0, row)
    return total, chosen


@inline
def _lasting(dynamics: Dynamics, node: int, state: int, age: int) -> float:
    if dynamics.first_timed[state] == dynamics.first_timed[state + 1]:
        return 1.0
    if age >= dynamics.n_ages[state]:
        return 0.0
    return dynamics.by_age[dynamics.lasting_rows[state] + class_of(dynamics, state, node), age]


@inline
def draw(
    dynamics: Dynamics,
    evidence: Evidence,
    around: Surroundings,
    weights: Weights,
    stream: Array,
    node: int,
    row: int,
    state: int,
    cause: int,
    share: float,
) -> int:
    """A path that enters `state` in this row. Writes it to `drawn`, and returns its length.

    `share` is the uniform draw for the first stay: the smaller, the sooner that ends.
    """
    length, shown, n_steps = 0, 0, len(around.gains)
    while True:
        if state or cause != AT_THE_START:
            weights.drawn[length, 0], weights.drawn[length, 1] = row, state
            weights.drawn[length, 2] = cause
            length += 1
            shown |= around.marks[row + (cause == IMPOSED), state]
        whole = weights.in_step if cause == IMPOSED else weights.at_row
        left, weight, step = share * whole[row, shown, state], 1.0, row
        first, is_past_row, speed = row, cause == IMPOSED, class_of(dynamics, state, node)
        # The last way out that had any weight, which is taken if rounding leaves some over.
        way = (NONE, NONE, NONE, NONE)
        while left >= 0 and weight > 0:
            if not is_past_row:
                weight *= _seen(around, step, shown, state)
                shown &= ~around.closing[step]
                if step == n_steps:
                    way = (NONE, NONE, NONE, NONE) if weight > 0 else way
                    break
                for move in range(dynamics.first_move[step], dynamics.first_move[step + 1]):
                    chance = dynamics.move_chances[move, node] * dynamics.move_takes[move, state]
                    target = dynamics.move_targets[move]
                    if chance * weight > 0 and left >= 0:
                        own = (
                            chance
                            * weight
                            * _imposing(evidence, around, weights, step, shown, target)
                        )
                        left, way = left - own, (step, target, IMPOSED, shown) if own > 0 else way
                    weight *= 1 - chance
            is_past_row, age = False, step - first
            weight *= around.gains[step, state]
            lasting = _lasting(dynamics, node, state, age)
            n_rivals = dynamics.first_rival[state + 1] - dynamics.first_rival[state]
            for place in range(
                n_rivals + dynamics.first_timed[state + 1] - dynamics.first_timed[state]
            ):
                if place < n_rivals:
                    exit = dynamics.first_rival[state] + place
                    chance = lasting * around.exits[step, exit]
                else:
                    exit = dynamics.first_timed[state] + place - n_rivals
                    chance = dynamics.by_age[dynamics.ending_rows[exit] + speed, age]
                    chance *= _share_of(dynamics, exit, node)
                if chance * weight > 0 and left >= 0:
                    target = dynamics.targets[exit]
                    own = (
                        chance
                        * weight
                        * entering(evidence, around, weights, step + 1, shown, target)
                    )
                    left, way = left - own, (step + 1, target, exit, shown) if own > 0 else way
            weight *= lasting * around.stays[step, state]
            step += 1
        row, state, cause, shown = way
        if row == NONE:
            return length
        share = next_uniform(stream)
