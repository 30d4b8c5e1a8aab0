"""The [run] table: its keys are the options of a request, and no verb drops one in silence."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import epinetics as ep
from epinetics._base.descriptions import table
from epinetics._base.errors import InputError, note
from epinetics._base.signatures import options_of
from epinetics._execution.options import PoolOptions

# Verbs whose table makes them what a report or the figures of a scenario are of.
OF_DATA = ("forecast", "infer")
_OWN_TABLES = ("initial", "interventions")  # options that are not written under [run]
_NOT_IN_FILES = {"executor": "--scheduler", "checkpoint": "--checkpoint"}  # and their flags
_REASONS = {
    ("analyze", "interventions"): (
        "The analysis is of the disease unchecked: it leaves out the interventions."
    ),
    ("forecast", "run.until"): "",  # which `ahead` takes the place of
    ("fit", "run.runs"): "fit has no use for run.runs: the runs behind its score are fit.runs.",
}


def request_options() -> list[str]:
    # Imported late, since a scenario that only names a network does not need them.
    from epinetics.simulation.recording import make_recording
    from epinetics.simulation.request import make_request

    return [*options_of(make_request), *options_of(make_recording)]


@cache
def run_keys() -> tuple[str, ...]:
    options = [name for name in request_options() if name not in _OWN_TABLES]
    return tuple("seed" if name == "rng" else name for name in options)


def parameters_of(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def own_keys(verb: str, values: Any, also: Collection[str] = ()) -> list[str]:
    """A verb's options that are written in its own table, which has these `values`.

    `also` are those that mean something else there than they do in [run].
    """
    for key in table(values, f"[{verb}]").keys() & _NOT_IN_FILES.keys():
        raise InputError(
            f"{key} cannot be set in [{verb}]: whoever runs a scenario chooses that, and not its "
            f"file. Give {_NOT_IN_FILES[key]} on the command line, or scenario.{verb}({key}=...)."
        )
    elsewhere = {"model", "network", *request_options(), *PoolOptions.__annotations__} - {*also}
    return [key for key in parameters_of(getattr(ep, verb)) if key not in elsewhere]


def unused_paths(tables: Mapping[str, Any], taken: Collection[str]) -> list[str]:
    """What a scenario says that a verb with the parameters `taken` has no place for.

    The seed is never unused: it also draws any network that has no seed of its own.
    """
    paths = {name: name for name in _OWN_TABLES if tables.get(name)}
    paths |= {key: f"run.{key}" for key in tables.get("run", {}) if key != "seed"}
    return [path for option, path in paths.items() if option not in taken]


def note_unused(verb: str, paths: list[str]) -> None:
    for path in paths:
        if _REASONS.get((verb, path)):
            note(_REASONS[verb, path])
    if others := [path for path in paths if (verb, path) not in _REASONS]:
        note(f"{verb} leaves out what it has no use for: {', '.join(others)}.")
