"""What a forecast learns: the free parameters, how fast rates drift, and how noisy counts are.

A point has a real number for each, whose normal distribution function is its place in its range.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, unknown
from epinetics._base.hints import hint
from epinetics._base.text import brief
from epinetics.inference.problem.observer import DISPERSION
from epinetics.inference.problem.space import Space
from epinetics.model.model import Model, check_changeable, infections_of

TRANSMISSION = "transmission"  # as what drifts: all infections, by one factor
# The priors are these times the square of a uniform draw, so that small values are the likeliest.
MOST_DRIFT = 0.9  # the standard deviation of the log of a rate, from one count to the next
MOST_NOISE = 0.7  # a count's coefficient of variation, beyond the Poisson's
_LEAST_NOISE = 0.003


@dataclass(frozen=True)
class Unknowns:
    space: Space | None
    drifts: dict[str, float | None]  # the strength by name; None where it is learnt
    learns_dispersion: bool

    @property
    def paths(self) -> list[str]:
        drifts = [f"drift.{name}" for name, strength in self.drifts.items() if strength is None]
        return [
            *(self.space.paths if self.space else ()),
            *drifts,
            *[DISPERSION] * self.learns_dispersion,
        ]

    @property
    def size(self) -> int:
        return len(self.paths)

    def values(self, point: Array) -> dict[str, Any]:
        """By path, with the strengths of all drifts."""
        units, n_free = _units(point), len(self.space or ())
        values = self.space.values(self.space.from_unit(units[:n_free])) if self.space else {}
        rest = iter(units[n_free:].tolist())
        for name, strength in self.drifts.items():
            values[f"drift.{name}"] = MOST_DRIFT * next(rest) ** 2 if strength is None else strength
        if self.learns_dispersion:
            values[DISPERSION] = (_LEAST_NOISE + MOST_NOISE * next(rest) ** 2) ** -2
        return values

    def log_prior(self, points: Array) -> Array:
        """Free parameters are uniform between their bounds, as in a fit."""
        density = -0.5 * (points**2 + np.log(2 * np.pi)).sum(axis=1)
        if self.space is None:
            return density
        return density + np.log(self.space.even_density(_units(points[:, : len(self.space)])))


def parse_drift(drift: Any, model: Model) -> dict[str, float | None]:
    if drift is None or (np.isscalar(drift) and not isinstance(drift, str)):
        drift = {TRANSMISSION: drift} if infections_of(model) else {}
    elif isinstance(drift, str | list | tuple):
        drift = dict.fromkeys([drift] if isinstance(drift, str) else drift, True)
    if not isinstance(drift, Mapping):
        raise InputError(
            f"drift takes True, False, a strength, or names as in {hint(drift=['beta'])}, not "
            f"{brief(drift)}."
        )
    drifts: dict[str, float | None] = {}
    for given, strength in drift.items():
        name = str(given).removeprefix("model.")
        if name != TRANSMISSION and name not in model.parameters:
            raise unknown("rate", name, [TRANSMISSION, *model.parameters], where="in drift")
        check_changeable(model, name)
        if strength is True:
            drifts[name] = None
        elif strength and checks.number(f"The drift of {name}", strength, most=5):
            drifts[name] = float(strength)
    return drifts


def _units(points: Array) -> Array:
    return special.ndtr(points).clip(1e-9, 1 - 1e-9)
