"""The chance of a node's change of state, and keeping up the exposures that it depends on."""

import math

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics.inference.individuals.sampling.arrays import (
    NONE,
    Contacts,
    Dynamics,
    Origin,
    Paths,
    factor_of,
    is_at_a_hazard,
    state_before,
    state_during,
)


@inline
def chance_of_change(
    dynamics: Dynamics, paths: Paths, node: int, change: int, exposures: Array
) -> tuple[float, bool]:
    """Of one at a hazard, given float64 `exposures` by channel; and whether it takes the leak."""
    state, step = state_before(paths, node, change), paths.steps[node, change] - 1
    cause, total, own = paths.causes[node, change], 0.0, 0.0
    for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
        hazard = dynamics.hazards[step, rival]
        hazard *= factor_of(dynamics, dynamics.factor_rows[rival], node)
        if dynamics.channels[rival] != NONE:
            hazard *= exposures[dynamics.channels[rival]]
        total += hazard
        own = hazard if rival == cause else own
    if own > 0:
        return -math.expm1(-total) * own / total, False
    return leak_of(dynamics, paths, node, cause), True


@inline
def leak_of(dynamics: Dynamics, paths: Paths, node: int, rival: int) -> float:
    """The weight of this exit in a step in which it has no hazard."""
    if not paths.may_leak[node] or dynamics.channels[rival] == NONE:
        return 0.0
    factor = factor_of(dynamics, dynamics.factor_rows[rival], node)
    return paths.leak[0] * dynamics.shares[rival] * min(factor, 1.0)


@inline
def pass_on(
    dynamics: Dynamics, outgoing: Contacts, origin: Origin, paths: Paths, node: int, sign: int
) -> None:
    """Add the node's path to what its contacts know of it or, with a sign of −1, take it out."""
    if not paths.lengths[node]:
        return
    for entry in range(origin.offsets[node], origin.offsets[node + 1]):
        paths.near[origin.neighbours[entry]] += sign
    for entry in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
        other = outgoing.others[entry]
        for change in range(paths.lengths[other]):
            step = paths.steps[other, change] - 1
            is_met = outgoing.firsts[entry] <= step < outgoing.ends[entry]
            if not (is_met and is_at_a_hazard(dynamics, paths.causes[other, change])):
                continue
            state = state_during(paths, node, step)
            for channel in range(len(dynamics.spreads)):
                weight = spreading(dynamics, channel, node, state) * outgoing.weights[entry]
                if weight > 0:
                    paths.spreaders[other, change, channel] += sign
                    paths.exposures[other, change, channel] = moved(
                        paths.exposures[other, change, channel],
                        sign * weight,
                        paths.spreaders[other, change, channel],
                    )


@inline
def spreading(dynamics: Dynamics, channel: int, node: int, state: int) -> float:
    if not dynamics.spreads[channel, state]:
        return 0.0
    return factor_of(dynamics, dynamics.infectiousness_rows[channel], node)


@inline
def moved(exposure: float, by: float, spreaders: int) -> float:
    """It is above 0 exactly while there are spreaders."""
    return max(exposure + by, 1e-15 * abs(by)) if spreaders else 0.0


@lean_kernel
def count_exposures(dynamics: Dynamics, outgoing: Contacts, origin: Origin, paths: Paths) -> None:
    """Of paths whose exposures, spreaders and `near` are all 0."""
    for node in range(len(paths.lengths)):
        pass_on(dynamics, outgoing, origin, paths, node, 1)
