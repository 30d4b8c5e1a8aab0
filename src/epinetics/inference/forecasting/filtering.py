"""A bootstrap particle filter: runs at one set of values, weighed and resampled at each count.

It depends on its values, seed and size alone. So it need not be kept, but can be run again:
further, or with other interventions after the last count.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._execution.pools import Piece
from epinetics._execution.progress import Progress
from epinetics._execution.threads import check_stop
from epinetics.inference.forecasting.counting import log_chances, numbers_of
from epinetics.inference.forecasting.particles.protocol import Tally
from epinetics.inference.forecasting.problem import Problem, Setting
from epinetics.inference.problem.data import is_level
from epinetics.inference.problem.observations import DIGITS
from epinetics.results.quantities import ACTIONS

PATHS_KEPT = 32  # of each filter
# The columns of a path beside those of the series, counted from its end. Then come the drifts.
NEW_CASES, INFECTIOUS_TIME, CASES = range(3)
# Steps of these leave few gaps between the draws of neighbouring runs, which have one ancestor.
_IRRATIONAL = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29])


class Filtered(NamedTuple):
    increments: Array  # per moment: of the log-likelihood
    noise: float  # about the variance of their sum
    expected: Array  # per count: in nodes, before it was seen
    seen: Array  # (path, count): in nodes
    paths: Array  # (path, moment, column): see `NEW_CASES`


def run_filters(problem: Problem, task: dict[str, Any], progress: Progress) -> Piece:
    """`task` has `points`, `seeds` and `sizes`; `until`; and if paths are wanted, `alternative`."""
    found = []
    for point, seed, size in zip(task["points"], task["seeds"], task["sizes"], strict=True):
        check_stop()
        values = problem.unknowns.values(point)
        found.append(
            _filter(problem, values, int(seed), int(size), task["until"], task["alternative"])
        )
    progress.advance(task["share"])
    names = Filtered._fields[: 2 if task["alternative"] is None else None]
    return {name: np.array([getattr(each, name) for each in found]) for name in names}


def _filter(
    problem: Problem,
    values: Mapping[str, Any],
    seed: int,
    size: int,
    until: float,
    alternative: int | None,
) -> Filtered:
    observer, moments = problem.target.observer, problem.moments
    n_moments, n_drifts = np.count_nonzero(moments <= until), len(problem.unknowns.drifts)
    n_kept = 0 if alternative is None else size
    increments, expected = np.zeros(n_moments), np.full(len(observer.times), np.nan)
    seen, paths = np.zeros((n_kept, len(expected))), np.zeros((n_kept, n_moments, 3 + n_drifts))
    try:
        setting = problem.setting(values, alternative or 0)
    except InputError:  # values that cannot go together
        return Filtered(increments - np.inf, 0, expected, seen[:PATHS_KEPT], paths[:PATHS_KEPT])
    rng, numbers = np.random.default_rng(seed), numbers_of(observer, values)
    particles = setting.lowering.start(setting.request, setting.factors, size, seed)
    strengths = np.array([values[f"drift.{name}"] for name in problem.unknowns.drifts])
    lattice = np.arange(size)[:, None] * np.resize(_IRRATIONAL, n_drifts)
    weights, drift = np.full(size, 1 / size), np.zeros((size, n_drifts))
    totals, opened = np.zeros((2, size, len(observer.series)))
    time, noise, is_weighted = 0.0, 0.0, False
    for number, moment in enumerate(moments[:n_moments].tolist()):
        own_time = round(moment - setting.begin, DIGITS)
        if own_time > time:
            is_uneven = is_weighted and (moment > problem.now or weights @ weights > 1.5 / size)
            draws, key = rng.random(1 + n_drifts), int(rng.integers(2**63))
            if not time or n_drifts or is_uneven:
                ancestors = systematic(weights, size, draws[0])
                steps = special.ndtri(((lattice + draws[1:]) % 1).clip(min=1e-12))
                steps *= strengths * math.sqrt((own_time - time) / problem.gap) * bool(time)
                drift, opened = drift[ancestors] + steps, opened[ancestors]
                if n_kept:
                    seen, paths = seen[ancestors], paths[ancestors]
                factors = setting.factors * np.exp((drift @ setting.drifting).clip(max=10))
                particles = particles.resampled(ancestors, key, factors)
                weights, is_weighted = np.full(size, 1 / size), False
            particles.advance(own_time)
            time = own_time
        if own_time >= 0:
            tally = particles.tally()
            totals = _totals(problem, setting, tally)
            if n_kept:
                cases = tally.counts @ setting.request.tables.infected
                paths[:, number] = np.column_stack(
                    [tally.new_cases, tally.infectious_time, cases, drift]
                )
        for count in problem.closing[number]:
            series = observer.owners[count]
            nodes = totals[:, series] - opened[:, series] * (
                not is_level(observer.series[series].name)
            )
            if n_kept:
                seen[:, count], expected[count] = nodes, weights @ nodes
            if moment <= problem.now and observer.scored[count]:
                logs = log_chances(problem.loss, observer.counts[count], nodes, numbers[:, series])
                highest = logs.max(where=weights > 0, initial=-np.inf)
                if highest == -np.inf:
                    increments[number:] = -np.inf
                    return Filtered(
                        increments, noise, expected, seen[:PATHS_KEPT], paths[:PATHS_KEPT]
                    )
                before, weights = weights @ weights, weights * np.exp((logs - highest).clip(max=0))
                increments[number] += highest + math.log(weights.sum())
                weights, is_weighted = weights / weights.sum(), True
                noise += max(weights @ weights - before, 0)
        for series in problem.opening[number]:
            opened[:, series] = totals[:, series]
    kept = systematic(weights, PATHS_KEPT, rng.random())[: n_kept and None]
    return Filtered(increments, noise, expected, seen[kept], paths[kept])


def systematic(weights: Array, count: int, uniform: float) -> Array:
    """So many places, each as often as its weight says, give or take one."""
    return np.searchsorted(weights.cumsum(), (np.arange(count) + uniform) / count).clip(
        max=len(weights) - 1
    )


def _totals(problem: Problem, setting: Setting, tally: Tally) -> Array:
    """By (run, series)."""
    columns = []
    for _, quantity, _ in problem.target.observer.series:
        values, request = getattr(tally, quantity.kind), setting.request
        if quantity.parts:
            names = request.policy.rule_names if quantity.kind == ACTIONS else request.tables.states
            values = quantity.summed(values, names)
        columns.append(values)
    return np.array(columns, float).T
