"""The posterior of the unknowns, as weighted filters.

Each set of values has a particle filter of its own, whose likelihood is unbiased, as in SMC²
(Chopin, Jacob and Papaspiliopoulos 2013). The counts are taken in ever longer stretches. For each,
the values are rejuvenated: drawn afresh near the last posterior, filtered from the start, and
weighed against where they were drawn from. So no value is ever a copy of another.
"""

import math
from contextlib import closing
from typing import NamedTuple

import numpy as np
from scipy import special

from epinetics._base.arrays import Array
from epinetics._base.seeds import keys
from epinetics._execution.pools import Piece, Pool
from epinetics.inference.forecasting.filtering import PATHS_KEPT, run_filters, systematic
from epinetics.inference.forecasting.particles.individuals import MOST_PARTICLES
from epinetics.inference.forecasting.problem import Problem
from epinetics.inference.forecasting.proposals import Proposal, effective_size, normalised

WANTED = 150  # the effective number of filters
SECONDS = {True: 20, False: 90}  # of work, by whether the particles are counts
_FIRST_COUNTS, _GROWTH = 3, 1.8  # of the stretches
_MOST_BATCHES = 3  # of a stretch that is not the last
_BEST_NOISE = 0.5  # of `Filtered.noise`, which understates the variance of the log-likelihood
_FILTERS_PER_TASK = 6


class Posterior(NamedTuple):
    points: Array
    seeds: Array
    sizes: Array  # of the filters
    weights: Array
    log_likelihoods: Array  # up to `now`
    now: float
    log_evidence: float
    effective: float  # the number of filters


