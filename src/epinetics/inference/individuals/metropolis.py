"""Drawing the free numbers that are not plain rates, such as a stay's mean, given the paths.

Each value that is tried has to be lowered anew, so this is far slower than for a rate.
"""

import math
from collections.abc import Callable

import numpy as np

from epinetics._base.arrays import Array

_BEST_ACCEPTANCE = 0.4


def step_each(
    values: Array,
    widths: Array,
    bounds: Array,
    try_value: Callable[[int, float, float], bool],
    rng: np.random.Generator,
) -> Array:
    """One step for each, on a log scale, under a prior that is uniform between the bounds.

    `try_value(number, value, least)` takes the value on if it raises the log-likelihood by at
    least so much. Returns which were taken.
    """
    taken = np.zeros(len(values), bool)
    for number, (low, high) in enumerate(bounds):
        jump = widths[number] * rng.standard_normal()
        value, least = values[number] * math.exp(jump), math.log(rng.random()) - jump
        if low <= value <= high and try_value(number, value, least):
            values[number], taken[number] = value, True
    return taken


def tuned(widths: Array, acceptance: Array, gain: float) -> Array:
    """Wider where more steps were taken than is best, and narrower where fewer were."""
    return np.minimum(widths * np.exp(gain * (acceptance - _BEST_ACCEPTANCE)), 3)
