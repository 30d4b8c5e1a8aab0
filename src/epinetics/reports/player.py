"""One run on its network, for the page to play."""

from typing import Any

import numpy as np
import xarray as xr

from epinetics._base.text import figure, printable
from epinetics.networks.population import Population, edges_of
from epinetics.plots.layout import Drawing, drawable
from epinetics.plots.style import state_colours
from epinetics.reports.page import Block, Player, Text
from epinetics.results.dates import calendar_of
from epinetics.simulation.graphs import contacts_in_run

_MOST_FRAMES = 200


def player(run: xr.Dataset, network: Population) -> list[Block]:
    """`run` is the data set of a result at one run and its history."""
    first_cases = np.flatnonzero(run["is_infected"].values[run["histories"].values[0]])
    contacts = contacts_in_run(network, run.attrs["seed"], int(run["run"]))
    drawing = drawable(contacts, around=int(first_cases[0]) if len(first_cases) else None)
    said, note = about_run(run, network, drawing)
    outbreak = Player(outbreak_on(drawing, run, network))
    return [Text(f"{said} It opens at its peak."), outbreak, *[Text(note, "note")] * bool(note)]


def outbreak_on(drawing: Drawing, run: xr.Dataset, network: Population) -> dict[str, Any]:
    """As player.js takes it."""
    history, counts, is_case = (run[name].values for name in ("histories", "counts", "is_infected"))
    # Up to the last change: the horizon may lie far beyond it.
    last = 1 + np.flatnonzero((history[1:] != history[:-1]).any(axis=1)).max(initial=-1)
    rows = np.linspace(0, last, min(last + 1, _MOST_FRAMES)).round().astype(int)
    x, y = drawing.positions.T
    states = run["state"].values.tolist()
    colours = state_colours(states)
    unit = "step" if run.attrs["time_kind"] == "discrete" else "time"
    calendar, times = calendar_of(run), run["time"].values[rows].tolist()
    # A frame is a text with a character per node: its state's number, counted from "0".
    codes = history[np.ix_(rows, drawing.kept)].astype(int) + ord("0")
    return {
        "x": x.round(4).tolist(),
        "y": (y.max() - y).round(4).tolist(),
        "edges": drawing.edges.tolist(),
        "labels": [printable(label) for label in network.labels[drawing.kept]],
        "states": [printable(state) for state in states],
        "colours": [colours[state] for state in states],
        "cases": is_case.tolist(),
        "times": [calendar.text(t) if calendar else f"{unit} {figure(t)}" for t in times],
        "frames": ["".join(map(chr, frame)) for frame in codes.tolist()],
        "counts": counts[rows].tolist(),
        "first": int((counts[rows] @ is_case).argmax()),
    }


def about_run(run: xr.Dataset, network: Population, drawing: Drawing) -> tuple[str, str]:
    """Which run it is, and what the picture leaves out."""
    notes = [drawing.note, "The counts are of all nodes." * (len(drawing.kept) < network.n_nodes)]
    if edges_of(network).vary_in_time:
        notes.append("A line joins two nodes that are in contact at any time.")
    if edges_of(network).mixing:
        notes.append("Contacts in mixing layers are not drawn.")
    said = (
        f"Run {int(run['run']):,} of seed {run.attrs['seed']}, which infected "
        f"{int(run['infected']):,} of the {network.n_nodes:,} nodes."
    )
    return said, " ".join(filter(None, notes))