class Learner:
    def __init__(self, problem: Problem, pool: Pool, seed: int, effort: float) -> None:
        self._problem, self._pool, self._effort = problem, pool, effort
        self._rng = np.random.default_rng(keys(seed, f"forecast {problem.now}", np.arange(1)))
        self._budget = self._left = effort * SECONDS[problem.kinds is not None]
        self._size = 2 * PATHS_KEPT
        self.furthest = -1  # the last moment that any filter has come through

    def learn(self) -> Posterior:
        """From the prior."""
        observer, problem = self._problem.target.observer, self._problem
        times = np.unique(observer.times[observer.scored & (observer.times <= problem.now)])
        count, stretches = len(times) / _GROWTH, [problem.now]
        while count >= _FIRST_COUNTS and problem.unknowns.size:
            count, stretches = count / _GROWTH, [times[round(count) - 1], *stretches]
        proposal = Proposal.wide(problem.unknowns.size)
        for until in stretches[:-1]:
            points, _, _, log_weights, _ = self._sample(proposal, until)
            proposal = Proposal.around(points, log_weights)
        return self._finish(proposal)

    def go_on(self, earlier: Posterior) -> tuple[Posterior, Piece | None]:
        """From the posterior of fewer counts. The same filters serve while enough keep a weight,
        and their paths are then given too."""
        found = self.replayed(earlier, 0)
        sums = found["increments"].cumsum(axis=1)
        before = sums[
            :, min(np.searchsorted(self._problem.moments, earlier.now), sums.shape[1] - 1)
        ]
        with np.errstate(invalid="ignore"):
            log_weights = np.log(earlier.weights) + sums[:, -1] - earlier.log_likelihoods
        weights = normalised(log_weights)
        effective = earlier.effective * effective_size(weights) / effective_size(earlier.weights)
        is_same = np.allclose(before, earlier.log_likelihoods, rtol=1e-9)
        if (
            is_same
            and effective >= 0.6 * min(earlier.effective, WANTED * self._effort)
            and (effective >= WANTED * self._effort / 3 or earlier.now == self._problem.now)
        ):
            evidence = earlier.log_evidence + float(special.logsumexp(log_weights))
            same = earlier.points, earlier.seeds, earlier.sizes
            return Posterior(
                *same, weights, sums[:, -1], self._problem.now, evidence, effective
            ), found
        self._size, self._left = int(np.median(earlier.sizes)), self._left * 0.6
        return self._finish(Proposal.around(earlier.points, log_weights)), None

    def replayed(self, posterior: Posterior, alternative: int) -> Piece:
        """Its filters again, on to the end and with their paths."""
        return self._run(*posterior[:3], self._problem.end, alternative)

    def _finish(self, proposal: Proposal) -> Posterior:
        """Only filters that have a fair weight are kept."""
        points, seeds, sizes, log_weights, likelihoods = self._sample(proposal, self._problem.now)
        weights = normalised(log_weights)
        effective = effective_size(weights)
        drawn = systematic(weights, max(round(2 * effective), 1), self._rng.random())
        kept, times = np.unique(drawn, return_counts=True)
        evidence = float(special.logsumexp(log_weights) - math.log(len(points)))
        own = (each[kept] for each in (points, seeds, sizes, np.bincount(drawn) / times.sum()))
        return Posterior(
            next(own),
            next(own),
            next(own),
            next(own),
            likelihoods[kept],
            self._problem.now,
            evidence,
            effective,
        )

    def _sample(self, proposal: Proposal, until: float) -> tuple[Array, Array, Array, Array, Array]:
        """Batches until they are worth enough. All are weighed as if from the mix of all their
        proposals (Cornuet, Marin, Mira and Robert 2012)."""
        unknowns, is_last = self._problem.unknowns, until == self._problem.now
        wanted = WANTED * self._effort if is_last else 3 * unknowns.size + 5
        batches: list[tuple[Array, ...]] = []
        proposals: list[tuple[int, Proposal]] = []
        while True:
            whole = self._seconds(proposal.means[-1], self._size, self._problem.now)
            count = int(
                np.clip(self._budget / whole / 10, 8 * unknowns.size + 16, 30 * unknowns.size + 50)
            )
            drawn, seeds = proposal.drawn(count, self._rng), self._rng.integers(2**63, size=count)
            sizes = np.full(count, self._size)
            found = self._run(drawn, seeds, sizes, until, None)
            batches.append(
                (drawn, seeds, sizes, found["increments"].sum(axis=1), found["noise"] * sizes)
            )
            proposals.append((count, proposal))
            points, seeds, sizes, likelihoods, noise = map(
                np.concatenate, zip(*batches, strict=True)
            )
            mix = [math.log(n / len(points)) + each.log_density(points) for n, each in proposals]
            log_weights = likelihoods + unknowns.log_prior(points) - special.logsumexp(mix, axis=0)
            weights = normalised(log_weights)
            self._resize(weights @ noise if weights.any() else 2 * self._size, whole)
            is_spent = (
                self._left < 0.8 * count * whole if is_last else len(batches) == _MOST_BATCHES
            )
            is_spent |= len(batches) >= _MOST_BATCHES and not weights.any()
            if effective_size(weights) >= wanted or (is_spent and len(batches) > is_last):
                return points, seeds, sizes, log_weights, likelihoods
            proposal = Proposal.around(points, log_weights)

    def _resize(self, noise: float, seconds: float) -> None:
        """`noise` is that of a filter of one run, and `seconds` are for one of the present size."""
        affordable = self._size * self._budget / seconds / (60 * (self._problem.unknowns.size + 1))
        size = min(noise / _BEST_NOISE, 2 * self._size, affordable, MOST_PARTICLES)
        self._size = PATHS_KEPT * max(round(size / PATHS_KEPT), 1)

    def _seconds(self, point: Array, size: int, until: float) -> float:
        problem = self._problem
        setting = problem.usual_setting(point)
        whole = setting.lowering.seconds(setting.factors, size, len(problem.moments))
        return whole * until / problem.moments[-1]

    def _run(
        self, points: Array, seeds: Array, sizes: Array, until: float, alternative: int | None
    ) -> Piece:
        each = self._seconds(np.median(points, axis=0), int(sizes.mean()), until)
        self._left -= each * len(points)
        tasks = [
            {"points": points[own], "seeds": seeds[own], "sizes": sizes[own], "until": until}
            | {"alternative": alternative, "share": each * len(seeds[own])}
            for own in (
                slice(n, n + _FILTERS_PER_TASK) for n in range(0, len(seeds), _FILTERS_PER_TASK)
            )
        ]
        with closing(
            self._pool.map(run_filters, self._problem, tasks, lambda t: t["share"])
        ) as found:
            pieces = list(found)
        reached = max(np.isfinite(piece["increments"]).sum(axis=1).max() for piece in pieces)
        self.furthest = max(self.furthest, int(reached) - 1)
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
