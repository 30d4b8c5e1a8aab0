"""The free parameters and their bounds."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, unknown
from epinetics._base.hints import hint
from epinetics._base.text import brief, counted
from epinetics.inference.problem.free_dates import NAMES_OF_THE_START, START_DATE, FreeDates
from epinetics.inference.problem.observer import DISPERSION, REPORTING, is_of_counting
from epinetics.inference.problem.target import Target
from epinetics.model.calendar import is_date

NEAR = 0.02  # a value within this share of its range from a bound sits on it
_WIDE = 10  # bounds in this ratio or more are searched on a log scale
_TRIED = (0.5, 0.25, 0.75, 0.0, 1.0)  # where a range is probed, as shares of the way up


class Free(NamedTuple):
    path: str
    low: float
    high: float
    grain: int  # what its values are multiples of; 0: any number will do
    start: float


class Space:
    """The box that the bounds make, and its map to the unit cube. A point is a row of values.

    A wide range is mapped on a log scale. Where only a product such as k × β matters, the points
    that fit equally well then lie on a straight line, which a search can follow.
    """

    def __init__(self, free: list[Free]) -> None:
        self.paths = [one.path for one in free]
        self.low, self.high, self.grain, start = np.array([one[1:] for one in free], float).T
        self.logarithmic = (self.low > 0) & (self.high >= _WIDE * self.low)
        # Half a grain more, so that the outermost whole numbers get their full share.
        self._edges = np.array([self.low - self.grain / 2, self.high + self.grain / 2])
        self._origin, end = self._warped(self._edges)
        self._width = end - self._origin
        self.start = self.snapped(start)

    def __len__(self) -> int:
        return len(self.paths)

    def narrowed(self, index: int, high: float, start: Array) -> "Space":
        """With a lower upper bound for one parameter, and another point to start from."""
        highs, grain = self.high.copy(), self.grain[index]
        highs[index] = grain * math.ceil(high / grain) if grain else high
        return Space(list(map(Free, self.paths, self.low, highs, self.grain, start)))

    def snapped(self, points: Array) -> Array:
        """The nearest points that are allowed."""
        grain = np.maximum(self.grain, 1)
        whole = np.round(points / grain) * grain
        return np.where(self.grain > 0, whole, points).clip(self.low, self.high)

    def to_unit(self, points: Array) -> Array:
        return (self._warped(points) - self._origin) / self._width

    def from_unit(self, units: Array) -> Array:
        return self.snapped(self._unwarped(units))

    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        """Uniformly between the bounds, and not yet snapped."""
        return rng.uniform(self._edges[0], self._edges[1], (count, len(self)))

    def even_density(self, units: Array) -> Array:
        """The density in the unit cube of the points that are `drawn`."""
        slopes = np.where(self.logarithmic, self._unwarped(units), 1) * self._width
        return np.prod(slopes / (self._edges[1] - self._edges[0]), axis=-1)

    def values(self, point: Array) -> dict[str, Any]:
        """By path, in JSON's types. Six digits are what a person would copy."""
        return {
            path: int(value) if grain else float(np.clip(float(f"{value:.6g}"), low, high))
            for path, value, grain, low, high in zip(
                self.paths, point, self.grain, self.low, self.high, strict=True
            )
        }

    def _warped(self, points: Array) -> Array:
        positive = np.where(self.logarithmic, points, 1)  # the others may have no logarithm
        return np.where(self.logarithmic, np.log(positive), points)

    def _unwarped(self, units: Array) -> Array:
        warped = self._origin + units * self._width
        exponents = np.where(self.logarithmic, warped, 0)  # the others might overflow
        return np.where(self.logarithmic, np.exp(exponents), warped)


def by_full_path(values: Any, target: Target, what: str) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"{what} must be a mapping by path, such as 'model.beta', not {values!r}.")
    full = {_full_path(name, target): value for name, value in values.items()}
    if len(full) < len(values):
        raise InputError(f"{what} names one value twice: {', '.join(map(str, values))}.")
    return full


def parse_space(bounds: Mapping[str, Any], target: Target) -> Space:
    """`bounds` is by full path."""
    if not bounds:
        raise InputError("Say what to fit, within bounds, as in {'model.beta': [0.01, 1]}.")
    _check_shared(bounds, target)
    ranges = {path: _range(path, given, target) for path, given in bounds.items()}
    free: dict[str, Free] = {}
    valid: dict[str, Any] = {}
    # A range that is invalid beside the scenario's other values may be valid beside free ones.
    for last_try in (False, True):
        for path in [path for path in ranges if path not in free]:
            try:
                free[path], value = _tried(path, *ranges[path], target, valid if last_try else {})
                valid[path] = value
            except InputError as error:
                if last_try:
                    ends = ", ".join(map(str, bounds[path]))
                    raise InputError(f"With {path} in [{ends}]: {error}") from error
    return Space([free[path] for path in ranges])


