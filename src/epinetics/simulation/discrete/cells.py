"""The step rule, for 64 (run, node) pairs at once.

A *cell* is 64 such pairs: one node in 64 runs, or 64 nodes of one run. Each state has a 64-bit
word per cell, which says who is in it. Both kernels decide through the code here, from draws that
hang on (run, step, node) alone, so they agree bit for bit.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import lane_bits, subkey
from epinetics._base.vectors import (
    LANES,
    at_most,
    load,
    multiply_add,
    select,
    splat,
    store,
    to_float,
)

NOBODY = np.uint64(0)
ONE = np.uint64(1)
# A certain exit has a finite hazard that stays above the cap under any sensible weight.
CERTAIN = 1e30
_CAP = 1e15
# Sums over neighbours go in pieces of this length: a byte can count one, and float32 stays sharp.
PIECE = 255

# What a step's draws are for.
INFECTOR, LEAVING, CHOOSING, FIRST_TIMER = -1, 0, 1, 2

# An exit is open to those in its `gate` word: the source state's, or for a duration those whose
# stay is over. `infects` is a mask of all lanes or none. Records spare the kernels all strides.
EXIT = np.dtype(
    [(name, "u8") for name in ("source", "target", "gate", "infects")]
    + [(name, "i8") for name in ("channel", "factor", "contested", "unused")]
)


class Rules(NamedTuple):
    exits: Array
    hazards: Array  # per exit
    factors: Array  # (FACTOR, node)
    spreaders: Array  # (channel, any): the states that transmit, padded by repetition
    catchers: Array  # (channel, any): the gates of its infections, likewise
    ever: int  # the word of those ever infected, which follows the states' words


class Scratch(NamedTuple):
    """One thread's working vectors."""

    keys: Array  # (purpose, half, lane), flattened as are the other vectors
    pressure: Array  # (channel, lane): summed weight of infectious neighbours
    exposed: Array  # per channel: the lanes where that is above 0
    cumulative: Array  # (exit, lane)
    fired: Array  # per exit, and last for first infections: the lanes that took it


@inline
def step_key(run_key: np.uint64, step: int, purpose: int) -> np.uint64:
    return subkey(subkey(run_key, step), purpose)


@inline
def set_key(keys: Array, purpose: int, lane: int, key: np.uint64) -> None:
    keys[2 * purpose * LANES + lane] = np.uint32(key)
    keys[(2 * purpose + 1) * LANES + lane] = np.uint32(key >> np.uint64(32))


@inline
def draw(nodes: Any, keys: Array, purpose: int) -> Any:
    """Uniform draws in (0, 1], each from 32 bits that a 64-bit key and a node determine."""
    low, high = load(keys, (2 * purpose * LANES,)), load(keys, ((2 * purpose + 1) * LANES,))
    bits = lane_bits(nodes, low, high)
    return multiply_add(to_float(bits), 2.0**-32, 2.0**-33)


@inline
def chance_of_leaving(hazard: Any) -> Any:
    """1 − exp(−hazard), to a relative 1e-6, and exactly 0 and 1 at the ends.

    A series gives it for an eighth of the hazard, and each p → 2p − p² doubles that hazard.
    """
    x = at_most(hazard, 20.0) * 0.125
    series = multiply_add(x, 1 / 5040, -1 / 720)
    series = multiply_add(series, x, 1 / 120)
    series = multiply_add(series, x, -1 / 24)
    series = multiply_add(series, x, 1 / 6)
    series = multiply_add(series, x, -1 / 2)
    chance = multiply_add(series, x, 1.0) * x
    one = splat(np.float32(1))
    chance = multiply_add(chance, one - chance, chance)
    chance = multiply_add(chance, one - chance, chance)
    return multiply_add(chance, one - chance, chance)


@inline
def anyone_in(words: Array, cell: int, lists: Array, channel: int) -> np.uint64:
    """The lanes that are in any of a channel's list of states."""
    found = words[np.uint64(cell), np.uint64(lists[np.uint64(channel), 0])]
    for place in range(1, lists.shape[1]):
        found |= words[np.uint64(cell), np.uint64(lists[np.uint64(channel), place])]
    return found


@inline
def advance(
    words: Array, cell: int, nodes: Any, one_node: bool, rules: Rules, scratch: Scratch
) -> bool:
    """Take a cell through one step, and set `scratch.fired`. False if nothing could happen.

    The chance to stay is Π(1 − p) = exp(−Σ hazard), and exits are taken in proportion to hazard.
    """
    own, n_exits = words[np.uint64(cell)], np.uint64(len(rules.exits))
    possible = NOBODY
    for row in range(n_exits):
        way = rules.exits[row]
        lanes = own[way.gate] & (
            scratch.exposed[np.uint64(way.channel)] if way.channel >= 0 else ~NOBODY
        )
        scratch.fired[row] = lanes
        possible |= lanes
    if not possible:
        return False

    total = splat(np.float32(0))
    contested = NOBODY
    for row in range(n_exits):
        way, hazard = rules.exits[row], splat(rules.hazards[row])
        if way.factor >= 0 and one_node:
            hazard = hazard * rules.factors[way.factor, cell]
        elif way.factor >= 0:
            hazard = hazard * load(rules.factors, (way.factor, cell * LANES))
        if way.channel >= 0:
            hazard = hazard * load(scratch.pressure, (way.channel * LANES,))
        if way.contested:
            total = select(scratch.fired[row], total + at_most(hazard, _CAP), total)
            store(scratch.cumulative, (np.int64(row) * LANES,), total)
            contested |= scratch.fired[row]
        else:
            total = select(scratch.fired[row], hazard, total)

    leaving = draw(nodes, scratch.keys, LEAVING) <= chance_of_leaving(total)
    if contested:
        total = total * draw(nodes, scratch.keys, CHOOSING)
    infected = NOBODY
    for row in range(n_exits):
        way, fired = rules.exits[row], scratch.fired[row] & leaving
        if way.contested:
            fired &= total <= load(scratch.cumulative, (np.int64(row) * LANES,))
            leaving &= ~fired
        own[way.source] &= ~fired
        own[way.target] |= fired
        infected |= fired & way.infects
        scratch.fired[row] = fired
    scratch.fired[n_exits] = infected & ~own[np.uint64(rules.ever)]
    own[np.uint64(rules.ever)] |= infected
    return True


@inline
def book(ledger: Array, run: int, group: int, rules: Rules, row: int, number: int) -> None:
    """Enter that `number` nodes took an exit or, in the row after the last, were first infected."""
    if row < len(rules.exits):
        ledger[run, group, 0, np.int64(rules.exits[row].target)] += number
        ledger[run, group, 1, np.int64(rules.exits[row].source)] += number
    else:
        ledger[run, group, 0, rules.ever] += number
