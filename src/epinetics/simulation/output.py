"""What an engine hands back for a stretch of runs, and how the stretches become one data set."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.version import __version__
from epinetics.simulation.setup import Setup


@dataclass
class Output:
    """The rows may stop short of the horizon, where nothing can change any more."""

    runs: range
    counts: Array  # (run, time, group, state)
    entered: Array
    infected: Array  # (run, group): nodes ever infected
    outcomes: dict[str, Array]  # per run: first_cases, peak_size, peak_time, duration
    risk: Array | None  # per node: in how many of the runs it was infected
    histories: dict[int, Array]  # by run: (time, node)


def collect(setup: Setup, outputs: Iterable[Output]) -> xr.Dataset:
    """Join outputs that cover all the runs."""
    if setup.until is None:
        outputs = list(outputs)
        times = np.arange(max(output.counts.shape[1] for output in outputs))
    else:
        times = np.arange(int(setup.until) + 1)
    recording, n_nodes = setup.recording, setup.population.n_nodes
    shape = (setup.runs, len(times), recording.n_groups, len(setup.tables.states))
    counts, entered = np.empty(shape, np.int64), np.zeros(shape, np.int64)
    infected = np.empty((setup.runs, recording.n_groups), np.int64)
    outcomes: dict[str, Array] = {}
    risk = np.zeros(n_nodes if recording.risk else 0)
    histories = np.empty((len(recording.histories), len(times), n_nodes), np.int8)
    for output in outputs:
        runs, rows = slice(output.runs.start, output.runs.stop), output.counts.shape[1]
        counts[runs, :rows], counts[runs, rows:] = output.counts, output.counts[:, -1:]
        entered[runs, :rows], infected[runs] = output.entered, output.infected
        for name, values in output.outcomes.items():
            outcomes.setdefault(name, np.empty(setup.runs, values.dtype))[runs] = values
        if output.risk is not None:
            risk += output.risk
        for run, history in output.histories.items():
            kept = histories[recording.histories.index(run)]
            kept[: len(history)], kept[len(history) :] = history, history[-1]

    def total(by_group: Array) -> Array:
        return by_group.sum(axis=2) if recording.by else by_group[:, :, 0]

    variables: dict[str, Any] = {
        "counts": (("run", "time", "state"), total(counts)),
        "entered": (("run", "time", "state"), total(entered)),
        "infected": ("run", infected.sum(axis=1)),
        **{name: ("run", values) for name, values in outcomes.items()},
    }
    coordinates: dict[str, Any] = {"run": np.arange(setup.runs), "time": times}
    if recording.by:
        variables["counts_by"] = (("run", "time", "group", "state"), counts)
        variables["entered_by"] = (("run", "time", "group", "state"), entered)
        variables["infected_by"] = (("run", "group"), infected)
        coordinates["group"] = recording.group_labels.rename("group")
    if recording.risk:
        variables["risk"] = ("node", risk / setup.runs)
    if recording.histories:
        variables["histories"] = (("history", "time", "node"), histories)
        coordinates["history"] = list(recording.histories)
    if recording.risk or recording.histories:
        coordinates["node"] = setup.population.labels
    return labelled(setup, variables, coordinates)


def labelled(setup: Setup, variables: dict[str, Any], coordinates: dict[str, Any]) -> xr.Dataset:
    """A data set that says which states it has, and where it came from."""
    tables = setup.tables
    about_states = {
        "is_infected": ("state", tables.infected),
        "is_infectious": ("state", tables.infectious),
    }
    attributes = {
        "model": setup.model.name,
        "time_kind": setup.model.time,
        "parameter_units": setup.model._units,
        "parameters": dict(setup.model.parameters),
        "n_nodes": setup.population.n_nodes,
        "seed": setup.seed,
        "scenario": setup.describe(),
        "epinetics_version": __version__,
    }
    coordinates = coordinates | {"state": list(tables.states)}
    return xr.Dataset(variables | about_states, coordinates, attributes)
