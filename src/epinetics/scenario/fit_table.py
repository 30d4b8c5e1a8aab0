"""The [fit] table, whose data and parameters [forecast] has too."""

from collections.abc import Callable, Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epinetics as ep
from epinetics._base import checks
from epinetics._base.descriptions import given, table
from epinetics._base.errors import InputError, note, without_notes
from epinetics.inference.problem.data import Data, align, is_level, without_padding
from epinetics.inference.problem.free_dates import START_DATE
from epinetics.inference.problem.observations import usual_curve
from epinetics.inference.problem.observer import is_of_counting
from epinetics.scenario.hints import hints_for_table
from epinetics.scenario.options import own_keys, parameters_of
from epinetics.scenario.paths import by_path, keys_to, not_in

OWN_OPTIONS = ("runs",)  # [run] has a key of this name too, but fit means something else by it
_LISTS = ("times", "counts", "starts")
_CALENDAR = ("start_date", "time_unit")


def read_options(
    values: Any,
    locate: Callable[[Any], Path],
    verb: str = "fit",
    also: Collection[str] = ("networks",),
) -> dict[str, Any]:
    """The options in a verb's table, with its data read. `locate` finds a file by its name.

    `also` are the table's keys that the verb itself does not take.
    """
    own, of_files = own_keys(verb, values, OWN_OPTIONS), parameters_of(ep.read_cases)[1:]
    options = with_paths(table(values, f"[{verb}]", [*own, *also, *of_files]), verb)
    reading = {key: options.pop(key) for key in of_files if key in options}
    data, observe = options.get("data"), options.get("observe")
    if isinstance(data, str) and isinstance(observe, Mapping):
        with hints_for_table(verb):
            options["data"] = _columns(locate(data), observe, reading)
    elif isinstance(data, str):
        with hints_for_table(verb):
            options["data"] = ep.read_cases(locate(data), **reading)
    elif reading:
        raise InputError(
            f"In [{verb}], {next(iter(reading))} is for reading a file, as data names."
        )
    elif isinstance(data, Mapping) and _is_one_series(data):
        with hints_for_table(verb, "data"):
            options["data"] = _series(data, f"[{verb}]", locate, observe)
    elif isinstance(data, Mapping):
        named = by_path(data, f"[{verb}.data]", lambda _, inner: _is_one_series(inner))
        counted = observe if isinstance(observe, Mapping) else {}
        options["data"] = {}
        for name, entry in named.items():
            where = f"the series {name} of [{verb}]"
            with hints_for_table(verb, "data", *keys_to(name, data)):
                options["data"][name] = _series(entry, where, locate, counted.get(name, name))
    return options


def with_paths(options: Mapping[str, Any], verb: str = "fit") -> dict[str, Any]:
    """Where an option goes by series, a name such as entered.I is one key, quoted or not."""
    return dict(options) | {
        key: by_path(options[key], f"{key} in [{verb}]", lambda *_: False)
        for key in options.keys() & {"observe", "reporting", "dispersion"}
        if isinstance(options[key], Mapping)
    }


def _is_one_series(values: Mapping[str, Any]) -> bool:
    """Unquoted, the series counts.H is to TOML a table under 'counts', where one has a list."""
    return any(not isinstance(values.get(key, {}), Mapping) for key in ("file", *_LISTS))


def _columns(file: Path, observe: Mapping[str, Any], reading: dict[str, Any]) -> dict[str, Any]:
    """The series of one file. What is to be noted of the file as a whole is noted once."""
    if "column" in reading:
        raise InputError("observe names the columns, so leave out column.")
    series, said = {}, set()
    for column, name in observe.items():
        with without_notes():
            counts = _read(file, {"column": column} | reading, name)
        series[column] = without_padding(counts, name)
        is_thinned = len(series[column]) < len(counts)
        for message in counts.attrs["notes"]:
            if message not in said and not (is_thinned and "has no count for" in message):
                note(message)
            said.add(message)
    return series


def _read(file: Path, reading: dict[str, Any], observe: Any) -> pd.Series:
    """Counts of a state are taken as they are, even if they never fall, as deaths do not."""
    if is_level(observe):
        reading = {"kind": "prevalent"} | reading
    return ep.read_cases(file, **reading)


