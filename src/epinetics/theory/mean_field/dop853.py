"""DOP853: Dormand and Prince's Runge-Kutta method of order 8, for long vectors of unknowns.

See Hairer, Nørsett and Wanner (1993), Solving Ordinary Differential Equations I, 2nd edition:
section II.10 for the method, and II.4 for the lengths of the steps.

SciPy has the same method, but on a large network its arithmetic on vectors takes about as long as
the derivatives do. Here that arithmetic is compiled, makes no temporary vectors, skips weights of 0
and unknowns that no derivative reads, and interpolates only what is reported. Nor does it wait for
BLAS's threads, which are slow on busy cores.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros, frozen
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import LANES, load, splat, store, take_ticket
from epinetics._execution.shared_kernels import share
from epinetics.theory.mean_field.dop853_tableau import END, ERRORS, INTERPOLATION, N_SLOPES, POINTS
from epinetics.theory.mean_field.system import System

_ORDER = 8
_BLOCK = 16 * LANES  # unknowns per ticket
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 10.0  # by which a step's length changes
_ERROR_WEIGHTS = frozen(ERRORS[:, :END])


class Dop853:
    """`t`, `y`, `step_size`, `status` and `step` mean what they do in SciPy's `OdeSolver`."""

    def __init__(
        self, system: System, t0: float, y0: Array, t_bound: float, rtol: float, atol: float
    ) -> None:
        self.t, self.y, self.step_size, self.status = t0, y0, 0.0, "running"
        self._system, self._t_bound = system, t_bound
        self._rtol, self._atol = float(rtol), float(atol)
        # The kernels' vectors go on with zeros to a whole number of blocks.
        n_blocks = -(-len(y0) // _BLOCK)
        self._t_before, self._before = t0, np.empty(0)
        self._now = np.zeros(n_blocks * _BLOCK)
        self._now[: len(y0)] = y0
        self._point = self._now.copy()  # where a slope is taken; kept up to date where it is active
        active = np.zeros(n_blocks, bool)
        for first, last in system.active_spans():
            active[first // _BLOCK : -(-last // _BLOCK)] = True
        self._active, self._whole = frozen(np.flatnonzero(active)), frozen(np.arange(n_blocks))
        self._slopes = aligned_zeros((N_SLOPES, len(self._now)), float)
        self._set_slope(END, self._now)
        self._next_length = self._first_length()

    def step(self) -> str | None:
        """Take one step, as long as the tolerances allow. Returns the reason if it fails."""
        slopes, most_factor = self._slopes, _MOST_FACTOR
        slopes[0], after = slopes[END], np.empty(len(self._now))
        while True:
            stop = min(self.t + self._next_length, self._t_bound)
            length = stop - self.t
            if length <= 0 or math.isnan(length):
                self.status = "failed"
                return "Required step size is less than spacing between numbers."
            for slope in range(1, END):
                self._take_slope(slope, self._now, length)
            self._combine(self._now, length * POINTS[END, :END], self._whole, after)
            error = length * self._error(after)
            factor = _SAFETY * error ** (-1 / _ORDER) if error else most_factor
            if error < 1:
                break
            # After a trial that overflowed, factor is NaN, and max gives its first argument.
            self._next_length = length * max(_LEAST_FACTOR, factor)
            most_factor = 1.0  # the step after a rejected one is no longer than it
        self._set_slope(END, after)
        self._t_before, self._before = self.t, self._now
        self.t, self._now, self.y = stop, after, after[: len(self.y)]
        self.step_size, self._next_length = length, length * min(most_factor, factor)
        if stop == self._t_bound:
            self.status = "finished"
        return None

    def read(self, times: Array) -> Array:
        """`System.read` at times within the last step, by (value, time).

        That is linear, so it is applied to the slopes first, and only its values are interpolated.
        """
        length, read, n = self.step_size, self._system.read, len(self.y)
        for slope in range(END + 1, N_SLOPES):
            self._take_slope(slope, self._before, length)
        used = np.flatnonzero(INTERPOLATION.any(axis=0)).tolist()
        slopes = {slope: length * read(self._slopes[slope, :n]) for slope in used}
        first = read(self._before[:n])
        rise = read(self.y) - first
        terms = [rise, slopes[0] - rise, 2 * rise - slopes[0] - slopes[END]]
        terms += list(INTERPOLATION[:, used] @ np.array(list(slopes.values())))
        # first + x·(terms[0] + (1 − x)·(terms[1] + x·(terms[2] + …))), from the inside out
        x, total = (times - self._t_before) / length, np.zeros((len(first), 1))
        for depth, term in enumerate(reversed(terms)):
            total = (total + term[:, None]) * (1 - x if depth % 2 else x)
        return first[:, None] + total

    def _take_slope(self, slope: int, start: Array, length: float) -> None:
        self._combine(start, length * POINTS[slope, :slope], self._active, self._point)
        self._set_slope(slope, self._point)

    def _set_slope(self, slope: int, point: Array) -> None:
        self._system.derivative(math.nan, point[: len(self.y)], self._slopes[slope, : len(self.y)])

    def _combine(self, start: Array, weights: Array, blocks: Array, out: Array) -> None:
        work = partial(_combine, frozen(start), self._slopes, weights, blocks, out)
        share(work, len(blocks) * _BLOCK * (2 + int(np.count_nonzero(weights))))

    def _error(self, after: Array) -> float:
        """Per unit of time and of the tolerance, from the estimates of fifth and third order."""
        given = frozen(self._now), frozen(after), self._slopes, _ERROR_WEIGHTS
        sums = np.empty((len(self._whole), 2))

        def work(tickets: Array) -> None:
            _squared_errors(*given, self._rtol, self._atol, sums, np.empty((2, LANES)), tickets)

        share(work, len(after) * END)
        fifth, third = sums.sum(axis=0).tolist()
        return fifth / math.sqrt((fifth + 0.01 * third) * len(self.y)) if fifth else 0.0

    def _first_length(self) -> float:
        """A guess from the sizes of the unknowns, their slope, and its change in an Euler step."""
        slope, scale = self._slopes[END, : len(self.y)], self._atol + self._rtol * np.abs(self.y)

        def norm(values: Array) -> float:
            return np.sqrt(np.square(values / scale).mean())

        size, speed = norm(self.y), norm(slope)
        trial = 1e-6 if min(size, speed) < 1e-5 else 0.01 * size / speed
        trial = min(trial, self._t_bound - self.t)
        later = self._system.derivative(self.t + trial, self.y + trial * slope)
        fastest = max(speed, norm(later - slope) / trial)
        length = max(1e-6, trial / 1000) if fastest <= 1e-15 else (0.01 / fastest) ** (1 / _ORDER)
        return min(100 * trial, length)


@lean_kernel
def _combine(
    start: Array,  # float64 (unknown,)
    slopes: Array,  # float64 (slope, unknown)
    weights: Array,  # float64 (slope,), for as many of the first slopes as count
    blocks: Array,  # int64 (any,): those in which to write
    out: Array,  # float64 (unknown,)
    tickets: Array,  # int64 (1,)
) -> None:
    """out = start + weights @ slopes."""
    ticket = take_ticket(tickets)
    while ticket < len(blocks):
        for first in range(blocks[ticket] * _BLOCK, (blocks[ticket] + 1) * _BLOCK, LANES):
            store(out, (first,), _plus_slopes(load(start, (first,)), slopes, first, weights))
        ticket = take_ticket(tickets)


@lean_kernel
def _squared_errors(
    before: Array,  # float64 (unknown,), at the start of the step
    after: Array,  # float64 (unknown,), at its end
    slopes: Array,  # float64 (slope, unknown)
    weights: Array,  # float64 (2, slope), for the estimates of fifth and third order
    rtol: float,
    atol: float,
    sums: Array,  # float64 (block, 2), written
    errors: Array,  # float64 (2, lane), scratch
    tickets: Array,  # int64 (1,)
) -> None:
    """For each block and both estimates, the sum over the unknowns of (error / tolerance)²."""
    block = take_ticket(tickets)
    while block < len(sums):
        fifth = third = 0.0
        for first in range(block * _BLOCK, (block + 1) * _BLOCK, LANES):
            for row in range(2):
                store(errors, (row, 0), _plus_slopes(splat(0.0), slopes, first, weights[row]))
            old, new = before[first:], after[first:]
            for at in range(LANES):
                scale = 1 / (atol + rtol * max(abs(old[at]), abs(new[at])))
                fifth += (errors[0, at] * scale) ** 2
                third += (errors[1, at] * scale) ** 2
        sums[block, 0], sums[block, 1] = fifth, third
        block = take_ticket(tickets)


@inline
def _plus_slopes(total: Any, slopes: Array, first: int, weights: Array) -> Any:
    """total + weights @ slopes, for a vector of the unknowns from `first` on."""
    for slope in range(len(weights)):
        if weights[slope]:
            total = total + load(slopes, (slope, first)) * weights[slope]
    return total
