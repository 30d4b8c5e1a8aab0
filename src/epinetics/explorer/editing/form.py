"""All the controls of a scenario, in groups."""

from collections.abc import Iterable, Iterator
from typing import Any

from epinetics._base.errors import InputError, without_notes
from epinetics._base.text import printable
from epinetics.explorer.editing import words as measures
from epinetics.explorer.editing.controls import (
    Control,
    Edit,
    Option,
    choice,
    field,
    number,
    setting,
    words,
)
from epinetics.explorer.editing.counts import counting_controls, freeing_controls
from epinetics.explorer.editing.disease import first_case_controls, model_controls
from epinetics.explorer.editing.interventions import (
    adding_controls,
    intervention_controls,
    title_of,
)
from epinetics.explorer.editing.network import network_controls
from epinetics.explorer.editing.picks import place_of_picked_doses
from epinetics.explorer.editing.scales import Scales, scales_of
from epinetics.explorer.workspace import USUAL_RUNS, Tables, Workspace
from epinetics.io.scenario_files import file_names
from epinetics.networks.population import Population

_UNITS = ("hour", "day", "week", "month")
_MOST_CHANGES_TOLD = 6
_IN_WORDS = " in words"  # ends the id of a rule's sentence


def form_of(tables: Tables, workspace: Workspace) -> dict[str, Any]:
    return {
        "title": printable(tables.get("title", "An outbreak")),
        "groups": _groups(tables, workspace),
        "has_counts": "data" in tables.get("fit", {}),
        "has_files": bool(file_names(tables)),
        "has_picked_doses": place_of_picked_doses(tables) is not None,
    }


def network_if_any(tables: Tables, workspace: Workspace) -> Population | None:
    """None while one of its values is refused, which the form must still let the user mend."""
    try:
        with without_notes():
            return workspace.network(tables)
    except InputError:
        return None


def changes_in_words(before: Tables, after: Tables, workspace: Workspace) -> list[str]:
    """What differs between two scenarios, in the words of the controls."""
    old, new = (_shown(tables, workspace) for tables in (before, after))
    said = [f"Added: {title}. {new[title].get(_IN_WORDS, '')}" for title in new if title not in old]
    said += [f"Removed: {title}." for title in old if title not in new]
    for title in (title for title in new if title in old):
        for label, value in new[title].items():
            if label != _IN_WORDS and (was := old[title].get(label, value)) != value:
                said.append(f"{label}: {was} → {value}" if label else f"{title}: {value}")
    return said if len(said) <= _MOST_CHANGES_TOLD else [*said[:_MOST_CHANGES_TOLD], "And more."]


def _groups(tables: Tables, workspace: Workspace) -> list[dict[str, Any]]:
    network, added = network_if_any(tables, workspace), workspace.files.answers
    scales = scales_of(tables, network)
    groups = [
        _group("Disease", model_controls(tables, scales)),
        _group("First cases", first_case_controls(tables, scales)),
        _group("Interventions", [*adding_controls(tables), *_alternatives(tables)]),
    ]
    for place, table in enumerate(tables.get("interventions", [])):
        controls = list(intervention_controls(tables, place, network, scales))
        for control in (each for each in controls if "label" in each):
            control["full_label"] = printable(f"{title_of(table)}: {control['label'].lower()}")
        remove = {"do": "set", "values": [[["interventions", place], None]], "id": "remove"}
        groups.append(_group(title_of(table), controls, remove) | {"id": f"intervention {place}"})
    groups.append(_group("Contacts", network_controls(tables, network, scales, added)))
    if "data" in tables.get("fit", {}):
        remove = setting((), {"fit": None})
        groups.append(_group("Observed counts", counting_controls(tables, scales, added), remove))
        numbers = [control for group in groups for control in group["controls"]]
        groups.append(_group("Numbers to fit", freeing_controls(tables, numbers)))
    return [*groups, _group("Runs", _run_controls(tables, scales))]


def _group(title: str, controls: Iterable[Control], remove: Edit | None = None) -> dict[str, Any]:
    return {"id": title, "title": printable(title), "controls": list(controls), "remove": remove}


def _alternatives(tables: Tables) -> Iterator[Control]:
    names = [name for name, value in tables.get("compare", {}).items() if isinstance(value, dict)]
    if names:
        plans = (Option(name, {"do": "alternative", "name": name}) for name in names)
        yield words("plans", "Or try one of the scenario's plans:", *plans)


def _run_controls(tables: Tables, scales: Scales) -> Iterator[Control]:
    run = {"until": None, "runs": USUAL_RUNS, "seed": None} | tables.get("run", {})
    for key in ("until", "runs", "seed"):
        yield number(("run", key), measures.of_run(key, scales), run[key], scales)
    date = run.get("start_date")
    start = field(("run", "start_date"), "Date of the start", date, blank="none", is_dated=True)
    yield start | {"folded": True}
    if "start_date" in run:
        units = [Option(u, setting(("run",), {"time_unit": u}), u == scales.unit) for u in _UNITS]
        yield choice("time_unit", "Unit of time", units, folded=True)


def _shown(tables: Tables, workspace: Workspace) -> dict[str, dict[str, str]]:
    """By group and label, what the controls that decide the runs show."""
    shown: dict[str, dict[str, str]] = {}
    own = {name: table for name, table in tables.items() if name not in ("fit", "compare")}
    for group in _groups(own, workspace)[:-1]:
        title = group["title"]
        while title in shown:
            title = f"another {title}"
        shown[title] = {}
        for control in group["controls"]:
            value = control.get("text") or control.get("blank", "")
            if control["type"] == "choice":
                value = control["options"][control["chosen"]]["label"]
            elif control["type"] == "check":
                value = "yes" if control["on"] else "no"
            label = control.get("full_label", control.get("label", ""))
            shown[title][_IN_WORDS if control["id"].endswith(_IN_WORDS) else label] = value
    return shown