def _series(entry: Any, where: str, locate: Callable[[Any], Path], observe: Any) -> Any:
    """From a list; a table of lists; or a table with a file, and options for reading it."""
    if isinstance(entry, str):
        raise InputError(f'In {where}, name a file as in {{ file = "{entry}" }}.')
    if not isinstance(entry, Mapping):
        return entry
    if "file" in entry:
        reading = table(entry, where, ["file", *parameters_of(ep.read_cases)[1:]])
        return _read(locate(reading.pop("file")), reading, observe)
    lists = table(entry, f"the data of {where}", _LISTS)
    try:
        index = lists["times"]
        if "starts" in lists:
            index = _intervals(lists["starts"], index)
        return pd.Series(lists["counts"], index)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"In {where}, data needs two equal lists: times and counts. Any starts are a third, "
            "each before its time."
        ) from None


def _intervals(starts: Any, ends: Any) -> pd.IntervalIndex:
    """Between dates, the first and the last day both count."""
    if all(isinstance(end, Real) for end in ends):
        return pd.IntervalIndex.from_arrays(np.array(starts, float), np.array(ends, float))
    first, last = (pd.to_datetime(days, format="ISO8601") for days in (starts, ends))
    return pd.IntervalIndex.from_arrays(first, last, closed="both")


def _placed(options: Mapping[str, Any], discrete: bool, run: Any) -> Data:
    placing = {key: options.get(key) for key in ("start", "spacing", "observe")}
    placing |= {key: (run or {}).get(key) for key in _CALENDAR}
    return align(options["data"], **placing, discrete=discrete)


def observed_curve(options: Mapping[str, Any], model: Any, run: Any = None) -> str:
    """What the first series counts. `run` is the table [run]."""
    with without_notes():  # which `observed_nodes` gives
        name, data = next(iter(_placed(options, model.time == "discrete", run).series.items()))
    return name or usual_curve(model, data.kind == "prevalent")


def observed_nodes(options: Mapping[str, Any], discrete: bool, run: Any = None) -> pd.Series:
    """The first series by the model's time, turned from reported cases into nodes."""
    name, data = next(iter(_placed(options, discrete, run).series.items()))
    share = options.get("reporting", 1)
    if isinstance(share, Mapping):  # of a lone series, it can only be its own
        share = share.get(name, 1) if name else next(iter(share.values()), 1)
    people = checks.positive("reporting", share) * checks.positive("scale", options.get("scale", 1))
    nodes = pd.Series(data.counts / people, pd.Index(data.times, name="time"))
    if np.ndim(data.spacing):
        nodes.attrs["lengths"] = data.spacing.tolist()
    return nodes


def numbers_by_path(values: Any, where: str) -> dict[str, Any]:
    """Bounds or steps. A table of `low` and `high` stays whole, to be refused as bounds."""
    return by_path(values, where, lambda _, inner: "low" in inner or "high" in inner)


def starting_values(tables: Mapping[str, Any], bounds: Mapping[str, Any]) -> dict[str, Any]:
    """By path, a value for each free number of the model or network that has none."""
    starts = {}
    for path, ends in not_in(tables, bounds).items():
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        if not (is_pair and all(isinstance(end, Real) for end in ends)):
            raise InputError(f"{path} needs bounds as [low, high], not {ends!r}.")
        # Between whole bounds it may have to be whole, or even, and a bound is likeliest to be.
        are_whole = all(isinstance(end, int) for end in ends)
        starts[path] = min(ends) if are_whole else sum(ends) / 2
    return starts


def fitted_values(details: Mapping[str, Any], network: Mapping[str, Any]) -> dict[str, Any]:
    """By path, what turns a scenario with this [network] into the one that was fitted."""
    described, values = details["scenario"], dict(details["parameters"])
    for path in list(filter(is_of_counting, values)):  # a series' own goes into a table of all
        key = path.split(".")[1]
        del values[path]
        values[f"fit.{key}"] = described["fit"][key]
    if "start_date" in described["run"]:
        values |= {f"run.{key}": described["run"][key] for key in _CALENDAR}
    if START_DATE in details["parameters"]:
        values["fit.start"] = None  # which was only where the search began
    if "fresh" in described["network"] and not network.get("fresh"):
        values |= {"network.fresh": True, "network.seed": None}
    values["run.until"] = described["run"]["until"]
    return values | given(**{"solve.method": described["fit"].get("method")})
