"""From the paths of the posterior's filters to the data set of a `Forecast`."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from epinetics._base.arrays import Array
from epinetics._base.seeds import keys
from epinetics._execution.pools import Piece
from epinetics.inference.forecasting import counting
from epinetics.inference.forecasting.filtering import (
    CASES,
    NEW_CASES,
    PATHS_KEPT,
    systematic,
)
from epinetics.inference.forecasting.learning import Posterior
from epinetics.inference.forecasting.problem import Problem
from epinetics.model.tables import Tables
from epinetics.theory.branches import wholes
from epinetics.theory.linear.sojourns import Sojourns

LEVELS = (0.05, 0.5, 0.95)
SAMPLES = 4_000


class Samples:
    """Equally likely paths. They are of the same filters and places under every alternative."""

    def __init__(self, problem: Problem, posterior: Posterior, seed: int) -> None:
        rng = np.random.default_rng(keys(seed, "samples", np.arange(1)))
        observer, self._problem, self._posterior = problem.target.observer, problem, posterior
        order = rng.permutation(SAMPLES)
        self._filters = systematic(posterior.weights, SAMPLES, rng.random())[order]
        self._places = (13 * order) % PATHS_KEPT  # which spreads a filter's few over its paths
        self.values = [problem.unknowns.values(point) for point in posterior.points]
        numbers = np.array([counting.numbers_of(observer, own) for own in self.values])
        self._numbers = numbers[self._filters][:, :, observer.owners].transpose(1, 0, 2)
        self.future = np.flatnonzero(
            (observer.times > problem.now) & (observer.times <= problem.end)
        )
        self._uniforms = rng.random((SAMPLES, len(self.future))).clip(min=1e-12)

    def reported(self, found: Piece) -> Array:
        """By (sample, count to come)."""
        nodes, numbers = self._of(found["seen"])[:, self.future], self._numbers[:, :, self.future]
        return counting.reported(self._problem.loss, nodes, numbers, self._uniforms)

    def variables(self, by_alternative: Sequence[Piece]) -> dict[str, Any]:
        problem, posterior, found = self._problem, self._posterior, by_alternative[0]
        observer, (reporting, scale, _) = problem.target.observer, self._numbers
        people, paths = self._of(found["seen"]) * scale, self._of(found["paths"])
        missed = people * (1 - reporting)
        if problem.loss == counting.BINOMIAL:
            missed = np.where(
                observer.scored & (observer.times <= problem.now), people - observer.counts, missed
            )
        now = int(np.searchsorted(problem.moments, problem.now))
        ahead = [self._of(own["paths"])[:, [now, -1], NEW_CASES] for own in by_alternative]
        draws = np.array(
            [[own[path] for path in problem.unknowns.paths] for own in self.values], float
        )
        for column, path in enumerate(problem.unknowns.paths):
            if (dates := problem.target.dates) and path in dates.paths:
                draws[:, column] = list(map(dates.days, draws[:, column]))
        is_first = (observer.owners == 0) & (observer.times <= problem.now)
        return {
            "samples": (
                ("alternative", "sample", "future"),
                list(map(self.reported, by_alternative)),
            ),
            "infections": (("alternative", "sample"), np.diff(ahead)[:, :, 0] * scale[:, 0]),
            "future_count": ("future", self.future),
            "expected": (("level", "count"), _quantiles(people * reporting)),
            "unreported": (("level", "count"), _quantiles(missed)),
            "infected": ("level", _quantiles(paths[:, now, NEW_CASES] * scale[:, 0])),
            "missed": ("level", _quantiles(missed[:, is_first].sum(axis=1))),
            "reproduction": (("level", "interval"), _quantiles(self._reproduction(paths))),
            "factors": (
                ("level", "interval", "drift"),
                np.exp(_quantiles(paths[:, 1:, CASES + 1 :])),
            ),
            "interval_end": ("interval", problem.moments[1 : paths.shape[1]]),
            "draws": (("sample", "parameter"), draws[self._filters]),
            "predicted": (
                "count",
                (found["expected"][self._filters] * reporting * scale).mean(axis=0),
            ),
            "surprise": ("count", self._surprise(found)),
            "point": (("filter", "parameter"), posterior.points),
            **{f"filter_{name}": ("filter", getattr(posterior, name)) for name in _OF_FILTERS},
        }

    def _of(self, by_filter_and_path: Array) -> Array:
        return by_filter_and_path[self._filters, self._places]

    def _surprise(self, found: Piece) -> Array:
        """Per count: how far its log-likelihood fell short of that of runs right on it."""
        problem, observer = self._problem, self._problem.target.observer
        actual = special.logsumexp(found["increments"][self._filters], axis=0) - np.log(SAMPLES)
        surprise, numbers = np.zeros(len(observer.times)), np.median(self._numbers, axis=1)
        for moment, counts in zip(actual, problem.closing, strict=False):
            counts = [n for n in counts if observer.scored[n] and observer.times[n] <= problem.now]
            best = 0.0
            for n in counts:
                nodes = np.ceil(observer.counts[[n]] / numbers[0, n] / numbers[1, n] - 1e-9)
                best += counting.log_chances(
                    problem.loss, observer.counts[n], nodes, numbers[:, n]
                )[0]
            surprise[counts] = best - moment
        return surprise

    def _reproduction(self, paths: Array) -> Array:
        """By (sample, interval): the infections by a case, if all stayed as it was then."""
        problem, (infections, time, cases) = (
            self._problem,
            np.diff(paths[:, :, : CASES + 1], axis=1).transpose(2, 0, 1),
        )
        tables = [problem.request_at(values).tables for values in self.values]
        exits = {each.parameter for each in tables[0].transitions if each.channel is None}
        if exits & problem.unknowns.drifts.keys():  # a case's length then changes too
            lasting = infections - cases
        else:
            lasting = time / np.array(list(map(_infectious_period, tables)))[self._filters, None]
        return np.divide(infections, lasting, out=np.full(lasting.shape, np.nan), where=lasting > 0)


_OF_FILTERS = ("seeds", "sizes", "weights", "log_likelihoods")


def posterior_in(data: xr.Dataset) -> Posterior:
    about = data.attrs["filtering"]
    seeds, sizes, weights, likelihoods = (data[f"filter_{name}"].values for name in _OF_FILTERS)
    figures = about["now"], about["log_likelihood"], about["effective_sample_size"]
    return Posterior(data["point"].values, seeds, sizes, weights, likelihoods, *figures)


def _infectious_period(tables: Tables) -> float:
    """The mean time for which a new case is infectious; infinite if it is for good."""
    whole = wholes(tables.own_transitions)
    exits = [each for each in whole if each.transition.channel is None]
    first = next((each for each in whole if each.transition.channel is not None), None)
    times = Sojourns(exits, np.flatnonzero(tables.infected).tolist(), tables.discrete).times(0.0)
    total = sum(
        np.mean(share * time)
        for target, share in (first.shares if first else ())
        for state, time in times.get(target, {}).items()
        if tables.infectious[state]
    )
    return float(total) or np.nan


def _quantiles(samples: Array) -> Array:
    """Along the first axis. NaN where most samples have no value."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = np.nanquantile(samples, LEVELS, axis=0) if samples.size else samples[: len(LEVELS)]
    return np.where(np.isnan(samples).mean(axis=0) > 0.5, np.nan, found)
