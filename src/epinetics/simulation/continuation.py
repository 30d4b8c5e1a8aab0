"""Runs that take over from a past which was not simulated, on the same clock."""

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from epinetics._base.errors import InputError
from epinetics.interventions.base import Intervention, Lasting, on_calendar
from epinetics.interventions.kinds import parse_interventions
from epinetics.model.horizon import Horizon

_POINTS = 100  # intervals between the output times of continuous time, at most


def horizon_from(past: Horizon, ahead: float) -> Horizon:
    """From the end of another. Continuous time has rows at whole units, or at parts of them."""
    now = past.until or 0
    listed = None
    if not past.discrete:
        parts = max(math.floor(_POINTS / ahead), 1) if past.calendar is None else 1
        parts = max(n for n in (1, 2, 5, 10, 20, 50, 100) if n <= parts)
        listed = np.append(now + np.arange(math.ceil(ahead * parts - 1e-9)) / parts, now + ahead)
    return replace(past, until=now + ahead, listed=listed, begins=now, calendar_rows=True)


def from_now(given: Any, past: Horizon) -> list[Intervention]:
    """Interventions that are to change nothing of the past. Those without a start begin now."""
    now, found = past.until or 0, []
    for listed in parse_interventions(given):
        each = on_calendar(listed, past.calendar, past.discrete)
        times = getattr(each, "times", None)
        first = times[0] if times else getattr(each, "start", 0)
        if isinstance(each, Lasting) and not times and first == 0:
            try:
                listed = replace(cast(Lasting, listed), start=now)
            except InputError as error:
                raise InputError(f"In {listed!r}, which would start now: {error}") from error
        elif isinstance(first, float) and first < now:
            when = f"time {now:g}" if past.calendar is None else past.calendar.exact_date(now)
            raise InputError(
                f"{listed!r} starts in the past. A forecast keeps the clock of the data, on which "
                f"it is now {when}. Give a start from then on."
            )
        found.append(listed)
    return found
