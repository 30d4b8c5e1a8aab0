"""Binomial draws that rise with one uniform draw, so that paired runs stay alike."""

import math

import numpy as np
from scipy import special

from epinetics._base.jit import inline

_MOST_COUNTED = 25  # up to this mean, a draw is exact
_KNOTS = 4096
_NORMAL = special.ndtri(np.linspace(0, 1, _KNOTS + 1).clip(0.15 / _KNOTS, 1 - 0.15 / _KNOTS))


@inline
def binomial(trials: int, chance: float, uniform: float) -> int:
    if trials <= 0 or chance <= 0 or chance >= 1:
        return trials if chance >= 1 else 0
    is_flipped = chance > 0.5
    if is_flipped:
        chance, uniform = 1 - chance, 1 - uniform
    mean, count = trials * chance, 0
    if mean > _MOST_COUNTED:  # normal, with its skewness put right (Cornish and Fisher)
        knot = min(int(uniform * _KNOTS), _KNOTS - 1)
        normal = _NORMAL[knot] + (uniform * _KNOTS - knot) * (_NORMAL[knot + 1] - _NORMAL[knot])
        spread = math.sqrt(mean * (1 - chance) - 1 / 12)  # rounding adds that much
        value = mean + spread * normal + (1 - 2 * chance) * (normal * normal - 1) / 6
        count = min(max(int(value + 0.5), 0), trials)
    elif uniform > 1 - mean:
        mass, odds = math.exp(trials * math.log1p(-chance)), chance / (1 - chance)
        while uniform > mass and count < trials and mass > 0:
            uniform -= mass
            count += 1
            mass *= odds * (trials - count + 1) / count
    return trials - count if is_flipped else count
