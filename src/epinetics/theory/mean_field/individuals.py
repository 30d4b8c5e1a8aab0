"""The individual-based mean field (NIMFA): every node, as if its neighbours were independent.

See Van Mieghem, Omic and Kooij (2009), IEEE/ACM Trans. Netw. 17, and for discrete time Gómez,
Arenas, Borge-Holthoefer, Meloni and Moreno (2010), EPL 89.
"""

import math
from functools import cached_property, partial

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.jit import lean_kernel
from epinetics._base.vectors import prefetch, take_ticket
from epinetics._execution.shared_kernels import share
from epinetics.networks.edges import StaticEdges
from epinetics.theory.mean_field.contacts import MixingContacts, kept_edges
from epinetics.theory.mean_field.groups import alike, one_each
from epinetics.theory.mean_field.stages import Route
from epinetics.theory.mean_field.system import System, edge_hazards, spreading
from epinetics.theory.problem import Problem
from epinetics.theory.timeline import Scaling

_BLOCK = 1024  # nodes per ticket
_AHEAD, _FAR_AHEAD = 64, 2048  # edges, by which to prefetch their sources' values, and themselves


def individual(problem: Problem) -> System:
    if problem.is_well_mixed:
        problem.network("individual")  # which refuses it
    return Individuals(problem)


class Individuals(System):
    """Without stored edges, all the nodes of one kind share their equations."""

    def __init__(self, problem: Problem) -> None:
        edges = problem.stored_edges("individual")
        self._stored = None if edges is None else _StoredEdges(edges, problem.tables.discrete)
        groups = (
            one_each(problem, self._stored.order) if self._stored else alike(problem, mixing=True)
        )
        super().__init__(problem, groups)
        scalings = self.timeline.scalings
        self._mixing = [MixingContacts(each, groups, scalings) for each in problem.edges.mixing]

    def set_contacts(self, uneven: tuple[int, ...]) -> None:
        if self._stored:
            self._stored.scale(self.scalings(uneven))
        for each in self._mixing:
            each.scale(uneven)

    def set_routes(self) -> None:
        if self._stored:
            self._stored.set_routes(self.routes)

    def set_hazards(self, chances: list[Array]) -> None:
        self.expose([spreading(route, chances[0]) for route in self.routes])

    def expose(self, infectious: list[Array] | Array) -> None:
        """Set the hazards, given by (route, group) the probability of spreading."""
        for number, route in enumerate(self.routes):
            hazards, load = self.chains[0].multipliers[number], infectious[number]
            if self._stored:
                self._stored.gather(number, load, hazards)
            else:
                hazards[:] = 0
            for each in self._mixing:
                met = each.incoming(
                    load if route.infectiousness is None else load * route.infectiousness
                )
                if route.susceptibility is not None:
                    met *= route.susceptibility
                hazards += route.hazard * met.clip(min=0)


class _StoredEdges:
    """The incoming edges, with the nodes in `order`."""

    def __init__(self, edges: StaticEdges, discrete: bool) -> None:
        self._edges, self._discrete, incoming = edges, discrete, edges.incoming
        # With the nodes sorted by degree, the processor predicts where each inner loop ends.
        # The hubs come first, so that no thread is left alone with them at the end.
        self.order = np.argsort(-np.diff(incoming.offsets), kind="stable")
        matrix = incoming.matrix(bool)[self.order]
        sources = np.argsort(self.order).astype(np.uint32)[matrix.indices]
        self._targets = np.repeat(np.arange(edges.n_nodes, dtype=np.int32), np.diff(matrix.indptr))
        self._usual = self._weights = None if incoming.weights is None else matrix.data
        # Numba tests every signed index for being negative, and spares unsigned ones that.
        self._offsets, self._sources = frozen(matrix.indptr, np.uint64), frozen(sources)
        self._strengths: list[Array] = []  # per route: each edge's rate, or its chance per step

    def scale(self, scalings: list[Scaling]) -> None:
        weights = kept_edges(self._edges, scalings, incoming=True).weights if scalings else None
        self._weights = self._usual if weights is None else weights[self._entries]

    def set_routes(self, routes: list[Route]) -> None:
        self._strengths = []
        for route in routes:
            hazards = np.atleast_1d(
                edge_hazards(route, self._sources, self._targets, self._weights)
            )
            self._strengths.append(frozen(-np.expm1(-hazards) if self._discrete else hazards))

    def gather(self, route: int, infectious: Array, hazards: Array) -> None:
        """Write each node's hazard."""
        gather = _gather_chances if self._discrete else _gather_rates
        edges = self._offsets, self._sources, self._strengths[route]
        share(partial(gather, *edges, frozen(infectious), hazards), len(self._sources))

    @cached_property
    def _entries(self) -> Array:
        """Each edge's place among the network's incoming ones."""
        moved_by = self._edges.incoming.offsets[self.order] - self._offsets[:-1].astype(np.int64)
        return np.arange(len(self._sources)) + moved_by[self._targets]


@lean_kernel
def _gather_rates(
    offsets: Array,  # uint64 (node + 1,): where each node's incoming edges begin
    sources: Array,  # uint32 (edge,)
    rates: Array,  # float64 (edge,), or (1,) where all are the same
    infectious: Array,  # float64 (node,): the probability of spreading
    hazards: Array,  # float64 (node,), written
    tickets: Array,  # int64 (1,)
) -> None:
    """Each node's hazard in continuous time: Σ rate·infectious over its incoming edges."""
    last, varied = np.uint64(len(sources) - 1), len(rates) != 1
    common = 1.0 if varied else rates[0]
    first = take_ticket(tickets) * _BLOCK
    while first < len(hazards):
        for node in range(np.uint64(first), np.uint64(min(first + _BLOCK, len(hazards)))):
            total = 0.0
            prefetch(sources, (offsets[node] + np.uint64(_FAR_AHEAD),))
            for edge in range(offsets[node], offsets[node + np.uint64(1)]):
                prefetch(infectious, (sources[min(edge + np.uint64(_AHEAD), last)],))
                value = infectious[sources[edge]]
                total += rates[edge] * value if varied else value
            hazards[node] = max(common * total, 0.0)  # an error below 0 must not grow like cases
        first = take_ticket(tickets) * _BLOCK


@lean_kernel
def _gather_chances(
    offsets: Array,  # uint64 (node + 1,): where each node's incoming edges begin
    sources: Array,  # uint32 (edge,)
    chances: Array,  # float64 (edge,), or (1,) where all are the same
    infectious: Array,  # float64 (node,): the probability of spreading
    hazards: Array,  # float64 (node,), written
    tickets: Array,  # int64 (1,)
) -> None:
    """Each node's hazard in a step: −ln Π(1 − chance·infectious) over its incoming edges.

    It accumulates 1 − Π and not Π, so that a tiny hazard keeps its digits.
    """
    first = take_ticket(tickets) * _BLOCK
    while first < len(hazards):
        for node in range(first, min(first + _BLOCK, len(hazards))):
            caught = 0.0
            for edge in range(offsets[node], offsets[node + 1]):
                chance = chances[0] if len(chances) == 1 else chances[edge]
                caught += (1 - caught) * chance * infectious[sources[edge]]
            hazards[node] = -math.log1p(-min(max(caught, 0.0), 1.0))
        first = take_ticket(tickets) * _BLOCK
