"""What is to be simulated, checked in full before any work starts."""

from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base import checks
from epinetics._base.arrays import Array, frozen
from epinetics._base.descriptions import given
from epinetics._base.errors import InputError
from epinetics._base.seeds import RandomSource, resolve_seed
from epinetics.model.horizon import Horizon, parse_horizon
from epinetics.model.initial import Initial, note_idle_states, parse_initial
from epinetics.model.interventions import parse_interventions
from epinetics.model.model import Model, check_model
from epinetics.model.periods import Intervention
from epinetics.model.tables import Tables
from epinetics.networks.network import as_population
from epinetics.networks.population import Population, label_index
from epinetics.simulation.measures.plan import Plan
from epinetics.simulation.statistics import n_bins


@dataclass(frozen=True)
class Recording:
    """What to keep beyond the counts."""

    risk: bool
    by: str | None
    groups: Array  # per node; empty without `by`
    group_labels: pd.Index
    histories: tuple[int, ...]
    events: bool | tuple[int, ...]
    curves: bool  # of every run, or else only their statistics

    def logs(self, runs: range) -> Array:
        """Whether each of these runs has its events kept."""
        if isinstance(self.events, bool):
            return np.full(len(runs), self.events)
        return np.isin(runs, self.events)

    @property
    def n_groups(self) -> int:
        return max(1, len(self.group_labels))


@dataclass(frozen=True)
class Setup:
    model: Model
    population: Population
    plan: Plan
    initial: Initial
    interventions: tuple[Intervention, ...]
    horizon: Horizon
    runs: int
    seed: int
    recording: Recording

    @property
    def tables(self) -> Tables:
        return self.plan.tables

    def job(self) -> dict[str, Any]:
        """All that the runs depend on, in full, for a checkpoint to know them by."""
        # The order of named nodes does not count, and a set has another in each process.
        initial, states = self.initial, self.tables.states
        amounts = {
            state: value if isinstance(value, Real) else initial.chances[:, states.index(state)]
            for state, value in initial.given.items()
        }
        return {
            "network": self.population,
            "model": self.model,
            "initial": (initial.nodes, amounts),
            "interventions": (self.interventions, [drive.pool for drive in self.plan.drives]),
            "until or times": self.horizon,
            "runs": self.runs,
            "seed": self.seed,
            "what is kept": self.recording,
        }

    def describe(self) -> dict[str, Any]:
        """The scenario that gives the same runs again."""
        recording = self.recording
        return {
            "network": self.population._describe(),
            "model": self.model._describe(),
            "initial": self.initial.given,
            "interventions": [intervention._describe() for intervention in self.interventions],
            "run": given(
                **self.horizon.describe(),
                runs=self.runs,
                seed=self.seed,
                risk=recording.risk or None,
                by=recording.by,
                histories=list(recording.histories) or None,
                events=recording.events or None,
                keep=None if recording.curves else "summaries",
            ),
        }


def prepare(
    model: Model,
    network: Any,
    *,
    initial: Any = None,
    until: float | None = None,
    times: Any = None,
    runs: int = 100,
    rng: RandomSource = None,
    interventions: Iterable[Intervention] = (),
    risk: bool = False,
    by: str | None = None,
    histories: Iterable[int] = (),
    events: bool | Iterable[int] = False,
    keep: str = "curves",
) -> Setup:
    """Check the arguments of `simulate`."""
    check_model(model)
    population = as_population(network)
    horizon = parse_horizon(model.time == "discrete", until, times)
    until = horizon.until
    runs = checks.whole("runs", runs, least=1, most=2**40)
    measures = parse_interventions(interventions)
    plan = Plan(measures, model, population, until)
    first = parse_initial(initial, model, plan.tables.states, population)
    note_idle_states(model, first, [plan.tables.states[state] for state in plan.imposed_states])
    recording = _recording(population, runs, risk, by, histories, events, keep)
    setup = Setup(
        model, population, plan, first, measures, horizon, runs, resolve_seed(rng), recording
    )
    _check_output_size(setup, _likely_end(setup) if until is None else until)
    return setup


def _recording(
    population: Population, runs: int, risk: Any, by: Any, histories: Any, events: Any, keep: Any
) -> Recording:
    if not isinstance(risk, bool | np.bool_):
        raise InputError(f"risk must be true or false, not {risk!r}.")
    groups, labels = np.empty(0), label_index([])
    if by is not None:
        values = pd.Series(population._attribute(str(by), "in by"))
        if values.isna().any():
            values = values.astype(object).where(values.notna(), "(missing)")
        groups, found = pd.factorize(values, sort=len(set(map(type, values))) == 1)
        labels = label_index(found.tolist())
    logged = bool(events) if isinstance(events, bool | np.bool_) else _runs("events", events, runs)
    kept = _runs("histories", histories, runs)
    curves = checks.choice("value of keep", keep, ("curves", "summaries")) == "curves"
    return Recording(bool(risk), by, frozen(groups, np.int32), labels, kept, logged, curves)


def _runs(name: str, listed: Any, runs: int) -> tuple[int, ...]:
    if not isinstance(listed, Iterable):
        raise InputError(f"{name} must list the runs to keep, as in {name}=[0, 1].")
    return tuple(sorted({checks.whole(f"A run in {name}", run, most=runs - 1) for run in listed}))


def _likely_end(setup: Setup) -> float:
    """Roughly when the last run ends. Refuses a model that need not end."""
    tables = setup.plan.extreme_tables(min)
    rows = [row for row in tables.rows if row.duration or row.hazard > 0]
    order: TopologicalSorter[int] = TopologicalSorter()
    for row in setup.plan.extreme_tables(max).rows:
        order.add(row.target, *[row.source] * bool(row.duration or row.hazard > 0))
    try:
        order.prepare()
    except CycleError:
        raise InputError(
            f"{setup.model.name} can go on for ever, so say when to stop: give until."
        ) from None
    total = 0.0
    for state, name in enumerate(tables.states):
        exits = [row for row in rows if row.source == state and row.channel is None]
        paces = [
            (1 / row.duration._mean() if row.duration else row.hazard)
            * (1 if row.factor is None else float(row.factor.min()))
            for row in exits
            if row.factor is None or row.factor.min() > 0
        ]
        if not paces and (exits or tables.infected[state] or tables.infectious[state]):
            raise InputError(f"Nodes can stay in {name} for ever, so say when to stop: give until.")
        total += 1 / sum(paces) + tables.discrete if paces else 0
    starts = setup.plan.switches["start"]
    driven = [
        starts[d.record["switch"]] + d.rounds["gap"].sum() + d.record["delay"]
        for d in setup.plan.drives
    ]
    return total * np.log(setup.population.n_nodes * setup.runs + 1) + max(driven, default=0)


def _check_output_size(setup: Setup, end: float) -> None:
    rows, recording = setup.horizon.n_rows(end), setup.recording
    n_nodes, n_states = setup.population.n_nodes, len(setup.tables.states)
    per_state = setup.runs * (recording.n_groups + bool(recording.by))
    per_row = 16 * n_states * (per_state if recording.curves else 2 * n_bins(n_nodes) + 400)
    summaries = " Or keep only summaries: keep='summaries'." * recording.curves
    checks.fits_in_memory(
        f"The output of {setup.runs:,} runs with {rows:,.0f} rows each",
        rows * (per_row + 2 * len(recording.histories) * n_nodes)
        + setup.runs * (150 + 16 * recording.n_groups),
        f"Ask for fewer runs, an earlier end (until), or less detail.{summaries}",
    )
