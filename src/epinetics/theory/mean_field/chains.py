"""Many copies of one Markov chain, each with hazards of its own."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epinetics._base.arrays import Array, frozen
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import take_ticket
from epinetics._execution.shared_kernels import share
from epinetics.theory.mean_field.stages import NONE, StageTransition

_SURE = 1e100  # a hazard above this came from a probability of 1
_CHUNK = 1024  # chains that stay in the fastest cache from one transition to the next
_MOST_BLOCKS = 32  # into which the chains are cut for threads; each has a tally of its own


class _Columns(NamedTuple):
    """The fields of `StageTransition`, each by (transition,), sorted by source."""

    source: Array
    target: Array
    hazard: Array
    multiplier: Array
    timed: Array
    entry: Array
    is_case: Array
    origin: Array
    leads: Array
    share: Array
    share_multiplier: Array


class Tallying(NamedTuple):
    """How chains count towards the tally. Both are empty for chains that do not."""

    shares: Array  # float64 (chain,): of the population
    columns: Array  # int64 (chain,): of the tally; empty if it has only one


_COLUMN_TYPES = (
    np.int64,
    np.int64,
    float,
    np.int64,
    bool,
    np.int64,
    bool,
    np.int64,
    bool,
    float,
    np.int64,
)


class Chains:
    """One chain for each group of nodes, pair or message. Probabilities are by (stage, chain).

    `multipliers` is by (multiplier, chain). Its first `n_changing` rows are the hazards of
    infection, which the owner writes before each use, and the rest are `factors`. A transition
    whose target is NONE takes probability away.

    Chains with a `tallying` add to a *tally*: the share that has entered each state, and last the
    share that has become a case. It has a column for each group that is counted by itself.
    """

    def __init__(
        self,
        n_stages: int,
        transitions: Sequence[StageTransition],
        n_changing: int,
        factors: Array,
        tallying: Tallying | None = None,
    ) -> None:
        self.shape = n_stages, factors.shape[1]
        self.size = math.prod(self.shape)
        self.multipliers = np.vstack([np.zeros((n_changing, self.shape[1])), factors])
        transitions = sorted(transitions)
        self._columns = _Columns._make(
            frozen([transition[field] for transition in transitions], dtype)
            for field, dtype in enumerate(_COLUMN_TYPES)
        )
        self._tallying = tallying or Tallying(frozen([], float), frozen([], np.int64))
        self._offsets = frozen(np.searchsorted(self._columns.source, np.arange(n_stages + 1)))
        points, weights = np.polynomial.legendre.leggauss(np.diff(self._offsets).max() // 2 + 1)
        self._quadrature = frozen(np.column_stack([points + 1, weights]) / 2)

    def set_rates(self, hazards: Mapping[int, float]) -> None:
        """Give other hazards to the transitions with these origins."""
        column = self._columns.hazard.copy()
        for origin, hazard in hazards.items():
            column[self._columns.origin == origin] = hazard
        self._columns = self._columns._replace(hazard=frozen(column))

    def derivative(self, chances: Array, change: Array, tally: Array) -> None:
        """Write the derivative in continuous time to `change`, and add that of the tally."""
        rules = self._columns, self.multipliers, self._tallying
        n_blocks = min(self.shape[1] // max(_CHUNK, tally.shape[1]), _MOST_BLOCKS)
        tallies, n_columns = tally[None], tally.shape[1]
        if n_blocks > 1:  # with 8 columns to spare, no two tallies share a cache line
            tallies = np.zeros((n_blocks, len(tally), n_columns + 8))

        def work(tickets: Array) -> None:
            _derivative(*rules, frozen(chances), change, tallies, np.empty(_CHUNK), tickets)

        share(work, 2 * self.size + self.multipliers.size)
        if n_blocks > 1:
            tally += tallies[..., :n_columns].sum(axis=0)

    def step(self, chances: Array, older: Array, after: Array, tally: Array) -> None:
        """Write the probabilities after a step of discrete time, and add to the tally."""
        rules = self._columns, self._offsets, frozen(older, np.int64), self._quadrature
        _step(*rules, self.multipliers, self._tallying, frozen(chances), after, tally)

    def jacobian(self, tally_shape: tuple[int, int]) -> tuple[Any, Any]:
        """The sparse matrices that give the derivative and the tally's, for fixed multipliers."""
        (n_stages, n_chains), (shares, columns) = self.shape, self._tallying
        moves = sparse.csr_array((self.size, self.size))
        tallies = sparse.csr_array((math.prod(tally_shape), self.size))
        transitions = list(map(StageTransition._make, zip(*self._columns, strict=True)))
        for rows in sorted({(each.multiplier, each.share_multiplier) for each in transitions}):
            moving = sparse.dok_array((n_stages, n_stages))
            counting = np.zeros((tally_shape[0], n_stages))
            for each in transitions:
                if (each.multiplier, each.share_multiplier) != rows:
                    continue
                hazard = each.hazard * each.share
                moving[each.source, each.source] -= hazard
                if each.target != NONE:
                    moving[each.target, each.source] += hazard
                if each.entry != NONE:
                    counting[each.entry, each.source] += hazard
                if each.is_case:
                    counting[-1, each.source] += hazard
            factor = self.multipliers[[row for row in rows if row != NONE]].prod(axis=0)
            moves += sparse.kron(moving, sparse.diags_array(factor), "csr")
            if len(shares):
                places = columns if len(columns) else np.zeros(n_chains, int), np.arange(n_chains)
                counted = sparse.csr_array((factor * shares, places), (tally_shape[1], n_chains))
                tallies += sparse.kron(counting, counted, "csr")
        return moves, tallies


