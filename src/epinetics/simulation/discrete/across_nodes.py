"""The sparse kernel, for few runs or fresh networks: a cell is 64 nodes of one run.

Each node's number of infectious neighbours is kept up to date as they change, and a cell sleeps
while nothing can happen in it, so the work follows the outbreak and not the network.
"""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import (
    LANES,
    count_bits,
    lane_numbers,
    load,
    lowest_bit,
    select,
    splat,
    store,
    to_float,
)
from epinetics.simulation.contacts import Contacts
from epinetics.simulation.discrete.cells import (
    CHOOSING,
    LEAVING,
    NOBODY,
    ONE,
    PIECE,
    Rules,
    Scratch,
    advance,
    anyone_in,
    book,
    set_key,
    step_key,
)


@lean_kernel
def step_across_nodes(
    step: int,
    runs: Array,
    words: Array,
    spreading: Array,
    counted: Array,
    exposure: Array,
    awake: Array,
    run_keys: Array,
    graphs: Array,
    outgoing: Contacts,
    incoming: Contacts,
    mixing: Array,
    mixed: Array,
    groups: Array,
    rules: Rules,
    scratch: Scratch,
    ledger: Array,
    fired: Array,
) -> bool:
    """Take some runs through one step. False if nothing could happen.

    `exposure` counts, per node, the neighbours that are in `counted`: `spreading` as it last was.
    For the well mixed, `mixed` has their summed weight instead. `fired`, unless it is empty, gets
    who took each exit.
    """
    alive = False
    for run in runs:
        for purpose in (LEAVING, CHOOSING):
            key = step_key(run_keys[run], step, purpose)
            for lane in range(LANES):
                set_key(scratch.keys, purpose, lane, key)
        own, n_channels = words[run], spreading.shape[1]
        for channel in range(n_channels):
            if len(mixing):
                mixed[channel] = _total(
                    spreading[run, channel], counted[run, channel], mixing[channel]
                )
                continue
            _recount(
                spreading[run, channel],
                counted[run, channel],
                exposure[run, channel],
                awake[run],
                outgoing.offsets[graphs[run, channel]],
                outgoing.neighbours,
            )
        for cell in range(len(own)):
            if not awake[run, cell] and not len(mixing):
                continue
            for channel in range(n_channels):
                if len(mixing):
                    weights = load(mixing, (channel, cell * LANES))
                    everyone = splat(np.float32(mixed[channel]))
                    others = select(counted[run, channel, cell], everyone - weights, everyone)
                    scratch.exposed[channel] = others > 0
                    store(scratch.pressure, (channel * LANES,), others)
                    continue
                count = load(exposure, (run, channel, cell * LANES))
                lanes = (count > 0) & anyone_in(own, cell, rules.catchers, channel)
                scratch.exposed[channel] = lanes
                store(scratch.pressure, (channel * LANES,), to_float(count))
                while lanes and len(incoming.weights):
                    lane = lowest_bit(lanes)
                    scratch.pressure[channel * LANES + lane] = _weigh(
                        counted[run, channel], incoming, graphs[run, channel], cell * LANES + lane
                    )
                    lanes &= lanes - ONE
            if advance(own, cell, lane_numbers() + cell * LANES, False, rules, scratch):
                alive = True
                _book_cell(ledger, run, cell, groups, rules, scratch)
                for row in range(fired.shape[2]):
                    fired[run, cell, row] = scratch.fired[row]
                for channel in range(n_channels):
                    spreading[run, channel, cell] = anyone_in(own, cell, rules.spreaders, channel)
            else:
                awake[run, cell] = False
    return alive


@inline
def _recount(
    spreading: Array,
    counted: Array,
    exposure: Array,
    awake: Array,
    offsets: Array,
    neighbours: Array,
) -> None:
    for cell in range(len(spreading)):
        changed = spreading[cell] ^ counted[cell]
        counted[cell] = spreading[cell]
        while changed != NOBODY:
            lane = lowest_bit(changed)
            node = np.uint64(cell * LANES + lane)
            change = 1 if (spreading[cell] >> np.uint64(lane)) & ONE else -1
            for edge in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
                neighbour = np.uint64(np.uint32(neighbours[edge]))
                exposure[neighbour] += change
                awake[neighbour >> np.uint64(6)] = True
            changed &= changed - ONE


@inline
def _total(spreading: Array, counted: Array, weights: Array) -> float:
    total = 0.0
    for cell in range(len(spreading)):
        lanes = counted[cell] = spreading[cell]
        while lanes:
            total += weights[cell * LANES + lowest_bit(lanes)]
            lanes &= lanes - ONE
    return total


@inline
def _weigh(spreading: Array, incoming: Contacts, graph: int, node: int) -> np.float32:
    """The weight of a node's infectious neighbours, added up in the other kernel's order."""
    total = np.float32(0)
    end = incoming.offsets[graph, node + 1]
    for start in range(incoming.offsets[graph, node], end, PIECE):
        piece = np.float32(0)
        for edge in range(np.uint64(start), np.uint64(min(start + PIECE, end))):
            other = np.uint64(np.uint32(incoming.neighbours[edge]))
            spreads = (spreading[other >> np.uint64(6)] >> (other & np.uint64(63))) & ONE
            piece += incoming.weights[edge] * np.float32(np.int32(spreads))
        total += piece
    return total


@inline
def _book_cell(
    ledger: Array, run: int, cell: int, groups: Array, rules: Rules, scratch: Scratch
) -> None:
    for row in range(len(scratch.fired)):
        lanes = scratch.fired[row]
        if not len(groups):
            book(ledger, run, 0, rules, row, count_bits(lanes))
            continue
        while lanes:
            book(ledger, run, groups[cell * LANES + lowest_bit(lanes)], rules, row, 1)
            lanes &= lanes - ONE
