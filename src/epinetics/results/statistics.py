"""The mean, variance and quantiles of curves over the runs, with or without keeping the runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics.results.observables import QUANTITIES

LEVELS = np.arange(201) / 200  # the quantiles that summaries keep
_BITS = 11  # counts keep this many leading bits in a histogram


def n_bins(n_nodes: int) -> int:
    """How many bins a histogram needs for counts up to `n_nodes`."""
    return int(_bin_of(np.array([n_nodes]))[0]) + 1


class RunningStatistics:
    """Sums and histograms in whole numbers, so that the order of the runs makes no difference."""

    def __init__(self, rows: int, states: int) -> None:
        self._shape, self._runs = (rows, states), 0
        # Sums of the values, and of their squares' high and low 31 bits: whole, these overflow.
        self._sums = np.zeros((3, rows, states), np.int64)
        self._histograms = np.zeros((rows * states, 1), np.int64)

    def add(self, values: Array) -> None:
        """`values` are by (run, row, state)."""
        values = values.astype(np.int64)
        squares = values * values
        self._sums += [
            values.sum(axis=0),
            (squares >> 31).sum(axis=0),
            (squares & (2**31 - 1)).sum(axis=0),
        ]
        self._runs += len(values)
        bins = _bin_of(values).reshape(len(values), -1)
        if (missing := bins.max() + 1 - self._histograms.shape[1]) > 0:
            self._histograms = np.pad(self._histograms, ((0, 0), (0, missing)))
        cells, width = self._histograms.shape
        np.add.at(self._histograms.reshape(-1), (bins + np.arange(cells) * width).ravel(), 1)

    def variables(self, quantity: str) -> dict[str, Any]:
        """The mean, variance and quantiles, as variables of a result's data set."""
        runs = self._runs
        sums, high, low = self._sums.astype(object)  # Python's integers, which are exact
        scatter = (runs * ((high << 31) + low) - sums * sums).astype(float)
        variance = scatter / (runs * (runs - 1)) if runs > 1 else scatter * np.nan
        rank = LEVELS * (runs - 1)
        quantiles = np.empty((len(self._histograms), len(LEVELS)))
        for cell, histogram in enumerate(self._histograms):
            cumulative = np.cumsum(histogram)
            below, above = (
                _value_of(np.searchsorted(cumulative, side(rank), "right"))
                for side in (np.floor, np.ceil)
            )
            quantiles[cell] = below + (above - below) * (rank % 1)
        return {
            f"{quantity}_mean": (("time", "state"), self._sums[0] / runs),
            f"{quantity}_variance": (("time", "state"), variance),
            f"{quantity}_quantiles": (
                ("time", "state", "quantile"),
                quantiles.reshape(*self._shape, -1),
            ),
        }


def ratio_by_run(ratio: float, above: Array, below: Array) -> Array:
    """A value per run, whose mean has the confidence interval of `ratio`, a ratio of two means.

    This is the delta method, as for the ratio estimator in Cochran (1977), Sampling Techniques.
    """
    return ratio + (above - ratio * below) / below.mean()


def statistics(data: xr.Dataset, quantity: str, quantiles: Sequence[float]) -> xr.Dataset:
    """Of a result's data set, whether it has every run or only summaries."""
    checks.choice("quantity", quantity, QUANTITIES)
    levels = [checks.number("A quantile", q, most=1) for q in np.atleast_1d(quantiles).tolist()]
    if quantity in data:
        values = data[quantity].values
        mean = values.mean(axis=0)
        variance = values.var(axis=0, ddof=1) if len(values) > 1 else mean * np.nan
        # Sorting rows of adjacent numbers is several times faster than selecting across runs.
        ranked = np.moveaxis(values, 0, -1).copy()
        ranked.sort()
        rank = np.array(levels) * (len(values) - 1)
        below, above = (ranked[..., side(rank).astype(int)] for side in (np.floor, np.ceil))
        found = below + (above - below) * (rank % 1)
    else:
        places = np.array(levels) * (len(LEVELS) - 1)
        if not np.allclose(places, places.round()):
            raise InputError(f"Summaries hold quantiles in steps of 0.005, not {levels}.")
        mean, variance = data[f"{quantity}_mean"].values, data[f"{quantity}_variance"].values
        found = data[f"{quantity}_quantiles"].values[..., places.round().astype(int)]
    curve = ("time", "state")
    return xr.Dataset(
        {
            "mean": (curve, mean),
            "variance": (curve, variance),
            "quantiles": ((*curve, "quantile"), found),
        },
        {"time": data["time"], "state": data["state"], "quantile": levels},
    )


def _bin_of(values: Array) -> Array:
    """Bins as floats round: one for each value below 2¹¹, then 2¹⁰ for each doubling."""
    if values.max() < 2**_BITS:
        return values
    dropped = np.maximum(np.frexp(values)[1] - _BITS, 0).astype(np.int64)
    return (dropped << (_BITS - 1)) + (values >> dropped)


def _value_of(bins: Array) -> Array:
    """The middle of each bin."""
    dropped = np.maximum((bins >> (_BITS - 1)) - 1, 0)
    return ((bins - (dropped << (_BITS - 1))) << dropped) + ((1 << dropped) - 1) / 2
