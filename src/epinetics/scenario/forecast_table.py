"""The [forecast] table."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import epinetics as ep
from epinetics._base.descriptions import table
from epinetics._base.errors import InputError
from epinetics.scenario import fit_table
from epinetics.scenario.options import own_keys, parameters_of
from epinetics.scenario.paths import by_path

_AFTERWARDS = ("alternatives", "backtest")  # which are methods of the answer


def read_options(tables: Mapping[str, Any], locate: Callable[[Any], Path]) -> dict[str, Any]:
    """With the data read. Without data of its own, it has those of [fit] and their keys."""
    values = table(tables.get("forecast", {}), "[forecast]")
    if "data" not in values:
        shared = {*own_keys("forecast", values), *parameters_of(ep.read_cases)}
        fit = table(tables.get("fit", {}), "[fit]").items()
        values = {key: own for key, own in fit if key in shared and own != "rmse"} | values
    if "data" not in values:
        raise InputError('Give the counts, as in [forecast] data = "cases.csv", or with --data.')
    options = fit_table.read_options(values, locate, "forecast", _AFTERWARDS)
    where = "[forecast.parameters]"
    options["parameters"] = fit_table.numbers_by_path(options.get("parameters", {}), where)
    if not isinstance(options.setdefault("backtest", False), bool):
        raise InputError(f"forecast.backtest must be true or false, not {options['backtest']!r}.")
    if "earlier" in options:
        options["earlier"] = locate(options["earlier"])
    listed = table(options.get("alternatives", {}), "[forecast.alternatives]").items()
    options["alternatives"] = {
        name: by_path(changes, f"[forecast.alternatives.{name}]", lambda path, _: path == "add")
        for name, changes in listed
    }
    return options
