"""The units of a scenario, and how far each kind of slider goes in it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from epinetics._base.errors import InputError, without_notes
from epinetics.explorer.editing.outline import is_discrete
from epinetics.explorer.workspace import Tables
from epinetics.model.calendar import Calendar, parse_calendar, time_of
from epinetics.networks.population import Population
from epinetics.simulation.logged_time import calendar_for

USUAL_HORIZON = 100
_ANY_DATE = "2000-01-01"


@dataclass(frozen=True)
class Scales:
    discrete: bool
    unit: str  # of time, as in 'per day'
    units: str  # as in '3 days'
    calendar: Calendar | None
    until: float
    n_nodes: int


@dataclass(frozen=True)
class Measure:
    """What a number is. Without `most`, its slider goes to a few times its value."""

    label: str
    unit: str = ""
    least: float = 0
    most: float | None = None
    limit: float = math.inf  # beyond which a slider never goes
    usual: float = 1  # stands in for a value of 0, or none, in choosing the slider's end
    step: int = 0  # of a whole number; 0: any number
    logarithmic: bool = False
    blank: str = ""  # what it means to leave it empty, if that is allowed
    is_time: bool = False  # and so may be a date


def scales_of(tables: Tables, network: Population | None) -> Scales:
    """With stand-ins for whatever cannot be read just now."""
    run, discrete = tables.get("run", {}), is_discrete(tables)
    calendar, until = None, None
    unit, units = ("step", "steps") if discrete else ("unit of time", "units of time")
    with suppress(InputError), without_notes():
        start, given = run.get("start_date"), run.get("time_unit")
        if network is None:
            calendar = in_words = parse_calendar(start, given)
        else:
            calendar = in_words = calendar_for(network, start, given)
            if calendar is None and isinstance(tables["network"].get("unit"), str):  # of a log
                in_words = calendar_for(network, _ANY_DATE, None)
        if in_words is not None:
            unit, units = in_words.time_unit, in_words.units
        until = time_of("until", run.get("until"), calendar)
    n_nodes = 1000 if network is None else network.n_nodes
    horizon = until if until and 0 < until < math.inf else USUAL_HORIZON
    return Scales(discrete, unit, units, calendar, horizon, n_nodes)


def slider_for(measure: Measure, value: Any) -> dict[str, Any]:
    """Its ends and step. Where it `follows` the value, the page keeps them during a drag."""
    is_known = isinstance(value, int | float) and 0 < value < 1e15
    if measure.most is None:
        end = min(round_up(3 * (value if is_known else measure.usual), (1, 2, 3, 5)), measure.limit)
    else:
        end = max(measure.most, min(value, measure.limit) if is_known else 0)
    step = measure.step or round_up(end / 250)
    end = max(end, measure.least + step)
    return {
        "min": measure.least,
        "max": end,
        "step": step,
        "limit": measure.limit if measure.limit < math.inf else None,
        "logarithmic": measure.logarithmic,
        "follows": measure.most is None,
    }


def round_up(value: float, digits: tuple[int, ...] = (1, 2, 5)) -> float:
    """To one of these times a power of ten."""
    power = math.floor(math.log10(value := max(value, 1e-300)))
    ends = (float(f"{digit}e{power}") for digit in (*digits, 10))
    return next(end for end in ends if end >= value * (1 - 1e-9))


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
