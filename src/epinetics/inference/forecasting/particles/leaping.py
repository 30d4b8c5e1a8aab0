"""Steps the numbers of nodes by kind, state and age of stay, where only groups mix.

In discrete time each step is the model's own, drawn as binomials. In continuous time it is a leap
with the hazards of its middle (Gillespie 2001), or event by event where there are few.
"""

import math
from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import subkey, to_exponential, to_uniform
from epinetics.inference.forecasting.particles.binomial import binomial
from epinetics.inference.individuals.sampling.arrays import NONE, Dynamics, class_of, factor_of

_MOST_EVENTS = 6  # that are expected in a step which is taken event by event


class Population(NamedTuple):
    """The dynamics take each kind for a node."""

    dynamics: Dynamics
    transitions: Array  # int64 per exit: its number in the tables
    first_slot: Array  # int64 (state + 1): a state has a slot for each age of its stay
    is_infectious: Array  # bool per state
    weights: Array  # float64 (era, kind, kind): to a node of the one, from each of the other
    eras: Array  # int64 per step
    discrete: bool
    has_stays: bool


class Campaigns(NamedTuple):
    first_round: Array  # int64 (step + 1)
    rounds: Array  # int64 (round, 2): its campaign, and how many it takes
    tiers: Array  # int64 (campaign, kind): the lowest are taken first, and NONE never
    later_kinds: Array  # int64 (campaign, kind): of a node that has been taken
    eligible: Array  # bool (campaign, state)
    destinations: Array  # int64 (campaign, state), or NONE
    chances: Array  # float64 per campaign


class Runs(NamedTuple):
    """With the run as a first axis."""

    counts: Array  # int64 (kind, slot)
    entered: Array  # int64 per state; and then the new cases
    infectious_time: Array  # float64, in steps
    factors: Array  # float64 per transition


class Scratch(NamedTuple):
    levels: Array  # float64 (2, kind, state): at the start of a step, and in its middle
    spreading: Array  # float64 per kind
    exposures: Array  # float64 (channel, kind)
    hazards: Array  # float64 (kind, exit at a hazard)
    arrived: Array  # int64 per state


@lean_kernel
def leap(
    population: Population,
    campaigns: Campaigns,
    runs: Runs,
    scratch: Scratch,
    seed: np.uint64,
    first: int,
    last: int,
) -> None:
    dynamics, (now, middle) = population.dynamics, (scratch.levels[0], scratch.levels[1])
    for run in range(len(runs.counts)):
        counts, entered, factors = runs.counts[run], runs.entered[run], runs.factors[run]
        for step in range(first, last):
            key = subkey(subkey(seed, run), step)
            for number in range(campaigns.first_round[step], campaigns.first_round[step + 1]):
                _give_round(population, campaigns, counts, entered, number, subkey(~key, number))
            elapsed, n_events, levels = 0.0, 0, now
            _add_up(population, counts, now)
            # Once for a discrete step, twice for a leap, or else once for each event.
            while True:
                expected = _find_hazards(population, scratch, levels, factors, step)
                infectious = _infectious(population, levels)
                is_rare = n_events > 0 or (elapsed == 0 and expected <= _MOST_EVENTS)
                if population.discrete or elapsed < 0:
                    runs.infectious_time[run] += infectious
                    _draw_step(population, scratch, counts, entered, key)
                    break
                if population.has_stays or not is_rare:
                    _look_ahead(population, scratch, counts)
                    elapsed, levels = -1.0, middle
                    continue
                n_events += 1
                wait = to_exponential(subkey(key, -2 * n_events)) / expected
                runs.infectious_time[run] += infectious * min(wait, 1 - elapsed)
                elapsed += wait
                if not elapsed < 1:
                    break
                chosen = expected * to_uniform(subkey(key, 1 - 2 * n_events))
                _do_event(dynamics, scratch, counts, entered, chosen)


@inline
def _add_up(population: Population, counts: Array, levels: Array) -> None:
    for kind in range(len(counts)):
        for state in range(levels.shape[1]):
            total = 0
            for slot in range(population.first_slot[state], population.first_slot[state + 1]):
                total += counts[kind, slot]
            levels[kind, state] = total


