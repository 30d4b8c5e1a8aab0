"""The protocol of an engine: `start` gives a state, and the state can `advance`.

`simulate` makes these two calls once for each batch of runs, and `Simulation` advances the same
states piece by piece. Run k depends on the request and on k alone: not on its batch, nor on where
it was paused.
"""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.seeds import keys
from epinetics._execution.progress import Progress
from epinetics.simulation.events import Moves
from epinetics.simulation.limits import check_run_size, most_runs_at_once
from epinetics.simulation.output import Output
from epinetics.simulation.request import Request


class Batch(NamedTuple):
    """Consecutive runs that are worked on together. All but `runs` affects speed alone."""

    runs: range
    across_runs: bool = False  # in discrete time, which kernel
    threads: int = 1


class Start(NamedTuple):
    """Where every node is at the horizon's start, in place of the request's first cases."""

    compartments: Array  # int8 (run, node)
    entered_at: Array  # (run, node), no later; a stay is drawn given that it has lasted so long


class Engine(ABC):
    """A request, lowered to what its kernels read. Any number of threads may share it."""

    def __init__(self, request: Request) -> None:
        check_run_size(request)
        self.request = request
        self._room = threading.Semaphore(most_runs_at_once(request))  # other threads wait

    @abstractmethod
    def batches(self, workers: int, first: int = 0, stepping: bool = False) -> list[Batch]:
        """The runs from `first` on, in batches that hide Python's overhead and can be shared."""

    @abstractmethod
    def start(self, batch: Batch, stepping: bool = False, given: Start | None = None) -> State:
        """The state at the horizon's start.

        Without `stepping`, it serves only to advance to the horizon and give its output. That
        spares it the times of entry, and lets runs take turns in the same memory.
        """

    @abstractmethod
    def bytes_per_run(self) -> float:
        """Of a state that is made for stepping, about."""

    def run(self, batch: Batch, progress: Progress) -> Output:
        with self._room:
            state = self.start(batch)
            state.advance(self.request.horizon.until, progress)
            return state.output()

    def __reduce__(self) -> tuple[type[Self], tuple[Request]]:
        return type(self), (self.request,)  # another process lowers it for itself


class State(ABC):
    """All about a batch of runs at one `time`: their nodes, what is pending, and their records.

    The model's own changes at that time have happened, and interventions that are due then have
    not. In arrays and moves, runs count from the start of the batch.
    """

    runs: range
    time: float

    @abstractmethod
    def advance(self, until: float | None, progress: Progress) -> None:
        """Go on to a time within the horizon; with None, until nothing more can happen."""

    @abstractmethod
    def output(self) -> Output:
        """The records so far."""

    @abstractmethod
    def ledgers(self) -> tuple[Array, Array, Array]:
        """The times of the rows so far, and the two ledgers that `Output.from_ledgers` takes."""

    @abstractmethod
    def compartments(self) -> Array:
        """int8 (run, node): each node's state."""

    @abstractmethod
    def entry_times(self) -> Array:
        """(run, node): when each node entered its state."""

    @abstractmethod
    def move(self, moves: Moves) -> None:
        """Put nodes into other states now, as an intervention would."""

    @abstractmethod
    def use(self, engine: Engine) -> None:
        """Go on under another request, which differs only in its transitions or its edges."""

    @abstractmethod
    def copy(self) -> Self:
        """One that goes on exactly as this one would."""

    @abstractmethod
    def resampled(self, ancestors: Array, seed: int, factors: Array | None = None) -> Self:
        """A state whose run k has the past of run `ancestors[k]`, and a future drawn from `seed`.

        Its runs count from this batch's first. No histories or events may be being recorded.
        `factors` by (run, transition) are on the rates that the request has as `scaled`.
        """


def run_keys(seed: int, purpose: str, runs: range) -> Array:
    """uint64 per run."""
    return keys(seed, purpose, np.arange(runs.start, runs.stop))
