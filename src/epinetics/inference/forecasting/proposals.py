"""Distributions from which to draw values, fitted to weighted points."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from epinetics._base.arrays import Array

_FREEDOM = 6  # degrees of, so that the tails are heavier than the posterior's
_WIDER = 1.15
_SLICES = 3  # of the points along their longest axis, so that a bent ridge can be followed


class Proposal(NamedTuple):
    """A mixture of Student's t distributions."""

    shares: Array
    means: Array  # (part, dimension)
    roots: Array  # (part, dimension, dimension): Cholesky factors

    @classmethod
    def wide(cls, size: int) -> "Proposal":
        return cls(np.ones(1), np.zeros((1, size)), np.eye(size)[None])

    @classmethod
    def around(cls, points: Array, log_weights: Array) -> "Proposal":
        """Weights that rest on too few points are flattened first."""
        size = points.shape[1]
        if not size or not np.isfinite(log_weights).any():
            return cls.wide(size)
        weights = _flattened(log_weights, 3 * size + 5)
        mean, covariance = _moments(points, weights)
        parts = [(0.03, np.zeros(size), np.eye(size)), (0.97, mean, covariance)]
        if size > 1 and effective_size(weights) > 12 * size:
            parts[1] = (0.37, mean, covariance)
            order = np.argsort(points @ np.linalg.eigh(covariance)[1][:, -1])
            slices = np.minimum((weights[order].cumsum() * _SLICES).astype(int), _SLICES - 1)
            for number in np.unique(slices):
                own = order[slices == number]
                centre, spread = _moments(points[own], weights[own] / weights[own].sum())
                parts.append((0.6 / _SLICES, centre, 0.8 * spread + 0.2 * covariance))
        shares, means, covariances = map(np.array, zip(*parts, strict=True))
        return cls(shares / shares.sum(), means, _WIDER * np.linalg.cholesky(covariances))

    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        steps = rng.standard_normal((count, self.means.shape[1]))
        steps /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return self.means[parts] + np.einsum("nij,nj->ni", self.roots[parts], steps)

    def log_density(self, points: Array) -> Array:
        size = points.shape[1]
        if not size:
            return np.zeros(len(points))
        steps = np.linalg.solve(self.roots, (points - self.means[:, None]).transpose(0, 2, 1))
        logs = -(_FREEDOM + size) / 2 * np.log1p((steps**2).sum(axis=1) / _FREEDOM)
        logs += (np.log(self.shares) - np.linalg.slogdet(self.roots)[1])[:, None]
        constant = special.gammaln((_FREEDOM + size) / 2) - special.gammaln(_FREEDOM / 2)
        return special.logsumexp(logs, axis=0) + constant - size / 2 * np.log(_FREEDOM * np.pi)


def normalised(log_weights: Array) -> Array:
    return (
        special.softmax(log_weights) if np.isfinite(log_weights).any() else 0 * np.sign(log_weights)
    )


def effective_size(weights: Array) -> float:
    """Of weights that add up to 1, or are all 0."""
    return float(1 / (weights @ weights)) if weights.any() else 0.0


def _flattened(log_weights: Array, least: float) -> Array:
    """To the highest power up to 1 that leaves this effective size."""
    least = min(least, np.isfinite(log_weights).sum() / 2)

    def surplus(log_power: float) -> float:
        return effective_size(normalised(log_weights * np.exp(log_power))) - least

    power = (
        0.0
        if surplus(0) >= 0
        else -40.0
        if surplus(-40) <= 0
        else optimize.brentq(surplus, -40, 0, xtol=0.01)
    )
    return normalised(log_weights * np.exp(power))


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ points
    covariance = (points - mean).T * weights @ (points - mean) / max(1 - weights @ weights, 0.1)
    floor = 1e-8 if effective_size(weights) > len(mean) else 0.1  # or it would have no volume
    return mean, covariance + floor * np.eye(len(mean))
