"""The engine for discrete time: which kernel suits a request, and in what batches."""

import math
from itertools import pairwise

import numpy as np

from epinetics._base.memory import fits_in_share
from epinetics._base.vectors import LANES
from epinetics._execution.progress import Progress
from epinetics.simulation.discrete.kinetics import n_words
from epinetics.simulation.discrete.lowering import Lowered
from epinetics.simulation.discrete.state import DiscreteState
from epinetics.simulation.engine import Batch, Engine, Start, State
from epinetics.simulation.graphs import most_runs_in_memory, runs_per_network
from epinetics.simulation.request import Request

# These choose a kernel and the size of its calls. They affect speed alone, never a result.
_FEWEST_RUNS_ACROSS = 12
_CELLS_PER_CALL = 16_000
_LIGHTER_ACROSS = 4  # how many of its cells count for one of the sparse kernel
_LARGE_NETWORK = 20_000
_PILOT_RUNS = 6
# Rules reach into their memory at random. With this many bytes a node they cost more than the step,
# and are faster in one run after another, which keeps that memory in the cache.
_MANY_RULES = 64


class DiscreteEngine(Engine):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.lowered = Lowered(request)

    def batches(
        self, workers: int, first: int = 0, stepping: bool = False, across_runs: bool | None = None
    ) -> list[Batch]:
        request, n_nodes = self.request, self.request.population.n_nodes
        if across_runs is None:
            across_runs = self._is_faster_across_runs(workers, stepping)
        shared, width = runs_per_network(request), LANES if across_runs else 1
        within = np.arange(0, min(shared, request.runs), width)
        starts = (np.arange(0, request.runs, shared)[:, None] + within).ravel()
        starts = np.r_[first, starts[(starts > first) & (starts < request.runs)], request.runs]

        n_units = len(starts) - 1
        work = n_nodes / (_LIGHTER_ACROSS if across_runs else 1)
        most = _CELLS_PER_CALL * (LANES // width) / (work + LANES * request.recording.n_groups)
        most = min(most, most_runs_in_memory(request) / shared * len(within))
        most = 1 if self._has_many_rules() else most
        pieces = min(n_units, workers * math.ceil(n_units / max(1, most) / workers))
        cuts = starts[np.linspace(0, n_units, pieces + 1).round().astype(int)].tolist()
        # With fewer batches than threads, the threads share a batch's nodes instead.
        threads = max(1, workers // pieces) if n_nodes >= _LARGE_NETWORK / 2 else 1
        return [Batch(range(*bounds), across_runs, threads) for bounds in pairwise(cuts)]

    def start(self, batch: Batch, stepping: bool = False, given: Start | None = None) -> State:
        return DiscreteState(self.lowered, batch, stepping or given is not None, given)

    def bytes_per_run(self) -> float:
        tables, policy = self.request.tables, self.lowered.policy
        edges = self.request.edges
        per_channel = edges.stores_edges + bool(edges.mixing)
        whole_numbers = 1 + self.lowered.n_timers + per_channel * len(tables.channels)
        per_node = 4 * whole_numbers + self.lowered.n_timers + n_words(tables) / 4
        return per_node * self.request.population.n_nodes + (
            policy.bytes_per_run() if policy else 0
        )

    def _has_many_rules(self) -> bool:
        policy, n_nodes = self.lowered.policy, self.request.population.n_nodes
        per_node = policy.bytes_per_run() / n_nodes if policy else 0
        return n_nodes >= _LARGE_NETWORK and per_node > _MANY_RULES

    def _is_faster_across_runs(self, workers: int, stepping: bool) -> bool:
        request, n_nodes = self.request, self.request.population.n_nodes
        together = min(runs_per_network(request), request.runs, LANES)
        if together < _FEWEST_RUNS_ACROSS or self._has_many_rules():
            return False
        if request.edges.mixing or (stepping and not self.lowered.shares_edges):
            return False
        per_lane: float = (5 * self.lowered.n_timers + 4 * stepping) * n_nodes
        per_lane += self.lowered.policy.bytes_per_run() if self.lowered.policy else 0
        per_unit = 8 * (n_words(request.tables) + 2) * n_nodes + LANES * per_lane
        if request.recording.events:
            per_unit += 8 * len(request.tables.transitions) * n_nodes
        if not fits_in_share(per_unit * workers, 0.25):
            return False
        # Few cases on a large network may stay few; a run or two of the sparse kernel tells.
        cases = request.initial.counts.sum() + request.initial.chances.sum()
        if n_nodes < _LARGE_NETWORK or cases * 2000 > n_nodes or stepping:
            return True
        for run in range(_PILOT_RUNS):
            pilot = self.run(Batch(range(run, run + 1)), Progress())
            changes_per_step = pilot.entered[:, 1:].sum() / pilot.entered.shape[1]
            if changes_per_step * together > n_nodes / 2:
                return True
        return False
