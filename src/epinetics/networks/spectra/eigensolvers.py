"""The largest eigenvalue of a non-negative matrix with no entries between strong components.

Krylov methods suit networks with short paths, and stall on long thin ones, whose eigenvalues
lie close together. Those are just the ones that are cheap to factorise.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, eigh_tridiagonal
from scipy.sparse import csgraph, linalg

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError
from epinetics._base.memory import how_many_fit
from epinetics._execution.shared_kernels import share
from epinetics._execution.threads import check_stop
from epinetics.networks.csr import Csr
from epinetics.networks.spectra import kernels as spectral_kernels

_ONES = frozen(np.empty(0))  # to the kernels, empty weights or factors are all ones
_PRODUCTS_BEFORE_FACTORISING = 300
_MOST_PRODUCTS = 200_000
_MOST_KEPT, _SHARE_KEPT = 100, 0.25  # of Lanczos's basis: vectors, and share of usable memory
# Estimated operations of one factorisation.
_CHEAP, _AFFORDABLE, _LAST_RESORT = 1e8, 3e9, 1e11
_MOST_ENTRIES_FACTORISED = 30_000_000
_MOST_FACTORISATIONS = 400
_BRACKET = 1e-12  # the relative gap at which bounds on the eigenvalue have met


class Eigenpair(NamedTuple):
    value: float
    vector: Callable[[], Array]  # on demand, for it may cost as much again


@dataclass(frozen=True)
class Operator:
    """The matrix A·diag(factors), never formed unless it is to be factorised."""

    adjacency: Csr
    factors: Array | None = None

    @cached_property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        """Offsets, neighbours, weights and factors, as the kernels take them."""
        offsets, neighbours, weights = self.adjacency
        weights = _ONES if weights is None else frozen(weights, float)
        factors = _ONES if self.factors is None else frozen(self.factors, float)
        return frozen(offsets), frozen(neighbours), weights, factors

    @property
    def size(self) -> int:
        return len(self.adjacency.offsets) - 1

    def __call__(self, vector: Array) -> Array:
        out = np.empty(self.size)
        scaled = vector if self.factors is None else vector * self.factors
        given = *self.arrays[:3], frozen(scaled, float), out
        share(partial(spectral_kernels.multiply_blocks, *given), len(self.adjacency.neighbours))
        return out

    def live(self) -> Array:
        """For each node, whether neither its row nor its factor is 0."""
        fed = self(np.ones(self.size)) > 0
        return fed if self.factors is None else fed & (self.factors > 0)


def symmetric_pair(operator: Operator, start: Array | None, tolerance: float) -> Eigenpair:
    """For a symmetric A, by the method of Lanczos (1950) on √F·A·√F, where F = diag(factors).

    The vector is a sum over the basis, whose terms are known only at the end. So as much of the
    basis is kept until then as memory allows. The rest is made again if the vector is asked for.
    """
    roots = None if operator.factors is None else np.sqrt(operator.factors)
    half = Operator(operator.adjacency, roots)

    def steps(previous: Array, beta: float, current: Array) -> Iterator[tuple[Array, float, float]]:
        while True:
            check_stop()
            following = half(current)
            if roots is not None:
                following *= roots
            alpha = spectral_kernels.add_then_dot(following, -beta, previous, current)
            square = spectral_kernels.add_then_dot(following, -alpha, current, following)
            # BLAS rescales where the square would underflow or overflow.
            beta = math.sqrt(square) if 1e-200 < square < 1e200 else blas.dnrm2(following)
            yield current, alpha, beta
            following /= beta
            previous, current = current, following

    def summed(total: Array, parts: Array, basis: Iterable[Array]) -> Array:
        for part, each in zip(parts, basis, strict=False):
            spectral_kernels.add_then_dot(total, part, each, each)
        return total

    def vector(begun: Array, parts: Array, rest: tuple[Any, ...]) -> Array:
        total = summed(begun.copy(), parts, (step[0] for step in steps(*rest))) if rest else begun
        return np.abs(total if roots is None else half(total))

    first = _positive(start, operator.size) * (1 if roots is None else roots)
    first /= blas.dnrm2(first) or 1
    fitting = min(_SHARE_KEPT * how_many_fit(_MOST_KEPT * first.nbytes), 1)
    n_kept = max(int(fitting * _MOST_KEPT), 2)
    alphas, betas, kept, scale = [], [], [], 0.0
    for count, (current, alpha, beta) in enumerate(steps(first, 0.0, first), 1):
        if count <= n_kept:
            kept.append(current)
        alphas.append(alpha)
        betas.append(beta)
        scale = max(scale, alpha, beta)
        # Testing convergence costs more as the steps add up, so it is done ever more rarely.
        if beta <= tolerance * scale or count % (1 + count // 32) == 0:
            diagonals = np.array(alphas) / (scale or 1), np.array(betas[:-1]) / (scale or 1)
            values, vectors = eigh_tridiagonal(*diagonals, select="i", select_range=[count - 1] * 2)
            value, parts = float(values[0] * scale), vectors[:, 0]
            if beta * abs(parts[-1]) <= tolerance * value:
                # The last of those that are kept is the first of the rest, if there are more.
                done = count if count <= n_kept else n_kept - 1
                begun = summed(np.zeros(operator.size), parts[:done], kept)
                rest = (kept[-2], betas[done - 1], kept[-1]) if done < count else ()
                return Eigenpair(value, partial(vector, begun, parts[done:], rest))
        if count == _PRODUCTS_BEFORE_FACTORISING and _factorising_work(operator) <= _AFFORDABLE:
            return _factorised_pair(operator)
        if count == _MOST_PRODUCTS:
            break
    raise _not_found()


def general_pair(operator: Operator, start: Array | None, tolerance: float) -> Eigenpair:
    """For any A: by factorising where that is cheap, and otherwise by Arnoldi's method.

    Factorising is preferred, since without symmetry a small residual does not bound the error.
    """
    live = operator.live()
    sums = operator(live.astype(float))[live]
    if np.ptp(sums) <= _BRACKET * sums.max():  # equal row sums are the eigenvalue
        return Eigenpair(float(sums.max()), lambda: live.astype(float))
    work, first = _factorising_work(operator), _positive(start, operator.size) * live
    pair = (
        None
        if work <= _CHEAP
        else _arnoldi(operator, first, tolerance, 12, _PRODUCTS_BEFORE_FACTORISING)
    )
    if pair is None and work > _AFFORDABLE:
        pair = _arnoldi(operator, first, tolerance, 30, _MOST_PRODUCTS // 10)
    if pair is None and work > _LAST_RESORT:
        raise _not_found()
    return pair or _factorised_pair(operator)


def _positive(start: Array | None, size: int) -> Array:
    """A starting vector without zeros, so that it cannot miss the leading component."""
    return np.ones(size) if start is None or not start.any() else start / start.mean() + 0.01


def _arnoldi(
    operator: Operator, start: Array, tolerance: float, width: int, products: int
) -> Eigenpair | None:
    """By ARPACK (Lehoucq, Sorensen and Yang 1998); None if it fails within so many products."""
    matrix = linalg.LinearOperator((operator.size,) * 2, operator, dtype=float)
    limits = {"ncv": width, "maxiter": 2 * products // width, "tol": tolerance / 10}
    try:
        values, vectors = linalg.eigs(matrix, 1, which="LR", v0=start, **limits)
    except linalg.ArpackError:
        return None
    # No other eigenvalue has a vector without negative entries.
    value, vector = float(values[0].real), np.abs(vectors[:, 0])
    if blas.dnrm2(operator(vector) - value * vector) > 100 * tolerance * value:
        return None
    return Eigenpair(value, lambda: vector)


def _live_matrix(operator: Operator) -> tuple[Array, Any]:
    nodes, matrix = np.flatnonzero(operator.live()), operator.adjacency.matrix()
    if operator.factors is not None:
        matrix = matrix @ sparse.diags_array(operator.factors)
    matrix = matrix[nodes][:, nodes]
    matrix.eliminate_zeros()
    return nodes, matrix


def _factorising_work(operator: Operator) -> float:
    """Estimated operations: few for a narrow band (Cuthill and McKee 1969), or nearly a forest."""
    if len(operator.adjacency.neighbours) > _MOST_ENTRIES_FACTORISED:
        return math.inf
    pattern = _live_matrix(operator)[1].astype(bool)
    pattern = (pattern + pattern.T).tocsr()
    n = pattern.shape[0]
    place = np.empty(n, np.int32)
    place[csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True)] = np.arange(n)
    widths = np.maximum(place - np.minimum.reduceat(place[pattern.indices], pattern.indptr[:-1]), 0)
    cycles = pattern.nnz / 2 - n + np.count_nonzero(widths == 0)  # each component starts with a 0
    return min(np.square(widths, dtype=float).sum(), cycles**3)


def _factorised_pair(operator: Operator) -> Eigenpair:
    """Inverse iteration between bounds on the eigenvalue, after Noda (1971).

    For a positive x, (s − A)⁻¹x is positive if and only if the shift s is above the eigenvalue. So
    shifts below the upper bound can be tried too: one that is too low raises the lower bound.
    """
    nodes, matrix = _live_matrix(operator)
    n, entries = len(nodes), matrix.tocoo()
    logs = np.zeros(n)  # of the vector, whose entries may span more than floats do

    def solve(shift: float) -> Array:
        """The next vector, relative to the present one."""
        scaled = entries.copy()
        scaled.data *= np.exp(logs[entries.col] - logs[entries.row]) / shift
        try:
            shifted = (sparse.eye_array(n) - scaled).tocsc()
            return linalg.splu(shifted, diag_pivot_thresh=0, panel_size=1).solve(np.ones(n))
        except RuntimeError:  # singular
            return np.full(n, -1.0)

    sums = matrix.sum(axis=1)
    # `reach` is how far down from the upper bound the next shift lies, as a share of the gap.
    lower, upper, reach = sums.min(), sums.max(), 0.0
    for _ in range(_MOST_FACTORISATIONS):
        closed = upper - lower <= _BRACKET * upper
        shift = upper * (1 + _BRACKET / 4) - (0 if closed else reach * (upper - lower))
        growth = solve(shift)
        if not (np.isfinite(growth) & (growth > 0)).all():
            if (growth < 0).any():  # the shift was below the eigenvalue
                lower, reach = max(lower, shift), reach**2 / 2
            else:  # overflow or underflow, which proves nothing
                reach /= 2
            continue
        logs += np.log(growth / growth.max())
        # Collatz and Wielandt: the value lies between the least and the greatest (Ax)ᵢ/xᵢ.
        lower = max(lower, shift * (1 - 1 / growth.min()))
        upper, reach = min(upper, shift * (1 - 1 / growth.max())), 0.5
        if closed:
            vector = np.zeros(operator.size)
            vector[nodes] = np.exp(logs - logs.max())
            return Eigenpair(float(upper), vector.copy)
    raise _not_found()


def _not_found() -> InputError:
    return InputError(
        "The network's leading eigenvalue could not be told from the next ones, as happens with "
        "very long chains of edges. Analyse a smaller network of the same kind, or simulate."
    )
