"""Stays in discrete time: drawn on entry to a state, and ended by opening a transition's gate.

A timer has two words in each cell: its gate, and after that those whose stay is drawn. A change of
state clears both.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.jit import inline, kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, load, prefetch
from epinetics.model.tables import Tables
from epinetics.simulation.discrete.cells import (
    FIRST_TIMER,
    NOBODY,
    ONE,
    Cells,
    Kinetics,
    anyone_in,
    list_lanes,
    step_key,
)
from epinetics.simulation.discrete.kinetics import padded, timed_transitions
from epinetics.simulation.discrete.step_rule import first_and_rest
from epinetics.simulation.stays import Stays, stay_beyond, tabulate

_NEVER = 2**31 - 1
_CYCLE, _LATE = 128, -128  # see `StayEnds`
_BLOCK = 64  # cells, whose newcomers are listed together
# Speeds are float32, whose last digit must not tip a stay of k + ½ steps.
_SPEED_SLACK = 1 + 1e-7


class Timers(NamedTuple):
    timed: Array  # int64: the transitions that have a stay of their own
    states: Array  # int64 (timer, any): those whose stays it times
    stays: Stays
    # int32 (each of `timed`, slice of probability): the steps of all stays there; 0 if they differ
    usual_steps: Array


class StayEnds(NamedTuple):
    """The last step of each stay that is drawn, by (unit, timer, cell, lane).

    Every step reads them all, so those that end within 128 steps of their draw take one byte.
    """

    soon: Array  # int8: that step modulo 128, or else −128
    late: Array  # int32: that step, for the others


def make_timers(tables: Tables, kinetics: Kinetics) -> Timers:
    timed = timed_transitions(tables)
    sources, gates = kinetics.transitions["source"][timed], kinetics.transitions["gate"][timed]
    states = padded([sources[gates == gate] for gate in np.unique(gates)])
    stays = tabulate([transition.duration for transition in tables.transitions])
    first = stays.guides[timed]
    last = np.column_stack([first[:, 1:] + 1, stays.firsts[timed + 1] - 1])
    shortest, longest = stays.knots[first, 1] * (1 - 1e-9), stays.knots[last, 1] * (1 + 1e-9)
    fewest, most = (np.floor(each + 0.5).clip(1, _NEVER) for each in (shortest, longest))
    return Timers(timed, states, stays, frozen(np.where(fewest == most, most, 0), np.int32))


@kernel
def run_timers(
    step: int,
    cells: Cells,
    ends: StayEnds,
    run_keys: Array,  # uint64 per run
    timers: Timers,
    kinetics: Kinetics,
) -> bool:
    """Draw newcomers' stays, and open the gates of those that end in this step.

    False if nobody is in a stay.
    """
    keys, waiting = np.empty((len(timers.timed), LANES), np.uint64), False
    listed, n_cells = np.empty((_BLOCK + 1) * LANES, np.int64), cells.words.shape[1]
    for unit in range(len(cells.words)):
        first, stop = cells.first_runs[unit], cells.first_runs[unit + 1]
        for index, number in enumerate(timers.timed):
            for run in range(first, stop):
                keys[index, run - first] = step_key(run_keys[run], step, FIRST_TIMER + number)
        for start in range(0, n_cells, _BLOCK):
            block = range(np.uint64(start), np.uint64(min(start + _BLOCK, n_cells)))
            for index in range(len(timers.timed)):
                _draw(step, cells, unit, block, index, keys, listed, timers, kinetics, ends)
            for timer in range(len(timers.states)):
                waiting |= _open_gates(step, cells, unit, block, timer, timers, kinetics, ends)
    return waiting


@inline
def _open_gates(
    step: int,
    cells: Cells,
    unit: int,
    block: range,
    timer: int,
    timers: Timers,
    kinetics: Kinetics,
    ends: StayEnds,
) -> bool:
    words, gate, waiting = cells.words[unit], np.uint64(kinetics.ever + 1 + 2 * timer), False
    soon, late = ends.soon[unit, timer], ends.late[unit, timer]
    for cell in block:
        present = anyone_in(words, cell, timers.states, timer)
        prefetch(words, (np.int64(cell) + _BLOCK, 0))
        if not present:
            continue
        prefetch(soon, (np.int64(cell) + _BLOCK, 0))
        until = load(soon, (cell, 0))
        are_over, are_late = present & (until == step % _CYCLE), present & (until == _LATE)
        if are_late:
            are_over |= are_late & (load(late, (cell, 0)) <= step)
        words[cell, gate], words[cell, gate + ONE], waiting = are_over, present, True
        if not cells.across_runs:
            cells.awake[unit, cell] |= are_over != 0
    return waiting


@inline
def _draw(
    step: int,
    cells: Cells,
    unit: int,
    block: range,
    index: int,  # in `timers.timed`
    keys: Array,  # uint64 (each of those, run of the unit)
    listed: Array,  # int64: room for `list_lanes`
    timers: Timers,
    kinetics: Kinetics,
    ends: StayEnds,
) -> None:
    """The stays before one transition, of the newcomers to its source."""
    number, usual_steps, own_keys = timers.timed[index], timers.usual_steps[index], keys[index]
    transition, words, size = kinetics.transitions[np.uint64(number)], cells.words[unit], 0
    source, drawn = transition.source, transition.gate + ONE
    places = NOBODY  # a bit per cell, from the last: a branch on each would be hard to predict
    for each in block:
        places = places << ONE | np.uint64(words[each, source] & ~words[each, drawn] != 0)
    while places:
        place, places = first_and_rest(places)
        cell = np.uint64(block.stop - ONE - place)
        newcomers = words[cell, source] & ~words[cell, drawn]
        size = list_lanes(newcomers, np.int64(cell) * LANES, listed, size)
    timer, has_speeds = (np.int64(drawn) - kinetics.ever - 2) >> 1, transition.speed >= 0
    soon, late = ends.soon[unit, timer], ends.late[unit, timer]
    for pair in listed[:size]:
        cell, lane = np.uint64(pair >> 6), np.uint64(pair & 63)
        key, node = (own_keys[lane], pair >> 6) if cells.across_runs else (own_keys[0], pair)
        draw = to_uniform(subkey(key, node))
        entered = cells.entered_at[unit, 0, cell, lane] if cells.entered_at.size else step - 1
        steps = np.int64(usual_steps[np.uint64(np.int64(draw * len(usual_steps)))])
        if not steps or has_speeds or entered < step - 1:
            steps = _steps_of_stay(number, node, step - 1 - entered, draw, timers.stays, kinetics)
        if entered + steps < step + _CYCLE:
            soon[cell, lane] = (entered + steps) % _CYCLE
        else:
            soon[cell, lane], late[cell, lane] = _LATE, min(entered + steps, _NEVER)


@inline
def _steps_of_stay(
    number: int, node: int, age: int, draw: float, stays: Stays, kinetics: Kinetics
) -> int:
    """A stay rounded half up, given that the node has been through `age` steps of it."""
    row = kinetics.transitions[number].speed
    speed = np.float64(kinetics.factors[row, node]) if row >= 0 else 1.0
    if speed == 0:
        return 2 * _NEVER
    survived = (age + 0.5) * speed / _SPEED_SLACK if age else 0.0
    length = stay_beyond(stays, number, draw, survived)
    if row >= 0:
        length = length / speed * _SPEED_SLACK
    return int(max(age + 1.0, min(np.floor(length + 0.5), 2.0 * _NEVER)))
