"""Chances of leaving, tabulated by the number of infectious neighbours.

Where nothing else tells lanes apart, a look-up replaces most of the step rule's arithmetic. The
tables have the first 16 bits of the rule's own chances. A draw that ties with those is left to the
rule, so the outcome is the same.
"""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.vectors import (
    can_look_up,
    lane_numbers,
    load,
    look_up,
    resized,
    select,
    splat,
    store,
    to_float,
)
from epinetics.simulation.discrete.cells import LEAVING, NOBODY, Kinetics
from epinetics.simulation.discrete.step_rule import (
    TABLE_BITS,
    Scratch,
    chance_of_leaving,
    draw_bits,
    first_and_rest,
    has_many_transitions,
)

_COUNTS = 1 << TABLE_BITS
_SIGN = 0x8000  # flipped on both sides, because vectors compare as signed


@inline
def tabulate_chances(hazards: Array, kinetics: Kinetics, scratch: Scratch) -> bool:
    """Fill `scratch.chances` for runs with these float32 (run, transition), if one table serves."""
    if not can_look_up() or len(kinetics.spreaders) != 1 or has_many_transitions(kinetics):
        return False
    for number, transition in enumerate(kinetics.transitions):
        if transition.contested or transition.factor >= 0 or transition.level >= 0:
            return False
        for run in range(len(hazards)):
            if hazards[run, number] != hazards[0, number]:
                return False
        contacts = to_float(lane_numbers()) if transition.channel >= 0 else splat(np.float32(1))
        store(scratch.total, (0, 0), chance_of_leaving(contacts * hazards[0, number]))
        for count in range(_COUNTS):
            bits = min(int(scratch.total[0, count] * 2.0**16), 2**16 - 1) ^ _SIGN
            scratch.chances[2 * number * _COUNTS + count] = bits >> 8
            scratch.chances[(2 * number + 1) * _COUNTS + count] = bits & 255
    return True


@inline
def look_up_leaving(
    places: np.uint64, kinetics: Kinetics, scratch: Scratch
) -> tuple[np.uint64, np.uint64]:
    """Set `scratch.leaving` from `scratch.counts`, in cells that are one node each.

    Gives the places that have a lane that leaves, and those that have a tie.
    """
    changed = tied = NOBODY
    while places:
        place, places = first_and_rest(places)
        # Lanes that need no contact may have any count, so only its lowest bits are kept.
        counts, is_open = load(scratch.counts, (place, 0)) * 16 >> 4, NOBODY
        high = low = splat(np.uint8(0))
        for number in range(np.uint64(len(kinetics.transitions))):
            lanes, at = scratch.fired[number, place], 2 * np.int64(number) * _COUNTS
            high = select(lanes, look_up(scratch.chances, (at,), counts), high)
            low = select(lanes, look_up(scratch.chances, (at + _COUNTS,), counts), low)
            is_open |= lanes
        chance = resized(high, np.uint16) * 256 + resized(low, np.uint16)
        bits = draw_bits(splat(np.uint32(scratch.cells[place])), scratch.keys, LEAVING)
        drawn = resized(bits >> 16, np.uint16) ^ _SIGN
        lanes = scratch.leaving[place] = is_open & (chance > drawn)
        changed |= np.uint64(lanes != NOBODY) << place
        tied |= np.uint64(is_open & (chance == drawn) != NOBODY) << place
    return changed & ~tied, tied
