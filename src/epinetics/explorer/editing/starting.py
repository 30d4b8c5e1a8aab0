"""Scenarios to start from: the usual one, the examples, and any other made whole."""

import re

import numpy as np

from epinetics._base.descriptions import table, with_value
from epinetics._base.errors import note, without_notes
from epinetics.explorer.editing.counts import with_plain_bounds
from epinetics.explorer.editing.disease import USUAL_NUMBERS, completed
from epinetics.explorer.editing.scales import USUAL_HORIZON, round_up, rounded
from epinetics.explorer.workspace import Tables, Workspace, for_runs, runs_of
from epinetics.model.model import can_be_endemic
from epinetics.networks.population import edges_of
from epinetics.scenario import fit_table
from epinetics.scenario.bundled import load_example
from epinetics.scenario.scenario import Scenario, arguments_for
from epinetics.simulation.simulate import simulate
from epinetics.studies.study import Study

PLAYGROUND: Tables = {
    "title": "Flu in a small town of six neighbourhoods",
    "network": {
        "generator": "communities",
        "n": 300,
        "groups": 6,
        "p": 0.12,
        "q": 0.0012,
        "seed": 1,
    },
    "model": {"preset": "SIR", "time": "discrete", "beta": 0.15, "gamma": 0.3},
    "initial": {"I": 3},
    "run": {"until": 80, "runs": 1000, "seed": 1},
}
FOR_COUNTS: Tables = {
    "title": "An outbreak beside your counts",
    "network": {"generator": "well_mixed", "n": 1000},
    "model": {"preset": "SIR", "beta": 0.5, "gamma": 0.25},
    "initial": {"I": 3},
}
_MOST_PEOPLE = 10**6
_USUAL_R = 2.5  # by the mean weight of a node's contacts
_NODE_RUNS = 10**7  # in a scenario of our own making


def bundled(name: str) -> Tables:
    """Without a name, the playground. A title leaves out the commands that it was meant for."""
    tables = load_example(name).tables if name else PLAYGROUND
    return tables | {"title": re.sub(r" \([a-z, ]+\)$", "", tables["title"])}


def explorable(tables: Tables, workspace: Workspace) -> Tables:
    """Checked, with a seed, and with usual values for whatever it has to have and lacks."""
    tables = Scenario(tables).tables
    if not tables.get("model", {}).keys() & {"preset", "transitions"}:
        if tables.get("network"):
            return fitted_to_network(tables, workspace)
        usual = {name: PLAYGROUND[name] | tables.get(name, {}) for name in ("model", "run")}
        tables = PLAYGROUND | {name: own for name, own in tables.items() if own} | usual
    tables["network"] = tables.get("network") or {"generator": "well_mixed", "n": 1000}
    tables["run"] = tables.get("run", {}) | {"seed": tables.get("run", {}).get("seed", 1)}
    tables = with_plain_bounds(tables)
    bounds = tables.get("fit", {}).get("parameters", {})
    for path, value in fit_table.starting_values(tables, bounds).items():
        tables = with_value(tables, path, value)
    if "preset" in tables["model"]:
        tables["model"] = completed(tables["model"])
    with without_notes():  # the page gives them
        if can_be_endemic(workspace.scenario(tables).model) and "times" not in tables["run"]:
            tables["run"].setdefault("until", USUAL_HORIZON)
    check_runnable(tables, workspace)
    return tables


def check_runnable(tables: Tables, workspace: Workspace) -> None:
    runs_of(tables)
    with without_notes():
        Study.of(**arguments_for(workspace.scenario(for_runs(tables, 1)), simulate))


def fitted_to_counts(tables: Tables, workspace: Workspace) -> Tables:
    """With people enough for the counts."""
    with without_notes():
        counts = next(iter(workspace.counts(tables).series.values()))
    cases = np.nanmax(counts.counts) if counts.kind == "prevalent" else np.nansum(counts.counts)
    n_nodes = int(min(round_up(max(2 * cases, 100)), _MOST_PEOPLE))
    note(f"The population of {n_nodes:,} is a guess. Set People, under Contacts, and then Fit.")
    runs = int(min(max(rounded(_NODE_RUNS / 10 / n_nodes, 1), 20), 500))
    return with_value(with_value(tables, "network.n", n_nodes), "run.runs", runs)


def fitted_to_network(tables: Tables, workspace: Workspace) -> Tables:
    """A flu that spreads on the scenario's network, unless its tables say otherwise."""
    run = {"seed": 1} | table(tables.get("run", {}), "[run]")
    with without_notes():
        network = workspace.network(tables | {"run": run})
    contacts, gamma = edges_of(network).mean_strength() or 1, USUAL_NUMBERS["gamma"]
    model: Tables = {"preset": "SIR", "beta": rounded(min(_USUAL_R * gamma / contacts, 1e6))}
    model |= tables.get("model", {})
    if model.get("time") == "discrete" and "beta" not in tables["model"]:
        model["beta"] = min(model["beta"], 0.9)
    runs = int(min(max(rounded(_NODE_RUNS / network.n_nodes, 1), 20), 1000))
    usual = {
        "title": "An outbreak on your network",
        "initial": {"I": 1 + 2 * (network.n_nodes > 99)},
    }
    whole = {"model": model, "run": {"until": USUAL_HORIZON, "runs": runs} | run}
    return explorable(usual | tables | whole, workspace)
