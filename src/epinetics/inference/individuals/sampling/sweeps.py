"""The Markov chain: sweeps over the nodes, handing the source over, and recording outbreaks."""

import math
from typing import NamedTuple

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import next_below, next_uniform
from epinetics.inference.individuals.sampling.arrays import (
    AS_SOURCE,
    AT_THE_START,
    IMPOSED,
    NONE,
    Contacts,
    Dynamics,
    Evidence,
    Origin,
    Paths,
    is_at_a_hazard,
    state_before,
    state_during,
)
from epinetics.inference.individuals.sampling.changes import chance_of_change, pass_on, spreading
from epinetics.inference.individuals.sampling.filtering import (
    Weights,
    as_non_source,
    as_source,
    draw,
    weigh,
)
from epinetics.inference.individuals.sampling.likelihood import Rates, count_at_risk, redraw_rates
from epinetics.inference.individuals.sampling.surroundings import (
    Surroundings,
    find_evidence,
    find_exits,
    find_exposures,
    find_gains,
)

# In place of an infector's position: the change was no infection; it came from outside or was
# imposed; or the node is a source.
NOBODY, OUTSIDE, SOURCE = -1, -2, -3
# What a node is redrawn as. A handover makes one node a source, and then another a non-source.
_AS_IT_IS, _TAKING_OVER, _GIVING_UP, _RESTORED = range(4)
# The paths near the source hold it in place, so some are redrawn before each handover.
_PER_HANDOVER, _FARTHEST = 4, 3  # updates, and hops
_SOONEST = 1e-9  # as the uniform draw for a first stay
# The columns of `Log.sweeps`, before those of the rates.
FAULTS, FIRST, START, CASES, UPDATES, N_COLUMNS = range(6)


class Problem(NamedTuple):
    dynamics: Dynamics
    outgoing: Contacts
    incoming: Contacts
    evidence: Evidence
    origin: Origin


class Log(NamedTuple):
    sweeps: Array  # float64 (sweep, column): with faults, an outbreak is not from the posterior
    # int32 (change, 6): sweep, node, first row in the new state, state, infector, first step in it
    changes: Array
    n_changes: Array  # int64 (1)
    blame: Array  # int32 per node: in how many sweeps it was at fault
    changed: Array  # int32 per node, as room for a list
    earlier: Array  # int64 (change + 1, 3): the path of a node that is trying to take over


@lean_kernel
def sweep(
    problem: Problem,
    paths: Paths,
    rates: Rates,
    around: Surroundings,
    weights: Weights,
    log: Log,
    stream: Array,
    order: Array,
    handovers: int,
    rarely: float,
    first: int,
    last: int,
    every: int,
) -> int:
    """Does the sweeps from `first` up to `last`, and records each `every`-th that has no fault.

    Returns how far it got, which is less if the log is full; or −1 if a path found no room.
    With any int32 nodes in `order`, a sweep instead infects just those, each as soon as it can be.
    `rarely` is at least the chance that a node changes with no case near and nothing known of it.
    """
    dynamics, outgoing, _, evidence, origin = problem
    n_nodes = len(order) if len(order) else len(paths.lengths)
    for number in range(first, last):
        gap, updates, faults, place = _gap(rarely, stream), 0, 0, 0
        role, node, giver, odds = _AS_IT_IS, 0, 0, 0.0
        while place < n_nodes + _PER_HANDOVER * handovers or role != _AS_IT_IS:
            share = 1.0
            if role == _AS_IT_IS and place < n_nodes:
                node = order[place] if len(order) else place
                place += 1
                if evidence.is_fixed[node]:
                    continue
                if len(order):
                    share = _SOONEST
                elif _is_remote(evidence, paths, node):
                    gap -= 1
                    if gap >= 0:
                        continue
                    gap, share = _gap(rarely, stream), rarely
            elif role == _AS_IT_IS and (place - n_nodes + 1) % _PER_HANDOVER:
                place += 1
                node = paths.sources[next_below(stream, len(paths.sources))]
                node = _walked(origin, node, next_below(stream, _FARTHEST + 1), stream)
                if evidence.is_fixed[node]:
                    continue
            elif role == _AS_IT_IS:
                place += 1
                giver = next_below(stream, len(paths.sources))
                node, odds = _proposed(origin, paths.sources[giver], stream)
                if not odds > 0 or _is_source(paths, node):
                    continue
                role = _TAKING_OVER
                _copy_out(paths, node, log.earlier)

            # Each helper is called in just one place, or it would be compiled in several times.
            is_source = role == _TAKING_OVER or (role == _AS_IT_IS and _is_source(paths, node))
            length = NONE
            if role == _RESTORED:
                length = _copy_in(log.earlier, weights.drawn)
            else:
                updates += 1
                may_be_source = is_source or role == _GIVING_UP
                _weigh(problem, paths, around, weights, node, may_be_source)
                row, state, cause, total, other = _begin(
                    problem, around, weights, stream, node, is_source, may_be_source, share
                )
                if role == _TAKING_OVER:
                    odds *= total[0] / other
                elif role == _GIVING_UP:
                    odds *= total[0] / other
                    row = row if next_uniform(stream) < odds else NONE
                if row != NONE:
                    length = draw(
                        dynamics,
                        evidence,
                        around,
                        weights,
                        stream,
                        node,
                        row,
                        state,
                        cause,
                        total[1],
                    )
                elif role == _AS_IT_IS:
                    faults, log.blame[node] = faults + 1, log.blame[node] + 1
            if length > paths.steps.shape[1]:
                return -1
            if length != NONE:
                _replace(problem, paths, around, weights.drawn, length, node, role == _RESTORED)

            if role == _TAKING_OVER and length != NONE:
                role, node, log.earlier[0, 1] = _GIVING_UP, paths.sources[giver], node
            elif role == _GIVING_UP and length == NONE:
                role, node = _RESTORED, log.earlier[0, 1]
            else:
                if role == _GIVING_UP:
                    paths.sources[giver] = log.earlier[0, 1]
                role = _AS_IT_IS

        changed = log.changed[: _list_changed(paths, log.changed)]
        if len(rates.values) and not len(order):
            count_at_risk(dynamics, outgoing, paths, rates, changed)
            redraw_rates(dynamics, paths, rates, changed, stream)
        n_changes = _summarise(dynamics, paths, rates, log, changed, stream, number)
        log.sweeps[number, FAULTS] += faults
        log.sweeps[number, UPDATES] = updates
        if every and number % every == 0 and not log.sweeps[number, FAULTS]:
            if log.n_changes[0] + n_changes > len(log.changes):
                return number
            _record(problem, paths, log, changed, stream, number)
    return last