@lean_kernel
def _derivative(
    transitions: _Columns,
    multipliers: Array,  # float64 (multiplier, chain)
    tallying: Tallying,
    chances: Array,  # float64 (stage, chain)
    change: Array,  # float64 (stage, chain), written
    tallies: Array,  # float64 (block, state + 1, column), added to
    moved: Array,  # float64 (_CHUNK,), scratch
    tickets: Array,  # int64 (1,)
) -> None:
    n_chains = chances.shape[1]
    block = take_ticket(tickets)
    while block < len(tallies):
        end = (block + 1) * n_chains // len(tallies)
        for first in range(block * n_chains // len(tallies), end, _CHUNK):
            _derive_chunk(
                transitions, multipliers, tallying, chances, change, tallies[block],
                moved[: min(_CHUNK, end - first)], first,
            )  # fmt: skip
        block = take_ticket(tickets)


@inline
def _derive_chunk(
    transitions: _Columns,
    multipliers: Array,
    tallying: Tallying,
    chances: Array,
    change: Array,
    tally: Array,
    moved: Array,
    first: int,
) -> None:
    """`_derivative` for as many chains from `first` on as `moved` has room for."""
    shares, columns = tallying
    size, last = len(moved), first + len(moved)
    for stage in range(len(chances)):
        cleared = change[stage, first:last]
        for at in range(size):
            cleared[at] = 0.0
    for number in range(len(transitions.source)):
        source, target = transitions.source[number], transitions.target[number]
        held = chances[source, first:last]
        hazard = transitions.hazard[number] * transitions.share[number]
        for at in range(size):
            moved[at] = hazard * held[at]
        for row in (transitions.multiplier[number], transitions.share_multiplier[number]):
            if row != NONE:
                multiplier = multipliers[row, first:last]
                for at in range(size):
                    moved[at] *= multiplier[at]
        _add(change[source, first:last], -1.0, moved)
        if target != NONE:
            _add(change[target, first:last], 1.0, moved)
        if len(columns):
            for at in range(first, last):
                _count(transitions, number, shares[at] * moved[at - first], tally, columns[at])
        elif len(shares):
            _count(transitions, number, _dot(shares[first:last], moved), tally, 0)


@lean_kernel
def _step(
    transitions: _Columns,
    offsets: Array,  # int64 (stage + 1,): where each stage's transitions begin
    older: Array,  # int64 (stage,): where those go who take none
    quadrature: Array,  # float64 (point, 2): Gauss's points on [0, 1], and their weights
    multipliers: Array,  # float64 (multiplier, chain)
    tallying: Tallying,
    chances: Array,  # float64 (stage, chain)
    after: Array,  # float64 (stage, chain), written
    tally: Array,  # float64 (state + 1, column), added to
) -> None:
    """A transition is *due* if its duration is over or its probability is 1.

    One of those that are due is taken, each as likely as another. If none is, the others compete
    by their hazards. The branches of one transition count as one, and share out those who take it.
    """
    shares, columns = tallying
    after[:] = 0.0
    for stage in range(len(chances)):
        first, last = offsets[stage], offsets[stage + 1]
        for chain in range(chances.shape[1]):
            held = chances[stage, chain]
            if held == 0:
                continue
            none_due, total = 1.0, 0.0
            for number in range(first, last):
                if transitions.leads[number]:
                    due, hazard = _due_and_hazard(transitions, multipliers, number, chain)
                    none_due *= 1 - due
                    total += hazard
            after[older[stage], chain] += held * none_due * math.exp(-total)
            per_hazard = -none_due * math.expm1(-total) / total if total > 0 else 0.0
            for number in range(first, last):
                due, hazard = _due_and_hazard(transitions, multipliers, number, chain)
                moved = held * hazard * per_hazard
                if due > 0:
                    # With k rivals due as well, it is taken with chance 1/(1 + k) = ∫₀¹ uᵏ du.
                    # The mean of uᵏ is a product over the rivals, and a polynomial in u.
                    for point in range(len(quadrature)):
                        part = quadrature[point, 1]
                        for rival in range(first, last):
                            is_other = transitions.origin[rival] != transitions.origin[number]
                            if is_other and transitions.leads[rival]:
                                chance = _due_and_hazard(transitions, multipliers, rival, chain)[0]
                                part *= 1 - chance * (1 - quadrature[point, 0])
                        moved += held * due * part
                moved *= transitions.share[number]
                if transitions.share_multiplier[number] != NONE:
                    moved *= multipliers[transitions.share_multiplier[number], chain]
                after[transitions.target[number], chain] += moved
                if len(shares):
                    column = columns[chain] if len(columns) else 0
                    _count(transitions, number, moved * shares[chain], tally, column)


@inline
def _due_and_hazard(
    transitions: _Columns, multipliers: Array, number: int, chain: int
) -> tuple[float, float]:
    """The chance that a transition is due in this step, and its hazard if it is not."""
    row = transitions.multiplier[number]
    value = transitions.hazard[number] * (1.0 if row == NONE else multipliers[row, chain])
    if transitions.timed[number]:
        return value, 0.0
    return (1.0, 0.0) if value > _SURE else (0.0, value)


@inline
def _count(transitions: _Columns, number: int, share: float, tally: Array, column: int) -> None:
    if transitions.entry[number] != NONE:
        tally[transitions.entry[number], column] += share
        if transitions.is_case[number]:
            tally[-1, column] += share


@inline
def _add(values: Array, sign: float, more: Array) -> None:
    for at in range(len(values)):
        values[at] += sign * more[at]


@inline
def _dot(values: Array, others: Array) -> float:
    """In four running sums: with a single one, each addition would wait for the one before."""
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
