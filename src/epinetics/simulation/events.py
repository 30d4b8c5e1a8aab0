"""Changes of state: those that come from outside the model, and the log of them all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.hints import hint
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.memory import fits_in_memory
from epinetics.results.observables import NO_INFECTOR
from epinetics.simulation.recording import Recording

# In a batch's log, runs are counted from the start of the batch.
ENTRY = np.dtype(
    [
        ("run", "i8"),
        ("time", "f8"),
        ("node", "i4"),
        ("infector", "i4"),
        ("source", "i1"),
        ("target", "i1"),
    ],
    align=True,
)
_SMALLEST_PAGE = 1024
_BYTES_PER_EVENT = 100  # by the time that it is in a table


class Moves(NamedTuple):
    """Parallel arrays, in the order in which they happen. Runs count from the start of a batch."""

    runs: Array  # int32
    nodes: Array  # int32
    targets: Array  # int8

    @classmethod
    def of(cls, runs: Any, nodes: Any, targets: Any) -> Moves:
        return cls(frozen(runs, np.int32), frozen(nodes, np.int32), frozen(targets, np.int8))

    @classmethod
    def by_run(cls, nodes: Array, targets: Array) -> Moves:
        """From a row of nodes, and one of their targets, for each run."""
        runs = np.repeat(np.arange(len(nodes), dtype=np.int32), nodes.shape[1])
        return cls.of(runs, nodes.ravel(), targets.ravel())


class Fired(NamedTuple):
    """The events of one step, by run and then by transition. Entries take four times the room."""

    time: float
    ends: Array  # int8 (transition, source or target)
    counts: Array  # int64 (run, transition)
    nodes: Array  # int32 (event, node or infector)


class Log:
    """Entries in the order in which they were made, with room for kernels to add more."""

    def __init__(self) -> None:
        self.room, self.size = np.empty(_SMALLEST_PAGE, ENTRY), np.zeros(1, np.int64)
        self._pages: list[Array | Fired] = []  # before `room`; so a growing log is never copied
        self._n_earlier = 0
        self._spare = np.empty((0, 2), np.int32)  # for the nodes of later steps

    def make_room(self, count: int) -> None:
        if self.size[0] + count > len(self.room):
            self._turn_page()
            check_log_size(self._n_earlier + count)
            self.room = np.empty(max(count, self._n_earlier, _SMALLEST_PAGE), ENTRY)

    def add(self, entries: Array) -> None:
        self.make_room(len(entries))
        self.room[self.size[0] : self.size[0] + len(entries)] = entries
        self.size += len(entries)

    def add_step(self, time: float, ends: Array, counts: Array) -> Fired:
        """Its nodes are to be filled in."""
        self._turn_page()
        count = int(counts.sum())
        self._n_earlier += count
        if count > len(self._spare):
            check_log_size(self._n_earlier)
            self._spare = np.empty((max(self._n_earlier, _SMALLEST_PAGE), 2), np.int32)
        fired = Fired(float(time), ends, counts, self._spare[:count])
        self._spare = self._spare[count:]
        if count:
            self._pages.append(fired)
        return fired

    def by_run(self, recording: Recording, runs: range) -> Array:
        """The entries of the runs that are asked for, run by run and otherwise in order."""
        self._turn_page()
        counts, logged = np.zeros(len(runs), np.int64), recording.logs(runs)
        for page in self._pages:
            if isinstance(page, Fired):
                counts += page.counts.sum(axis=1)
            else:
                _count_by_run(page, counts)
        counts *= logged
        places = np.where(logged, counts.cumsum() - counts, -1)
        entries = np.empty(counts.sum(), ENTRY)
        for page in self._pages:
            file = _file_step if isinstance(page, Fired) else _file_by_run
            file(page, runs.start, places, entries)
        return entries

    def _turn_page(self) -> None:
        if size := int(self.size[0]):
            self._pages.append(self.room[:size])
            self._n_earlier += size
            self.room, self.size[0] = self.room[size:], 0


@inline
def write_entry(
    entry: Any, run: int, time: float, node: int, source: int, target: int, infector: int
) -> None:
    entry.run, entry.time, entry.node, entry.infector = run, time, node, infector
    entry.source, entry.target = source, target


def of_moves(moves: Moves, sources: Array | int, time: float) -> Array:
    """Entries for the moves that changed anything."""
    entries = np.empty(len(moves.runs), ENTRY)
    entries["run"], entries["node"], entries["target"] = moves
    entries["time"], entries["source"], entries["infector"] = time, sources, NO_INFECTOR
    return entries[entries["source"] != entries["target"]]


def joined(logs: Sequence[Array]) -> Array:
    if len(logs) == 1:
        return logs[0]
    whole = np.dtype((np.void, ENTRY.itemsize))  # NumPy would copy field by field, which is slow
    return np.concatenate([np.asarray(log, ENTRY).view(whole) for log in logs]).view(ENTRY)


@lean_kernel
def _count_by_run(entries: Array, counts: Array) -> None:
    for entry in entries:
        counts[entry.run] += 1


@lean_kernel
def _file_by_run(
    entries: Array,
    first_run: int,
    places: Array,  # int64 per run: where in `filed` its next entry goes; −1 to leave it out
    filed: Array,
) -> None:
    for entry in entries:
        place = places[entry.run]
        if place >= 0:
            filed[place] = entry
            filed[place].run += first_run
            places[entry.run] += 1


@lean_kernel
def _file_step(fired: Fired, first_run: int, places: Array, filed: Array) -> None:
    """As `_file_by_run`. A run that is to be left out has no events here."""
    nodes = fired.nodes
    for run in range(len(places)):
        for number, count in enumerate(fired.counts[run]):
            entries = filed[places[run] :]
            source, target = fired.ends[number, 0], fired.ends[number, 1]
            for index in range(np.uint64(count)):
                node, infector = nodes[index, 0], nodes[index, 1]
                entry = entries[index]
                write_entry(entry, first_run + run, fired.time, node, source, target, infector)
            nodes = nodes[count:]
            places[run] += count


def check_log_size(n_events: float) -> None:
    advice = f"Keep the events of a few runs only, as in {hint(events=[0, 1])}."
    fits_in_memory("The event log", n_events * _BYTES_PER_EVENT, advice)
