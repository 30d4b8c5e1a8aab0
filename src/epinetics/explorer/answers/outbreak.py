"""One outbreak on the network, each node's risk, and the nodes that the user has picked."""

from typing import Any

import numpy as np

from epinetics._base.errors import InputError
from epinetics.explorer.editing.picks import picked_first_cases, picked_to_vaccinate
from epinetics.explorer.jobs import Job
from epinetics.explorer.workspace import for_runs, runs_of
from epinetics.networks.network import static_edges
from epinetics.networks.population import Population, edges_of, nodes_of
from epinetics.plots.layout import Drawing, drawable
from epinetics.reports.player import about_run, outbreak_on
from epinetics.reports.setting import Setting, is_well_mixed
from epinetics.simulation.graphs import contacts_in_run


def outbreak(job: Job) -> None:
    job.take_turn()
    workspace, tables = job.workspace, job.tables()
    scenario = workspace.scenario(for_runs(tables, runs_of(tables)))
    network = scenario.network
    if is_well_mixed(network):
        raise InputError("People meet at random here, so there is no network to draw.")
    setting = Setting(lambda: scenario, None, workspace.running, most_runs=runs_of(tables))
    run = setting.replay()
    contacts = contacts_in_run(network, run.attrs["seed"], int(run["run"]))
    # Of a large network always the same part, so that it stays in place while nodes are picked.
    key = static_edges(contacts).digest, contacts.labels[0]
    drawing = workspace.drawings.get(key, lambda: drawable(contacts))
    is_fresh, sample = edges_of(network).runs_per_draw is not None, setting.sample
    job.send(
        outbreak=outbreak_on(drawing, run, network),
        places=drawing.kept.tolist(),
        about=" ".join(about_run(run, network, drawing)).strip(),
        is_fresh=is_fresh,
        risk=None if is_fresh else sample.risk.to_numpy()[drawing.kept].round(5).tolist(),
        about_risk=f"The share of {len(sample.outcomes):,} runs in which each node was infected.",
        first_cases=_drawn(picked_first_cases(tables), network, drawing),
        vaccinated=_drawn(picked_to_vaccinate(tables), network, drawing),
    )


def _drawn(labels: list[Any], network: Population, drawing: Drawing) -> list[int]:
    """Their numbers in the drawing, of those that are in it."""
    return np.flatnonzero(np.isin(drawing.kept, nodes_of(network).positions(labels, ""))).tolist()
