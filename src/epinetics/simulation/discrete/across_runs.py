"""The kernel for many runs on one network: a cell is one node in 64 runs."""

from typing import Any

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
    step_key,
)

_BLOCK = 1024  # nodes that a thread claims at a time


@lean_kernel
def step_across_runs(
    step: int,
    words: Array,
    spreading: Array,
    spreading_next: Array,
    first_runs: Array,
    run_keys: Array,
    graphs: Array,
    incoming: Contacts,
    groups: Array,
    rules: Rules,
    scratch: Scratch,
    tally: Array,
    tickets: Array,
    ledger: Array,
) -> bool:
    """Take batches of runs through one step. False if nothing could happen.

    Any number of threads may do this together: they share `tickets`, one counter per batch, and
    each has its own `scratch`, `tally` and `ledger`.
    """
    n_nodes = words.shape[1]
    alive = False
    for batch in range(len(words)):
        first, last = first_runs[batch], first_runs[batch + 1]
        for purpose in (LEAVING, CHOOSING):
            for run in range(first, last):
                key = step_key(run_keys[run], step, purpose)
                scratch.keys[purpose, 0, run - first] = np.uint32(key)
                scratch.keys[purpose, 1, run - first] = np.uint32(key >> np.uint64(32))

        own, now, then = words[batch], spreading[batch], spreading_next[batch]
        while True:
            start = take_ticket(tickets[batch]) * _BLOCK
            if start >= n_nodes:
                break
            for node in range(max(start, 0), min(start + _BLOCK, n_nodes)):
                for channel in range(len(now)):
                    scratch.exposed[channel] = NOBODY
                    if anyone_in(own, node, rules.catchers, channel):
                        graph = graphs[batch, channel]
                        _expose(now[channel], incoming, graph, node, scratch, channel)
                if advance(own, node, splat(np.uint32(node)), True, rules, scratch):
                    alive = True
                    group = groups[node] if len(groups) else 0
                    for row in range(len(scratch.fired)):
                        count = load(tally, (group, row, 0))
                        store(tally, (group, row, 0), select(scratch.fired[row], count + 1, count))
                for channel in range(len(now)):
                    then[channel, node] = anyone_in(own, node, rules.spreaders, channel)

        for group in range(tally.shape[0]):
            for row in range(tally.shape[1]):
                for run in range(first, last):
                    book(ledger, run, group, rules, row, tally[group, row, run - first])
                for lane in range(LANES):
                    tally[group, row, lane] = 0
    return alive


@inline
def _expose(
    spreading: Array, incoming: Contacts, graph: int, node: int, scratch: Scratch, channel: int
) -> None:
    start = incoming.offsets[np.uint64(graph), node]
    end = incoming.offsets[np.uint64(graph), node + 1]
    exposed, pressure = _piece(spreading, incoming, start, min(start + PIECE, end))
    rest = start + PIECE
    while rest < end:
        more, added = _piece(spreading, incoming, rest, min(rest + PIECE, end))
        exposed, pressure, rest = exposed | more, pressure + added, rest + PIECE
    scratch.exposed[channel] = exposed
    store(scratch.pressure, (channel, 0), pressure)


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
