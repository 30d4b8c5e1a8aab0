"""The changes that a page can ask for. The page holds the scenario as text, and never alters it."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from epinetics._base import checks
from epinetics._base.descriptions import with_value
from epinetics._base.errors import InputError, collecting_notes, without_notes
from epinetics._base.text import brief
from epinetics.explorer import limits
from epinetics.explorer.editing import disease, picks
from epinetics.explorer.editing.consequences import (
    for_another_model,
    for_another_network,
    with_like_spread,
)
from epinetics.explorer.editing.counts import without_lost_bounds
from epinetics.explorer.editing.file_edits import with_file
from epinetics.explorer.editing.form import network_if_any
from epinetics.explorer.editing.interventions import with_intervention
from epinetics.explorer.editing.network import keep_one_network, with_generator
from epinetics.explorer.editing.scales import scales_of
from epinetics.explorer.editing.starting import (
    FOR_COUNTS,
    bundled,
    explorable,
    fitted_to_counts,
    fitted_to_network,
)
from epinetics.explorer.jobs import Job
from epinetics.explorer.workspace import Tables, Workspace
from epinetics.io.allowed_files import check_allowed
from epinetics.io.scenario_files import read_tables, tables_in
from epinetics.networks.population import Population
from epinetics.scenario.scenario import alternatives_of

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].+)?")


def edited(job: Job) -> tuple[Tables, list[dict[str, str]], list[str]]:
    """The request's scenario after its edits; those that were refused, each with its reason; and
    what else the edits had to change."""
    edits = job.asked.get("edits", [])
    if not isinstance(edits, list) or len(edits) > limits.MOST_EDITS:
        raise InputError(f"A request may have a list of up to {limits.MOST_EDITS} edits.")
    tables, refusals = job.tables(), []
    with collecting_notes() as notes:
        for edit in edits:
            try:
                tables = apply(tables, edit, job.workspace)
            except InputError as error:
                if not tables:
                    raise
                refusals.append({"id": str(edit.get("id", "")), "text": str(error)})
    return {name: table for name, table in tables.items() if table}, refusals, notes


def apply(tables: Tables, edit: Mapping[str, Any], workspace: Workspace) -> Tables:
    changed = _changed(tables, edit, workspace)
    return changed if edit["do"] == "text" else without_lost_bounds(tables, changed)


def _changed(tables: Tables, edit: Mapping[str, Any], workspace: Workspace) -> Tables:
    match edit:
        case {"do": "type", "keys": list(keys), "text": str(text)}:
            return _with_typed(tables, keys, typed_value(text, bool(edit.get("whole"))), edit)
        case {"do": "set", "values": list(values)}:
            for keys, value in values:
                tables = _with_entry(tables, keys, value)
            return tables
        case {"do": "preset", "name": str(name)}:
            return for_another_model(disease.with_preset(tables, name), workspace)
        case {"do": "time", "name": str(name)}:
            return disease.with_time(tables, name)
        case {"do": "generator", "name": str(name)}:
            generated = with_generator(tables, name, network_if_any(tables, workspace))
            return for_another_network(generated, workspace)
        case {"do": "keep one network"}:
            return apply(tables, keep_one_network(), workspace)
        case {"do": "add", "name": str(name)}:
            scales = scales_of(tables, network_if_any(tables, workspace))
            return with_intervention(tables, name, scales)
        case {"do": "pick", "node": int(node), "to_vaccinate": bool(to_vaccinate)}:
            network = _network(tables, workspace)
            node = checks.whole("The picked node", node, most=network.n_nodes - 1)
            return picks.with_pick(tables, network, node, to_vaccinate)
        case {"do": "follow", "strategy": str(strategy)}:
            return picks.with_choice_of(tables, _network(tables, workspace), strategy)
        case {"do": "alternative", "name": str(name)}:
            return _as_alternative(tables, name, workspace)
        case {"do": "example", "name": str(name)}:
            return explorable(bundled(name), workspace)
        case {"do": "text", "text": str(text)}:
            return explorable(tables_in(text, "The scenario"), workspace)
        case {"do": "file", "name": str(name)}:
            return _with_added_file(tables, name, edit.get("answers", {}), workspace)
    raise InputError(f"The explorer cannot make the edit {brief(edit)}.")


def typed_value(text: str, is_whole: bool) -> Any:
    """A number as people type it, or a date. None if nothing is typed."""
    text = text.strip().replace("−", "-")
    if not text:
        return None
    digits = re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", text.removesuffix("%").strip())
    if _THOUSANDS.fullmatch(digits.replace(".", ",")):
        if "," in digits and is_whole:
            digits = digits.replace(",", "")
        elif "," in digits or is_whole:
            whole = re.sub(r"\D", "", digits)
            raise InputError(
                f"{text} is ambiguous. Write thousands as in {whole}, decimals as in 1.5."
            )
    with suppress(ValueError):
        if _DATE.fullmatch(text):
            is_day = len(text) == len("2020-03-01")
            return (datetime.date if is_day else datetime.datetime).fromisoformat(text)
        if math.isfinite(value := float(digits.replace(",", "."))):
            if text.endswith("%"):
                return float(f"{value / 100:.15g}")
            if digits.removeprefix("-").isdecimal():
                return int(digits)
            return int(value) if is_whole and value.is_integer() else value
    raise InputError(f"{brief(text)} cannot be read. Type a number such as 0.25, 25 % or 1000.")


def _with_typed(tables: Tables, keys: list[Any], value: Any, edit: Mapping[str, Any]) -> Tables:
    """What is no number is refused here, as the scenario would have no control for it."""
    if not edit.get("blank" if value is None else "date") and not isinstance(value, int | float):
        raise InputError("This needs a number.")
    if keys[:1] == ["initial"] and value == 0 and not edit.get("whole"):
        value = 0.0  # a share stays one, and does not turn into a count under the pointer
    if keys == ["run", "start_date"] and value is None:
        tables = _with_entry(tables, ["run", "time_unit"], None)
    return _with_entry(tables, keys, value)


def _with_entry(holder: Any, keys: Sequence[Any], value: Any) -> Any:
    """A copy with the value set or, for None, removed. Unlike a path, keys may hold any text."""
    if not keys:
        return value
    key, *rest = keys
    if isinstance(holder, list) and isinstance(key, int) and 0 <= key < len(holder):
        inner = _with_entry(holder[key], rest, value)
        return [*holder[:key], *[inner] * (inner is not None), *holder[key + 1 :]]
    if not (isinstance(holder, dict) and isinstance(key, str)):
        raise InputError(f"The scenario has no entry {brief(key)} there any more.")
    changed = holder | {key: _with_entry(holder.get(key, {}), rest, value)}
    return {name: item for name, item in changed.items() if item is not None}


def _network(tables: Tables, workspace: Workspace) -> Population:
    with without_notes():  # the pictures give them
        return workspace.network(tables)


def _with_added_file(tables: Tables, name: str, answers: Any, workspace: Workspace) -> Tables:
    if name.lower().endswith(".toml"):
        check_allowed(path := workspace.files.path_of(name))
        return explorable(read_tables(path), workspace)
    start = tables or explorable(FOR_COUNTS, workspace)
    changed = with_file(start, workspace, name, answers)
    if changed["network"] is start["network"]:
        return changed if tables else fitted_to_counts(changed, workspace)
    if tables:
        return with_like_spread(tables, for_another_network(changed, workspace), workspace)
    return fitted_to_network({"network": changed["network"]}, workspace)


def _as_alternative(tables: Tables, name: str, workspace: Workspace) -> Tables:
    """With the changes of [compare.NAME]."""
    with without_notes():
        scenario = workspace.scenario(tables)
        alternatives, own = alternatives_of(scenario), scenario.model.parameters
    changes = dict(alternatives[checks.choice("alternative", name, alternatives)])
    added = changes.pop("add", [])
    for path, value in changes.items():
        tables = with_value(tables, f"model.{path}" if path in own else path, value)
    added = added if isinstance(added, list) else [added]
    return explorable(
        tables | {"interventions": [*tables.get("interventions", []), *added]}, workspace
    )
