"""The engine for continuous time: a request as its kernel reads it, and in what batches."""

import math
from itertools import pairwise

import numpy as np

from epinetics.simulation.continuous.event_queue import BYTES_PER_EVENT
from epinetics.simulation.continuous.nodes import MARK, PLAN, STAY
from epinetics.simulation.continuous.state import ContinuousState, Lowered
from epinetics.simulation.engine import Batch, Engine, Start, State
from epinetics.simulation.graphs import most_runs_in_memory
from epinetics.simulation.request import Request

# These set the size of a batch. They affect speed alone, never a result.
_LEDGER_ENTRIES = 250_000
_NODE_RUNS = 4_000_000
_BATCHES_PER_WORKER = 4


class ContinuousEngine(Engine):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.lowered = Lowered(request)

    def batches(self, workers: int, first: int = 0, stepping: bool = False) -> list[Batch]:
        request, initial = self.request, self.request.initial
        n_runs = request.runs - first
        # Runs that take turns in one slot have only their first cases to themselves.
        own_nodes = (
            request.population.n_nodes if stepping else initial.counts.sum() + len(initial.nodes)
        )
        most = min(
            _LEDGER_ENTRIES / self._ledger_entries(),
            _NODE_RUNS / (1 + own_nodes),
            most_runs_in_memory(request),
        )
        for_workers = 1 if workers == 1 else workers * (1 if stepping else _BATCHES_PER_WORKER)
        count = min(max(math.ceil(n_runs / max(1, most)), for_workers), n_runs)
        cuts = np.linspace(first, request.runs, count + 1).round().astype(int).tolist()
        return [Batch(range(*bounds)) for bounds in pairwise(cuts)]

    def start(self, batch: Batch, stepping: bool = False, given: Start | None = None) -> State:
        return ContinuousState(self.lowered, batch.runs, stepping or given is not None, given)

    def bytes_per_run(self) -> float:
        request, policy = self.request, self.lowered.policy
        per_node = MARK.itemsize + PLAN.itemsize + STAY.itemsize + 4 + BYTES_PER_EVENT
        per_node += 9 * len(request.edges.mixing)
        whole = per_node * (request.population.n_nodes + 100) + 10 * self._ledger_entries()
        return whole + (policy.bytes_per_run() if policy else 0)

    def _ledger_entries(self) -> float:
        request = self.request
        return request.horizon.n_rows(0) * request.recording.n_groups * len(request.tables.states)
