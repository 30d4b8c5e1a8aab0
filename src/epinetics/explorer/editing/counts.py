"""The controls of the observed counts: what they count, and which numbers to fit to them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from epinetics._base.descriptions import value_at
from epinetics._base.text import printable
from epinetics.explorer.editing import words as measures
from epinetics.explorer.editing.controls import (
    Control,
    Option,
    check,
    choice,
    field,
    number,
    numbers_in,
    setting,
    words,
)
from epinetics.explorer.editing.outline import states_of
from epinetics.explorer.editing.scales import Scales, rounded
from epinetics.explorer.workspace import Tables
from epinetics.scenario.fit_table import numbers_by_path
from epinetics.scenario.paths import full_path

_BOUNDS = ("fit", "parameters")
_REACH = 10  # by this factor a fit may move a number either way, until other bounds are typed


def counting_controls(
    tables: Tables, scales: Scales, added: Mapping[str, Any]
) -> Iterator[Control]:
    fit = tables["fit"]
    if isinstance(file := fit["data"], str) and file in added:
        yield words("about the counts", f"From {file}.", Option("How it was read", {"open": file}))
    is_by_name = isinstance(file, Mapping) and not file.keys() & {"file", "counts"}
    if not is_by_name and isinstance(observe := fit.get("observe"), str | None):
        states = states_of(tables)[1:]
        curves = {None: "cases, as the file says", "new_cases": "all new infections"}
        curves |= {f"entered.{state}": f"those who enter {state}" for state in states}
        curves |= {f"counts.{state}": f"those who are in {state}" for state in states}
        options = [
            Option(v, setting(("fit",), {"observe": k}), k == observe) for k, v in curves.items()
        ]
        yield choice("observe", "They count", options)
    for key in ("reporting", "scale"):
        for keys, value, _ in numbers_in(fit.get(key, 1), (key,)):
            yield number(("fit", *keys), measures.of_counting(keys), value, scales)
    is_on = fit.get("took_off", False) is not False
    flip = setting(("fit",), {"took_off": None if is_on else True})
    yield check("took_off", "Leave out the runs that die out early", is_on, flip)


def freeing_controls(tables: Tables, others: Sequence[Control]) -> Iterator[Control]:
    """A tick for each of the `others` that is a number, and bounds for those that have one."""
    free = tables["fit"].get("parameters", {})
    for control in others:
        path = control["id"]
        if not (control.get("can_be_fitted") and control["value"] is not None):
            continue
        is_minor = path not in free and (control["folded"] or not path.startswith("model."))
        flip = setting(_BOUNDS, {path: None if path in free else bounds_for(control)})
        label = control.get("full_label") or control["label"]
        yield check(f"free {path}", label, path in free, flip, folded=is_minor)
        for side, word in enumerate(("from", "to") if isinstance(free.get(path), list) else ()):
            bound = field((*_BOUNDS, path, side), word, free[path][side])
            yield bound | {"is_bound": True, "full_label": printable(f"{label}: {word}")}


def bounds_for(control: Control) -> list[float]:
    slider, value = control["slider"], control["value"] or control["slider"]["max"] / _REACH
    low, high = max(value / _REACH, slider["min"]), value * _REACH
    if not slider["follows"] and not slider["logarithmic"]:
        low, high = slider["min"], slider["max"]
    high = min(high, slider["limit"] or high)
    if control["edit"]["whole"]:
        return [max(round(low), int(slider["min"])), round(high)]
    return [rounded(low), rounded(high)]


def with_plain_bounds(tables: Tables) -> Tables:
    """[fit.parameters] has one key for each whole path, however the file spelled them."""
    if "parameters" not in tables.get("fit", {}):
        return tables
    own = tables["model"].get("parameters", {})
    bounds = {}
    for path, ends in numbers_by_path(tables["fit"]["parameters"], "[fit.parameters]").items():
        path = f"fit.{path}" if path.partition(".")[0] in ("reporting", "scale") else path
        bounds[f"model.{path}" if path in own else full_path(path)] = ends
    return tables | {"fit": tables["fit"] | {"parameters": bounds}}


def without_lost_bounds(before: Tables, after: Tables) -> Tables:
    """A number that has gone with its model, network or intervention is free no longer."""
    if "parameters" not in after.get("fit", {}):
        return after
    has_moved = len(after.get("interventions", ())) < len(before.get("interventions", ()))

    def is_lost(path: str) -> bool:
        is_gone = value_at(before, path) is not None and value_at(after, path) is None
        return is_gone or (has_moved and path.startswith("interventions."))

    kept = {path: ends for path, ends in after["fit"]["parameters"].items() if not is_lost(path)}
    return after | {"fit": after["fit"] | {"parameters": kept}}
