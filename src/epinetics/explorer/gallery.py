"""The examples to choose from, each with a sketch of its curves."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from epinetics.explorer.editing.outline import kind_of
from epinetics.explorer.editing.starting import bundled
from epinetics.explorer.editing.words import GENERATOR_NAMES
from epinetics.explorer.workspace import for_runs
from epinetics.results.answer import dataset_of
from epinetics.scenario.bundled import examples
from epinetics.scenario.scenario import Scenario

# Made by scripts/gallery.py. To simulate them here would compile every engine before any choice.
SKETCHES = files(__package__) / "static" / "sketches.json"
_FIRST = ("", "village", "school", "sweden", "covid_town", "tracing", "seasonal_flu", "cities")
_LAST = ("growth_rate", "solver_check")  # which are about the equations
_POINTS, _RUNS = 41, 8


@cache
def gallery() -> list[dict[str, Any]]:
    """The playground, which has no name, comes first."""
    sketches, cards = json.loads(SKETCHES.read_text("utf-8")), []
    for name in sorted(dict.fromkeys([*_FIRST, *examples()]), key=lambda name: name in _LAST):
        tables = bundled(name)
        model = tables["model"].get("preset", "Own model")
        network = GENERATOR_NAMES.get(kind_of(tables["network"], "generator"), "Layers")
        cards.append(
            {
                "name": name,
                "title": tables["title"],
                "about": f"{model} · {network.partition(' (')[0].partition(':')[0]}",
                "curves": list(map(_points, sketches.get(name, ()))),
                "is_first": name in _FIRST,
            }
        )
    return cards


def sketch_of(scenario: Scenario) -> list[list[int]]:
    """The infected of a few runs at even times, in per cent of their highest."""
    runs = dataset_of(Scenario(for_runs(scenario.tables, _RUNS)).run())
    infected, times = runs["counts"].values @ runs["is_infected"].values, runs["time"].values
    even = np.linspace(0, times[-1], _POINTS)
    heights = [np.interp(even, times, 100 * run / max(infected.max(), 1)) for run in infected]
    return np.round(heights).astype(int).tolist()


def _points(heights: list[int]) -> str:
    """Of a line in a picture of 100 by 100."""
    across = np.linspace(0, 100, len(heights))
    return " ".join(f"{x:g},{100 - y}" for x, y in zip(across, heights, strict=True))
