"""What is to be solved, checked in full before any work starts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics.model.horizon import Horizon, parse_horizon
from epinetics.model.initial import Initial, note_idle_states, parse_initial
from epinetics.model.interventions import parse_interventions
from epinetics.model.model import Model, check_model
from epinetics.model.tables import Tables, lower
from epinetics.model.vaccination import VACCINATED, Vaccination
from epinetics.networks.fresh_networks import FreshNetworks
from epinetics.networks.mixing import WellMixed
from epinetics.networks.network import Network, as_network, as_population
from epinetics.networks.population import Population

TOLERANCE = 1e-8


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
    tolerance: float

    def network(self, method: str) -> Network:
        """The one network whose edges a method reads."""
        if isinstance(self.population, WellMixed):
            raise InputError(
                f"method={method!r} needs a network's edges, and {self.population!r} has none. "
                "Use method='well_mixed'."
            )
        return self._network or as_network(self.population, f"method={method!r}")

    @cached_property
    def _network(self) -> Network | None:
        if isinstance(self.population, FreshNetworks):
            note(
                "Equations need one network, so these are for network.draw(rng=0). "
                "Others of its kind give somewhat different figures."
            )
            return self.population.draw(rng=0)
        return self.population if isinstance(self.population, Network) else None

    def describe(self, method: str) -> dict[str, Any]:
        """What was solved, in the tables of a scenario."""
        labels = self.population.labels
        kept = {} if self.nodes is None else {"nodes": labels[self.nodes].tolist()}
        if self.tolerance != TOLERANCE:
            kept["tolerance"] = self.tolerance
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
    until: Any = None,
    times: Any = None,
    interventions: Any = (),
    nodes: Any = None,
    tolerance: Any = TOLERANCE,
    rounded: bool = True,
) -> Problem:
    """Check the arguments of `solve`. `rounded` says whether shares must come to whole nodes."""
    check_model(model)
    tolerance = checks.number("tolerance", tolerance, least=1e-13, most=0.01)
    population = as_population(network)
    horizon = parse_horizon(model.time == "discrete", until, times)
    if horizon.listed is not None and horizon.until != horizon.listed[-1]:
        note(f"The solution ends at the last of times, {horizon.listed[-1]:g}, before until.")
    measures = _plain_vaccination(interventions, model, horizon.until)
    tables = lower(model, population, [VACCINATED] if measures else [])
    first = parse_initial(initial, model, tables.states, population, rounded)
    note_idle_states(model, first, [VACCINATED] * bool(measures))
    kept = _nodes(nodes, population)
    return Problem(model, population, tables, first, measures, horizon, kept, tolerance)


def _plain_vaccination(listed: Any, model: Model, until: float | None) -> tuple[Any, ...]:
    measures: tuple[Any, ...] = parse_interventions(listed)
    for number, measure in enumerate(measures):
        if number or set(measure._describe()) != {"type", "coverage"}:
            raise InputError(
                f"Equations can follow one Vaccination with a coverage alone, not {measure!r}: "
                "for that, use simulate."
            )
        if VACCINATED in model.infected:
            raise InputError(
                f"Vaccination needs the state name {VACCINATED!r}: rename the model's."
            )
        coverage = np.array(measure.coverage)
        if until is not None and not coverage[np.arange(len(coverage)) < until].any():
            note(f"The vaccination gives no dose before time {until:g}, so it has no effect.")
    return measures


def _nodes(labels: Any, population: Population) -> Array | None:
    if labels is None:
        return None
    if isinstance(labels, str | Mapping) or not isinstance(labels, Iterable):
        raise InputError(f"nodes must be a list of labels, such as ['ann'], not {labels!r:.80}.")
    listed = labels.tolist() if isinstance(labels, np.ndarray | pd.Index) else list(labels)
    if any(isinstance(label, bool) for label in listed):
        raise InputError("nodes must list node labels, not True and False.")
    return pd.unique(population._positions(listed, "in nodes"))
