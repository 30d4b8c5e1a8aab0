"""The kernel for many runs on one network: a cell is one node in 64 runs."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import (
    LANES,
    count_bits,
    load,
    lowest_bit,
    prefetch,
    select,
    splat,
    store,
    take_ticket,
    to_float,
)
from epinetics.simulation.discrete.cells import NOBODY, ONE, PIECE, Cells, Kinetics, count_fired
from epinetics.simulation.discrete.chance_tables import look_up_leaving, tabulate_chances
from epinetics.simulation.discrete.scaling import Scaled, free_lanes, is_thinned, thinned_weight
from epinetics.simulation.discrete.step_rule import (
    BLOCK,
    TABLE_BITS,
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
from epinetics.simulation.graphs import Adjacencies

TICKET = 1024  # nodes that a thread claims at a time
_TICKETS_PER_CALL = 1000  # so that Ctrl-C is heard
_FEW = 12  # nodes per spreader


class Tally(NamedTuple):
    """What has fired since it was last entered in the ledger. Bytes add up 64 at a time."""

    counts: Array  # uint8 (group, transition or first infection, lane), flattened
    cells: Array  # int64 per group: how many have been added up


@lean_kernel
def step_across_runs(
    step: int,
    cells: Cells,
    spreading_next: Array,  # as `cells.spreading`, to be filled
    near: Array,  # bool (unit, node), as `mark_near` left it
    run_keys: Array,  # uint64 per run
    hazards: Array,  # float32 (run, transition)
    graphs: Array,  # int64 (unit, channel)
    incoming: Adjacencies,
    scaled: Scaled | None,
    groups: Array,  # int32 per node, or empty
    kinetics: Kinetics,
    fired: Array,  # uint64 (unit, node, transition or none): gets who took each
    scratch: Scratch,
    tally: Tally,
    tickets: Array,  # int64 (unit, 1): how many have been taken
    ledger: Array,
) -> bool:
    """Take the units through one step, as far as `tickets` then shows. False if quiet.

    Any number of threads may do this together: they share `tickets`, and each has its own
    `scratch`, `tally` and `ledger`.
    """
    n_nodes = cells.words.shape[1]
    alive = False
    for unit in range(len(cells.words)):
        first, stop = cells.first_runs[unit], cells.first_runs[unit + 1]
        for run in range(first, stop):
            set_lanes(scratch, run - first, run - first + 1, step, run_keys[run], hazards[run])

        own, now, thinned = cells.words[unit], cells.spreading[unit], is_thinned(scaled, unit)
        by_table = not (thinned or len(incoming.weights))
        by_table = by_table and tabulate_chances(hazards[first:stop], kinetics, scratch)
        for _ in range(_TICKETS_PER_CALL):
            claimed = take_ticket(tickets[unit]) * TICKET
            if claimed >= n_nodes:
                break
            for start in range(claimed, min(claimed + TICKET, n_nodes), BLOCK):
                size, crowded = min(BLOCK, n_nodes - start), NOBODY
                for place in range(np.uint64(size)):
                    scratch.cells[place] = np.uint64(start) + place
                for word in range(0, BLOCK * own.shape[1], 8):  # a cache line has 8
                    prefetch(own, (start + 2 * BLOCK, word))
                for channel in range(len(now)):
                    exposed = scratch.exposed[channel]
                    _find_anyone_in(own, start, size, kinetics.susceptibles[channel], exposed)
                    places = _mask_exposed(exposed, start, size, near[unit], scaled, unit)
                    edges = now[channel], incoming, graphs[unit, channel]
                    crowded = _expose(places, *edges, scratch, channel, by_table)
                places = open_transitions(own, size, kinetics, scratch)
                alive |= places != NOBODY
                if thinned or has_many_transitions(kinetics):
                    places = rule_out(places, True, kinetics, scratch)
                if scaled is not None and thinned:
                    for channel in range(len(now)):
                        edges = now[channel], incoming, graphs[unit, channel]
                        _thin(places, *edges, scratch, channel, scaled, unit)
                changed = NOBODY
                if by_table:
                    changed, tied = look_up_leaving(places & ~crowded, kinetics, scratch)
                    _counts_to_pressure(tied, scratch)
                    places = tied | places & crowded
                if places:
                    changed |= draw_leaving(places, True, kinetics, scratch)
                move_leaving(own, changed, True, kinetics, scratch)
                keep_fired(scratch, fired[unit])
                _add_up(changed, scratch, groups, tally, first, stop, kinetics, ledger)
                for channel in range(len(now)):
                    then = spreading_next[unit, channel, start:]
                    _find_anyone_in(own, start, size, kinetics.spreaders[channel], then)
        for each in range(len(tally.cells)):
            _empty_tally(tally, each, first, stop, kinetics, ledger)
    return alive


@lean_kernel
def mark_near(
    spreading: Array,  # uint64 (unit, channel, node)
    graphs: Array,  # int64 (unit, channel)
    outgoing: Adjacencies,
    near: Array,  # bool (unit, node), to be filled
) -> None:
    """Where spreaders are few, mark their neighbours, so that others' edges need not be read."""
    for unit in range(len(near)):
        busy = 0
        for lanes in spreading[unit].flat:
            busy += lanes != NOBODY
        are_few = busy * _FEW < near.shape[1]
        for node in range(near.shape[1]):
            near[unit, node] = not are_few
        if not are_few:
            continue
        for channel in range(spreading.shape[1]):
            offsets = outgoing.offsets[graphs[unit, channel]]
            for node in range(near.shape[1]):
                if spreading[unit, channel, node]:
                    for edge in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                        near[unit, np.uint32(outgoing.neighbours[edge])] = True