@inline
def _infectious(population: Population, levels: Array) -> float:
    total = 0.0
    for kind in range(len(levels)):
        for state in range(levels.shape[1]):
            total += levels[kind, state] * population.is_infectious[state]
    return total


@inline
def _find_hazards(
    population: Population, scratch: Scratch, levels: Array, factors: Array, step: int
) -> float:
    """Returns how many events they would bring in a step."""
    dynamics, era, expected = population.dynamics, population.eras[step], 0.0
    n_kinds, n_states = levels.shape
    for channel in range(len(dynamics.spreads)):
        for kind in range(n_kinds):
            total = 0.0
            for state in range(n_states):
                total += levels[kind, state] * dynamics.spreads[channel, state]
            own = factor_of(dynamics, dynamics.infectiousness_rows[channel], kind)
            scratch.spreading[kind] = total * own
        for kind in range(n_kinds):
            total = 0.0
            for other in range(n_kinds):
                total += population.weights[era, kind, other] * scratch.spreading[other]
            scratch.exposures[channel, kind] = total
    for kind in range(n_kinds):
        for state in range(n_states):
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                hazard = dynamics.hazards[step, rival] * factors[population.transitions[rival]]
                hazard *= factor_of(dynamics, dynamics.factor_rows[rival], kind)
                if dynamics.channels[rival] != NONE:
                    hazard *= scratch.exposures[dynamics.channels[rival], kind]
                scratch.hazards[kind, rival] = hazard
                expected += hazard * levels[kind, state]
    return expected


@inline
def _total_hazard(dynamics: Dynamics, scratch: Scratch, kind: int, state: int) -> float:
    total = 0.0
    for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
        total += scratch.hazards[kind, rival]
    return total


@inline
def _ending(dynamics: Dynamics, timed: int, kind: int, state: int, age: int) -> float:
    chance = dynamics.by_age[dynamics.ending_rows[timed] + class_of(dynamics, state, kind), age]
    return chance * dynamics.shares[timed] * factor_of(dynamics, dynamics.factor_rows[timed], kind)


@inline
def _look_ahead(population: Population, scratch: Scratch, counts: Array) -> None:
    """The levels that are expected in the middle of the step."""
    dynamics, now, middle = population.dynamics, scratch.levels[0], scratch.levels[1]
    for kind in range(len(counts)):
        for state in range(now.shape[1]):
            middle[kind, state] = now[kind, state]
        for state in range(now.shape[1]):
            scale = now[kind, state] / (2 + _total_hazard(dynamics, scratch, kind, state))
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                middle[kind, state] -= scale * scratch.hazards[kind, rival]
                middle[kind, dynamics.targets[rival]] += scale * scratch.hazards[kind, rival]
            for timed in range(dynamics.first_timed[state], dynamics.first_timed[state + 1]):
                flow, first = 0.0, population.first_slot[state]
                for age in range(dynamics.n_ages[state]):
                    flow += counts[kind, first + age] * _ending(dynamics, timed, kind, state, age)
                flow = min(flow / 2, middle[kind, state])
                middle[kind, state] -= flow
                middle[kind, dynamics.targets[timed]] += flow


@inline
def _count_entries(dynamics: Dynamics, entered: Array, source: int, target: int, n: int) -> None:
    entered[target] += n
    entered[len(entered) - 1] += n * (dynamics.is_case[target] > dynamics.is_case[source])


@inline
def _do_event(
    dynamics: Dynamics, scratch: Scratch, counts: Array, entered: Array, chosen: float
) -> None:
    """Without stays, a state is its own slot."""
    now = scratch.levels[0]
    for kind in range(len(counts)):
        for state in range(now.shape[1]):
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                chosen -= scratch.hazards[kind, rival] * now[kind, state]
                if chosen < 0:
                    target = dynamics.targets[rival]
                    counts[kind, state] -= 1
                    counts[kind, target] += 1
                    now[kind, state], now[kind, target] = counts[kind, state], counts[kind, target]
                    _count_entries(dynamics, entered, state, target, 1)
                    return


