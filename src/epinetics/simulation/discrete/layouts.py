"""The two ways to lay a batch out in cells, each with the kernel that steps it."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros, frozen
from epinetics._base.vectors import LANES
from epinetics._execution.threads import check_stop
from epinetics.simulation import events
from epinetics.simulation.discrete.across_nodes import Exposure, step_across_nodes
from epinetics.simulation.discrete.across_runs import TICKET, Tally, mark_near, step_across_runs
from epinetics.simulation.discrete.cells import Cells, Kinetics
from epinetics.simulation.discrete.infectors import keep_logged, log_step, make_lists
from epinetics.simulation.discrete.kinetics import n_blocks
from epinetics.simulation.discrete.lowering import Graphs
from epinetics.simulation.discrete.mixing import (
    Mixed,
    MixingTables,
    expose_to_groups,
    name_infectors,
)
from epinetics.simulation.discrete.scaling import Scaled
from epinetics.simulation.discrete.step_rule import make_scratch
from epinetics.simulation.graphs import Adjacencies


class Step(NamedTuple):
    """What a step needs beside the cells."""

    number: int
    run_keys: Array
    hazards: Array  # float32 (run, transition)
    graphs: Graphs
    incoming: Adjacencies  # those of `graphs`, perhaps with scaled weights
    graph_numbers: Array  # int64 (unit, channel)
    mixing_keeps: Array  # float64 per block of groups that mix
    scaled: Scaled | None
    groups: Array
    ledger: Array
    log: events.Log | None


class Layout(ABC):
    """All that it holds can be worked out again from `cells.words`, except the times of entry."""

    across_runs: bool

    def __init__(
        self,
        first_runs: Array,
        n_nodes: int,
        n_words: int,
        kinetics: Kinetics,
        timed: bool,
        logged: Array,
    ) -> None:
        """`first_runs` is as in `Cells`, and `timed` says whether to keep the times of entry.

        `logged` is bool per run: whether its events are wanted.
        """
        self._n_nodes, self._kinetics, n_units = n_nodes, kinetics, len(first_runs) - 1
        n_cells = n_nodes if self.across_runs else n_blocks(n_nodes)
        self.cells = Cells(
            np.zeros((n_units, n_cells, n_words), np.uint64),
            np.zeros((n_units, len(kinetics.spreaders), n_cells), np.uint64),
            np.ones((n_units, 0 if self.across_runs else n_cells), bool),
            np.zeros((n_units, 1, n_cells if timed else 0, LANES), np.int32),
            frozen(np.repeat(np.arange(n_units), np.diff(first_runs))),
            frozen(first_runs),
            self.across_runs,
        )
        n_logged = len(kinetics.transitions) if logged.any() else 0
        self._fired = np.zeros((n_units, n_cells, n_logged), np.uint64)
        self._logged, self._lists = logged, make_lists()

    def load(self, words: Array) -> None:
        """Fill an empty layout with the first words of every cell."""
        cells = self.cells
        cells.words[:, :, : words.shape[2]] = words
        for channel, states in enumerate(self._kinetics.spreaders):
            for state in states[states < words.shape[2]]:
                cells.spreading[:, channel] |= words[:, :, state]

    def per_lane(self, count: int, dtype: Any = np.int32) -> Array:
        """Zeros by (unit, so many, cell, lane)."""
        n_units, n_cells, _ = self.cells.words.shape
        return aligned_zeros((n_units, count, n_cells, LANES), dtype)

    def by_node(self, per_lane: Array) -> Array:
        """A view of such an array, by (unit, any, node, run of the unit)."""
        n_units, count, n_cells, _ = per_lane.shape
        return (
            per_lane if self.across_runs else per_lane.reshape(n_units, count, n_cells * LANES, 1)
        )

    def of_runs(self, per_lane: Array, runs: Array) -> Array:
        """A copy of such an array, by (each of these runs, any, node)."""
        units = self.cells.units[runs]
        return self.by_node(per_lane)[
            units, :, : self._n_nodes, runs - self.cells.first_runs[units]
        ]

    def fill(self, per_lane: Array, by_run: Array) -> None:
        """The reverse of `of_runs`, for all runs."""
        units = self.cells.units
        lanes = np.arange(len(units)) - self.cells.first_runs[units]
        self.by_node(per_lane)[units, :, : self._n_nodes, lanes] = by_run

    def packed(self, members: Array) -> Array:
        """The reverse of `members`, for all runs: uint64 (unit, cell)."""
        lanes = self.per_lane(1, bool)
        self.fill(lanes, members[:, None])
        return np.packbits(lanes[:, 0], axis=2, bitorder="little").view("<u8")[:, :, 0]

    def compartments(self, runs: Array) -> Array:
        """int8 (each of these runs, node)."""
        states = np.zeros((len(runs), self._n_nodes), np.int8)
        for state in range(1, self._kinetics.ever):
            states[self.members(runs, state)] = state
        return states

    def holds_any(self, state: int, nodes: Array) -> bool:
        """Whether any of some nodes is in a state in any run. They are a mask, or one value."""
        if not nodes.any() or not self.cells.words[:, :, state].any():
            return False
        return bool(
            nodes.all() or self.members(np.arange(len(self.cells.units)), state)[:, nodes].any()
        )

    @abstractmethod
    def everyone(self) -> Array:
        """uint64 (unit, cell): the lanes in use."""

    @abstractmethod
    def members(self, runs: Array, word: int) -> Array:
        """bool (each of these runs, node)."""

    @abstractmethod
    def times_infected(self) -> Array:
        """Per node, the number of runs in which it was ever infected."""

    @abstractmethod
    def step(self, step: Step) -> bool:
        """False if nothing could happen."""

    def _log(
        self, step: Step, log: events.Log, spreading: Array, weighs: bool = False
    ) -> tuple[events.Fired, Array]:
        """Enter what has just fired, and give that and, if it `weighs`, the exposure of each.

        `spreading` is that of the cells before the step.
        """
        transitions = self._kinetics.transitions
        counts = np.empty((len(self._logged), len(transitions)), np.int64)
        keep_logged(self._fired, self.cells, self._logged, self._lists, counts)
        ends = np.column_stack([transitions["source"], transitions["target"]]).astype(np.int8)
        fired = log.add_step(step.number, ends, counts)
        weights = np.empty(len(fired.nodes) * weighs)
        log_step(
            step.number,
            self._fired,
            self.cells._replace(spreading=spreading),
            step.run_keys,
            step.graph_numbers,
            step.incoming,
            step.scaled,
            self._kinetics,
            self._lists,
            (counts.cumsum().reshape(counts.shape) - counts).T.copy(),
            fired.nodes,
            weights,
        )
        return fired, weights


class AcrossRuns(Layout):
    across_runs = True

    def __init__(self, *shape: Any, n_groups: int, threads: int) -> None:
        super().__init__(*shape)
        self._spreading_next = np.empty_like(self.cells.spreading)
        self._near = np.ones(self.cells.words.shape[:2], bool)
        counts = (n_groups * (len(self._kinetics.transitions) + 1) * LANES,)
        self._per_thread = [
            (
                make_scratch(self._kinetics),
                Tally(aligned_zeros(counts, np.uint8), aligned_zeros((n_groups,), np.int64)),
            )
            for _ in range(threads)
        ]
        # Its threads end when it is dropped.
        self._helpers = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def everyone(self) -> Array:
        lanes = _lowest_lanes(np.diff(self.cells.first_runs))
        return np.broadcast_to(lanes[:, None], (len(lanes), self._n_nodes))

    def members(self, runs: Array, word: int) -> Array:
        units = self.cells.units[runs]
        lanes = (runs - self.cells.first_runs[units])[:, None]
        octets = self.cells.words[:, :, word].astype("<u8", order="C")[..., None].view(np.uint8)
        return octets[units, :, lanes[:, 0] >> 3] & (1 << (lanes & 7)).astype(np.uint8) != 0

    def times_infected(self) -> Array:
        return np.bitwise_count(self.cells.words[:, :, self._kinetics.ever]).sum(axis=0)

    def step(self, step: Step) -> bool:
        cells = self.cells
        mark_near(cells.spreading, step.graph_numbers, step.graphs.outgoing, self._near)
        tickets = np.zeros((len(cells.words), 1), np.int64)
        shared: tuple[Any, ...] = (
            step.number,
            cells,
            self._spreading_next,
            self._near,
            step.run_keys,
            step.hazards,
            step.graph_numbers,
            step.incoming,
            step.scaled,
            step.groups,
            self._kinetics,
            self._fired,
        )
        alive = False
        while tickets.min() * TICKET < self._n_nodes:
            check_stop()
            alive |= self._share_out(shared, tickets, step.ledger)
        if step.log is not None:
            self._log(step, step.log, cells.spreading)
        self.cells = cells._replace(spreading=self._spreading_next)
        self._spreading_next = cells.spreading
        return alive

    def _share_out(self, shared: tuple[Any, ...], tickets: Array, ledger: Array) -> bool:
        submitted = []
        if self._helpers:
            for own in self._per_thread[1:]:
                theirs = np.zeros_like(ledger)
                arguments = (*shared, *own, tickets, theirs)
                work = self._helpers.submit(step_across_runs, *arguments)
                submitted.append((work, theirs))
        alive = step_across_runs(*shared, *self._per_thread[0], tickets, ledger)
        for work, theirs in submitted:
            alive |= work.result()
            ledger += theirs
        return alive


class AcrossNodes(Layout):
    across_runs = False

    def __init__(self, *shape: Any, mixing: MixingTables, stores_edges: bool) -> None:
        super().__init__(*shape)
        n_runs, n_channels, n_cells = self.cells.spreading.shape
        self._mixing = mixing if len(mixing.cell_groups) else None
        n_mixed = n_cells if self._mixing else 0
        self._exposure = Exposure(
            np.zeros_like(self.cells.spreading),
            aligned_zeros((n_runs, n_channels, n_cells * LANES * stores_edges), np.int32),
            Mixed(
                np.zeros((n_runs, n_channels, n_mixed), np.float32),
                np.zeros((n_runs, n_channels, n_mixed * LANES), np.float32),
            ),
        )
        self._scratch = make_scratch(self._kinetics)
        self._graphs: Graphs | None = None  # along whose edges the exposure was counted

    def everyone(self) -> Array:
        n_runs, n_cells, _ = self.cells.words.shape
        lanes = _lowest_lanes(np.minimum(self._n_nodes - LANES * np.arange(n_cells), LANES))
        return np.broadcast_to(lanes, (n_runs, n_cells))

    def members(self, runs: Array, word: int) -> Array:
        octets = np.ascontiguousarray(self.cells.words[runs, :, word], "<u8").view(np.uint8)
        return np.unpackbits(octets, axis=-1, count=self._n_nodes, bitorder="little").view(bool)

    def times_infected(self) -> Array:
        return self.members(self.cells.units, self._kinetics.ever).sum(axis=0)

    def step(self, step: Step) -> bool:
        exposure, graphs = self._exposure, step.graphs
        if self._graphs not in (None, graphs):
            exposure.counted[:] = exposure.neighbours[:] = 0
        self._graphs = graphs
        mixing: tuple[Any, ...] = self._mixing, step.mixing_keeps, step.scaled
        if self._mixing:
            cells = self.cells
            expose_to_groups(cells.words, cells.spreading, *mixing, self._kinetics, exposure.mixed)
        alive = step_across_nodes(
            step.number,
            self.cells,
            exposure,
            step.run_keys,
            step.hazards,
            step.graph_numbers,
            *graphs.outgoing_in_units,
            step.incoming,
            step.scaled,
            step.groups,
            self._kinetics,
            self._scratch,
            step.ledger,
            self._fired,
        )
        if step.log is not None:
            found = self._log(step, step.log, exposure.counted, bool(self._mixing))
            if self._mixing:
                spreading = exposure.counted
                name_infectors(
                    step.number, spreading, step.run_keys, *mixing, self._kinetics, *found
                )
        return alive


def _lowest_lanes(numbers: Array) -> Array:
    return ~np.uint64(0) >> (LANES - numbers).astype(np.uint64)