@inline
def _find_anyone_in(words: Array, start: int, size: int, states: Array, found: Array) -> None:
    """Fill `found` with the lanes in any of these states, for so many nodes from `start`."""
    block, state = words[start:], np.uint64(states[0])
    for place in range(np.uint64(size)):
        found[place] = block[place, state]
    for index in range(1, len(states)):
        state = np.uint64(states[index])
        for place in range(np.uint64(size)):
            found[place] |= block[place, state]


@inline
def _mask_exposed(
    exposed: Array, start: int, size: int, near: Array, scaled: Scaled | None, unit: int
) -> np.uint64:
    """Keep the lanes that a spreader may reach. Gives the places that have any."""
    places = NOBODY
    for place in range(np.uint64(size)):
        node = np.uint64(start) + place
        reachable = free_lanes(scaled, unit, node) * np.uint64(near[node])  # with no branch
        lanes = exposed[place] = exposed[place] & reachable
        places |= np.uint64(lanes != NOBODY) << place
    return places


@inline
def _add_up(
    changed: np.uint64,
    scratch: Scratch,
    groups: Array,
    tally: Tally,
    first: int,
    stop: int,
    kinetics: Kinetics,
    ledger: Array,
) -> None:
    n_counts = len(scratch.places)
    for number in range(n_counts):
        fired, places = scratch.fired[number], scratch.places[number]
        while places:
            place, places = first_and_rest(places)
            group = int(groups[scratch.cells[place]]) if len(groups) else 0
            at = ((group * n_counts + number) * LANES,)
            count = load(tally.counts, at)
            count = select(fired[place], count + 1, count)
            while places and not len(groups):  # one sum for all, which stays in a register
                place, places = first_and_rest(places)
                count = select(fired[place], count + 1, count)
            store(tally.counts, at, count)
    while changed:
        group, added = 0, changed  # the places of one group
        if len(groups):
            place, rest = first_and_rest(changed)
            group, added = int(groups[scratch.cells[place]]), changed ^ rest
        changed ^= added
        tally.cells[group] += count_bits(added)
        if tally.cells[group] > PIECE - BLOCK:  # the next block could overflow a byte
            _empty_tally(tally, group, first, stop, kinetics, ledger)


@inline
def _empty_tally(
    tally: Tally, group: int, first: int, stop: int, kinetics: Kinetics, ledger: Array
) -> None:
    if not tally.cells[group]:
        return
    n_counts = len(kinetics.transitions) + 1
    for number in range(n_counts):
        at = (group * n_counts + number) * LANES
        for run in range(first, stop):
            count_fired(ledger, run, group, kinetics, number, tally.counts[at + run - first])
        store(tally.counts, (at,), splat(np.uint8(0)))
    tally.cells[group] = 0