@inline
def _draw_step(
    population: Population, scratch: Scratch, counts: Array, entered: Array, key: np.uint64
) -> None:
    dynamics, arrived = population.dynamics, scratch.arrived
    for kind in range(len(counts)):
        for state in range(len(arrived)):
            first, hazard = (
                population.first_slot[state],
                _total_hazard(dynamics, scratch, kind, state),
            )
            n_timed = dynamics.first_timed[state + 1] - dynamics.first_timed[state]
            if hazard == 0 and not n_timed:
                continue
            chance, place = -math.expm1(-hazard), (kind << 44) + (state << 36)
            if not (population.discrete or n_timed) and arrived[state]:
                # Those who have just come in have on average half the step in which to leave.
                counts[kind, first] += arrived[state]
                share = arrived[state] / counts[kind, first]
                chance, arrived[state] = chance + share * (1 - chance / hazard - chance), 0
            oldest, left = dynamics.n_ages[state] - 1, 0
            for age in range(oldest, -1, -1):
                staying = counts[kind, first + age]
                if not staying:
                    continue
                remaining = 1.0
                for number in range(n_timed):
                    timed = dynamics.first_timed[state] + number
                    ending = _ending(dynamics, timed, kind, state, age)
                    uniform = to_uniform(subkey(key, place + (age << 16) + 256 + number))
                    gone = binomial(staying, ending / remaining if ending > 0 else 0.0, uniform)
                    staying, remaining = staying - gone, max(remaining - ending, 1e-300)
                    arrived[dynamics.targets[timed]] += gone
                    _count_entries(dynamics, entered, state, dynamics.targets[timed], gone)
                gone = binomial(staying, chance, to_uniform(subkey(key, place + (age << 16))))
                counts[kind, first + age], left = 0, left + gone
                counts[kind, first + min(age + 1, oldest)] += staying - gone
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                gone, own = left, scratch.hazards[kind, rival]
                if own < hazard * (1 - 1e-12):
                    uniform = to_uniform(
                        subkey(key, place + 1 + rival - dynamics.first_rival[state])
                    )
                    gone = binomial(left, own / hazard, uniform)
                left, hazard = left - gone, hazard - own
                arrived[dynamics.targets[rival]] += gone
                _count_entries(dynamics, entered, state, dynamics.targets[rival], gone)
        for state in range(len(arrived)):
            counts[kind, population.first_slot[state]] += arrived[state]
            arrived[state] = 0


@inline
def _give_round(
    population: Population,
    campaigns: Campaigns,
    counts: Array,
    entered: Array,
    number: int,
    key: np.uint64,
) -> None:
    campaign, wanted = campaigns.rounds[number, 0], campaigns.rounds[number, 1]
    tiers, first_slot = campaigns.tiers[campaign], population.first_slot
    for tier in range(len(tiers)):
        pool = taking = 0
        for is_taking in (False, True):  # once to count those who can be taken, and once to take
            taking = min(wanted, pool)
            wanted -= taking
            for kind in range(len(tiers)):
                for state in range(len(first_slot) - 1):
                    if tiers[kind] != tier or not campaigns.eligible[campaign, state]:
                        continue
                    target, later = (
                        campaigns.destinations[campaign, state],
                        campaigns.later_kinds[campaign, kind],
                    )
                    for slot in range(first_slot[state], first_slot[state + 1]):
                        count, place = counts[kind, slot], (kind << 32) + 2 * slot
                        if not is_taking:
                            pool += count
                        elif taking and count:
                            taken = binomial(taking, count / pool, to_uniform(subkey(key, place)))
                            taken = min(max(taken, taking - (pool - count)), count)
                            taking, pool = taking - taken, pool - count
                            chance = campaigns.chances[campaign] * (target != NONE)
                            moved = binomial(taken, chance, to_uniform(subkey(key, place + 1)))
                            counts[kind, slot] -= taken
                            counts[later, slot] += taken - moved
                            if moved:
                                counts[later, first_slot[target]] += moved
                                _count_entries(population.dynamics, entered, state, target, moved)
