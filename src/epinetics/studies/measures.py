"""Reading a sweep's data set."""

import math

import numpy as np
import xarray as xr
from scipy import special

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError

PER_RUN = ("attack_rate", "spread", "prevalence", "peak_size", "peak_time", "duration", "died_out")
PER_POINT = ("n_nodes", "r0", "level", "settling_time", "drifting", "moving_level", "moving_time")


def axes_of(data: xr.Dataset) -> list[str]:
    return [str(name) for name in data["r0"].dims]


def numeric_axes(data: xr.Dataset) -> list[str]:
    return [name for name in axes_of(data) if data[name].dtype.kind in "iuf"]


def numeric_axis(data: xr.Dataset, wanted: str | None) -> str:
    """The one wanted, or else the longest."""
    names = numeric_axes(data)
    if not names:
        raise InputError("This needs an axis of numbers, and the sweep has none left.")
    if wanted is None:
        return max(names, key=lambda name: data.sizes[name])
    return checks.choice("axis of numbers", " over ".join(str(wanted).split("/")), names)


def main_measure(data: xr.Dataset) -> str:
    """Prevalence where a disease can last, and otherwise its spread."""
    return "prevalence" if data.attrs["can_last"] else "spread"


def mean_and_reach(data: xr.Dataset, measure: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean over the runs that have a value, and the half-width of its 95 % interval."""
    values = data[measure]
    if "run" not in values.dims:
        return values, values * math.nan
    count = values.count("run")
    mean = values.sum("run") / count.where(count > 0)
    freedom = count.where(count > 1) - 1
    variance = ((values - mean) ** 2).sum("run") / freedom
    return mean, special.stdtrit(freedom, 0.975) * (variance / count) ** 0.5


def crossing(values: Array, r0: Array) -> float:
    """Where R₀ first crosses 1, taking it as a power of the value between two points."""
    for index in np.flatnonzero((r0[:-1] - 1) * (r0[1:] - 1) <= 0)[:1]:
        x, y = values[index : index + 2], r0[index : index + 2]
        if y[0] == 1:
            return float(x[0])
        if min(*x, *y) > 0:
            return float(x[0] * (x[1] / x[0]) ** (np.log(y[0]) / np.log(y[0] / y[1])))
        return float(x[0] + (x[1] - x[0]) * (1 - y[0]) / (y[1] - y[0]))
    return math.nan
