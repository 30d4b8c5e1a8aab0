"""What a particle filter asks of its runs."""

from typing import NamedTuple, Protocol, Self

from epinetics._base.arrays import Array
from epinetics.simulation.request import Request


class Tally(NamedTuple):
    """By run, and any state or rule. All but `counts` and `isolated` add up from time 0."""

    counts: Array
    entered: Array
    new_cases: Array
    infectious_time: Array  # summed over the nodes
    actions: Array | None = None
    isolated: Array | None = None


class Particles(Protocol):
    def advance(self, until: float) -> None: ...

    def tally(self) -> Tally: ...

    def resampled(self, ancestors: Array, seed: int, factors: Array) -> Self:
        """As `State.resampled`."""


class Lowering(Protocol):
    """A request, ready to start particles."""

    def start(self, request: Request, factors: Array, size: int, seed: int) -> Particles:
        """`request` may have other first cases. `factors` are per transition, before any drift."""

    def seconds(self, factors: Array, size: int, n_intervals: int) -> float:
        """Roughly what a filter to the horizon takes."""
