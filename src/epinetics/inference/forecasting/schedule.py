"""The times at which a filter stops: those of the counts, and of the counts to come."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics.inference.problem.clock import Clock
from epinetics.inference.problem.data import Data
from epinetics.inference.problem.observations import DIGITS, Observations
from epinetics.inference.problem.observer import Observer

_LATEST = 5  # counts, whose usual distance is that of the future ones


def with_future(data: Data, ahead: int) -> tuple[dict[str, Observations], Array | None]:
    """Each series with gaps for its counts to come, and all their labels if there is a clock.

    They go on for `ahead` counts of the most frequent series, after the last of any.
    """
    now = max(one.times[-1] for one in data.series.values())
    end = min(_following(one, data.clock, now, ahead)[-1] for one in data.series.values())
    series, labels, first = {}, [], 0
    for name, one in data.series.items():
        count = int((end - one.times[-1]) / _usual_gap(one)) + 2
        times = _following(one, data.clock, one.times[-1], count)
        times = times[times <= end]
        lengths = np.diff(times, prepend=one.times[-1])
        spacing = np.r_[one.spacing, lengths] if np.ndim(one.spacing) else one.spacing
        counts = np.r_[one.counts, np.full(len(times), np.nan)]
        series[name] = Observations(np.r_[one.times, times], counts, spacing, one.kind)
        if data.labelled is not None:
            own, first = data.labelled[first : first + len(one.times)], first + len(one.times)
            is_by_end = np.isclose(own[-1], one.times[-1])
            labels += [own, times if is_by_end else times - lengths + own[-1] - one.openings[-1]]
    return series, np.concatenate(labels) if labels else None


def observing(observer: Observer, series: dict[str, Observations]) -> Observer:
    return replace(
        observer, series=tuple(one._replace(data=series[one.name]) for one in observer.series)
    )


def gap_of(observer: Observer) -> float:
    """The usual time between two counts of the most frequent series."""
    return min(_usual_gap(one.data) for one in observer.series)


def _usual_gap(one: Observations) -> float:
    gaps = np.diff(one.times)[-_LATEST:] if len(one.times) > 1 else np.ravel(one.spacing)
    return float(np.sort(gaps)[len(gaps) // 2])


def _following(one: Observations, clock: Clock | None, after: float, count: int) -> Array:
    """The times of so many counts after a time. Months are those of the calendar."""
    gap, last = _usual_gap(one), one.times[-1]
    steps = np.arange(1, count + int((after - last) / gap) + 3)
    times = last + gap * steps
    if clock and not clock.has_months and 28 <= gap * clock.days <= 31:
        date = pd.Timestamp(clock.calendar.dates_of(last)[()])
        if date.is_month_end:
            times = clock.calendar.times_of([date + pd.offsets.MonthEnd(int(n)) for n in steps])
    times = times.round(DIGITS)
    return times[times > after][:count]
