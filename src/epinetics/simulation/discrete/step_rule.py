"""The step rule, for a block of cells.

Both kernels decide through the code here, from draws that hang on (run, step, node) alone, so they
agree bit for bit. They fill in a block's cells and exposure, and call `open_transitions`,
`draw_leaving` and `move_leaving`. Each stage goes through the whole block, which keeps the loops
short and tight. A set of *places* in the block is a uint64 with a bit for each.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros
from epinetics._base.jit import inline
from epinetics._base.streams import lane_bits
from epinetics._base.vectors import (
    LANES,
    at_most,
    lane_numbers,
    load,
    lowest_bit,
    multiply_add,
    select,
    splat,
    store,
    to_float,
)
from epinetics.simulation.discrete.cells import (
    CHOOSING,
    LEAVING,
    NOBODY,
    ONE,
    PIECE,
    Kinetics,
    step_key,
)

BLOCK = 32  # cells, whose vectors then stay in the fastest cache
TABLE_BITS = 4  # of the numbers of infectious neighbours whose chances fit a table
_CAP = 1e15  # on a hazard that has rivals, so that certain transitions all have the same
# What an exposure may fall short of a threshold by, so that rounding decides no tie such as 3 of 10
# at 0.3: where it is a sum of whole numbers, and so exact, and where it is not.
_SLACK_IF_WHOLE, _SLACK = 3e-7, 1e-5
_FINITE = 1e38  # in float32
_ROUNDING = 1.001  # covers all that float32 can lose in a bound on a hazard
_FEW_TRANSITIONS = 4  # with more, it pays to `rule_out` first


class Scratch(NamedTuple):
    """One thread's working arrays. Those with a place are for the block in hand."""

    keys: Array  # uint32 (purpose, half, lane), flattened
    hazards: Array  # float32 (entry of `kinetics.usual_hazards`, lane), flattened
    cells: Array  # uint64 per place
    pressure: Array  # float32 (channel, place, lane): summed weight of infectious neighbours
    counts: Array  # uint8 (place, lane): their number, where the chances are tabulated
    running: Array  # uint8 (edge, lane), flattened: that number so far, along a piece of edges
    chances: Array  # uint8 (transition, high or low byte, count), flattened: see `chance_tables`
    exposed: Array  # uint64 (channel, place): the lanes that have any; all, in a last row
    total: Array  # float32 (place, lane): summed hazards
    choice: Array  # float32 (place, lane): the sum at which a lane takes a transition
    leaving: Array  # uint64 per place
    fired: Array  # uint64 (transition, and last first infections; place): the lanes that take it
    places: Array  # uint64 per row of `fired`: those at which that row is to be read
    nodes: Array  # int64: room for `list_lanes` to list all of a block


def make_scratch(kinetics: Kinetics) -> Scratch:
    n_rows, n_channels = len(kinetics.transitions) + 1, len(kinetics.spreaders)
    exposed = aligned_zeros((n_channels + 1, BLOCK), np.uint64)
    exposed[-1] = ~NOBODY
    return Scratch(
        keys=aligned_zeros((2 * 2 * LANES,), np.uint32),
        hazards=aligned_zeros((n_rows * LANES,), np.float32),
        cells=aligned_zeros((BLOCK,), np.uint64),
        pressure=aligned_zeros((n_channels, BLOCK, LANES), np.float32),
        counts=aligned_zeros((BLOCK, LANES), np.uint8),
        running=aligned_zeros(((PIECE + 1) * LANES,), np.uint8),
        chances=aligned_zeros((2 * n_rows << TABLE_BITS,), np.uint8),
        exposed=exposed,
        total=aligned_zeros((BLOCK, LANES), np.float32),
        choice=aligned_zeros((BLOCK, LANES), np.float32),
        leaving=aligned_zeros((BLOCK,), np.uint64),
        fired=aligned_zeros((n_rows, BLOCK), np.uint64),
        places=aligned_zeros((n_rows,), np.uint64),
        nodes=aligned_zeros(((BLOCK + 1) * LANES,), np.int64),
    )


