"""The [infer] table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import epinetics as ep
from epinetics._base.descriptions import table
from epinetics._base.errors import InputError
from epinetics.scenario.fit_table import numbers_by_path
from epinetics.scenario.hints import hints_for_table
from epinetics.scenario.options import own_keys, parameters_of


def read_options(values: Any, locate: Callable[[Any], Path]) -> dict[str, Any]:
    """The table's options, with any file read. `locate` finds a file by its name."""
    of_files = parameters_of(ep.read_observations)[1:]
    options = table(values, "[infer]", [*own_keys("infer", values), *of_files])
    reading = {key: options.pop(key) for key in of_files if key in options}
    if "data" not in options:
        raise InputError('Give the observations, as in [infer] data = "seen.csv", or with --data.')
    if isinstance(options["data"], str):
        with hints_for_table("infer"):
            options["data"] = ep.read_observations(locate(options["data"]), **reading)
    elif reading:
        raise InputError(f"In [infer], {next(iter(reading))} is for reading a file, as data names.")
    if "parameters" in options:
        options["parameters"] = numbers_by_path(options["parameters"], "[infer.parameters]")
    return options