@inline
def _expose(
    places: np.uint64,
    spreading: Array,
    incoming: Adjacencies,
    graph: int,
    scratch: Scratch,
    channel: int,
    by_table: bool,
) -> np.uint64:
    """Set the pressure, and give the places that have it. `by_table`, small counts stand for it."""
    offsets, crowded = incoming.offsets[graph, scratch.cells[0] :], NOBODY
    while places:
        first = np.uint64(lowest_bit(places))
        in_a_row = np.uint64(lowest_bit(~(places >> first)))
        size = np.uint64(0) if len(incoming.weights) else in_a_row
        while size and offsets[first + size] - offsets[first] > PIECE:
            size >>= ONE
        if size:
            nodes = first, first + size, offsets
            crowded |= _count_together(*nodes, spreading, incoming, scratch, channel, by_table)
            places &= ~NOBODY << (first + size)
            continue
        exposed, pressure = NOBODY, splat(np.float32(0))
        start, end = offsets[first], offsets[first + ONE]
        while start < end:
            more, added = _piece(spreading, incoming, start, min(start + PIECE, end))
            exposed, pressure, start = exposed | more, pressure + added, start + PIECE
        scratch.exposed[channel, first] &= exposed
        store(scratch.pressure, (channel, first, 0), pressure)
        crowded, places = crowded | ONE << first, places & (places - ONE)
    return crowded


@inline
def _count_together(
    first: np.uint64,
    stop: np.uint64,
    offsets: Array,  # int64 per place, and one more
    spreading: Array,
    incoming: Adjacencies,
    scratch: Scratch,
    channel: int,
    by_table: bool,
) -> np.uint64:
    """As `_expose`, for places in a row whose edges fit one piece.

    Their counts are differences of a running count, so that no loop ends at each node.
    """
    start, open_lanes, crowded = offsets[first], scratch.exposed[channel], NOBODY
    count = before = splat(np.uint8(0))
    neighbours, running = incoming.neighbours[start:], scratch.running
    for edge in range(np.uint64(offsets[stop] - start)):
        count = select(spreading[np.uint32(neighbours[edge])], count + 1, count)
        store(running, (np.int64(edge + ONE) * LANES,), count)
    for place in range(first, stop):
        after = load(running, ((offsets[place + ONE] - start) * LANES,))
        count, before = after - before, after
        lanes = open_lanes[place] = open_lanes[place] & ~(count == 0)
        store(scratch.counts, (place, 0), count)
        if not by_table or lanes & ~(count >> TABLE_BITS == 0):
            store(scratch.pressure, (channel, place, 0), to_float(count))
            crowded |= ONE << place
    return crowded


@inline
def _piece(spreading: Array, incoming: Adjacencies, start: int, end: int) -> tuple[np.uint64, Any]:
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
        count = select(spreading[np.uint32(incoming.neighbours[edge])], count + 1, count)
    pressure = to_float(count)
    return pressure > 0, pressure


@inline
def _counts_to_pressure(places: np.uint64, scratch: Scratch) -> None:
    while places:
        place, places = first_and_rest(places)
        store(scratch.pressure, (0, place, 0), to_float(load(scratch.counts, (place, 0))))


@inline
def _thin(
    places: np.uint64,
    spreading: Array,
    incoming: Adjacencies,
    graph: int,
    scratch: Scratch,
    channel: int,
    scaled: Scaled,
    unit: int,
) -> None:
    """Sum anew, under their scalings, the pressure of the lanes that are in doubt."""
    thinned = scaled.thinned[unit]
    while places:
        place, places = first_and_rest(places)
        in_doubt = scratch.exposed[channel, place] & scratch.leaving[place]
        if not in_doubt:
            continue
        node, pressure = np.int64(scratch.cells[place]), splat(np.float32(0))
        end = incoming.offsets[graph, node + 1]
        for start in range(incoming.offsets[graph, node], end, PIECE):
            total = splat(np.float32(0))
            for edge in range(start, min(start + PIECE, end)):
                other = np.uint32(incoming.neighbours[np.uint64(edge)])
                lanes = spreading[other] & in_doubt
                left = lanes & (thinned[np.uint64(node)] | thinned[other])
                usual = (
                    incoming.weights[np.uint64(edge)] if len(incoming.weights) else np.float32(1)
                )
                total = select(lanes & ~left, total + usual, total)
                while left:
                    weight, alike = thinned_weight(
                        scaled, unit, node, edge, left, incoming, graph, channel
                    )
                    total, left = select(alike, total + weight, total), left & ~alike
            pressure = pressure + total
        at = (channel, place, 0)
        store(scratch.pressure, at, select(in_doubt, pressure, load(scratch.pressure, at)))