@inline
def set_key(keys: Array, purpose: int, lane: int, key: np.uint64) -> None:
    keys[2 * purpose * LANES + lane] = np.uint32(key)
    keys[(2 * purpose + 1) * LANES + lane] = np.uint32(key >> np.uint64(32))


@inline
def set_lanes(
    scratch: Scratch, first: int, stop: int, step: int, run_key: np.uint64, hazards: Array
) -> None:
    """Give some lanes a run's keys for this step, and its `hazards` per transition."""
    for purpose in (LEAVING, CHOOSING):
        key = step_key(run_key, step, purpose)
        for lane in range(first, stop):
            set_key(scratch.keys, purpose, lane, key)
    for number in range(len(hazards)):
        for lane in range(first, stop):
            scratch.hazards[np.uint64(number * LANES + lane)] = hazards[number]


@inline
def first_and_rest(places: np.uint64) -> tuple[np.uint64, np.uint64]:
    return np.uint64(lowest_bit(places)), places & (places - ONE)


@inline
def open_transitions(words: Array, size: int, kinetics: Kinetics, scratch: Scratch) -> np.uint64:
    """Set `scratch.fired` to the lanes that are open to each. Gives the places that have any.

    Branches are open to the same lanes, so only the row of the last is set. `words` are one
    unit's, and the block has `size` cells.
    """
    anywhere = NOBODY
    for number in range(np.uint64(len(kinetics.transitions))):
        transition, fired, places = kinetics.transitions[number], scratch.fired[number], NOBODY
        if transition.last_branch != number:
            scratch.places[number] = NOBODY
            continue
        source, gate = transition.source, transition.gate
        exposed = scratch.exposed[transition.channel]
        for place in range(np.uint64(size)):
            own = words[scratch.cells[place]]
            lanes = fired[place] = own[source] & own[gate] & exposed[place]
            places |= np.uint64(lanes != NOBODY) << place
        scratch.places[number] = places
        anywhere |= places
    return anywhere


@inline
def has_many_transitions(kinetics: Kinetics) -> bool:
    return len(kinetics.transitions) > _FEW_TRANSITIONS


