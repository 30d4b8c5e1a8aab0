"""The work behind a forecast: learning, trying alternatives, and forecasting from past dates."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.errors import InputError, note, without_notes
from epinetics._base.hints import hint
from epinetics._base.text import brief
from epinetics._execution.options import open_pool
from epinetics._execution.pools import Piece, Pool
from epinetics.inference.forecasting import scoring
from epinetics.inference.forecasting.learning import SECONDS, Learner, Posterior
from epinetics.inference.forecasting.problem import Problem
from epinetics.inference.forecasting.projection import LEVELS, Samples, posterior_in
from epinetics.inference.forecasting.unknowns import TRANSMISSION
from epinetics.inference.forecasting.wording import date_of
from epinetics.inference.problem.free_dates import START_DATE
from epinetics.interventions.change import Change
from epinetics.interventions.kinds import intervention_from
from epinetics.model.model import is_a_rate
from epinetics.results.dates import calendar_of
from epinetics.simulation.continuation import from_now

BASELINE = "as it is"
_FIRST_ORIGIN, _MOST_ORIGINS = 3, 30
_BACKTEST_EFFORT = 0.3  # at each origin, as a share of the forecast's own


@dataclass(frozen=True)
class Work:
    problem: Problem
    counts: xr.Dataset  # the data with the counts to come, and what the answer says of itself
    seed: int
    effort: float
    pooling: dict[str, Any]

    def forecast(self, earlier: Posterior | None) -> xr.Dataset:
        with self._pool("Forecasting", 1, earlier) as pool:
            posterior, found = self._learnt(self.problem, pool, self.effort, earlier)
        return self._dataset(self.problem, posterior, {BASELINE: found})

    def compared(self, data: xr.Dataset, alternatives: Any) -> xr.Dataset:
        """`data` is the forecast's. Its filters are run again, to differ only from now on."""
        added = self._added(alternatives, data)
        problem = replace(self.problem, alternatives=((), *added.values()), kept={})
        posterior = posterior_in(data)
        with replace(self, pooling=self.pooling | {"checkpoint": None})._pool(
            "Comparing", 0.3
        ) as pool:
            learner = Learner(problem, pool, self.seed, self.effort)
            found = {
                name: learner.replayed(posterior, n) for n, name in enumerate([BASELINE, *added])
            }
        # A filter that is run on other kinds of particle may fail where it did not before.
        is_sound = np.all(
            [np.isfinite(own["increments"].sum(axis=1)) for own in found.values()], axis=0
        )
        weights = posterior.weights * is_sound
        return self._dataset(problem, posterior._replace(weights=weights / weights.sum()), found)

    def backtest(self, ahead: int) -> pd.DataFrame:
        """Of the first series."""
        observer = self.problem.target.observer
        places = np.flatnonzero((observer.owners == 0) & (observer.times <= self.problem.now))
        times, counts = observer.times[places], observer.counts[places]
        last = len(places) - 1 - min(ahead, max(len(places) - 1 - _FIRST_ORIGIN, 1))
        origins = [n for n in range(_FIRST_ORIGIN, last + 1) if not np.isnan(counts[n])]
        if not origins:
            raise InputError(f"A backtest needs at least {_FIRST_ORIGIN + 2} counts.")
        origins = origins[:: -(-len(origins) // _MOST_ORIGINS)]
        rows, posterior, effort = [], None, _BACKTEST_EFFORT * self.effort
        quiet = replace(self, pooling=self.pooling | {"checkpoint": None})
        with quiet._pool("Backtesting", len(origins) * _BACKTEST_EFFORT / 3) as pool:
            for origin in origins:
                end = times[min(origin + ahead, len(times) - 1)]
                problem = replace(self.problem, now=times[origin], end=end)
                posterior, found = self._learnt(problem, pool, effort, posterior)
                samples = Samples(problem, posterior, self.seed)
                reported = samples.reported(found)[:, observer.owners[samples.future] == 0]
                rows += scoring.rows_for(origin, counts, reported)
        return pd.DataFrame(rows)

    @contextmanager
    def _pool(self, label: str, share: float, earlier: Posterior | None = None) -> Iterator[Pool]:
        problem = self.problem
        job = {"seed": self.seed, "scenario or data": (problem.target, problem.loss, problem.now)}
        job |= {"what is learnt": (problem.unknowns, self.effort, earlier)}
        total = share * self.effort * SECONDS[problem.kinds is not None]
        with open_pool(label, total, job, **self.pooling) as pool, without_notes():
            yield pool

    def _learnt(
        self, problem: Problem, pool: Pool, effort: float, earlier: Posterior | None
    ) -> tuple[Posterior, Piece]:
        learner = Learner(problem, pool, self.seed, effort)
        posterior, found = learner.go_on(earlier) if earlier else (learner.learn(), None)
        if not posterior.effective:
            number = problem.closing[learner.furthest + 1][0]
            raise InputError(
                f"No run can give the count of {problem.target.observer.counts[number]:,g} at "
                f"{date_of(self.counts, number)}. With a binomial loss, a count can never be more "
                f"than the cases of a run. Try {hint(loss='negative_binomial')}, wider bounds, or "
                "more first cases."
            )
        return posterior, found or learner.replayed(posterior, 0)

    def _added(self, alternatives: Any, data: xr.Dataset) -> dict[str, tuple[Any, ...]]:
        """By name, each alternative's further interventions."""
        if not isinstance(alternatives, Mapping) or not alternatives:
            raise InputError(
                "Give the alternatives by name, as in {'closed': [Closure(keep=0.5)]}, not "
                f"{brief(alternatives)}."
            )
        if BASELINE in alternatives:
            raise InputError(f"{BASELINE!r} is the name of the forecast itself. Take another.")
        problem, found = self.problem, {}
        if problem.target.is_date(START_DATE):
            raise InputError("Alternatives need a fixed start_date. Give the one that was learnt.")
        past = replace(
            problem.request_at({}).horizon, until=problem.now, calendar=calendar_of(data)
        )
        for name, changes in alternatives.items():
            changes = dict(changes) if isinstance(changes, Mapping) else {"add": changes}
            listed = changes.pop("add", [])
            listed = [
                intervention_from(each, f"the alternative {name!r}")
                if isinstance(each, Mapping)
                else each
                for each in (listed if isinstance(listed, list | tuple) else [listed])
            ]
            for path, value in changes.items():
                if not is_a_rate(
                    problem.target.study.model, rate := str(path).removeprefix("model.")
                ):
                    raise InputError(
                        f"The alternative {name!r} can only add interventions or change a rate, "
                        f"from now on. {path} is neither."
                    )
                listed.append(Change(rate, value))
            found[str(name)] = tuple(from_now(listed, past))
            self._check_alternative(name, found[str(name)], data)
        return found

    def _check_alternative(self, name: str, added: tuple[Any, ...], data: xr.Dataset) -> None:
        problem = replace(self.problem, alternatives=(added,), kept={})
        try:
            request = problem.request_at({})
            request.policy  # noqa: B018
        except InputError as error:
            raise InputError(f"In the alternative {name!r}: {error}") from error
        infections = {t.parameter for t in request.tables.transitions if t.channel is not None}
        for each in (each for each in added if isinstance(each, Change)):
            drifts = {each.parameter, *[TRANSMISSION] * (each.parameter in infections)}
            for drift in drifts & problem.unknowns.drifts.keys():
                now = data["interval_end"].values <= problem.now
                factor = data["factors"].sel(level=0.5, drift=drift).values[now][-1]
                note(
                    f"In {name!r}, the new value of {each.parameter} is multiplied by its drift, "
                    f"which is now about {factor:.2g}. To cut transmission by a share of what it "
                    "is now, give a Closure with keep."
                )

    def _dataset(
        self, problem: Problem, posterior: Posterior, found: dict[str, Piece]
    ) -> xr.Dataset:
        variables = Samples(problem, posterior, self.seed).variables(list(found.values()))
        names = {"parameter": problem.unknowns.paths, "drift": list(problem.unknowns.drifts)}
        coordinates = {key: np.array(own, str) for key, own in names.items()}
        data = self.counts.assign(variables).assign_coords(
            coordinates | {"alternative": list(found), "level": list(LEVELS)}
        )
        about = {"now": posterior.now, "log_likelihood": posterior.log_evidence}
        about |= {
            "effective_sample_size": posterior.effective,
            "counts_only": problem.kinds is not None,
        }
        return data.assign_attrs(filtering=about | {"particles": int(np.median(posterior.sizes))})