@inline
def _gap(chance: float, stream: Array) -> float:
    """How many to pass over before the next that is taken with this chance."""
    if chance <= 0 or chance >= 1:
        return math.inf if chance <= 0 else 0.0
    return math.log(next_uniform(stream)) // math.log1p(-chance)


@inline
def _is_remote(evidence: Evidence, paths: Paths, node: int) -> bool:
    """Whether it has not changed, no neighbour has, and nothing is known of it."""
    if paths.near[node] or paths.lengths[node] or evidence.is_listed[node]:
        return False
    return not (paths.may_leak[node] or _is_source(paths, node))


@inline
def _is_source(paths: Paths, node: int) -> bool:
    found = False
    for source in paths.sources:
        found |= source == node
    return found


@inline
def _walked(origin: Origin, node: int, hops: int, stream: Array) -> int:
    """Where a random walk ends."""
    for _ in range(hops):
        first, end = origin.offsets[node], origin.offsets[node + 1]
        node = origin.neighbours[first + next_below(stream, end - first)] if end > first else node
    return node


@inline
def _proposed(origin: Origin, source: int, stream: Array) -> tuple[int, float]:
    """A node to take over, with its prior odds and those of proposing the way back."""
    kind, node = next_uniform(stream), source
    if kind < 0.75:  # one hop away, or two
        degree = origin.offsets[source + 1] - origin.offsets[source]
        if not degree:
            return source, 0.0
        node = _walked(origin, source, 1 + (kind > 0.5), stream)
        odds = degree / (origin.offsets[node + 1] - origin.offsets[node])
    else:
        pool = origin.known if kind < 0.9 else origin.candidates
        if not _is_among(pool, source):
            return source, 0.0
        node, odds = pool[next_below(stream, len(pool))], 1.0
    return node, odds * origin.weights[node] / origin.weights[source]


@inline
def _is_among(rising: Array, value: int) -> bool:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low < len(rising) and rising[low] == value


@inline
def _weigh(
    problem: Problem,
    paths: Paths,
    around: Surroundings,
    weights: Weights,
    node: int,
    may_be_source: bool,
) -> None:
    dynamics, outgoing, incoming, evidence, _ = problem
    find_exposures(dynamics, incoming, paths, around, node)
    earliest = find_exits(dynamics, paths, around, node)
    starts_later = dynamics.initial[dynamics.initial_rows[node], 0] < 1
    if may_be_source or starts_later or len(dynamics.move_targets) or dynamics.n_ages[0] > 1:
        earliest = 0
    find_gains(dynamics, outgoing, paths, around, node)
    weigh(
        dynamics, evidence, around, weights, node, find_evidence(evidence, around, node), earliest
    )


@inline
def _begin(
    problem: Problem,
    around: Surroundings,
    weights: Weights,
    stream: Array,
    node: int,
    is_source: bool,
    may_be_source: bool,
    share: float,
) -> tuple[int, int, int, tuple[float, float], float]:
    """A path's first row, or NONE if it has none, with its state and cause. Then the weight of all
    paths in the node's role, with the draw for its first stay; and their weight in the other role.
    """
    dynamics, _, _, evidence, origin = problem
    source_total, plain_total, row, state, rest = 0.0, 0.0, NONE, NONE, 0.0
    draw = share * next_uniform(stream)
    for _ in range(2):  # once for the sums, and again to choose
        plain_total, state, rest = as_non_source(
            dynamics, evidence, around, weights, node, draw * plain_total
        )
        if may_be_source:
            source_total, row = as_source(
                dynamics, evidence, origin, around, weights, node, draw * source_total
            )
    if is_source:
        return row, origin.state, AS_SOURCE, (source_total, next_uniform(stream)), plain_total
    return NONE if state == NONE else 0, state, AT_THE_START, (plain_total, rest), source_total


