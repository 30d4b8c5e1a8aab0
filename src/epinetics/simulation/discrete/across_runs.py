"""The kernel for many runs on one network: a cell is one node in 64 runs."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import LANES, load, select, splat, store, take_ticket, to_float
from epinetics.simulation.contacts import Contacts
from epinetics.simulation.discrete.cells import (
    CHOOSING,
    LEAVING,
    NOBODY,
    PIECE,
    Rules,
    Scratch,
    advance,
    anyone_in,
    book,
    set_key,
    step_key,
)

BLOCK = 1024  # nodes that a thread claims at a time
_BLOCKS_PER_CALL = 1000  # so that Ctrl-C is heard
_FEW = 12  # nodes per spreader


class Tally(NamedTuple):
    """What has fired since it was last entered in the ledger."""

    counts: Array  # bytes by (group, exit or first infection, lane), flattened
    cells: Array  # per group: how many have been added up


@lean_kernel
def step_across_runs(
    step: int,
    words: Array,
    spreading: Array,
    spreading_next: Array,
    near: Array,
    first_runs: Array,
    run_keys: Array,
    graphs: Array,
    incoming: Contacts,
    groups: Array,
    rules: Rules,
    scratch: Scratch,
    tally: Tally,
    tickets: Array,
    ledger: Array,
) -> bool:
    """Take batches of runs through one step, as far as `tickets` then shows. False if quiet.

    Any number of threads may do this together: they share `tickets`, one counter per batch, and
    each has its own `scratch`, `tally` and `ledger`. `near` is as `mark_near` left it.
    """
    n_nodes = words.shape[1]
    alive = False
    for batch in range(len(words)):
        first, last = first_runs[batch], first_runs[batch + 1]
        for purpose in (LEAVING, CHOOSING):
            for run in range(first, last):
                set_key(scratch.keys, purpose, run - first, step_key(run_keys[run], step, purpose))

        own, now, then, is_near = words[batch], spreading[batch], spreading_next[batch], near[batch]
        for _ in range(_BLOCKS_PER_CALL):
            start = take_ticket(tickets[batch]) * BLOCK
            if start >= n_nodes:
                break
            for node in range(np.uint64(start), np.uint64(min(start + BLOCK, n_nodes))):
                for channel in range(np.uint64(len(now))):
                    scratch.exposed[channel] = NOBODY
                    if is_near[node] and anyone_in(own, node, rules.catchers, channel):
                        _expose(
                            now[channel], incoming, graphs[batch, channel], node, scratch, channel
                        )
                if advance(own, node, splat(np.uint32(node)), True, rules, scratch):
                    alive = True
                    group = np.int64(groups[node] if len(groups) else 0)
                    _add_up(tally, group, scratch.fired, first, last, rules, ledger)
                for channel in range(np.uint64(len(now))):
                    then[channel, node] = anyone_in(own, node, rules.spreaders, channel)
        for each in range(len(tally.cells)):
            _hand_in(tally, each, first, last, rules, ledger)
    return alive


@lean_kernel
def mark_near(spreading: Array, graphs: Array, outgoing: Contacts, near: Array) -> None:
    """Where spreaders are few, mark their neighbours, so that others' edges need not be read."""
    for batch in range(len(near)):
        busy = 0
        for lanes in spreading[batch].flat:
            busy += lanes != NOBODY
        are_few = busy * _FEW < near.shape[1]
        for node in range(near.shape[1]):
            near[batch, node] = not are_few
        for channel in range(spreading.shape[1] if are_few else 0):
            offsets = outgoing.offsets[graphs[batch, channel]]
            for node in range(near.shape[1]):
                if spreading[batch, channel, node]:
                    for edge in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                        near[batch, np.uint32(outgoing.neighbours[edge])] = True


@inline
def _add_up(
    tally: Tally, group: int, fired: Array, first: int, last: int, rules: Rules, ledger: Array
) -> None:
    for row in range(len(fired)):
        at = ((group * len(fired) + row) * LANES,)
        count = load(tally.counts, at)
        store(tally.counts, at, select(fired[np.uint64(row)], count + 1, count))
    tally.cells[np.uint64(group)] += 1
    if tally.cells[np.uint64(group)] == PIECE:
        _hand_in(tally, group, first, last, rules, ledger)


@inline
def _hand_in(tally: Tally, group: int, first: int, last: int, rules: Rules, ledger: Array) -> None:
    for row in range(len(rules.exits) + 1 if tally.cells[group] else 0):
        at = (group * (len(rules.exits) + 1) + row) * LANES
        for run in range(first, last):
            book(ledger, run, group, rules, row, tally.counts[at + run - first])
        store(tally.counts, (at,), splat(np.uint8(0)))
    tally.cells[group] = 0


@inline
def _expose(
    spreading: Array, incoming: Contacts, graph: int, node: int, scratch: Scratch, channel: int
) -> None:
    start = incoming.offsets[np.uint64(graph), node]
    end = incoming.offsets[np.uint64(graph), node + np.uint64(1)]
    exposed, pressure = _piece(spreading, incoming, start, min(start + PIECE, end))
    rest = start + PIECE
    while rest < end:
        more, added = _piece(spreading, incoming, rest, min(rest + PIECE, end))
        exposed, pressure, rest = exposed | more, pressure + added, rest + PIECE
    scratch.exposed[channel] = exposed
    store(scratch.pressure, (np.int64(channel) * LANES,), pressure)


@inline
def _piece(spreading: Array, incoming: Contacts, start: int, end: int) -> tuple[np.uint64, Any]:
    exposed = NOBODY
    if len(incoming.weights):
        total = splat(np.float32(0))
        for edge in range(np.uint64(start), np.uint64(end)):
            lanes = spreading[np.uint32(incoming.neighbours[edge])]
            total = select(lanes, total + incoming.weights[edge], total)
            exposed |= lanes
        return exposed, total
    count = splat(np.uint8(0))
    for edge in range(np.uint64(start), np.uint64(end)):
        lanes = spreading[np.uint32(incoming.neighbours[edge])]
        count = select(lanes, count + 1, count)
        exposed |= lanes
    return exposed, to_float(count)
