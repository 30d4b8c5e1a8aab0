"""The steps on which outbreaks are drawn. In continuous time they stand in for it."""

import math
from typing import NamedTuple

import numpy as np

from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics.model.durations.distributions import mean_stay
from epinetics.model.tables import Tables
from epinetics.networks.edges import Edges

_CHANCE_PER_STEP = 0.05  # of a typical node's fastest change
_FEWEST_STEPS, _MOST_USUAL_STEPS, MOST_STEPS = 32, 500, 20_000


class Grid(NamedTuple):
    step: float
    n_steps: int

    def row_of(self, time: float) -> int:
        """The nearest."""
        return math.floor(time / self.step + 0.5)


def grid_for(tables: Tables, edges: Edges, until: float, step: float | None = None) -> Grid:
    """Where `until` is whole, so is the number of steps in a unit of time."""
    if tables.discrete:
        if step is not None:
            raise InputError("step is for continuous time, and this model has steps of its own.")
        n_steps = int(until)
    elif step is not None:
        n_steps = math.ceil(until / checks.positive("step", step) - 1e-9)
    else:
        wanted = until * pace_of(tables, edges) / _CHANCE_PER_STEP
        n_steps = math.ceil(min(max(wanted, _FEWEST_STEPS), _MOST_USUAL_STEPS))
        if until % 1 == 0:
            n_steps = int(until) * max(round(n_steps / until), 1)
    if not 0 < n_steps <= MOST_STEPS:
        raise InputError(
            f"Inference takes from 1 to {MOST_STEPS:,} steps, and until = {until:g} makes "
            f"{n_steps:,}. Give a later or earlier end, or a longer unit of time."
        )
    return Grid(until / n_steps, n_steps)


def pace_of(tables: Tables, edges: Edges) -> float:
    """How often a case infects, or a node leaves its state: whichever is more."""
    leaving, infecting = np.zeros(len(tables.states)), np.zeros(len(tables.states))
    for each in tables.transitions:
        factor = 1 if each.factor is None else float(np.mean(each.factor))
        if each.duration is not None:
            leaving[each.source] += factor / each.branch.count / mean_stay(each.duration)
        elif each.channel is None:
            leaving[each.source] += factor * each.hazard
        else:
            infecting[each.source] += factor * each.hazard * edges.mean_strength()
    return float(max(leaving.max(), infecting.max()))