@inline
def _copy_out(paths: Paths, node: int, earlier: Array) -> None:
    earlier[0, 0] = paths.lengths[node]
    for change in range(paths.lengths[node]):
        earlier[change + 1, 0] = paths.steps[node, change]
        earlier[change + 1, 1] = paths.states[node, change]
        earlier[change + 1, 2] = paths.causes[node, change]


@inline
def _copy_in(earlier: Array, drawn: Array) -> int:
    for change in range(earlier[0, 0]):
        for column in range(3):
            drawn[change, column] = earlier[change + 1, column]
    return earlier[0, 0]


@inline
def _replace(
    problem: Problem,
    paths: Paths,
    around: Surroundings,
    drawn: Array,
    length: int,
    node: int,
    is_restored: bool,
) -> None:
    dynamics, outgoing, incoming, _, origin = problem
    is_same = length == paths.lengths[node]
    for change in range(length if is_same else 0):
        is_same &= drawn[change, 0] == paths.steps[node, change]
        is_same &= drawn[change, 1] == paths.states[node, change]
        is_same &= drawn[change, 2] == paths.causes[node, change]
    if is_same:
        return
    if is_restored:  # `around` is of the other node
        find_exposures(dynamics, incoming, paths, around, node)
    for sign in (-1, 1):
        pass_on(dynamics, outgoing, origin, paths, node, sign)
        paths.lengths[node] = length
        for change in range(length if sign < 0 else 0):
            paths.steps[node, change], paths.states[node, change] = (
                drawn[change, 0],
                drawn[change, 1],
            )
            paths.causes[node, change], step = drawn[change, 2], max(drawn[change, 0] - 1, 0)
            for channel in range(len(dynamics.spreads)):
                paths.exposures[node, change, channel] = around.exposures[step, channel]
                paths.spreaders[node, change, channel] = around.spreaders[step, channel]


@inline
def _list_changed(paths: Paths, changed: Array) -> int:
    count = 0
    for node in range(len(paths.lengths)):
        if paths.lengths[node]:
            changed[count] = node
            count += 1
    return count


@inline
def _summarise(
    dynamics: Dynamics,
    paths: Paths,
    rates: Rates,
    log: Log,
    changed: Array,
    stream: Array,
    number: int,
) -> int:
    """Writes the sweep's line, and returns how many changes there are in all."""
    faults, cases, n_changes, first, start, ties = 0, 0, 0, NONE, math.inf, 0
    for node in changed:
        was_case = False
        for change in range(paths.lengths[node]):
            cause = paths.causes[node, change]
            if paths.may_leak[node] and is_at_a_hazard(dynamics, cause):
                channel = dynamics.channels[cause]
                exposures = paths.exposures[node, change]
                if (
                    channel != NONE
                    and chance_of_change(dynamics, paths, node, change, exposures)[1]
                ):
                    faults, log.blame[node] = faults + 1, log.blame[node] + 1
            if dynamics.is_case[paths.states[node, change]] and not was_case:
                was_case, row = True, paths.steps[node, change] + (cause == IMPOSED)
                ties = 1 if row < start else ties + (row == start)
                if row < start or (row == start and next_below(stream, ties) == 0):
                    first, start = node, row
        cases += was_case
        n_changes += paths.lengths[node]
    line = log.sweeps[number]
    line[FAULTS], line[FIRST], line[START], line[CASES] = faults, first, start, cases
    for rate in range(len(rates.values)):
        line[N_COLUMNS + rate] = rates.values[rate]
    return n_changes


@inline
def _record(
    problem: Problem, paths: Paths, log: Log, changed: Array, stream: Array, number: int
) -> None:
    dynamics, incoming = problem.dynamics, problem.incoming
    for node in changed:
        for change in range(paths.lengths[node]):
            step, cause = paths.steps[node, change], paths.causes[node, change]
            state, infector = paths.states[node, change], NOBODY
            if cause == AS_SOURCE:
                infector = SOURCE
            elif cause >= 0 and dynamics.channels[cause] != NONE:
                channel = dynamics.channels[cause]
                left = next_uniform(stream) * paths.exposures[node, change, channel]
                for entry in range(incoming.offsets[node], incoming.offsets[node + 1]):
                    other = incoming.others[entry]
                    if (
                        paths.lengths[other]
                        and incoming.firsts[entry] < step <= incoming.ends[entry]
                    ):
                        weight = spreading(
                            dynamics, channel, other, state_during(paths, other, step - 1)
                        )
                        if weight > 0 and left >= 0:
                            infector, left = other, left - weight * incoming.weights[entry]
            elif (
                dynamics.is_case[state] and not dynamics.is_case[state_before(paths, node, change)]
            ):
                infector = OUTSIDE
            line = log.changes[log.n_changes[0]]
            line[0], line[1], line[2] = number, node, step + (cause == IMPOSED)
            line[3], line[4], line[5] = state, infector, step
            log.n_changes[0] += 1
