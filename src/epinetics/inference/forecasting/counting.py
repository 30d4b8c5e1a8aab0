"""How likely a count is, given a run; and the counts that runs might give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from epinetics._base.arrays import Array
from epinetics.inference.problem import losses
from epinetics.inference.problem.observer import DISPERSION, REPORTING, SCALE, Observer

BINOMIAL = "binomial"
LOSSES = ("negative_binomial", "poisson", BINOMIAL)


def numbers_of(observer: Observer, values: Mapping[str, Any]) -> Array:
    """By (reporting, scale or dispersion; series)."""
    paths = (REPORTING, SCALE, DISPERSION)
    numbers = [
        [observer.number(path, one.name, values) or 1 for one in observer.series] for path in paths
    ]
    return np.array(numbers, float)


def log_chances(loss: str, count: float, nodes: Array, numbers: Array) -> Array:
    """For each run. `numbers` are those of the count's series."""
    reporting, scale, dispersion = numbers
    if loss != BINOMIAL:
        return -losses.LOSSES[loss](
            (nodes * (reporting * scale))[:, None], np.array(count), dispersion
        )
    people = np.round(nodes * scale)
    missed = np.maximum(people - count, 0)
    ways = special.gammaln(people + 1) - special.gammaln(missed + 1) - special.gammaln(count + 1)
    chances = ways + special.xlogy(count, reporting) + special.xlog1py(missed, -reporting)
    return np.where(people >= count, chances, -np.inf)


def reported(loss: str, nodes: Array, numbers: Array, uniforms: Array) -> Array:
    """They rise with the nodes and the uniform draws, so that alternatives are paired."""
    from scipy import stats  # late, as it is slow to load

    reporting, scale, dispersion = numbers
    mean = nodes * reporting * scale
    if loss == BINOMIAL:
        counts = stats.binom.ppf(uniforms, np.round(nodes * scale), reporting)
    elif loss == "poisson":
        counts = stats.poisson.ppf(uniforms, mean)
    else:
        counts = stats.nbinom.ppf(uniforms, dispersion, dispersion / (dispersion + mean))
    return np.where(mean > 0, counts, 0).astype(np.int64)
