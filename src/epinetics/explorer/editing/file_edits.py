"""Putting an added file into the scenario."""

import math
from collections.abc import Mapping
from typing import Any

from epinetics._base.descriptions import table
from epinetics._base.errors import InputError, without_notes
from epinetics.explorer.editing.controls import Control
from epinetics.explorer.editing.counts import bounds_for
from epinetics.explorer.editing.disease import model_controls
from epinetics.explorer.editing.outline import is_discrete
from epinetics.explorer.editing.scales import scales_of
from epinetics.explorer.reading.understanding import Understanding, understand
from epinetics.explorer.workspace import Tables, Workspace
from epinetics.io.allowed_files import check_allowed

_KEYS = {"network": "file", "contacts": "contacts"}
_MOST_FREED = 2


def understood(workspace: Workspace, name: str, answers: Mapping[str, Any]) -> Understanding:
    check_allowed(path := workspace.files.path_of(name))
    found = understand(path, path.name, answers := table(answers, "the answers"))
    if found.kind == "contacts" and found.options is not None and "unit" not in answers:
        # Left in its own unit, often a second, a log would make nonsense of any usual rates.
        in_days = understand(path, path.name, answers | {"unit": "day"})
        return found if in_days.options is None else in_days
    return found


def with_file(
    tables: Tables, workspace: Workspace, name: str, answers: Mapping[str, Any]
) -> Tables:
    """A network takes the place of the scenario's, and counts that of its observed counts."""
    with without_notes():
        found = understood(workspace, name, answers)
    if found.options is None:
        raise InputError(found.to_dict()["problem"])
    workspace.files.answers[name] = dict(answers)
    if found.kind in _KEYS:
        return tables | {"network": {_KEYS[found.kind]: name, **found.options}}
    tables = _with_time_of_counts(tables | {"fit": {"data": name, **found.options}}, workspace)
    numbers: list[Control] = [
        control
        for control in model_controls(tables, scales_of(tables, None))
        if control.get("can_be_fitted") and not control["folded"]
    ]
    bounds = {control["id"]: bounds_for(control) for control in numbers[:_MOST_FREED]}
    return tables | {"fit": tables["fit"] | {"parameters": bounds}}


def _with_time_of_counts(tables: Tables, workspace: Workspace) -> Tables:
    """The runs begin with the counts, and last as long. A step is the time between two of them."""
    run = {k: v for k, v in tables.get("run", {}).items() if k not in ("until", "times")}
    unit, start = run.pop("time_unit", None), run.pop("start_date", None)
    with without_notes():
        clock = workspace.counts(tables | {"run": run}).clock
        if clock is not None:
            keeps_unit = start is not None or not is_discrete(tables)
            run |= clock.calendar.describe()
            run |= {"time_unit": unit or "day"} if keeps_unit else {}
        elif start is not None:
            run |= {"start_date": start} | ({"time_unit": unit} if unit else {})
        series = workspace.counts(tables | {"run": run}).series.values()
    return tables | {"run": run | {"until": math.ceil(max(one.times[-1] for one in series))}}
