"""The sparse kernel, for few runs or fresh networks: a cell is 64 nodes of one run.

Each node's number of infectious neighbours is kept up to date as they change, and a cell sleeps
while nothing can happen in it, so the work follows the outbreak and not the network. With weights,
an edge counts for its weight rounded up to whole units. That bound settles most draws, and only for
the rest are a node's weights added up.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import (
    LANES,
    count_bits,
    load,
    prefetch,
    splat,
    store,
    to_float,
)
from epinetics.simulation.discrete.cells import (
    NOBODY,
    ONE,
    PIECE,
    Cells,
    Kinetics,
    anyone_in,
    count_fired,
    list_lanes,
)
from epinetics.simulation.discrete.mixing import VARIES, Mixed
from epinetics.simulation.discrete.scaling import (
    Scaled,
    fetch_layers,
    free_lanes,
    is_thinned,
    weight_in_run,
)
from epinetics.simulation.discrete.step_rule import (
    BLOCK,
    Scratch,
    draw_leaving,
    first_and_rest,
    has_many_transitions,
    keep_fired,
    move_leaving,
    open_transitions,
    rule_out,
    set_lanes,
)
from epinetics.simulation.graphs import Adjacencies, has_node

_ROWS_AHEAD = 32  # fetched together


class Exposure(NamedTuple):
    """Who is next to a spreader."""

    counted: Array  # uint64 (run, channel, cell): the spreaders of the latest step
    neighbours: Array  # int32 (run, channel, node): their edges' units; no nodes without edges
    mixed: Mixed


@lean_kernel
def step_across_nodes(
    step: int,
    cells: Cells,
    exposure: Exposure,
    run_keys: Array,  # uint64 per run
    hazards: Array,  # float32 (run, transition)
    graphs: Array,  # int64 (run, channel)
    outgoing: Adjacencies,  # its weights are uint16, in units
    unit_weight: float,
    incoming: Adjacencies,
    scaled: Scaled | None,
    groups: Array,  # int32 per node, or empty
    kinetics: Kinetics,
    scratch: Scratch,
    ledger: Array,
    fired: Array,  # uint64 (run, cell, transition or none): gets who took each
) -> bool:
    """Take the runs through one step. False if nothing could happen."""
    alive, mixed = False, exposure.mixed
    is_mixed, has_edges = mixed.by_cell.shape[2] > 0, exposure.neighbours.shape[2] > 0
    for run in range(len(run_keys)):
        set_lanes(scratch, 0, LANES, step, run_keys[run], hazards[run])
        own, spreading, awake = cells.words[run], cells.spreading[run], cells.awake[run]
        counted = exposure.counted[run]
        is_bound = has_edges and (is_thinned(scaled, run) or len(incoming.weights) > 0)
        for channel in range(len(spreading)):
            if not has_edges:
                for cell in range(len(own)):
                    counted[channel, cell] = spreading[channel, cell]
            else:
                _recount(
                    spreading[channel],
                    counted[channel],
                    exposure.neighbours[run, channel],
                    awake,
                    outgoing.offsets[graphs[run, channel]],
                    outgoing,
                    scratch.nodes,
                )
        cell = 0
        while cell < len(own):
            size = 0
            while cell < len(own) and size < BLOCK:
                scratch.cells[size] = cell
                size += awake[cell] or (is_mixed and _is_exposed(mixed, run, cell))
                cell += 1
            for channel in range(len(spreading)):
                _expose(size, own, exposure, unit_weight, run, channel, scaled, kinetics, scratch)
            places = open_transitions(own, size, kinetics, scratch)
            alive |= places != NOBODY
            for place in range(np.uint64(size)):
                awake[scratch.cells[place]] = (places >> place) & ONE
            if is_bound or has_many_transitions(kinetics):
                places = rule_out(places, False, kinetics, scratch)
            for channel in range(len(spreading) if is_bound else 0):
                graph = graphs[run, channel]
                _weigh_doubtful(places, exposure, incoming, graph, run, channel, scaled, scratch)
            changed = draw_leaving(places, False, kinetics, scratch)
            move_leaving(own, changed, False, kinetics, scratch)
            keep_fired(scratch, fired[run])
            _count(ledger, run, groups, kinetics, scratch)
            while changed:
                place, changed = first_and_rest(changed)
                for channel in range(len(spreading)):
                    lanes = anyone_in(own, scratch.cells[place], kinetics.spreaders, channel)
                    spreading[channel, scratch.cells[place]] = lanes
    return alive


@inline
def _recount(
    spreading: Array,
    counted: Array,
    exposure: Array,
    awake: Array,
    offsets: Array,
    outgoing: Adjacencies,
    listed: Array,
) -> None:
    cell = 0
    while cell < len(spreading):
        size = 0
        while cell < len(spreading) and size < _ROWS_AHEAD:
            changed = spreading[np.uint64(cell)] ^ counted[np.uint64(cell)]
            if changed:
                size = list_lanes(changed, cell * LANES, listed, size)
                counted[np.uint64(cell)] ^= changed
            cell += 1
        _fetch_rows(listed, size, offsets, outgoing)
        for index in range(np.uint64(size)):
            node = np.uint64(listed[index])
            has_begun = has_node(spreading, node)
            for edge in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
                neighbour = np.uint64(np.uint32(outgoing.neighbours[edge]))
                units = np.int64(outgoing.weights[edge]) if len(outgoing.weights) else 1
                exposure[neighbour] += units if has_begun else -units
                if has_begun:
                    awake[neighbour >> np.uint64(6)] = True


@inline
def _fetch_rows(nodes: Array, size: int, offsets: Array, graphs: Adjacencies) -> None:
    """Ask for the first edges of so many nodes at once, so that the waits for memory overlap."""
    for index in range(np.uint64(size)):
        node = np.uint64(nodes[index])
        start, last = offsets[node], offsets[node + ONE] - 1
        for ahead in (0, 16, 32, 48):  # a cache line has 16 neighbours
            edge = min(start + ahead, last)
            prefetch(graphs.neighbours, (edge,))
            if len(graphs.weights):
                prefetch(graphs.weights, (edge,))


@inline
def _expose(
    size: int,
    words: Array,
    exposure: Exposure,
    unit_weight: float,
    run: int,
    channel: int,
    scaled: Scaled | None,
    kinetics: Kinetics,
    scratch: Scratch,
) -> None:
    mixed = exposure.mixed
    for place in range(size):
        cell, pressure = np.int64(scratch.cells[place]), splat(np.float32(0))
        lanes, at = NOBODY, (run, channel, cell * LANES)
        if exposure.neighbours.shape[2]:
            count = load(exposure.neighbours, at)
            lanes, pressure = count > 0, to_float(count) * unit_weight
        if mixed.by_cell.shape[2] and mixed.by_cell[run, channel, cell]:
            alike = mixed.by_cell[run, channel, cell]
            added = load(mixed.by_node, at) if alike == VARIES else splat(alike)
            lanes, pressure = lanes | (added > 0), pressure + added
        lanes &= anyone_in(words, cell, kinetics.susceptibles, channel)
        scratch.exposed[channel, place] = lanes & free_lanes(scaled, run, cell)
        store(scratch.pressure, (channel, place, 0), pressure)


@inline
def _weigh_doubtful(
    places: np.uint64,
    exposure: Exposure,
    incoming: Adjacencies,
    graph: int,
    run: int,
    channel: int,
    scaled: Scaled | None,
    scratch: Scratch,
) -> None:
    """Replace the bound on the pressure by its value, in the lanes that `rule_out` has left."""
    spreading, thinned = exposure.counted[run, channel], is_thinned(scaled, run)
    rest, size = places, 0
    while rest:
        place, rest = first_and_rest(rest)
        lanes = scratch.exposed[channel, place] & scratch.leaving[place]
        if lanes:
            size = list_lanes(lanes, np.int64(scratch.cells[place]) * LANES, scratch.nodes, size)
    _fetch_rows(scratch.nodes, size, incoming.offsets[graph], incoming)
    place = 0
    for index, node in enumerate(scratch.nodes[:size]):
        while np.int64(scratch.cells[place]) < node >> 6:
            place += 1
        edges = spreading, incoming, graph, node
        if scaled is not None and thinned:
            fetch_layers(scaled, incoming, graph, scratch.nodes[min(index + 1, size - 1)])
            weight = _weigh_thinned(*edges, channel, scaled, run)
        else:
            weight = _weigh(*edges)
        weight += _mixed_at(exposure.mixed, run, channel, node)
        scratch.pressure[channel, place, node & 63] = weight


@inline
def _mixed_at(mixed: Mixed, run: int, channel: int, node: int) -> np.float32:
    if not mixed.by_cell.shape[2]:
        return np.float32(0)
    alike = mixed.by_cell[run, channel, node // LANES]
    return mixed.by_node[run, channel, node] if alike == VARIES else alike


@inline
def _is_exposed(mixed: Mixed, run: int, cell: int) -> bool:
    found = False
    for channel in range(mixed.by_cell.shape[1]):
        found |= mixed.by_cell[run, channel, cell] != 0
    return found


@inline
def _weigh(spreading: Array, incoming: Adjacencies, graph: int, node: int) -> np.float32:
    """The weight of a node's infectious neighbours, added up in the other kernel's order."""
    total = np.float32(0)
    end = incoming.offsets[graph, node + 1]
    for start in range(incoming.offsets[graph, node], end, PIECE):
        piece = np.float32(0)
        for edge in range(np.uint64(start), np.uint64(min(start + PIECE, end))):
            spreads = has_node(spreading, np.uint32(incoming.neighbours[edge]))
            piece += incoming.weights[edge] * np.float32(np.int32(spreads))  # with no branch
        total += piece
    return total


@inline
def _weigh_thinned(
    spreading: Array,
    incoming: Adjacencies,
    graph: int,
    node: int,
    channel: int,
    scaled: Scaled,
    run: int,
) -> np.float32:
    total = np.float32(0)
    end = incoming.offsets[graph, node + 1]
    for start in range(incoming.offsets[graph, node], end, PIECE):
        piece = np.float32(0)
        for edge in range(start, min(start + PIECE, end)):
            if has_node(spreading, incoming.neighbours[edge]):
                piece += weight_in_run(scaled, run, ONE, node, edge, incoming, graph, channel)
        total += piece
    return total


@inline
def _count(ledger: Array, run: int, groups: Array, kinetics: Kinetics, scratch: Scratch) -> None:
    for number in range(len(scratch.places)):
        places, n_nodes = scratch.places[number], 0
        while places:
            place, places = first_and_rest(places)
            lanes = scratch.fired[number, place]
            n_nodes += count_bits(lanes)
            while lanes and len(groups):
                lane, lanes = first_and_rest(lanes)
                group = groups[scratch.cells[place] * np.uint64(LANES) + lane]
                count_fired(ledger, run, group, kinetics, number, 1)
        if not len(groups):
            count_fired(ledger, run, 0, kinetics, number, n_nodes)
