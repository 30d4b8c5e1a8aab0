"""How the discrete kernels hold 64 (run, node) pairs at once.

A *cell* is 64 such pairs, its *lanes*: one node in 64 runs, or 64 nodes of one run. Each state has
a 64-bit word per cell, which says who is in it. This is multi-spin coding (Jacobs and Rebbi 1981).
Runs that share cells are a *unit*.

A *ledger* is one row of `Request.blank_ledgers`.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import subkey
from epinetics._base.vectors import LANES, count_bits, lowest_bit

NOBODY = np.uint64(0)
ONE = np.uint64(1)
_LAST_LANE = np.uint64(1 << 63)
# A certain transition has a finite hazard that stays above the cap under any sensible weight.
CERTAIN = 1e30
HEAVIEST = 1e28  # of an edge, so that no sum of float32 overflows
# Sums over neighbours go in pieces of this length: a byte can count one, and float32 stays sharp.
PIECE = 255

# What a step's draws are for.
INFECTOR, LEAVING, CHOOSING, FIRST_TIMER = -1, 0, 1, 2

# A record, because separate arrays would each cost the kernels a register.
TRANSITION = np.dtype(
    [
        ("source", "u8"),
        ("target", "u8"),
        ("gate", "u8"),  # the word of those whose stay is over; if it needs none, the source's
        ("last_branch", "u8"),  # the number of the last of its branches, which may be its own
        ("infects", "u8"),  # all lanes if the target is a case, and else none
        ("channel", "i8"),  # −1: it needs no contact
        ("factor", "i8"),  # the row of `factors` for its hazard, or −1
        ("speed", "i8"),  # likewise, for its stay
        ("share", "i8"),  # likewise, for its share if it is a branch
        ("level", "i8"),  # likewise, for its threshold
        ("all_contacts", "i8"),  # the channel of whose pressure that is a share, or −1
        ("largest_factor", "f8"),  # of any node
        ("contested", "i4"),  # whether its source has other transitions
        ("onset", "i4"),  # whether it begins a case
    ]
)


class Kinetics(NamedTuple):
    """A model as these kernels read it."""

    transitions: Array  # of TRANSITION
    factors: Array  # float32 (any, node)
    spreaders: Array  # int64 (channel, any): the states that transmit
    susceptibles: Array  # int64 (channel, any): the states that it infects
    ever: int  # the word of those ever infected, which follows the states' words


class Cells(NamedTuple):
    """The nodes of a batch of runs."""

    words: Array  # uint64 (unit, cell, word)
    spreading: Array  # uint64 (unit, channel, cell): those who transmit in the next step
    awake: Array  # bool (unit, cell): whether anything can happen there; no cells across runs
    entered_at: Array  # int32 (unit, 1, cell, lane); no cells unless it is for stepping
    units: Array  # int64 per run
    first_runs: Array  # int64 per unit, and then the number of runs
    across_runs: bool  # whether a cell is one node


@inline
def locate(cells: Cells, run: int, node: int) -> tuple[int, int, int]:
    """The unit, cell and lane of a node in a run."""
    unit = cells.units[run]
    if cells.across_runs:
        return unit, node, run - cells.first_runs[unit]
    return unit, node >> 6, node & 63


@inline
def run_and_node(cells: Cells, unit: int, cell: int, lane: int) -> tuple[int, int]:
    """The reverse of `locate`."""
    if cells.across_runs:
        return cells.first_runs[unit] + lane, cell
    return cells.first_runs[unit], cell * LANES + lane


@inline
def list_lanes(lanes: np.uint64, first: int, listed: Array, size: int) -> int:
    """Add `first` + each lane to a list that has `size` entries, and give its new size.

    It writes in fours, since the end of a short loop is hard to predict, and so needs spare room.
    """
    end = size + count_bits(lanes)
    while True:
        for place in range(size, size + 4):
            listed[np.uint64(place)] = first + lowest_bit(lanes | _LAST_LANE)
            lanes &= lanes - ONE
        size += 4
        if not lanes:
            return end


@inline
def step_key(run_key: np.uint64, step: int, purpose: int) -> np.uint64:
    return subkey(subkey(run_key, step), purpose)


@inline
def scales_with_contacts(kinetics: Kinetics, entry: int) -> bool:
    """Whether a factor on everyone's contacts multiplies this entry of a run's hazards."""
    if entry == len(kinetics.transitions):
        return True
    return kinetics.transitions[entry].channel >= 0 and kinetics.transitions[entry].level < 0


@inline
def anyone_in(words: Array, cell: int, lists: Array, channel: int) -> np.uint64:
    """The lanes that are in any of a channel's list of states. `words` are one unit's."""
    found = words[np.uint64(cell), np.uint64(lists[np.uint64(channel), 0])]
    for place in range(1, lists.shape[1]):
        found |= words[np.uint64(cell), np.uint64(lists[np.uint64(channel), place])]
    return found


@inline
def wake(cells: Cells, unit: int, cell: int, kinetics: Kinetics) -> None:
    """After a change from outside: see who spreads in a cell, and have the next step look at it."""
    for channel in range(cells.spreading.shape[1]):
        spreading = anyone_in(cells.words[np.uint64(unit)], cell, kinetics.spreaders, channel)
        cells.spreading[np.uint64(unit), np.uint64(channel), np.uint64(cell)] = spreading
    if not cells.across_runs:
        cells.awake[unit, cell] = True


@inline
def count_fired(
    ledger: Array, run: int, group: int, kinetics: Kinetics, number: int, n_nodes: int
) -> None:
    """So many took this transition or, with the number after the last, were first infected."""
    if number < len(kinetics.transitions):
        ledger[run, group, 0, np.int64(kinetics.transitions[number].target)] += n_nodes
        ledger[run, group, 1, np.int64(kinetics.transitions[number].source)] += n_nodes
        ledger[run, group, 1, kinetics.ever] += n_nodes * kinetics.transitions[number].onset
    else:
        ledger[run, group, 0, kinetics.ever] += n_nodes
