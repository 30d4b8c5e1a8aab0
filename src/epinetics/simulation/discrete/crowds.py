"""The state of every node in a stretch of runs, held in cells of one kind or the other."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros, frozen
from epinetics._base.vectors import LANES
from epinetics.simulation import events
from epinetics.simulation.discrete.across_nodes import step_across_nodes
from epinetics.simulation.discrete.across_runs import step_across_runs
from epinetics.simulation.discrete.between_steps import move_nodes, run_timers
from epinetics.simulation.discrete.cells import Rules
from epinetics.simulation.discrete.infectors import log_step
from epinetics.simulation.discrete.lowering import (
    Graphs,
    make_scratch,
    mixing_weights,
    n_blocks,
    n_words,
    timed_rows,
)
from epinetics.simulation.moves import Moves, run_keys
from epinetics.simulation.setup import Setup
from epinetics.simulation.stays import tabulate


class Regime(NamedTuple):
    """The rates and weights of a step, for some runs or for all."""

    rules: Rules
    graphs: Graphs
    runs: Array | None = None


class Crowd(ABC):
    """Runs are grouped into *units* that share cells: a batch of up to 64, or a single run."""

    one_node: bool  # whether a cell is one node

    def __init__(
        self,
        setup: Setup,
        rules: Rules,
        first_runs: Array,
        graphs: Graphs,
        network_of_run: Array,
        threads: int = 1,
    ) -> None:
        self._setup, self._rules, self._graphs, self._threads = setup, rules, graphs, threads
        self._keys = frozen(run_keys(setup, "steps", range(first_runs[0], first_runs[-1])))
        self._first_runs = frozen(first_runs - first_runs[0])
        self._units = frozen(np.repeat(np.arange(len(first_runs) - 1), np.diff(first_runs)))
        self._graph_of = graphs.of(network_of_run[self._first_runs[:-1]])
        self._groups = setup.recording.groups
        self._logging = setup.recording.logs(range(first_runs[0], first_runs[-1])).any()
        self.log = [np.empty(0, events.ENTRY)]

        tables, everyone = setup.tables, self._everyone()
        n_units, n_cells = everyone.shape
        self._words = np.zeros((n_units, n_cells, n_words(rules)), np.uint64)
        self._words[:, :, 0] = everyone
        self._spreading = np.zeros((n_units, len(tables.channels), n_cells), np.uint64)
        for channel, states in enumerate(rules.spreaders):
            if 0 in states:
                self._spreading[:, channel] = everyone
        self._awake = np.ones((n_units, 0 if self.one_node else n_cells), bool)
        self._timed = timed_rows(tables)
        if len(self._timed):
            self._due = np.zeros((n_units, len(self._timed), n_cells, LANES), np.int32)
            self._stays = tabulate([row.duration for row in tables.rows])
        self._ledger = self._blank_ledger()
        self._prepare()

    def start(self, first_cases: Moves) -> None:
        """Place the first cases. Whatever state a node starts in, it has entered that one only."""
        infected, ever = self._setup.tables.infected, self._rules.ever
        self.move(first_cases, 0, infects=not infected[0])
        sizes = np.bincount(self._groups) if len(self._groups) else self._setup.population.n_nodes
        arrivals, departures = self._ledger[:, :, 0], self._ledger[:, :, 1]
        arrivals[:, :, 0] += sizes
        arrivals -= departures
        departures[:] = 0
        if infected[0]:
            cases = np.flatnonzero(infected)
            self._words[:, :, ever] = np.bitwise_or.reduce(self._words[:, :, cases], axis=2)
            arrivals[:, :, ever] = arrivals[:, :, cases].sum(axis=2)

    def move(
        self, moves: Moves, time: int, eligible: Array | None = None, infects: bool = True
    ) -> None:
        eligible = np.ones(self._rules.ever, bool) if eligible is None else eligible
        sources = np.empty(len(moves.nodes), np.int8)
        move_nodes(
            *moves,
            self._words,
            self._spreading,
            self._awake,
            self._units,
            self._first_runs,
            self.one_node,
            self._groups,
            frozen(eligible),
            frozen(self._setup.tables.infected & infects),
            self._rules,
            self._ledger,
            sources,
        )
        if self._logging:
            self.log.append(events.of_moves(moves, sources, time))

    def step(self, step: int, regimes: list[Regime]) -> bool:
        """Go from time step − 1 to time step. False if nothing can happen any more."""
        waiting = len(self._timed) > 0 and run_timers(
            step,
            self._words,
            self._due,
            self._awake,
            self._first_runs,
            self._keys,
            self.one_node,
            self._timed,
            self._stays,
            self._rules,
        )
        alive = [self._step(step, regime) for regime in regimes]
        return any(alive) or waiting

    def rewire(self, graphs: Graphs) -> None:
        """Go on with other edges."""
        self._graphs = graphs

    def has_spreaders(self) -> bool:
        return bool(self._words[:, :, np.flatnonzero(self._setup.tables.infectious)].any())

    def per_lane(self, dtype: Any) -> Array:
        """Zeros by (unit, cell, lane)."""
        return np.zeros((*self._words.shape[:2], LANES), dtype)

    @property
    def cells(self) -> tuple[Any, ...]:
        """What a kernel needs to find a node's state in a run."""
        return self._words, self._units, self._first_runs, self.one_node

    @property
    def exposed_parts(self) -> tuple[Any, ...]:
        """What a kernel needs to keep nodes out of the next step."""
        return (
            self._words,
            self._spreading,
            self._awake,
            self._first_runs,
            self.one_node,
            self._rules,
        )

    def take_ledger(self) -> Array:
        """(run, group, arrivals or departures, state or ever infected), since it was last taken."""
        taken, self._ledger = self._ledger, self._blank_ledger()
        return taken

    def states(self, run: int) -> Array:
        """Each node's state."""
        states = np.zeros(self._setup.population.n_nodes, np.int8)
        for state in range(1, self._rules.ever):
            states[self._members(run, state)] = state
        return states

    @abstractmethod
    def times_infected(self) -> Array:
        """Per node, the number of runs in which it was ever infected."""

    def close(self) -> None:  # noqa: B027  # optional to override
        """Release any threads."""

    @abstractmethod
    def _everyone(self) -> Array:
        """(unit, cell): the lanes in use."""

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _step(self, step: int, regime: Regime) -> bool: ...

    @abstractmethod
    def _members(self, run: int, word: int) -> Array: ...

    def _blank_ledger(self) -> Array:
        shape = (len(self._keys), self._setup.recording.n_groups, 2, self._rules.ever + 1)
        return np.zeros(shape, np.int32)