@inline
def rule_out(
    places: np.uint64, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> np.uint64:
    """Close the transitions to the lanes that are sure to stay. Gives the places that are left.

    A chance of leaving is below its hazard, so an upper bound on that settles most draws. For this,
    `scratch.pressure` need only be a bound too. `scratch.leaving` gets the lanes still in doubt.
    """
    _add_bounds(places, kinetics, scratch)
    in_doubt = NOBODY
    while places:
        place, places = first_and_rest(places)
        bound = load(scratch.total, (place, 0)) * _ROUNDING
        lanes = scratch.leaving[place] = _draw_at(place, LEAVING, across_runs, scratch) <= bound
        in_doubt |= np.uint64(lanes != NOBODY) << place
    for number in range(np.uint64(len(kinetics.transitions))):
        fired, places, left = scratch.fired[number], scratch.places[number] & in_doubt, NOBODY
        while places:
            place, places = first_and_rest(places)
            lanes = fired[place] = fired[place] & scratch.leaving[place]
            left |= np.uint64(lanes != NOBODY) << place
        scratch.places[number] = left
    return in_doubt


@inline
def draw_leaving(
    places: np.uint64, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> np.uint64:
    """Set `scratch.leaving` to the lanes that leave their state. Gives the places that have any.

    The chance to stay is Π(1 − p) = exp(−Σ hazard).
    """
    _add_hazards(places, across_runs, kinetics, scratch)
    changed = NOBODY
    while places:
        place, places = first_and_rest(places)
        chance = chance_of_leaving(load(scratch.total, (place, 0)))
        lanes = scratch.leaving[place] = _draw_at(place, LEAVING, across_runs, scratch) <= chance
        changed |= np.uint64(lanes != NOBODY) << place
    return changed


@inline
def move_leaving(
    words: Array, changed: np.uint64, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> None:
    """Move those who leave at these places. `scratch.fired` gets who took each transition."""
    ever, last = np.uint64(kinetics.ever), np.uint64(len(kinetics.transitions))
    for place in range(BLOCK):
        scratch.fired[last, place] = NOBODY
    for timer in range(ever + ONE, np.uint64(words.shape[1])):
        places = changed
        while places:
            place, places = first_and_rest(places)
            words[scratch.cells[place], timer] &= ~scratch.leaving[place]

    choosing = NOBODY  # the places whose choice has been drawn
    for number in range(last):
        transition, fired = kinetics.transitions[number], scratch.fired[number]
        scratch.places[transition.last_branch] &= changed
        if transition.contested:
            choosing = _choose(number, choosing, across_runs, kinetics, scratch)
        places = scratch.places[number]
        source, target, infects = transition.source, transition.target, transition.infects
        while places:
            place, places = first_and_rest(places)
            own, lanes = words[scratch.cells[place]], fired[place] & scratch.leaving[place]
            fired[place] = lanes
            scratch.leaving[place] &= ~lanes
            own[source] &= ~lanes
            own[target] |= lanes
            if infects:
                scratch.fired[last, place] |= lanes & ~own[ever]
                own[ever] |= lanes
    scratch.places[last] = changed


@inline
def keep_fired(scratch: Scratch, fired: Array) -> None:
    """Copy who took each transition to `fired`, uint64 (cell, transition or none), which is 0."""
    for number in range(np.uint64(fired.shape[1])):
        places = scratch.places[number]
        while places:
            place, places = first_and_rest(places)
            fired[scratch.cells[place], number] = scratch.fired[number, place]


@inline
def _choose(
    number: int, choosing: np.uint64, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> np.uint64:
    """Of those who leave, keep the share of a transition's hazard in the total.

    At the places that are `choosing`, to which it adds, `scratch.total` is the sum so far.
    """
    last = kinetics.transitions[number].last_branch
    places, taken, left = scratch.places[last], NOBODY, NOBODY
    while places:
        place, places = first_and_rest(places)
        lanes, at = scratch.fired[last, place] & scratch.leaving[place], (place, 0)
        if not lanes:
            continue
        so_far = load(scratch.total, at)
        if not (choosing >> place) & ONE:
            store(scratch.choice, at, so_far * _draw_at(place, CHOOSING, across_runs, scratch))
            so_far, choosing = splat(np.float32(0)), choosing | ONE << place
        hazard = _hazard(number, place, across_runs, kinetics, scratch)
        so_far = select(lanes, so_far + hazard, so_far)
        store(scratch.total, at, so_far)
        chosen = scratch.fired[number, place] = lanes & (load(scratch.choice, at) <= so_far)
        taken |= np.uint64(chosen != NOBODY) << place
        left |= np.uint64(chosen != lanes) << place
    scratch.places[last] = left
    scratch.places[number] = taken
    return choosing


@inline
def _add_bounds(places: np.uint64, kinetics: Kinetics, scratch: Scratch) -> None:
    """As `_add_hazards`, with each node's factor at the largest and all branches at once."""
    _clear_totals(places, scratch)
    summed = splat(np.float32(0))
    for number in range(np.uint64(len(kinetics.transitions))):
        transition, places = kinetics.transitions[number], scratch.places[number]
        hazard = load(scratch.hazards, (np.int64(number) * LANES,))
        summed = at_most(summed + hazard * transition.largest_factor, _FINITE)
        while places:
            place, places = first_and_rest(places)
            bound = _under_pressure(summed, transition, place, scratch)
            _add_to_total(bound, scratch.fired[number, place], place, scratch)
        if transition.last_branch == number:
            summed = splat(np.float32(0))


@inline
def _add_hazards(
    places: np.uint64, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> None:
    _clear_totals(places, scratch)
    for number in range(np.uint64(len(kinetics.transitions))):
        last = kinetics.transitions[number].last_branch
        fired, rest = scratch.fired[last], scratch.places[last] & places
        while rest:
            place, rest = first_and_rest(rest)
            hazard = _hazard(number, place, across_runs, kinetics, scratch)
            _add_to_total(hazard, fired[place], place, scratch)


@inline
def _clear_totals(places: np.uint64, scratch: Scratch) -> None:
    while places:
        place, places = first_and_rest(places)
        store(scratch.total, (place, 0), splat(np.float32(0)))


@inline
def _add_to_total(hazard: Any, lanes: np.uint64, place: int, scratch: Scratch) -> None:
    added = select(lanes, hazard, splat(np.float32(0)))  # AVX2's masked stores are slow
    store(scratch.total, (place, 0), load(scratch.total, (place, 0)) + added)


@inline
def _under_pressure(hazard: Any, transition: Any, place: int, scratch: Scratch) -> Any:
    if transition.level < 0 <= transition.channel:
        return hazard * load(scratch.pressure, (transition.channel, place, 0))
    return hazard


@inline
def _hazard(
    number: int, place: int, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> Any:
    """Of each lane. Branches divide the hazard of a certain transition by their shares."""
    transition, cell = kinetics.transitions[number], scratch.cells[place]
    hazard = load(scratch.hazards, (np.int64(number) * LANES,))
    if transition.factor >= 0:
        hazard = hazard * _of_nodes(kinetics, transition.factor, cell, across_runs)
    hazard = _under_pressure(hazard, transition, place, scratch)
    if transition.level >= 0:
        reached = _at_threshold(transition, place, across_runs, kinetics, scratch)
        hazard = select(reached, hazard, splat(np.float32(0)))
    if transition.contested:
        hazard = at_most(hazard, _CAP)
        if transition.share >= 0:
            most = _of_nodes(kinetics, transition.share, cell, across_runs) * _CAP
            hazard = select(hazard > most, most, hazard)
    return hazard


@inline
def _draw_at(place: int, purpose: int, across_runs: bool, scratch: Scratch) -> Any:
    cell = scratch.cells[place]
    nodes = splat(np.uint32(cell)) if across_runs else lane_numbers() + np.int64(cell) * LANES
    return draw(nodes, scratch.keys, purpose)


@inline
def draw(nodes: Any, keys: Array, purpose: int) -> Any:
    """Uniform draws in (0, 1], each from 32 bits that a 64-bit key and a node determine."""
    return multiply_add(to_float(draw_bits(nodes, keys, purpose)), 2.0**-32, 2.0**-33)


@inline
def draw_bits(nodes: Any, keys: Array, purpose: int) -> Any:
    low, high = load(keys, (2 * purpose * LANES,)), load(keys, ((2 * purpose + 1) * LANES,))
    return lane_bits(nodes, low, high)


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
def _of_nodes(kinetics: Kinetics, row: int, cell: int, across_runs: bool) -> Any:
    """Each lane's value in a row of `factors`."""
    if across_runs:
        return splat(kinetics.factors[row, cell])
    return load(kinetics.factors, (row, np.int64(cell) * LANES))


@inline
def _at_threshold(
    transition: Any, place: int, across_runs: bool, kinetics: Kinetics, scratch: Scratch
) -> np.uint64:
    """The lanes whose exposure reaches a transition's threshold."""
    exposure = load(scratch.pressure, (transition.channel, place, 0))
    needed = _of_nodes(kinetics, transition.level, scratch.cells[place], across_runs)
    kept = load(scratch.hazards, (len(kinetics.transitions) * LANES,))
    are_exact = _are_whole(exposure)
    if transition.all_contacts >= 0:
        all_contacts = load(scratch.pressure, (transition.all_contacts, place, 0))
        needed, are_exact = needed * all_contacts, are_exact & _are_whole(all_contacts)
        needed = needed * kept
    needed = select(are_exact, needed * (1 - _SLACK_IF_WHOLE), needed * (1 - _SLACK))
    exposure = exposure * kept
    return (exposure > 0) & (needed <= exposure)


@inline
def _are_whole(values: Any) -> np.uint64:
    rounded = (values + 2.0**23) - 2.0**23  # from there on, float32 has no fractions
    return (rounded <= values) & (values <= rounded)
