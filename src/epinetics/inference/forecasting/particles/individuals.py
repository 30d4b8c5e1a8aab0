"""Particles that are the runs of an engine, which can follow any request."""

from dataclasses import replace
from typing import Self

import numpy as np

from epinetics._base.arrays import Array
from epinetics._execution.progress import Progress
from epinetics.inference.forecasting.particles.protocol import Tally
from epinetics.model.tables import Tables
from epinetics.simulation.engine import Batch, State
from epinetics.simulation.request import Request
from epinetics.simulation.simulate import engine_for

MOST_PARTICLES = 4096  # of a filter, which all share one network if that is drawn afresh


class Individuals:
    def __init__(self, state: State, tables: Tables) -> None:
        self._state, self._tables = state, tables

    def advance(self, until: float) -> None:
        self._state.advance(round(until) if self._tables.discrete else until, Progress())

    def resampled(self, ancestors: Array, seed: int, factors: Array) -> Self:
        return type(self)(self._state.resampled(ancestors, seed, factors), self._tables)

    def tally(self) -> Tally:
        times, ledgers, acts = self._state.ledgers()
        tables, n_states = self._tables, len(self._tables.states)
        arrivals, departures = ledgers[:, :, 0, 0], ledgers[:, :, 0, 1]
        totals = ledgers[:, :, 0].sum(axis=0)
        entered = totals[:, 0, :n_states]
        # Those of a step infect from its end. In continuous time they changed within their row.
        changed_at = times if tables.discrete else (times + np.r_[times[0], times[:-1]]) / 2
        infectious = np.flatnonzero(tables.infectious)
        net = (arrivals[:, :, infectious] - departures[:, :, infectious]).sum(axis=2)
        acted = acts.sum(axis=0)
        return Tally(
            entered - totals[:, 1, :n_states],
            entered,
            totals[:, 1, n_states] + arrivals[0, :, n_states],
            (times[-1] - changed_at) @ net,
            acted[:, :-1],
            acted[:, -1] if acted.size else None,
        )


class InAnEngine:
    def __init__(self, request: Request) -> None:
        self._engine = engine_for(request)
        self._across_runs = self._engine.batches(1, stepping=True)[0].across_runs

    def start(self, request: Request, factors: Array, size: int, seed: int) -> Individuals:
        engine = self._engine
        if request.initial is not engine.request.initial:
            engine = engine_for(replace(engine.request, initial=request.initial))
        first = seed % 2**28 * MOST_PARTICLES  # runs differ by their numbers alone
        state = engine.start(Batch(range(first, first + size), self._across_runs), stepping=True)
        return Individuals(state, request.tables)

    def seconds(self, factors: Array, size: int, n_intervals: int) -> float:
        request = self._engine.request
        n_nodes, steps = request.population.n_nodes, request.horizon.until or 0
        if request.tables.discrete:
            per_node = steps * (0.7 if self._across_runs else 2) + n_intervals
            return 1e-9 * size * n_nodes * per_node + 5e-5 * steps + 6e-4 * n_intervals
        return 1e-9 * size * n_nodes * (300 + 25 * n_intervals) + 8e-4 * n_intervals