class RunsSideBySide(Crowd):
    one_node = True

    def times_infected(self) -> Array:
        return np.bitwise_count(self._words[:, :, self._rules.ever]).sum(axis=0)

    def close(self) -> None:
        if self._crew:
            self._crew.shutdown(wait=False)

    def _everyone(self) -> Array:
        lanes = _lowest_lanes(np.diff(self._first_runs))
        return np.broadcast_to(lanes[:, None], (len(lanes), self._setup.population.n_nodes))

    def _prepare(self) -> None:
        self._spreading_next = np.empty_like(self._spreading)
        tally = (self._setup.recording.n_groups, len(self._rules.exits) + 1, LANES)
        self._desks = [
            (make_scratch(self._rules), aligned_zeros(tally, np.int32))
            for _ in range(self._threads)
        ]
        self._crew = ThreadPoolExecutor(self._threads - 1) if self._threads > 1 else None

    def _step(self, step: int, regime: Regime) -> bool:
        tickets = np.zeros((len(self._words), 1), np.int64)
        shared: tuple[Any, ...] = (
            step,
            self._words,
            self._spreading,
            self._spreading_next,
            self._first_runs,
            self._keys,
            self._graph_of,
            regime.graphs.incoming,
            self._groups,
            regime.rules,
        )
        helpers = []
        if self._crew:
            for desk in self._desks[1:]:
                ledger = self._blank_ledger()
                work = partial(step_across_runs, *shared, *desk, tickets, ledger)
                helpers.append((self._crew.submit(work), ledger))
        alive = step_across_runs(*shared, *self._desks[0], tickets, self._ledger)
        for helper, ledger in helpers:
            alive |= helper.result()
            self._ledger += ledger
        self._spreading, self._spreading_next = self._spreading_next, self._spreading
        return alive

    def _members(self, run: int, word: int) -> Array:
        unit = self._units[run]
        return self._words[unit, :, word] & np.uint64(1 << int(run - self._first_runs[unit])) != 0


class NodesSideBySide(Crowd):
    one_node = False

    def times_infected(self) -> Array:
        return self._unpacked(self._words[:, :, self._rules.ever]).sum(axis=0)

    def rewire(self, graphs: Graphs) -> None:
        if graphs is not self._graphs:
            self._counted[:] = self._exposure[:] = 0
        super().rewire(graphs)

    def _everyone(self) -> Array:
        n_nodes = self._setup.population.n_nodes
        lanes = _lowest_lanes(np.minimum(n_nodes - LANES * np.arange(n_blocks(n_nodes)), LANES))
        return np.broadcast_to(lanes, (len(self._keys), len(lanes)))

    def _prepare(self) -> None:
        n_runs, n_channels, n_cells = self._spreading.shape
        self._counted = np.zeros_like(self._spreading)
        self._mixing = mixing_weights(self._setup.population, self._setup.tables)
        width = 0 if len(self._mixing) else n_cells * LANES
        self._exposure = aligned_zeros((n_runs, n_channels, width), np.int32)
        self._fired = np.zeros((n_runs, n_cells, len(self._rules.exits) * self._logging), np.uint64)
        self._scratch, self._n_logged = make_scratch(self._rules), 0

    def _step(self, step: int, regime: Regime) -> bool:
        alive = step_across_nodes(
            step,
            np.arange(len(self._keys)) if regime.runs is None else regime.runs,
            self._words,
            self._spreading,
            self._counted,
            self._exposure,
            self._awake,
            self._keys,
            self._graph_of,
            self._graphs.outgoing,
            regime.graphs.incoming,
            self._mixing,
            np.zeros(len(self._mixing)),
            self._groups,
            regime.rules,
            self._scratch,
            self._ledger,
            self._fired,
        )
        if self._logging:
            self._log_step(step, regime)
        return alive

    def _log_step(self, step: int, regime: Regime) -> None:
        self.log.append(np.empty(np.bitwise_count(self._fired).sum(), events.ENTRY))
        self._n_logged += len(self.log[-1])
        events.check_log_size(self._n_logged)
        log_step(
            step,
            self._fired,
            self._counted,
            self._keys,
            self._graph_of,
            regime.graphs.incoming,
            self._mixing,
            np.zeros(self._mixing.shape[1] + 1),
            self._rules,
            self.log[-1],
        )

    def _members(self, run: int, word: int) -> Array:
        return self._unpacked(self._words[run, :, word])

    def _unpacked(self, words: Array) -> Array:
        octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
        count = self._setup.population.n_nodes
        return np.unpackbits(octets, axis=-1, count=count, bitorder="little").view(bool)


def _lowest_lanes(numbers: Array) -> Array:
    return ~np.uint64(0) >> (LANES - numbers).astype(np.uint64)
