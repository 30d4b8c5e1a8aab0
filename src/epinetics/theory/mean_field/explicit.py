"""SciPy's DOP853, with its arithmetic on long vectors compiled.

As SciPy has it, that arithmetic takes longer than our derivatives do. It makes temporary vectors,
multiplies by zeros, interpolates every unknown, and wakes BLAS's threads, which crawl on busy
cores.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate

from epinetics._base.arrays import Array, frozen
from epinetics._base.jit import inline, lean_kernel
from epinetics.theory.mean_field.system import System

_CHUNK = 512  # unknowns whose sums stay in the fastest cache
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 10.0  # of a step's length, as in SciPy


class Explicit(integrate.DOP853):
    """Its dense output gives `System.read` of the unknowns, and not all of them."""

    t: float
    y: Array
    h_abs: float  # the length to try next

    def __init__(self, system: System, start: float, unknowns: Array, **options: Any) -> None:
        super().__init__(system.derivative, start, unknowns, **options)
        self._system, self._trial = system, unknowns.copy()
        self._slopes = self.K_extended
        self._slopes[self.n_stages] = self.f
        self._whole, self._sums = frozen([[0, self.n]], np.int64), np.empty((2, _CHUNK))
        self._active = frozen(system.active_spans(), np.int64)

    def _step_impl(self) -> tuple[bool, str | None]:
        slopes, most = self._slopes, _MOST_FACTOR
        slopes[0], after = slopes[self.n_stages], np.empty(self.n)
        while True:
            stop = min(self.t + self.h_abs, self.t_bound)
            if not (length := stop - self.t) > 0:
                return False, self.TOO_SMALL_STEP
            for stage in range(1, self.n_stages):
                self._take_slope(stage, self.y, length * self.A[stage, :stage])
            _combine(frozen(self.y), slopes, length * self.B, self._whole, after)
            error = length * self._error(after)
            factor = _SAFETY * error**self.error_exponent if error else most
            if error < 1:
                break
            # NaN, from a trial that overflowed, gives the least factor.
            self.h_abs, most = length * max(_LEAST_FACTOR, factor), 1.0
        self._system.derivative(stop, after, slopes[self.n_stages])
        self.h_abs, self.y_old, self.t, self.y = length * min(most, factor), self.y, stop, after
        return True, None

    def _dense_output_impl(self) -> Callable[[Array], Array]:
        start, length, read = self.t_old, self.step_size, self._system.read
        for stage, weights in enumerate(self.A_EXTRA, self.n_stages + 1):
            self._take_slope(stage, self.y_old, length * weights[:stage])
        used = np.flatnonzero(self.D.any(axis=0)).tolist()
        slopes = {stage: length * read(self._slopes[stage]) for stage in used}
        first = read(self.y_old)
        rise = read(self.y) - first
        terms = [rise, slopes[0] - rise, 2 * rise - slopes[0] - slopes[self.n_stages]]
        terms += list(self.D[:, used] @ np.array(list(slopes.values())))

        def curve(times: Array) -> Array:
            part, total = (times - start) / length, np.zeros((len(first), 1))
            for power, term in enumerate(reversed(terms)):
                total = (total + term[:, None]) * (1 - part if power % 2 else part)
            return first[:, None] + total

        return curve

    def _take_slope(self, stage: int, start: Array, weights: Array) -> None:
        _combine(frozen(start), self._slopes, weights, self._active, self._trial)
        self._system.derivative(math.nan, self._trial, self._slopes[stage])

    def _error(self, after: Array) -> float:
        """Per unit of time and of the tolerance, from the estimates of fifth and third order."""
        weights = frozen([self.E5, self.E3])
        ends, limits = (frozen(self.y), frozen(after)), (float(self.rtol), float(self.atol))
        fifth, third = _squared_errors(*ends, self._slopes, weights, *limits, self._sums)
        return fifth / math.sqrt((fifth + 0.01 * third) * self.n) if fifth else 0.0


@lean_kernel
def _combine(start: Array, slopes: Array, weights: Array, spans: Array, out: Array) -> None:
    for span in range(len(spans)):
        for first in range(spans[span, 0], spans[span, 1], _CHUNK):
            last = min(first + _CHUNK, spans[span, 1])
            part, base = out[first:last], start[first:last]
            for at in range(len(part)):
                part[at] = base[at]
            _add_slopes(part, slopes, first, weights)


@lean_kernel
def _squared_errors(
    before: Array,
    after: Array,
    slopes: Array,
    weights: Array,
    rtol: float,
    atol: float,
    sums: Array,
) -> tuple[float, float]:
    fifth = third = 0.0
    for first in range(0, len(before), _CHUNK):
        old, new = before[first : first + _CHUNK], after[first : first + _CHUNK]
        high, low = sums[0, : len(old)], sums[1, : len(old)]
        for at in range(len(old)):
            high[at] = low[at] = 0.0
        _add_slopes(high, slopes, first, weights[0])
        _add_slopes(low, slopes, first, weights[1])
        for at in range(len(old)):
            scale = 1 / (atol + rtol * max(abs(old[at]), abs(new[at])))
            fifth += (high[at] * scale) ** 2
            third += (low[at] * scale) ** 2
    return fifth, third


@inline
def _add_slopes(part: Array, slopes: Array, first: int, weights: Array) -> None:
    for stage in range(len(weights)):
        weight, slope = weights[stage], slopes[stage, first : first + len(part)]
        if weight:
            for at in range(len(part)):
                part[at] += weight * slope[at]
