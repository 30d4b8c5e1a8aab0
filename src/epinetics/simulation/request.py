"""The request: all that defines an ensemble, checked once. Every verb builds one.

An option that is added to `make_request` reaches every verb and the [run] table of scenarios.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, TypedDict

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.descriptions import description_of
from epinetics._base.seeds import RandomSource, resolve_seed
from epinetics.interventions.base import Intervention, on_calendar
from epinetics.interventions.campaigns import remainder
from epinetics.interventions.kinds import parse_interventions
from epinetics.interventions.policy import Policy, lower_policy, tables_with
from epinetics.interventions.rows import PolicyRow, Queue, SetRate
from epinetics.model.calendar import Calendar
from epinetics.model.horizon import Horizon, parse_horizon
from epinetics.model.initial import Initial, parse_initial
from epinetics.model.model import Model, check_model
from epinetics.model.tables import Tables
from epinetics.networks.edges import Edges
from epinetics.networks.generators.partnerships import check_drawn_until
from epinetics.networks.network import as_population
from epinetics.networks.population import Population, edges_of
from epinetics.simulation.logged_time import calendar_for
from epinetics.simulation.recording import Recording, make_recording


class RequestOptions(TypedDict, total=False):
    """The options of `make_request`, for type checkers."""

    initial: Any
    until: Any
    times: Any
    runs: int
    rng: RandomSource
    interventions: Iterable[Intervention]
    start_date: Any
    time_unit: str | None


@dataclass(frozen=True)
class Request:
    model: Model
    population: Population
    tables: Tables  # with the states and transitions that interventions add
    initial: Initial
    interventions: tuple[Intervention, ...]  # with numbers in place of any dates
    horizon: Horizon
    runs: int
    seed: int
    recording: Recording
    # The transitions on whose rates each run can have a factor of its own.
    scaled: tuple[int, ...] | None = field(default=None, kw_only=True)

    @property
    def edges(self) -> Edges:
        return edges_of(self.population)

    @property
    def calendar(self) -> Calendar | None:
        return self.horizon.calendar

    @cached_property
    def policy(self) -> Policy:
        """Lowered on first use, since equations need no rows."""
        setting = self.model, self.population, self.tables, self.initial, self.horizon.until
        policy = lower_policy(self.interventions, *setting)
        if self.scaled:  # the engines let a rate differ by run only if some row is about it
            idle = (SetRate(number, np.zeros(1), np.full(1, np.nan)) for number in self.scaled)
            policy = replace(policy, rows=(*policy.rows, *(PolicyRow(action=a) for a in idle)))
        if not self.horizon.start:
            return policy
        span = self.horizon.start, self.horizon.until or np.inf, len(self.tables.states)
        return replace(policy, rows=tuple(r for row in policy.rows for r in remainder(row, *span)))

    @property
    def group_sizes(self) -> Array:
        """The number of nodes in each group that is counted by itself."""
        groups = self.recording.groups
        return np.bincount(groups) if len(groups) else np.array([self.population.n_nodes])

    def blank_ledgers(self, n_rows: int, n_runs: int) -> Array:
        """int32 (row, run, group, arrivals or departures, state or one of two tallies).

        In place of arrivals a tally has first infections of a node, and in place of departures new
        cases. The first tally has all of them, and the second those that were imposed.
        """
        shape = (n_rows, n_runs, self.recording.n_groups, 2, len(self.tables.states) + 2)
        return np.zeros(shape, np.int32)

    def job(self) -> dict[str, Any]:
        """All that the runs depend on, in full, for a checkpoint to know them by."""
        # The order of named nodes does not count, and a set has another in each process.
        initial, states = self.initial, self.tables.states
        amounts = {
            state: value if isinstance(value, Real) else initial.chances[:, states.index(state)]
            for state, value in initial.given.items()
        }
        pools = [row.targets.pool for row in self.policy.rows if isinstance(row.targets, Queue)]
        return {
            "network": self.population,
            "model": self.model,
            "initial": (initial.nodes, amounts),
            "interventions": (self.interventions, pools),
            "until or times": self.horizon,
            "runs": self.runs,
            "seed": self.seed,
            "what is kept": self.recording,
        }

    def describe(self) -> dict[str, Any]:
        """The scenario that gives the same runs again."""
        ensemble = {"runs": self.runs, "seed": self.seed, **self.recording.describe()}
        return {
            "network": description_of(self.population),
            "model": description_of(self.model),
            "initial": self.initial.given,
            "interventions": list(map(description_of, self.interventions)),
            "run": self.horizon.describe() | ensemble,
        }


def make_request(
    model: Model,
    network: Any,
    whole_nodes: bool = True,
    *,
    initial: Any = None,
    until: Any = None,
    times: Any = None,
    runs: int = 100,
    rng: RandomSource = None,
    interventions: Iterable[Intervention] = (),
    start_date: Any = None,
    time_unit: str | None = None,
    **recorded: Any,
) -> Request:
    """Check what all verbs share. `recorded` are the options of `make_recording`.

    Without `whole_nodes`, a share in `initial` is not rounded, which suits equations.
    """
    check_model(model)
    population = as_population(network)
    calendar = calendar_for(population, start_date, time_unit)
    horizon = parse_horizon(model.time == "discrete", until, times, calendar)
    check_drawn_until(population, horizon.until)
    runs = checks.whole("runs", runs, least=1, most=2**40)
    listed = tuple(
        on_calendar(each, calendar, horizon.discrete) for each in parse_interventions(interventions)
    )
    tables = tables_with(listed, model, population)
    first = parse_initial(initial, model, tables.states, population, whole_nodes)
    recording = make_recording(population, runs, **recorded)
    seed = resolve_seed(rng)
    return Request(model, population, tables, first, listed, horizon, runs, seed, recording)
