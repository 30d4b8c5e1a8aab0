"""Kernels that work on cells of either kind between steps: moves, times of entry and look-ups."""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import LANES, lowest_bit, prefetch
from epinetics.simulation.discrete.cells import (
    NOBODY,
    ONE,
    Cells,
    Kinetics,
    locate,
    wake,
)
from epinetics.simulation.events import Moves
from epinetics.simulation.graphs import add_node


class Counts(NamedTuple):
    """Where moves are counted."""

    ledger: Array
    groups: Array  # int32 per node, or empty
    infected: Array  # bool per state


@inline
def fetch_node(cells: Cells, run: int, node: int) -> None:
    """Start to bring from memory what `state_at` and `move_node` need."""
    unit, cell, _ = locate(cells, run, node)
    prefetch(cells.words, (unit, cell, 0))
    prefetch(cells.words, (unit, cell, cells.words.shape[2] - 1))
    prefetch(cells.spreading, (unit, 0, cell))


@inline
def state_at(cells: Cells, run: int, node: int, kinetics: Kinetics) -> int:
    unit, cell, lane = locate(cells, run, node)
    own, found = cells.words[np.uint64(unit), np.uint64(cell)], 0
    for state in range(1, kinetics.ever):
        found += state * int((own[state] >> np.uint64(lane)) & ONE != 0)
    return found


@inline
def move_node(
    cells: Cells,
    run: int,
    node: int,
    source: int,
    target: int,
    time: int,
    kinetics: Kinetics,
    counts: Counts,
) -> None:
    unit, cell, lane = locate(cells, run, node)
    own, bit = cells.words[np.uint64(unit), np.uint64(cell)], ONE << np.uint64(lane)
    ledger = counts.ledger[
        np.uint64(run), np.uint64(counts.groups[node] if len(counts.groups) else 0)
    ]
    own[np.uint64(source)] &= ~bit
    own[np.uint64(target)] |= bit
    ledger[1, np.uint64(source)] += 1
    ledger[0, np.uint64(target)] += 1
    for timer in range(kinetics.ever + 1, len(own)):
        own[timer] &= ~bit
    if counts.infected[target] and not counts.infected[source]:
        for tally in range(kinetics.ever, kinetics.ever + 2):
            ledger[0, tally] += not own[kinetics.ever] & bit
            ledger[1, tally] += 1
        own[kinetics.ever] |= bit
    if cells.entered_at.size:
        cells.entered_at[unit, 0, cell, lane] = time
    wake(cells, unit, cell, kinetics)


@lean_kernel
def move_nodes(
    moves: Moves,
    time: int,
    cells: Cells,
    kinetics: Kinetics,
    counts: Counts,
    sources: Array,  # int8 per move, to be filled with where the node was
) -> None:
    for index in range(len(sources)):
        run, node, target = moves.runs[index], np.int64(moves.nodes[index]), moves.targets[index]
        source = sources[index] = state_at(cells, run, node, kinetics)
        if source != target:
            move_node(cells, run, node, source, target, time, kinetics, counts)


@lean_kernel
def note_entries(
    step: int,
    cells: Cells,
    before: Array,  # uint64 (unit, cell, state): the states' words before the step
) -> None:
    for unit in range(len(before)):
        for cell in range(before.shape[1]):
            entering = NOBODY
            for state in range(before.shape[2]):
                entering |= cells.words[unit, cell, state] & ~before[unit, cell, state]
            while entering:
                cells.entered_at[unit, 0, cell, lowest_bit(entering)] = step
                entering &= entering - ONE


@lean_kernel
def mark_nodes_in(
    states: Array,  # int64
    cells: Cells,
    marked: Array,  # uint64 (run, node // 64): gets a bit for each node in any of them
) -> None:
    for unit in range(len(cells.words)):
        for cell in range(cells.words.shape[1]):
            lanes = NOBODY
            for state in states:
                lanes |= cells.words[unit, cell, state]
            if not cells.across_runs:
                marked[unit, cell] = lanes
            while lanes and cells.across_runs:
                add_node(marked[cells.first_runs[unit] + lowest_bit(lanes)], cell)
                lanes &= lanes - ONE


@lean_kernel
def gather_lanes(cells: Cells, runs: Array, old: Array, new: Array) -> None:
    """Where a cell has a lane for each run: fill `new` with these runs' lanes, 64 to a unit.

    `old` has the words of `cells`. Both are uint64 (unit, cell and word), and `new` is all 0.
    """
    for unit in range(len(new)):
        own = runs[unit * LANES : (unit + 1) * LANES]
        # Lanes that are next to each other and have one ancestor are set together.
        first = 0
        while first < len(own):
            stop = first + 1
            while stop < len(own) and own[stop] == own[first]:
                stop += 1
            source = cells.units[own[first]]
            lane = np.uint64(own[first] - cells.first_runs[source])
            mask = ~np.uint64(0) >> np.uint64(LANES - stop + first) << np.uint64(first)
            for place in range(new.shape[1]):
                bit = (old[source, place] >> lane) & np.uint64(1)
                new[unit, place] |= (np.uint64(0) - bit) & mask
            first = stop
