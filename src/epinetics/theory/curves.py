"""What a method hands back, and how that becomes a data set."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.version import __version__
from epinetics.theory.problem import Problem


@dataclass(frozen=True)
class Curves:
    times: Array
    counts: Array  # (time, state)
    entered: Array
    nodes: Array  # positions of those in `probabilities`; may be empty
    probabilities: Array  # (time, node, state)
    distribution: Array | None = None  # (time, state, count)


def labelled(problem: Problem, method: str, curves: Curves) -> xr.Dataset:
    """A data set with the names and attributes of a result's, so that views can take either."""
    model, tables = problem.model, problem.tables
    variables: dict[str, Any] = {
        "counts": (("time", "state"), curves.counts),
        "entered": (("time", "state"), curves.entered),
        "is_infected": ("state", tables.infected),
        "is_infectious": ("state", tables.infectious),
    }
    coordinates: dict[str, Any] = {"time": curves.times, "state": list(tables.states)}
    if len(curves.nodes):
        variables["probabilities"] = (("time", "node", "state"), curves.probabilities)
        coordinates["node"] = problem.population.labels[curves.nodes]
    if curves.distribution is not None:
        variables["distribution"] = (("time", "state", "count"), curves.distribution)
        coordinates["count"] = np.arange(curves.distribution.shape[2])
    attributes = {
        "model": model.name,
        "method": method,
        "time_kind": model.time,
        "parameter_units": model._units,
        "parameters": dict(model.parameters),
        "n_nodes": problem.population.n_nodes,
        "scenario": problem.describe(method),
        "epinetics_version": __version__,
    }
    return xr.Dataset(variables, coordinates, attributes)
