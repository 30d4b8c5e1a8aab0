"""From what `explore` was given to what a new tab starts from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epinetics._base.descriptions import description_of
from epinetics._base.errors import InputError, unknown, without_notes
from epinetics._execution.fingerprints import fingerprint
from epinetics.explorer.editing.edits import apply
from epinetics.explorer.editing.file_edits import understood
from epinetics.explorer.editing.starting import bundled, explorable
from epinetics.explorer.workspace import Tables, Workspace
from epinetics.io.netcdf import plain
from epinetics.io.networks.writer import write_network
from epinetics.io.scenario_files import (
    STANDARD_INPUT,
    file_names,
    for_toml,
    reads_standard_input,
    scenario_text,
)
from epinetics.model.model import Model
from epinetics.networks.layers import parts_of
from epinetics.networks.network import as_population
from epinetics.networks.population import Population, edges_of, nodes_of
from epinetics.reports.stored import names_its_network
from epinetics.scenario.bundled import examples
from epinetics.scenario.scenario import Scenario, load_scenario
from epinetics.simulation.request import make_request

_NO_PIPE = (
    "The explorer reads a file more than once, so it cannot take standard input. Name a file."
)


def opening_for(
    source: Any, network: Any, options: Mapping[str, Any], workspace: Workspace
) -> dict[str, Any]:
    """A `scenario` as text, or none for the gallery; and any `file` to ask the user about."""
    if isinstance(source, Model):
        if network is None:
            raise InputError("Give the model a network, as in explore(model, network).")
        request = make_request(source, network, **{"runs": 1000, "rng": 1, **options})
        tables = for_toml(plain(request.describe()))
        tables["network"] = _table_for(request.population, workspace)
        return _of(explorable(tables, workspace))
    if network is not None or options:
        name = next(iter(options), "network")
        raise InputError(f"{name} goes with a model, as in explore(model, network, until=50).")
    if source is None:
        return {}
    if isinstance(source, str | os.PathLike):
        return _of_name(os.fspath(source), workspace)
    if isinstance(source, Scenario):
        return _of(explorable(_with_whole_paths(source, workspace), workspace))
    return _of(explorable({"network": _table_for(as_population(source), workspace)}, workspace))


def _of(tables: Tables) -> dict[str, Any]:
    return {"scenario": scenario_text(tables)}


def _of_name(name: str, workspace: Workspace) -> dict[str, Any]:
    path = Path(os.path.expanduser(name)).absolute()
    if not os.path.isfile(path) and name in examples():
        return _of(explorable(bundled(name), workspace))
    if name.lower().endswith(".toml"):
        return opening_for(load_scenario(name), None, {}, workspace)
    if name == STANDARD_INPUT:
        raise InputError(_NO_PIPE)
    if not os.path.isfile(path):
        raise InputError(f"There is no file {name}. {unknown('example', name, examples())}")
    workspace.files.allow([path])
    with without_notes():
        if understood(workspace, str(path), {}).options is None:
            return {"file": str(path)}
        return _of(apply({}, {"do": "file", "name": str(path)}, workspace))


def _with_whole_paths(scenario: Scenario, workspace: Workspace) -> Tables:
    """So that a download of it runs wherever it is saved."""
    tables = scenario.tables
    try:
        scenario_text(tables)
    except TypeError:  # None, or a value that only Python has
        tables = for_toml(plain(tables))
    if reads_standard_input(tables):
        raise InputError(_NO_PIPE)
    for (holder, key), file in zip(file_names(tables), scenario.files, strict=True):
        holder[key] = str(file.absolute())
        workspace.files.allow([file.absolute()])
    return tables


def _table_for(network: Population, workspace: Workspace) -> Tables:
    """A [network] table that gives this very network. A file is written if it takes one."""
    table = for_toml(plain(description_of(network)))
    if names_its_network(table):
        named = _with_whole_paths(Scenario({"network": table}), workspace)["network"]
        if _gives(named, network, workspace):
            return named
    if parts := parts_of(network):
        multipliers = network.layers  # type: ignore[attr-defined]
        layers = {name: _table_for(part, workspace) for name, part in parts.items()}
        table = {"layers": {n: t | {"multiplier": multipliers[n]} for n, t in layers.items()}}
    elif edges_of(network).are_static:
        write_network(network, path := workspace.files.new_path("network.epinet"))
        kept = {"probabilities": True} if table.get("probabilities") else {}
        table = {"file": path.name} | kept
    if not _gives(table, network, workspace):
        raise InputError(
            "The page holds a scenario, and this network cannot be written as one. Describe it in "
            "a [network] table, with any contacts in a file, and explore that scenario."
        )
    return table


def _gives(table: Tables, network: Population, workspace: Workspace) -> bool:
    def content(one: Population) -> str:
        nodes = nodes_of(one)
        attributes = {name: values.tolist() for name, values in sorted(nodes.attributes.items())}
        return fingerprint([nodes.labels.tolist(), attributes, edges_of(one).identity()])

    try:
        with without_notes():
            built = workspace.network({"network": table, "run": {"seed": 1}})
    except InputError:
        return False
    return content(built) == content(network)
