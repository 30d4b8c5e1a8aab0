"""Many copies of one Markov chain, each with hazards of its own."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epinetics._base.arrays import Array, frozen
from epinetics._base.jit import inline, lean_kernel
from epinetics.theory.mean_field.stages import NONE, Way

_SURE = 1e100  # a hazard above this came from a probability of 1
_CHUNK = 1024  # walkers that stay in the fastest cache from one way to the next


class _Ways(NamedTuple):
    """The fields of `Way` as columns, sorted by source."""

    source: Array
    target: Array
    hazard: Array
    pace: Array
    timed: Array
    entry: Array
    is_case: Array


class Walkers:
    """Their probabilities are by (stage, walker). A way whose target is NONE is a plain loss.

    Whoever owns them writes the hazards of infection into the first rows of `paces`. With `shares`
    they are the population, and add to a tally of the entries into each state and, last, of cases.
    """

    def __init__(
        self,
        n_stages: int,
        ways: Sequence[Way],
        n_changing: int,
        factors: Array,
        shares: Array | None = None,
    ) -> None:
        self.shape = n_stages, factors.shape[1]
        self.size = math.prod(self.shape)
        self.paces = np.vstack([np.zeros((n_changing, self.shape[1])), factors])
        self._listed = sorted(ways)
        kinds = np.int64, np.int64, float, np.int64, bool, np.int64, bool
        self._ways = _Ways(
            *(frozen([way[at] for way in self._listed], kind) for at, kind in enumerate(kinds))
        )
        self._shares = frozen(np.empty(0) if shares is None else shares)
        self._offsets = frozen(np.searchsorted(self._ways.source, np.arange(n_stages + 1)))
        points, weights = np.polynomial.legendre.leggauss(np.diff(self._offsets).max() // 2 + 1)
        self._quadrature = frozen(np.column_stack([points + 1, weights]) / 2)
        self._moved = np.empty(_CHUNK)

    def flow(self, chances: Array, change: Array, tally: Array) -> None:
        """Write the derivative in continuous time."""
        _flow(self._ways, self.paces, self._shares, frozen(chances), change, tally, self._moved)

    def step(self, chances: Array, older: Array, after: Array, tally: Array) -> None:
        """Write the probabilities after a step of discrete time."""
        rules = self._ways, self._offsets, frozen(older, np.int64), self._quadrature
        _step(*rules, self.paces, self._shares, frozen(chances), after, tally)

    def jacobian(self, n_tallies: int) -> tuple[Any, Any]:
        """The sparse matrices that give the flow and its tally, were the hazards to stay."""
        n_stages, n_walkers = self.shape
        moves = sparse.csr_array((self.size, self.size))
        tallies = sparse.csr_array((n_tallies, self.size))
        for pace in np.unique(self._ways.pace):
            moving = sparse.dok_array((n_stages, n_stages))
            counting = np.zeros((n_tallies, n_stages))
            for way in (way for way in self._listed if way.pace == pace):
                moving[way.source, way.source] -= way.hazard
                if way.target != NONE:
                    moving[way.target, way.source] += way.hazard
                if way.entry != NONE:
                    counting[way.entry, way.source] += way.hazard
                    counting[-1, way.source] += way.hazard * way.is_case
            factor = np.ones(n_walkers) if pace == NONE else self.paces[pace]
            moves += sparse.kron(moving, sparse.diags_array(factor), "csr")
            if len(self._shares):
                tallies += sparse.kron(counting, (factor * self._shares)[None], "csr")
        return moves, tallies


@lean_kernel
def _flow(
    ways: _Ways,
    paces: Array,
    shares: Array,
    chances: Array,
    change: Array,
    tally: Array,
    moved: Array,
) -> None:
    for first in range(0, chances.shape[1], _CHUNK):
        last = min(first + _CHUNK, chances.shape[1])
        size = last - first
        for stage in range(len(chances)):
            cleared = change[stage, first:last]
            for at in range(size):
                cleared[at] = 0.0
        for way in range(len(ways.source)):
            held, hazard = chances[ways.source[way], first:last], ways.hazard[way]
            for at in range(size):
                moved[at] = hazard * held[at]
            if ways.pace[way] != NONE:
                pace = paces[ways.pace[way], first:last]
                for at in range(size):
                    moved[at] *= pace[at]
            _add(change[ways.source[way], first:last], -1.0, moved)
            if ways.target[way] != NONE:
                _add(change[ways.target[way], first:last], 1.0, moved)
            if len(shares):
                _count(ways, way, _dot(shares[first:last], moved), tally)


@lean_kernel
def _step(
    ways: _Ways,
    offsets: Array,
    older: Array,
    quadrature: Array,
    paces: Array,
    shares: Array,
    chances: Array,
    after: Array,
    tally: Array,
) -> None:
    after[:] = 0.0
    for stage in range(len(chances)):
        first, last = offsets[stage], offsets[stage + 1]
        for walker in range(chances.shape[1]):
            held = chances[stage, walker]
            if held == 0:
                continue
            unforced, total = 1.0, 0.0
            for way in range(first, last):
                forced, hazard = _exit(ways, paces, way, walker)
                unforced *= 1 - forced
                total += hazard
            after[older[stage], walker] += held * unforced * math.exp(-total)
            per_hazard = -unforced * math.expm1(-total) / total if total > 0 else 0.0
            for way in range(first, last):
                forced, hazard = _exit(ways, paces, way, walker)
                moved = held * hazard * per_hazard
                if forced > 0:
                    # Certain exits share equally: the mean of 1/(1 + rivals) is ∫ E[u^rivals] du.
                    for point in range(len(quadrature)):
                        part = quadrature[point, 1]
                        for rival in range(first, last):
                            if rival != way:
                                chance = _exit(ways, paces, rival, walker)[0]
                                part *= 1 - chance * (1 - quadrature[point, 0])
                        moved += held * forced * part
                after[ways.target[way], walker] += moved
                if len(shares):
                    _count(ways, way, moved * shares[walker], tally)


@inline
def _exit(ways: _Ways, paces: Array, way: int, walker: int) -> tuple[float, float]:
    """The chance that this exit is a certain one, and otherwise its hazard."""
    value = ways.hazard[way] * (1.0 if ways.pace[way] == NONE else paces[ways.pace[way], walker])
    if ways.timed[way]:
        return value, 0.0
    return (1.0, 0.0) if value > _SURE else (0.0, value)


@inline
def _count(ways: _Ways, way: int, share: float, tally: Array) -> None:
    if ways.entry[way] != NONE:
        tally[ways.entry[way]] += share
        if ways.is_case[way]:
            tally[-1] += share


@inline
def _add(values: Array, sign: float, more: Array) -> None:
    for at in range(len(values)):
        values[at] += sign * more[at]


@inline
def _dot(values: Array, others: Array) -> float:
    """In four sums, since one would wait for each addition."""
    a = b = c = d = 0.0
    for quarter in range(len(values) // 4):
        at = 4 * quarter
        a += values[at] * others[at]
        b += values[at + 1] * others[at + 1]
        c += values[at + 2] * others[at + 2]
        d += values[at + 3] * others[at + 3]
    for at in range(len(values) // 4 * 4, len(values)):
        a += values[at] * others[at]
    return a + b + c + d
