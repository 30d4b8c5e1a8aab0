"""The chance of all paths as the parameters vary, and drawing the rates given the paths."""

import math
from typing import NamedTuple

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import next_uniform
from epinetics.inference.individuals.sampling.arrays import (
    NONE,
    Contacts,
    Dynamics,
    Paths,
    class_of,
    factor_of,
    is_at_a_hazard,
    span_before,
    state_before,
)
from epinetics.inference.individuals.sampling.changes import chance_of_change, spreading
from epinetics.inference.individuals.sampling.surroundings import add_at_risk

CERTAIN = 40.0  # a hazard for which 1 − exp(−hazard) is 1 in floating point
_TRIES = 3  # of each rate in a sweep


class Rates(NamedTuple):
    """The free parameters that only set hazards. Their prior is uniform between the bounds."""

    values: Array  # float64 per rate
    bounds: Array  # float64 (rate, 2)
    are_chances: Array  # bool per rate: a probability per step, whose hazard is −ln(1 − p)
    owners: Array  # int64 (step, exit at a hazard): the rate that sets it then, or NONE
    multiples: Array  # float64 per exit: of that rate's hazard
    totals: Array  # float64 per exit: its factor, summed over all nodes
    at_risk: Array  # float64 (step + 1, exit): what has escaped it, in contacts or in nodes


@inline
def count_at_risk(
    dynamics: Dynamics, outgoing: Contacts, paths: Paths, rates: Rates, changed: Array
) -> None:
    """`changed` are int32: the nodes whose paths have any change."""
    n_steps, at_risk = len(dynamics.hazards), rates.at_risk
    at_risk[:] = 0.0
    for rival in range(dynamics.first_rival[1]):
        at_risk[0, rival] = rates.totals[rival] if dynamics.channels[rival] == NONE else 0.0
    for node in changed:
        for change in range(paths.lengths[node] + 1):
            first, end, unchanged = span_before(paths, node, change, n_steps)
            state = state_before(paths, node, change)
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                if dynamics.channels[rival] == NONE:
                    factor = factor_of(dynamics, dynamics.factor_rows[rival], node)
                    at_risk[first, rival] += factor if change else 0.0  # it is among the totals
                    at_risk[unchanged, rival] -= factor
            for channel in range(len(dynamics.spreads)):
                own = spreading(dynamics, channel, node, state)
                if own > 0:
                    for entry in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
                        begins = max(first, outgoing.firsts[entry])
                        ends, weight = min(end, outgoing.ends[entry]), own * outgoing.weights[entry]
                        other = outgoing.others[entry]
                        add_at_risk(dynamics, paths, at_risk, other, begins, ends, weight, channel)
    for step in range(1, n_steps):
        for rival in range(at_risk.shape[1]):
            at_risk[step, rival] += at_risk[step - 1, rival]


@inline
def _of_hazards(
    dynamics: Dynamics, paths: Paths, rates: Rates, changed: Array, rate: int
) -> tuple[float, int]:
    """The log-likelihood, as far as this rate or with NONE any has a part in it; and its events."""
    total, count = 0.0, 0
    for step in range(len(dynamics.hazards)):
        for rival in range(dynamics.hazards.shape[1]):
            if rate == NONE or rates.owners[step, rival] == rate:
                total -= dynamics.hazards[step, rival] * rates.at_risk[step, rival]
    product = 1.0  # spares most of the logarithms
    for node in changed:
        for change in range(paths.lengths[node]):
            if not is_at_a_hazard(dynamics, paths.causes[node, change]):
                continue
            state, has_part = state_before(paths, node, change), rate == NONE
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                has_part |= rates.owners[paths.steps[node, change] - 1, rival] == rate
            if has_part:
                exposures = paths.exposures[node, change]
                product *= chance_of_change(dynamics, paths, node, change, exposures)[0]
                count += 1
                if product < 1e-200:
                    total, product = total + math.log(product), 1.0
    return total + math.log(product), count


@inline
def set_rate(dynamics: Dynamics, rates: Rates, rate: int, value: float) -> None:
    rates.values[rate] = value
    hazard = min(-math.log1p(-value), CERTAIN) if rates.are_chances[rate] else value
    for step in range(len(dynamics.hazards)):
        for rival in range(dynamics.hazards.shape[1]):
            if rates.owners[step, rival] == rate:
                dynamics.hazards[step, rival] = hazard * rates.multiples[rival]


@inline
def redraw_rates(
    dynamics: Dynamics, paths: Paths, rates: Rates, changed: Array, stream: Array
) -> None:
    """By Metropolis steps on a log scale, which are narrower the more events a rate has had."""
    for rate in range(len(rates.values)):
        kept, best, count = rates.values[rate], 0.0, 0
        for attempt in range(_TRIES + 1):
            value = kept
            if attempt:
                value *= math.exp((2 * next_uniform(stream) - 1) * 3.5 / math.sqrt(count + 1))
            if not rates.bounds[rate, 0] <= value <= rates.bounds[rate, 1]:
                continue
            set_rate(dynamics, rates, rate, value)
            density, count = _of_hazards(dynamics, paths, rates, changed, rate)
            density += math.log(value)
            if not attempt or math.log(next_uniform(stream)) < density - best:
                kept, best = value, density
        set_rate(dynamics, rates, rate, kept)


@lean_kernel
def log_likelihood(
    dynamics: Dynamics, outgoing: Contacts, paths: Paths, rates: Rates, changed: Array
) -> float:
    """Of all hazards, stays and shares. It leaves out what is imposed, and the start."""
    count_at_risk(dynamics, outgoing, paths, rates, changed)
    total, n_steps = _of_hazards(dynamics, paths, rates, changed, NONE)[0], len(dynamics.hazards)
    for node in changed:
        for change in range(paths.lengths[node] + 1):
            state = state_before(paths, node, change)
            if dynamics.first_timed[state] == dynamics.first_timed[state + 1]:
                continue
            first, end, _ = span_before(paths, node, change, n_steps)
            cause = paths.causes[node, change] if change < paths.lengths[node] else NONE
            is_timed, speed = cause >= dynamics.hazards.shape[1], class_of(dynamics, state, node)
            if end - first > dynamics.n_ages[state]:
                return -math.inf
            for age in range(end - first - is_timed):
                total += math.log(dynamics.by_age[dynamics.lasting_rows[state] + speed, age])
            if is_timed:
                chance = dynamics.by_age[dynamics.ending_rows[cause] + speed, end - first - 1]
                share = dynamics.shares[cause] * factor_of(
                    dynamics, dynamics.factor_rows[cause], node
                )
                total += math.log(chance * share)
    return total
