"""Further counts, joined to the earlier ones in the form in which the user gave them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base.errors import InputError, unknown
from epinetics._base.text import brief


def appended(before: Any, new: Any) -> Any:
    """A count with the label of an earlier one takes its place. Plain lists just follow on."""
    if isinstance(before, Mapping) and not all(isinstance(each, Real) for each in before.values()):
        if not isinstance(new, Mapping | pd.DataFrame):
            raise InputError(f"Give the new counts by series, for {brief(list(before))}.")
        for name in set(new) - set(before):
            raise unknown("series", name, before)
        return {
            name: appended(own, new[name]) if name in new else own for name, own in before.items()
        }
    if isinstance(before, pd.DataFrame):
        if not isinstance(new, pd.DataFrame):
            raise InputError("The first counts were a data frame, so give the new ones as one too.")
        return _joined(before, new)
    before = pd.Series(before) if isinstance(before, Mapping) else before
    new = pd.Series(new) if isinstance(new, Mapping) else new
    if isinstance(new, pd.Series):
        return _joined(before if isinstance(before, pd.Series) else pd.Series(list(before)), new)
    counts = np.atleast_1d(new).tolist()
    if not isinstance(before, pd.Series):
        return [*before, *counts]
    return _joined(before, pd.Series(counts, _next_labels(before.index, len(counts))))


def _next_labels(index: pd.Index, count: int) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex([index.max() + step for step in range(1, count + 1)])
    is_plain = index.dtype.kind in "iufM" and len(index) > 1
    if not is_plain or len(gaps := set(np.diff(index.sort_values()[-4:]))) > 1:
        raise InputError(
            "The first counts are not evenly spaced, so give the new ones as a Series."
        )
    gap = gaps.pop()
    return pd.Index([index.max() + step * gap for step in range(1, count + 1)])


def _joined(before: Any, new: Any) -> Any:
    if isinstance(before, pd.DataFrame) and isinstance(before.index, pd.RangeIndex):
        return pd.concat([before, new], ignore_index=True)
    if isinstance(before.index, pd.DatetimeIndex) and new.index.inferred_type in ("string", "date"):
        try:
            new = new.set_axis(pd.to_datetime(new.index, format="ISO8601"))
        except ValueError:
            raise InputError("Write the dates of the new counts as in '2020-03-25'.") from None
    if (before.index.dtype.kind in "iuf") != (new.index.dtype.kind in "iuf"):
        raise InputError("Label the new counts as the first ones are: both by date, or by step.")
    joined = pd.concat([before[~before.index.isin(new.index)], new]).sort_index()
    joined.attrs = {key: own for key, own in (before.attrs | new.attrs).items() if key != "period"}
    if "period" in before.attrs and "period" in new.attrs:
        joined.attrs["period"] = before.attrs["period"][0], new.attrs["period"][1]
    return joined
