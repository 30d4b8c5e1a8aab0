"""A batch of runs in discrete time."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.vectors import LANES
from epinetics._execution.progress import Progress
from epinetics._execution.threads import check_stop
from epinetics.simulation import events
from epinetics.simulation.discrete.between_steps import (
    Counts,
    gather_lanes,
    move_nodes,
    note_entries,
)
from epinetics.simulation.discrete.kinetics import n_words
from epinetics.simulation.discrete.layouts import AcrossNodes, AcrossRuns, Layout, Step
from epinetics.simulation.discrete.lowering import LayerFactors, Lowered
from epinetics.simulation.discrete.policy import RunningPolicy
from epinetics.simulation.discrete.timers import StayEnds, run_timers
from epinetics.simulation.engine import Batch, Start, State, run_keys
from epinetics.simulation.events import Moves
from epinetics.simulation.first_cases import first_cases
from epinetics.simulation.graphs import networks_of
from epinetics.simulation.output import Output

_NO_WORDS = np.empty((0, 0, 0), np.uint64)


class DiscreteState(State):
    def __init__(self, lowered: Lowered, batch: Batch, stepping: bool, given: Start | None) -> None:
        request, runs = lowered.request, batch.runs
        self.runs, self.time = runs, int(request.horizon.start)
        self._batch, self._stepping, self._is_paused = batch, stepping, stepping
        # A particle filter never changes its model, so only stays need the times of entry.
        self._is_timed = stepping and (request.scaled is None or lowered.n_timers > 0)
        self._keys = frozen(run_keys(request.seed, "steps", runs))
        self._networks = networks_of(request, runs)
        self._lay_out(lowered)
        self._layout.load(self._layout.everyone()[:, :, None])
        self._policy = None
        if lowered.policy:
            self._policy = RunningPolicy(lowered, self._networks, self._layout)
            self._policy.begin(request.seed, runs)

        recording = request.recording
        self._log = events.Log() if recording.logs(runs).any() else None
        self._histories: dict[int, list[Array]] = {k: [] for k in recording.histories if k in runs}
        self._ledgers: list[Array] = []  # one for each time so far
        self._ledger = request.blank_ledgers(1, len(runs))[0]  # since the latest of those
        self._cases = np.zeros(len(runs), np.int64)  # as of `_ledgers`; kept only for a policy
        self._is_quiet = False  # whether the model itself could do nothing in the latest step
        with self._signalling() as silent:
            self._place_first_cases(first_cases(request, runs, given))
            if given is not None and silent.size:
                silent |= self._layout.packed(given.entered_at < self.time)[:, :, None]
        if given is not None:
            self._layout.fill(self._layout.cells.entered_at, given.entered_at[:, None])
        self._close_row()

    def advance(self, until: float | None, progress: Progress) -> None:
        share = len(self.runs) / (until - self.time) if until and until > self.time else 0
        done, may_stop = 0.0, until is None or not self._stepping
        while self.time != until and not (may_stop and self._is_over()):
            check_stop()
            self._step()
            progress.advance(share)
            done += share
        self._is_paused = not may_stop
        progress.advance(len(self.runs) - done)

    def ledgers(self) -> tuple[Array, Array, Array]:
        request, n_rows = self._lowered.request, len(self._ledgers)
        acts = np.zeros((n_rows, len(self.runs), request.policy.n_curves), np.int32)
        if self._policy and acts.size:
            acts[:] = self._policy.ledgers
        return request.horizon.start + np.arange(n_rows), np.array(self._ledgers), acts

    def output(self) -> Output:
        request, (_, changes, acts) = self._lowered.request, self.ledgers()
        n_rows = len(changes)
        while n_rows > 1 and not changes[n_rows - 1].any() and not acts[n_rows - 1].any():
            n_rows -= 1
        output = Output.from_ledgers(request, self.runs, changes[:n_rows], acts[:n_rows])
        for name in ("peak_time", "duration"):  # which count rows
            output.outcomes[name] += request.horizon.start
        output.histories = {run: np.array(rows[:n_rows]) for run, rows in self._histories.items()}
        if self._policy:
            output.outcomes |= self._policy.outcomes(int(self.time) if self._is_paused else None)
        output.risk = self._layout.times_infected() if request.recording.risk else None
        if self._log is not None:
            output.events = self._log.by_run(request.recording, self.runs)
        return output

    def compartments(self) -> Array:
        return self._layout.compartments(np.arange(len(self.runs)))

    def entry_times(self) -> Array:
        return self._layout.of_runs(self._layout.cells.entered_at, np.arange(len(self.runs)))[:, 0]

    def move(self, moves: Moves) -> None:
        with self._signalling():
            self._move(moves, self._lowered.request.tables.infected)
        self._is_quiet = False

    def use(self, engine: Any) -> None:
        lowered: Lowered = engine.lowered
        if lowered.request.edges is not self._lowered.request.edges:
            self._networks = networks_of(lowered.request, self.runs)
        self._batch = self._batch._replace(
            across_runs=self._batch.across_runs and lowered.shares_edges
        )
        self._take_over(copy.copy(self), lowered)
        self._is_quiet = False

    def copy(self) -> Self:
        other = copy.copy(self)
        other._take_over(self, self._lowered)
        other._ledgers, other._ledger = list(self._ledgers), self._ledger.copy()
        other._histories = {run: list(rows) for run, rows in self._histories.items()}
        other._log = copy.deepcopy(self._log)
        return other

    def resampled(self, ancestors: Array, seed: int, factors: Array | None = None) -> Self:
        assert not self._histories and self._log is None  # noqa: PT018
        other = copy.copy(self)
        other.runs = runs = range(self.runs.start, self.runs.start + len(ancestors))
        other._keys = frozen(run_keys(seed, "steps", runs))
        other._networks = self._networks._replace(of_run=frozen(self._networks.of_run[ancestors]))
        other._take_over(self, self._lowered, ancestors, redraw_stays=True)
        if other._policy:
            other._policy.reseed(seed, runs, factors)
        other._ledgers = list(np.array(self._ledgers).take(ancestors, axis=1))
        other._ledger, other._cases = self._ledger[ancestors], self._cases[ancestors]
        other._is_quiet = False
        return other

    def _lay_out(self, lowered: Lowered) -> None:
        """Make empty cells for the runs, and look up their graphs."""
        request, of_run = lowered.request, self._networks.of_run
        self._lowered, self._graphs = lowered, lowered.graphs_of(self._networks)
        first_runs = np.arange(len(of_run) + 1)
        if self._batch.across_runs:  # a unit has up to 64 runs on one network
            starts = np.flatnonzero(np.diff(of_run, prepend=-1))
            within = first_runs[:-1] - np.repeat(starts, np.diff(starts, append=len(of_run)))
            first_runs = np.append(np.flatnonzero(within % LANES == 0), len(of_run))
        n_nodes, recording = request.population.n_nodes, request.recording
        shape = first_runs, n_nodes, n_words(request.tables), lowered.kinetics, self._is_timed
        logged = recording.logs(self.runs)
        self._layout: Layout
        if self._batch.across_runs:
            sizes = {"n_groups": recording.n_groups, "threads": self._batch.threads}
            self._layout = AcrossRuns(*shape, logged, **sizes)
        else:
            self._layout = AcrossNodes(
                *shape,
                logged,
                mixing=lowered.mixing,
                stores_edges=request.edges.stores_edges,
            )
        self._graph_numbers = self._graphs.of(of_run[first_runs[:-1]])
        self._full_mixing = lowered.mixing_keeps(())
        self._stay_ends = StayEnds(
            self._layout.per_lane(lowered.n_timers, np.int8),
            self._layout.per_lane(lowered.n_timers),
        )
        self._hazards = np.tile(lowered.hazards, (len(of_run), 1))

    def _take_over(
        self,
        source: DiscreteState,
        lowered: Lowered,
        ancestors: Array | None = None,
        redraw_stays: bool = False,
    ) -> None:
        """Lay out cells of its own, with the nodes of another state's runs: by default all."""
        self._lay_out(lowered)
        old, new = source._layout, self._layout
        runs = np.arange(len(source.runs)) if ancestors is None else ancestors
        is_alike = ancestors is None and old.across_runs == new.across_runs
        n_kept = lowered.kinetics.ever + 1
        if not redraw_stays and lowered.has_stays_of(source._lowered):
            n_kept = old.cells.words.shape[2]
            for ours, theirs in zip(self._stay_ends, source._stay_ends, strict=True):
                new.fill(ours, old.of_runs(theirs, runs))
        if is_alike:
            new.load(old.cells.words[:, :, :n_kept])
        elif old.across_runs and new.across_runs and len(self._networks.edges) == 1:
            words = np.zeros_like(new.cells.words)
            flat = (each.reshape(len(each), -1) for each in (old.cells.words, words))
            gather_lanes(old.cells, frozen(runs, np.int64), *flat)
            new.load(words[:, :, :n_kept])
        else:
            new.load(np.stack([new.packed(old.members(runs, w)) for w in range(n_kept)], axis=2))
        if self._is_timed:
            new.fill(new.cells.entered_at, old.of_runs(old.cells.entered_at, runs))
        self._policy = RunningPolicy(lowered, self._networks, new) if lowered.policy else None
        if self._policy and source._policy:
            self._policy.take_over(source._policy, runs)
        elif self._policy:
            self._policy.begin(lowered.request.seed, self.runs, len(self._ledgers))

    @contextmanager
    def _signalling(self) -> Iterator[Array]:
        """Rules hear of the entries made meanwhile, but for those in `in_heard_states` before."""
        before = self._policy.in_heard_states() if self._policy else _NO_WORDS
        yield before
        if self._policy:
            self._policy.hear_entries(int(self.time), before)

    def _place_first_cases(self, first: Moves) -> None:
        """Whatever state a node starts in, it has entered that one only."""
        request, ever = self._lowered.request, self._lowered.kinetics.ever
        infected, words = request.tables.infected, self._layout.cells.words
        self._move(first, np.zeros_like(infected))
        arrivals, departures = self._ledger[:, :, 0], self._ledger[:, :, 1]
        arrivals[:, :, 0] += request.group_sizes
        arrivals -= departures
        departures[:] = 0
        for state in np.flatnonzero(infected):
            words[:, :, ever] |= words[:, :, state]
            arrivals[:, :, ever] += arrivals[:, :, state]

    def _move(self, moves: Moves, infected: Array) -> None:
        sources, cells = np.empty(len(moves.nodes), np.int8), self._layout.cells
        counts = Counts(self._ledger, self._lowered.request.recording.groups, frozen(infected))
        move_nodes(moves, int(self.time), cells, self._lowered.kinetics, counts, sources)
        if self._log is not None:
            self._log.add(events.of_moves(moves, sources, self.time))

    def _step(self) -> None:
        lowered, layout, number = self._lowered, self._layout, int(self.time) + 1
        tables, groups = lowered.request.tables, lowered.request.recording.groups
        graphs = lowered.graphs_by_step.at(number) if lowered.graphs_by_step else self._graphs
        factors: LayerFactors = ()
        scaled = None
        if self._policy:
            cases = self._cases + self._new_cases() if self._policy.follows_cases else self._cases
            counts = Counts(self._ledger, groups, lowered.infected)
            self._policy.act(number - 1, cases, counts, self._hazards, self._log)
            factors = self._policy.layer_factors()
            scaled = self._policy.begin_step(number, graphs)
        is_waiting = lowered.n_timers > 0 and run_timers(
            number, layout.cells, self._stay_ends, self._keys, lowered.timers, lowered.kinetics
        )
        before = layout.cells.words[:, :, : len(tables.states)].copy() if self._is_timed else None
        step = (
            number,
            self._keys,
            self._hazards,
            graphs,
            graphs.scaled_incoming(factors),
            self._graph_numbers,
            lowered.mixing_keeps(factors) if factors else self._full_mixing,
            scaled,
            groups,
        )
        self.time = number
        with self._signalling():
            is_alive = layout.step(Step(*step, self._ledger, self._log))
        if before is not None:
            note_entries(number, layout.cells, before)
        self._is_quiet = not (is_alive or is_waiting)
        self._close_row()

    def _new_cases(self) -> Array:
        """Per run, the change since the latest row."""
        changes = self._ledger[:, :, 0, :-2] - self._ledger[:, :, 1, :-2]
        return changes.sum(axis=1) @ self._lowered.infected

    def _close_row(self) -> None:
        if self._stepping or (self._policy and self._policy.follows_cases):
            self._cases = self._cases + self._new_cases()
        self._ledgers.append(self._ledger)
        self._ledger = np.zeros_like(self._ledger)
        for run, history in self._histories.items():
            history.append(self._layout.compartments(np.array([run - self.runs.start]))[0])

    def _is_over(self) -> bool:
        """Whether no run can change any more."""
        request = self._lowered.request
        if self._is_quiet:
            # Contacts that are missing for now may yet come.
            may_meet = request.edges.vary_in_time or (self._policy and self._policy.scales_edges)
            active: Any = (request.tables.infectious & bool(may_meet))[:, None]
        elif request.horizon.until is None and self.time and not self._ledgers[-1].any():
            active = self._lowered.can_change  # the kernels count on a transition of rate 0 too
        else:
            return False
        if any(self._layout.holds_any(state, nodes) for state, nodes in enumerate(active)):
            return False
        return not (self._policy and self._policy.has_more_to_do(self.time, self._cases))
