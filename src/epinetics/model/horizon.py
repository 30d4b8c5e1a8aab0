"""When to stop, and at which times to report."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.hints import hint
from epinetics._base.labelled import members
from epinetics._base.text import brief
from epinetics.model.calendar import Calendar, dates_in, is_date, time_of, times_of

_MOST_ROWS = 10**8
_DEFAULT_POINTS = 101
_MOST_DATED_ROWS = 10**6


@dataclass(frozen=True)
class Horizon:
    discrete: bool
    until: float | None  # None: until nothing can happen any more
    points: int  # of an even grid in continuous time
    listed: Array | None  # the user's own times
    calendar: Calendar | None = None
    dated: tuple[str, ...] | None = None  # which of until and times were given as dates
    calendar_rows: bool | None = None  # whether `listed` is the calendar's, and not the user's
    begins: float | None = None  # of runs that take over from a past; they have no earlier rows

    @property
    def start(self) -> float:
        return self.begins or 0

    def times(self, end: float | None = None) -> Array:
        """The output times. `end` stands in for `until` where there is none."""
        last = self.until if self.until is not None else end
        assert last is not None
        if self.discrete:
            return np.arange(int(self.start), int(last) + 1)
        if self.listed is not None:
            return self.listed
        # Dividing last keeps round times round, where np.linspace gives 0.30000000000000004.
        grid = np.arange(self.points) * float(last) / (self.points - 1)
        grid[-1] = last
        return grid if last else grid[:1]

    def times_so_far(self, now: float, end: float | None = None) -> Array:
        """Of runs that have come to `now`: the output times before it, and then that time."""
        if now >= (np.inf if self.until is None else self.until):
            return self.times(end)
        if self.discrete:
            return np.arange(int(self.start), int(now) + 1)
        times = self.times(end)
        return np.append(times[times < now], now)

    def n_rows(self, end: float) -> float:
        if self.discrete:
            return (end if self.until is None else self.until) + 1 - self.start
        return self.points if self.listed is None else len(self.listed)

    def describe(self) -> dict[str, Any]:
        """Its keys of a scenario's [run] table, with dates where dates were given."""
        described: dict[str, Any] = self.calendar.describe() if self.calendar else {}
        if self.until is not None:
            described["until"] = self._as_given("until", self.until)
        if self.listed is not None and not self.calendar_rows:
            return described | {"times": [self._as_given("times", t) for t in self.listed.tolist()]}
        return described | ({} if self.points == _DEFAULT_POINTS else {"times": self.points})

    def _as_given(self, option: str, time: float) -> float | str:
        if self.calendar is None or option not in (self.dated or ()):
            return time
        return str(self.calendar.exact_date(time))


def parse_horizon(
    discrete: bool, until: Any, times: Any, calendar: Calendar | None = None
) -> Horizon:
    """`times` is a number of even points or a rising list, and for continuous time only."""
    dated: tuple[str, ...] = ("until",) * is_date(until)
    if (dates := dates_in("times", times)) is not None:
        dated += ("times",) if until is not None else ("until", "times")
        times = dates if discrete else rising_dates("times", dates, calendar)
    last = time_of("until", until, calendar, discrete)
    if calendar and dates and last is not None and not discrete and times[-1] > last:
        raise InputError(f"times go on to {dates[-1]}, past until = {until}. Leave until out.")
    horizon = _in_numbers(discrete, last, times)
    if calendar is None:
        return horizon
    if np.isnat(calendar.dates_of(horizon.until or 0)):
        raise InputError(
            f"Time {horizon.until:g} is past the year 9999. {calendar.in_words()} "
            "Is that the right time_unit?"
        )
    if not discrete and times is None and horizon.until:
        horizon = replace(horizon, listed=_rows_on(calendar, horizon.until), calendar_rows=True)
    return replace(horizon, calendar=calendar, dated=dated or None)


def _rows_on(calendar: Calendar, until: float) -> Array:
    """One per unit of time, so that rows fall on dates that can be asked for; and `until`."""
    if until > _MOST_DATED_ROWS:
        raise InputError(
            f"A row for every {calendar.time_unit} would make {until:,.0f} rows. "
            f"Say how many you want, as in {hint(times=1000)}."
        )
    return np.append(np.arange(0.0, until), until)


def rising_dates(name: str, dates: Any, calendar: Calendar | None) -> Array:
    """As `rising_times`, for times among which are dates."""
    times = [checks.number(f"A time in {name}", time) for time in times_of(name, dates, calendar)]
    for index in np.flatnonzero(np.diff(times) <= 0):
        raise InputError(f"{name} must rise, but {dates[index + 1]} follows {dates[index]}.")
    return np.array(times)


def _in_numbers(discrete: bool, until: Any, times: Any) -> Horizon:
    if discrete:
        if times is not None:
            raise InputError("In discrete time every step is reported. Give until, not times.")
        steps = None if until is None else checks.whole("until", until, most=_MOST_ROWS)
        return Horizon(True, steps, _DEFAULT_POINTS, None)
    until = None if until is None else checks.number("until", until, most=1e300)
    if times is None or isinstance(times, Integral):
        count = _DEFAULT_POINTS if times is None else times
        points = checks.whole("The number of times", count, least=2, most=_MOST_ROWS)
        return Horizon(False, until, points, None)
    listed = rising_times("times", times)
    if until is not None and listed[-1] > until:
        raise InputError(f"times go on to {listed[-1]:g}, past until = {until:g}. Leave until out.")
    return Horizon(False, float(listed[-1]) if until is None else until, _DEFAULT_POINTS, listed)


def one_or_more_times(given: Any) -> Array:
    return rising_times("times", [given] if np.isscalar(given) else given)


def rising_times(name: str, times: Any) -> Array:
    times = members(name, times, "time")
    try:
        # NumPy would turn dates into numbers of nanoseconds.
        listed = np.empty(0) if np.asarray(times).dtype.kind in "mM" else np.array(times, float)
    except (TypeError, ValueError, OverflowError):
        listed = np.empty(0)
    if listed.ndim != 1 or not listed.size or not np.isfinite(listed).all() or listed[0] < 0:
        raise InputError(f"{name} must be a list of finite numbers from 0 up, not {brief(times)}.")
    if (falls := np.diff(listed) <= 0).any():
        index = falls.argmax()
        raise InputError(f"{name} must rise, but {listed[index + 1]:g} follows {listed[index]:g}.")
    return listed
