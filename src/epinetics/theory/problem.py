"""What is to be solved, checked in full before any work starts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics.model.horizon import Horizon, parse_horizon
from epinetics.model.initial import Initial, parse_initial
from epinetics.model.interventions import VACCINATED, Vaccination, parse_interventions
from epinetics.model.model import Model, check_model
from epinetics.model.tables import Tables, lower
from epinetics.networks.network import as_population
from epinetics.networks.population import Population


@dataclass(frozen=True)
class Problem:
    """The same for every method. Each refuses for itself what it cannot honour."""

    model: Model
    population: Population
    tables: Tables
    initial: Initial
    interventions: tuple[Vaccination, ...]
    horizon: Horizon
    nodes: Array | None  # positions of those whose probabilities are kept; None: not said

    def describe(self, method: str) -> dict[str, Any]:
        """What was solved, in the tables of a scenario."""
        labels = self.population.labels
        kept = {} if self.nodes is None else {"nodes": labels[self.nodes].tolist()}
        return {
            "network": self.population._describe(),
            "model": self.model._describe(),
            "initial": self.initial.given,
            "interventions": [intervention._describe() for intervention in self.interventions],
            "run": self.horizon.describe(),
            "solve": {"method": method, **kept},
        }


def pose(
    model: Model,
    network: Any,
    *,
    initial: Any,
    until: Any,
    times: Any,
    interventions: Any,
    nodes: Any,
) -> Problem:
    """Check the arguments of `solve`."""
    check_model(model)
    population = as_population(network)
    horizon = parse_horizon(model.time == "discrete", until, times)
    if horizon.listed is not None and horizon.until != horizon.listed[-1]:
        note(f"The solution ends at the last of times, {horizon.listed[-1]:g}, before until.")
    measures = parse_interventions(interventions, model, horizon.until)
    tables = lower(model, population, [VACCINATED] if measures else [])
    first = parse_initial(initial, model, tables.states, population)
    return Problem(model, population, tables, first, measures, horizon, _nodes(nodes, population))


def _nodes(labels: Any, population: Population) -> Array | None:
    if labels is None:
        return None
    if isinstance(labels, str | Mapping) or not isinstance(labels, Iterable):
        raise InputError(f"nodes must be a list of labels, such as ['ann'], not {labels!r:.80}.")
    listed = labels.tolist() if isinstance(labels, np.ndarray | pd.Index) else list(labels)
    if any(isinstance(label, bool) for label in listed):
        raise InputError("nodes must list node labels, not True and False.")
    return pd.unique(population._positions(listed, "in nodes"))
