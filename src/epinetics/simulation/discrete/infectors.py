"""The events of a step, with infectors along stored edges.

An infectious neighbour is the infector in proportion to its weight. The draw is one of its own, so
logging changes no run. Events are listed, and then their infectious neighbours, before any draw,
because the processor cannot predict where a loop over one node's few would end.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, count_bits, prefetch, select, splat, store
from epinetics.results.observables import NO_INFECTOR
from epinetics.simulation.discrete.cells import (
    INFECTOR,
    NOBODY,
    ONE,
    Cells,
    Kinetics,
    list_lanes,
    step_key,
)
from epinetics.simulation.discrete.scaling import Scaled, weight_in_run
from epinetics.simulation.graphs import Adjacencies

_LISTED = 256  # events, or edges, that are worked on together
_ROOM = 2 * _LISTED
_SIX, _LAST = np.uint64(6), np.uint64(63)
_EVENT = np.dtype([("key", "u8"), ("total", "f8"), ("node", "i8"), ("run", "i4"), ("chosen", "i4")])


class Lists(NamedTuple):
    """Working arrays. Runs count from the first of the unit in hand."""

    by_lane: Array  # uint32 per lane
    keys: Array  # uint64 per run
    pairs: Array  # int64 per event: 64 × cell + lane
    events: Array  # of _EVENT
    edges: Array  # int64 per edge from a neighbour that spreads: `_ROOM` × edge + event


def make_lists() -> Lists:
    return Lists(
        np.empty(LANES, np.uint32),
        np.empty(LANES, np.uint64),
        np.empty(_ROOM, np.int64),
        np.empty(_ROOM, _EVENT),
        np.empty(_ROOM, np.int64),
    )


@lean_kernel
def keep_logged(
    fired: Array,  # uint64 (unit, cell, transition)
    cells: Cells,
    logged: Array,  # bool per run
    lists: Lists,
    counts: Array,  # int64 (run, transition), to be filled
) -> None:
    """Clear the lanes of the other runs, and count those that are left."""
    for unit in range(len(fired)):
        wanted, first, stop = NOBODY, cells.first_runs[unit], cells.first_runs[unit + 1]
        for run in range(first, stop):
            wanted |= np.uint64(logged[run]) << np.uint64(run - first)
        wanted = wanted if cells.across_runs or not wanted else ~NOBODY
        for number in range(np.uint64(fired.shape[2])):
            by_lane, total = splat(np.uint32(0)), 0
            for cell in range(np.uint64(fired.shape[1])):
                lanes = fired[unit, cell, number] = fired[unit, cell, number] & wanted
                if lanes:
                    by_lane, total = select(lanes, by_lane + 1, by_lane), total + count_bits(lanes)
            store(lists.by_lane, (0,), by_lane)
            for run in range(first, stop):
                counts[run, number] = lists.by_lane[run - first] if cells.across_runs else total


@lean_kernel
def log_step(
    step: int,
    fired: Array,  # uint64 (unit, cell, transition); left empty
    cells: Cells,  # with those who were `spreading` in this step
    run_keys: Array,  # uint64 per run
    graphs: Array,  # int64 (unit, channel)
    incoming: Adjacencies,
    scaled: Scaled | None,
    kinetics: Kinetics,
    lists: Lists,
    places: Array,  # int64 (transition, run): where in `nodes` the next such event goes
    nodes: Array,  # int32 (bit of `fired`, node or infector), to be filled
    weights: Array,  # float64 per event, or empty: gets the weight of the neighbours that spread
) -> None:
    for unit in range(len(fired)):
        first, own = cells.first_runs[unit], fired[unit]
        for run in range(first, cells.first_runs[unit + 1]):
            lists.keys[run - first] = step_key(run_keys[run], step, INFECTOR)
        for number in range(np.uint64(len(kinetics.transitions))):
            channel, own_places = kinetics.transitions[number].channel, places[number, first:]
            cell = 0
            while cell < len(own):
                size = 0
                while cell < len(own) and size < _LISTED:
                    lanes = own[np.uint64(cell), number]
                    if lanes:
                        size = list_lanes(lanes, cell * LANES, lists.pairs, size)
                        own[np.uint64(cell), number] = 0
                    cell += 1
                for index in range(np.uint64(size)):
                    event, pair = lists.events[index], lists.pairs[index]
                    event.node, event.run = (
                        (pair >> 6, pair & 63) if cells.across_runs else (pair, 0)
                    )
                    event.total, event.chosen = 0, NO_INFECTOR
                if channel >= 0 and len(incoming.neighbours):
                    edges = incoming, graphs[unit, channel], channel
                    _choose_infectors(size, lists, cells, unit, *edges, scaled)
                for index in range(np.uint64(size)):
                    event = lists.events[index]
                    place = np.uint64(own_places[np.uint32(event.run)])
                    own_places[np.uint32(event.run)] += 1
                    nodes[place, 0], nodes[place, 1] = event.node, event.chosen
                    if len(weights):
                        weights[place] = event.total


@inline
def _choose_infectors(
    size: int,
    lists: Lists,
    cells: Cells,
    unit: int,
    incoming: Adjacencies,
    graph: int,
    channel: int,
    scaled: Scaled | None,
) -> None:
    """In one pass: each replaces the one before by its share of the weight so far (Chao 1982)."""
    spreading, offsets = cells.spreading[unit, channel], incoming.offsets[graph]
    for index in range(np.uint64(size)):
        event = lists.events[index]
        prefetch(incoming.neighbours, (offsets[np.uint64(event.node)],))
        draw = to_uniform(subkey(lists.keys[np.uint32(event.run)], event.node))
        event.key = np.float64(draw).view(np.uint64)
    index = start = 0
    while index < size:
        n_edges = np.uint64(0)
        while index < size and n_edges < _LISTED:
            event = lists.events[np.uint64(index)]
            start = max(start, offsets[np.uint64(event.node)])
            end, run = offsets[np.uint64(event.node + 1)], np.uint64(event.run)
            for edge in range(np.uint64(start), np.uint64(min(start + _LISTED, end))):
                other = np.uint64(np.uint32(incoming.neighbours[edge]))
                cell, lane = (other, run) if cells.across_runs else (other >> _SIX, other & _LAST)
                lists.edges[n_edges] = np.int64(edge) * _ROOM + index
                n_edges += (spreading[cell] >> lane) & ONE
            index, start = (index, start + _LISTED) if start + _LISTED < end else (index + 1, 0)
        for listed in range(n_edges):
            along, number = divmod(lists.edges[listed], _ROOM)
            event = lists.events[np.uint64(number)]
            where = unit, ONE << np.uint64(event.run), event.node, along
            weight = weight_in_run(scaled, *where, incoming, graph, channel)
            neighbour, total = incoming.neighbours[np.uint64(along)], event.total + weight
            replaces = (weight > 0) & (to_uniform(subkey(event.key, neighbour)) * total <= weight)
            event.total = total
            event.chosen += (neighbour - event.chosen) * replaces  # with no branch
