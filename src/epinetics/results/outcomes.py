"""How each run went: the one rule for whether it took off or died out.

`outcomes` are by name and run: an engine's, or a result's data set.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base import checks
from epinetics._base.arrays import Array

MANY_DIED_OUT = 0.1  # from this share of runs on, a mean over all runs misleads


def least_to_take_off(at_risk: Any) -> Any:
    """The nodes that a disease has to reach by itself, of so many that are not immune: √n."""
    least = np.ceil(np.sqrt(at_risk)).astype(np.int64)
    return least if least.ndim else int(least)


def _values(outcomes: Mapping[Any, Any], name: str) -> Array:
    """Not through a labelled array, which takes xarray longer to make than all the work on it."""
    return np.asarray(getattr(outcomes, "variables", outcomes)[name])


def _least_by_run(outcomes: Mapping[Any, Any], took_off: float | None) -> Array:
    """`took_off`, or else `least_to_take_off`, or all that were left to reach if that is fewer."""
    at_risk = _values(outcomes, "at_risk")
    if took_off is not None:
        return np.full(len(at_risk), np.ceil(checks.number("took_off", took_off)))
    left = at_risk - _values(outcomes, "first_cases") - _values(outcomes, "imported")
    return np.minimum(least_to_take_off(at_risk), left).clip(min=1)


def has_taken_off(outcomes: Mapping[Any, Any], took_off: float | None = None) -> Array:
    """Per run. One that is small and still going has neither taken off nor died out."""
    return _values(outcomes, "reached") >= _least_by_run(outcomes, took_off)


def died_out_early(outcomes: Mapping[Any, Any], took_off: float | None = None) -> Array:
    """Per run, whether it ended before it had taken off."""
    return ~has_taken_off(outcomes, took_off) & ~np.isnan(_values(outcomes, "duration"))


def too_few_in_words(data: xr.Dataset, took_off: float | None = None) -> str:
    """What a run that died out early ended with."""
    least = _least_by_run(data, took_off)
    if took_off is None:
        least = least[_values(data, "at_risk") > 0]
    what = "nodes newly infected" if has_repeats(data) else "new infections"
    if not least.size:
        words = "no new infections"
    elif least.min() == least.max():
        words = f"fewer than {least[0]:,.0f} {what}"
    else:
        words = f"fewer than {least.min():,.0f} to {least.max():,.0f} {what}"
        words += " (depending on how many were immune)"
    return words + ", imported cases aside" * bool(_values(data, "imported").any())


def has_repeats(data: xr.Dataset) -> bool:
    """Whether any node was a case twice."""
    return bool((_values(data, "cases") > _values(data, "infected")).any())


def end_of(data: xr.Dataset) -> float:
    """The time up to which outcomes count. It is past the last row where `times` stop short."""
    return float(data.attrs.get("until", data["time"].values[-1]))
