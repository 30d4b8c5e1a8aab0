"""The spectral radius and leading vector of any non-negative matrix.

The Perron–Frobenius theorem holds within each strong component. So the eigenvalue is found without
the entries between components, and the vector is then carried to the components downstream.
"""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import linalg

from epinetics._base.arrays import Array, frozen
from epinetics.networks.csr import Csr
from epinetics.networks.edges import StaticEdges
from epinetics.networks.network import Network, static_edges
from epinetics.networks.spectra import kernels as spectral_kernels
from epinetics.networks.spectra.eigensolvers import (
    Eigenpair,
    Operator,
    general_pair,
    symmetric_pair,
)

_TIE = 1e-6  # components whose radii differ by less than this share both lead
_MOST_SWEEPS = 200


class Spectrum:
    """The spectral radius of A·diag(factors) and its non-negative vector, each found on demand.

    Row v of `adjacency` is row v of A. So a network's incoming edges give who is most at risk,
    and its outgoing ones who spreads most. A factor of 0 or False removes a node: it passes
    nothing on, though its entry in the vector still tells what reaches it. `start` is an earlier
    vector to begin from, and `tolerance` the residual allowed, relative to the radius.
    """

    def __init__(
        self,
        adjacency: Csr,
        *,
        symmetric: bool,
        factors: Array | None = None,
        start: Array | None = None,
        tolerance: float = 1e-10,
    ) -> None:
        if factors is not None:
            factors = frozen(np.broadcast_to(factors, len(adjacency.offsets) - 1), float)
        self._operator = Operator(adjacency, factors)
        self._symmetric, self._start, self._tolerance = symmetric, start, tolerance

    @property
    def radius(self) -> float:
        """Exactly 0 without cycles. Infinite entries count only if they lie on one."""
        return self._pair.value

    @cached_property
    def vector(self) -> Array:
        """Sums to 1, and is exactly 0 wherever the leading components do not reach.

        Tied components share as they would from an even start, unless one feeds the other, which
        then outgrows it. Without cycles, the ends of the longest paths outlast all else.
        """
        if self.radius == 0:
            length, logs = spectral_kernels.longest_paths(
                *self._operator.arrays, self._components_and_order[1]
            )
            logs[length < length.max()] = -np.inf
            vector = np.exp(logs - logs.max())
        else:
            vector = self._extended_downstream(*self._on_leading_components())
        return frozen(vector / vector.sum())

    @property
    def components(self) -> Array:
        """The number of each node's strong component."""
        return self._components_and_order[0]

    @cached_property
    def cycles(self) -> Csr:
        """The entries inside strong components, which alone decide the eigenvalues."""
        adjacency = self._operator.adjacency
        if self._symmetric and self._operator.factors is None:
            return adjacency
        kept, offsets = spectral_kernels.on_cycles(*self._operator.arrays, self.components)
        if offsets[-1] == len(kept):
            return adjacency
        weights = None if adjacency.weights is None else adjacency.weights[kept]
        return Csr.of(offsets, adjacency.neighbours[kept], weights)

    @cached_property
    def _components_and_order(self) -> tuple[Array, Array]:
        """In that order, nodes come after all that feed them from other components."""
        operator = self._operator
        if not self._symmetric:
            component, order = spectral_kernels.strong_components(*operator.arrays)
        else:  # only a removed node is fed from outside
            component, order = np.empty(operator.size, np.int32), np.arange(operator.size)
            spectral_kernels.symmetric_components(*operator.arrays, component)
            if operator.factors is not None:
                order = np.argsort(operator.factors == 0, kind="stable")
        return frozen(component, np.int32), frozen(order, np.int32)

    @cached_property
    def _inside(self) -> Operator:
        """The matrix without its entries between components."""
        factors = self._operator.factors
        if self._symmetric and (factors is None or np.isfinite(factors).all()):
            return self._operator
        if factors is not None:
            factors = np.where(np.diff(self.cycles.offsets) > 0, factors, 0)
        return Operator(self.cycles, factors)

    @cached_property
    def _pair(self) -> Eigenpair:
        inside = self._inside
        if not len(inside.adjacency.neighbours):
            return Eigenpair(0.0, lambda: np.empty(0))
        if any(np.isinf(values).any() for values in inside.arrays[2:]):
            return Eigenpair(math.inf, lambda: np.empty(0))
        solver = symmetric_pair if self._symmetric else general_pair
        return solver(inside, self._start, self._tolerance)

    def _on_leading_components(self) -> tuple[Array, Array]:
        """The vector there, free of the solver's noise elsewhere, and which components they are."""
        vector, (component, order) = self._pair.vector(), self._components_and_order
        if self._inside.factors is not None:
            vector = vector * (self._inside.factors > 0)
        vector = vector / vector.max()
        sums = np.bincount(component, vector)
        if len(sums) == 1:
            return vector, np.ones(1, bool)
        errors = np.abs(np.bincount(component, self._inside(vector)) / self.radius - sums)
        tie = max(_TIE, 10 * self._tolerance)
        leading = (sums > tie) & (errors <= tie * sums)
        leading[component[vector.argmax()]] = True
        if not self._symmetric and leading.sum() > 1:
            leading &= ~spectral_kernels.feeding(*self._operator.arrays, component, order, leading)
        # Project a vector of ones onto each leading component's vector.
        squares = np.bincount(component, vector**2)
        shares = np.divide(sums, squares, out=np.zeros(len(sums)), where=leading)
        return vector * shares[component], leading

    def _extended_downstream(self, vector: Array, leading: Array) -> Array:
        """Extend the vector to all that the leading components feed."""
        (component, order), operator = self._components_and_order, self._operator
        rest = order[~leading[component[order]]]
        for _ in range(_MOST_SWEEPS):
            if (
                spectral_kernels.gauss_seidel_sweep(*operator.arrays, rest, self.radius, vector)
                < 1e-13
            ):
                return vector
        # Sweeps converge slowly if a component downstream nearly ties with the leading ones.
        free = ~leading[component] & (vector > 0)
        vector /= vector.max()
        system = linalg.LinearOperator(
            (operator.size,) * 2, lambda x: x - free * operator(x) / self.radius, dtype=float
        )
        return np.abs(linalg.lgmres(system, vector * ~free, vector, rtol=1e-12, inner_m=12)[0])


_CACHE: WeakKeyDictionary[StaticEdges, dict[bool, Spectrum]] = WeakKeyDictionary()


def spectrum(network: Network, *, incoming: bool = False, factors: Array | None = None) -> Spectrum:
    """Of a network's outgoing or incoming edges. Without factors it is kept with the network."""
    edges, incoming = static_edges(network), incoming and network.directed
    known = _CACHE.setdefault(edges, {}) if factors is None else {}
    if incoming not in known:
        adjacency = edges.incoming if incoming else edges.outgoing
        known[incoming] = Spectrum(adjacency, symmetric=not network.directed, factors=factors)
    return known[incoming]


def radius_bounds(network: Network) -> tuple[float, float]:
    """Bounds on the spectral radius, from the nodes' strengths k.

    Undirected, they are the mean and the greatest k. Directed, they are the least and the greatest
    k, each of incoming or outgoing edges, whichever is tighter.
    """
    edges = static_edges(network)
    out, into = edges.outgoing.strengths(), edges.incoming.strengths()
    least = max(out.min(), into.min()) if network.directed else out.mean()
    return float(least), float(min(out.max(), into.max()))