def _full_path(name: Any, target: Target) -> str:
    own, observer = f"fit.{str(name).removeprefix('fit.')}", target.observer
    by_series = [path for path in (REPORTING, DISPERSION) if path in observer.numbers]
    known = [*observer.numbers, *(f"{path}.{one}" for path in by_series for one in observer.parts)]
    if name in target.study.model.parameters:
        return f"model.{name}"
    if name in NAMES_OF_THE_START:
        return START_DATE
    if own in known:
        return own
    if is_of_counting(own, (DISPERSION,)) and DISPERSION not in known:
        raise InputError(
            f"dispersion belongs to {hint(loss='negative_binomial')}. Choose it, or drop this."
        )
    if str(name).startswith("fit.") or is_of_counting(own):
        raise unknown("path", own, dict.fromkeys(known))
    path = target.study.full_path(name)
    if "/" in path or "." not in path or path.startswith("run."):
        raise InputError(
            f"{path} cannot be fitted. Name one number of the model, network, first cases or "
            "interventions, as in model.beta."
        )
    return path


def _check_shared(bounds: Mapping[str, Any], target: Target) -> None:
    """A number of the counting is one for all series, or each has its own."""
    for path in bounds.keys() & {REPORTING, DISPERSION}:
        if any(other.startswith(f"{path}.") for other in [*bounds, *target.observer.numbers]):
            raise InputError(
                f"{path} is one value for all series, but some have their own. Free each by its "
                f"name, as in '{path}.{target.observer.series[0].name}'."
            )


def parse_bounds(path: str, given: Any, dates: FreeDates | None = None) -> tuple[float, float]:
    """With `dates`, they are dates, and become its numbers."""
    is_list = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
    if not is_list or len(given) != 2:
        raise InputError(f"{path} needs bounds as [low, high], not {brief(given)}.")
    if dates:
        low, high = (dates.number(path, end) for end in given)
    else:
        low, high = (checks.number(f"A bound of {path}", end, least=-math.inf) for end in given)
    if low > high:
        ends = ", ".join(f"{end}" if dates else f"{end:g}" for end in list(given)[::-1])
        raise InputError(f"The bounds of {path} are in the wrong order. Write [{ends}].")
    if low == high:
        raise InputError(f"The bounds of {path} are equal. To hold it fixed, do not list it.")
    return low, high


def _range(path: str, given: Any, target: Target) -> tuple[float, float]:
    dates = target.dates if target.is_date(path) else None
    low, high = parse_bounds(path, given, dates)
    if not dates:
        return low, high
    low, high = dates.within(low, high)
    if low >= high:
        raise InputError(
            f"{path} moves by {counted(dates.grain, 'day')}, and its bounds have no room for that."
        )
    if path == START_DATE and target.begin({path: high}) >= target.observer.times.max():
        raise InputError(f"The upper bound of {path} must be before the last count.")
    return low, high


def _tried_date(
    path: str, low: float, high: float, target: Target, dates: FreeDates, others: dict[str, Any]
) -> tuple[Free, Any]:
    own = dates.given_start if path == START_DATE else target.study.value(path)
    start = dates.number(path, own) if is_date(own) else (low + high) / 2
    errors = []
    for share in _TRIED:
        value, _ = dates.within(low + share * (high - low), high)
        try:
            target.check(others | {path: value})
            return Free(path, low, high, dates.grain, start), value
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _tried(
    path: str, low: float, high: float, target: Target, others: dict[str, Any]
) -> tuple[Free, Any]:
    """The parameter, and a value of it that is valid beside `others`.

    Whether it takes any number, whole ones or only even ones is found by trying a fraction, an
    odd number and an even one, in that order.
    """
    if target.dates and target.is_date(path):
        return _tried_date(path, low, high, target, target.dates, others)
    if is_of_counting(path):
        numbers = target.observer.numbers
        own = numbers.get(path, numbers[".".join(path.split(".")[:2])])
    else:
        own = target.study.value(path)
    start = float(own) if isinstance(own, Real) else (low + high) / 2
    # Fractions below 1 would pass for shares where the bounds are those of a count.
    floor = max(low, 1) if high > 1 else low
    spots = [floor + share * (high - floor) for share in _TRIED]
    nudged = [spot + 0.01 * (high - floor) / math.pi for spot in spots]  # so that none is whole
    candidates: list[tuple[int, Any]] = [(0, spot) for spot in nudged]
    candidates += [(1, 2 * math.floor(spot / 2) + 1) for spot in spots]
    candidates += [(2, 2 * math.ceil(spot / 2)) for spot in spots]
    candidates += [(0, low + share * (min(high, 1) - low)) for share in (0.5, 0.01) if low < 1]
    errors = []
    for grain, value in candidates:
        try:
            if low <= value <= high:
                target.check(others | {path: value})
                if grain:
                    low, high = grain * math.ceil(low / grain), grain * math.floor(high / grain)
                return Free(path, low, high, grain, start), value
        except InputError as error:
            errors.append(error)
    raise errors[0]
