"""What a scenario's tables say of its model, even while one of its numbers is refused."""

from collections.abc import Mapping
from typing import Any

from epinetics._base.descriptions import named
from epinetics.explorer.workspace import Tables
from epinetics.model.presets import PRESETS


def preset_of(tables: Tables) -> str | None:
    model = tables["model"]
    return named("preset", model["preset"], PRESETS, "[model]") if "preset" in model else None


def is_discrete(tables: Tables) -> bool:
    model = tables["model"]
    has_chances = any("probability" in each for each in model.get("transitions", ()))
    return model.get("time") == "discrete" or has_chances


def states_of(tables: Tables) -> list[str]:
    if preset := preset_of(tables):
        return list(dict.fromkeys(preset))
    model = tables["model"]
    ends = [end for each in model["transitions"] for end in (each["source"], *targets_of(each))]
    return list(dict.fromkeys([*model.get("states", ()), *ends]))


def first_infectious(tables: Tables) -> str:
    if preset_of(tables):
        return "I"
    infectious = {s for each in tables["model"]["transitions"] for s in listed(each.get("by", ()))}
    states = states_of(tables)
    return next((state for state in states if state in infectious), states[-1])


def targets_of(transition: Mapping[str, Any]) -> list[str]:
    return listed(transition["target"])


def kind_of(table: Mapping[str, Any], key: str) -> str:
    """The `type` of an intervention or the `generator` of a network, as the library spells it."""
    return str(table.get(key, "")).strip().casefold().replace("-", "_").replace(" ", "_")


def listed(names: Any) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
