"""Edges of any kind, under any closures, as weights that each hold for a run of steps."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError
from epinetics.inference.individuals.lowering.grid import Grid
from epinetics.inference.individuals.sampling.arrays import Contacts
from epinetics.networks.edges import Edges, StaticEdges
from epinetics.theory.timeline import Scaling

_MOST_MIXING = 2_000  # nodes, all of whose pairs become edges
_ALIKE = 1e-9  # two weights that differ by less than this share are one


def contacts_on(
    grid: Grid, edges: Edges, scalings: list[Scaling], discrete: bool
) -> tuple[Contacts, Contacts]:
    """The outgoing and the incoming."""
    if edges.runs_per_draw is not None:
        raise InputError("Observations are of one network, and not of fresh ones. Use its draw().")
    if edges.mixing and edges.n_nodes > _MOST_MIXING:
        raise InputError(
            f"Inference follows single contacts, so it takes groups that mix up to "
            f"{_MOST_MIXING:,} nodes. For counts of a larger population, use fit."
        )
    sources, *columns = _runs(grid, edges, scalings, discrete)
    outgoing = _by_node(edges.n_nodes, sources, *columns)
    if not edges.directed and not edges.mixing:
        return outgoing, outgoing
    return outgoing, _by_node(edges.n_nodes, columns[0], sources, *columns[1:])


def at_any_time(outgoing: Contacts) -> Any:
    """A sparse matrix of who can ever infect whom."""
    n_nodes = len(outgoing.offsets) - 1
    entries = (np.ones(len(outgoing.others), bool), outgoing.others.copy(), outgoing.offsets.copy())
    matrix = sparse.csr_array(entries, (n_nodes, n_nodes))
    matrix.sum_duplicates()
    return matrix


def _runs(grid: Grid, edges: Edges, scalings: list[Scaling], discrete: bool) -> list[Array]:
    """Sources, targets, first steps, ends and weights."""
    pairs, weights, firsts = np.empty(0, np.int64), np.empty(0), np.empty(0, np.int32)
    ended = []
    for step, matrix in _changes(grid, edges, scalings, discrete):
        rows = np.repeat(np.arange(edges.n_nodes), np.diff(matrix.indptr))
        new_pairs, new_weights = rows * edges.n_nodes + matrix.indices, matrix.data.astype(float)
        _, old, new = np.intersect1d(pairs, new_pairs, assume_unique=True, return_indices=True)
        goes_on = np.isclose(weights[old], new_weights[new], rtol=_ALIKE, atol=0)
        old, new = old[goes_on], new[goes_on]
        is_over = np.ones(len(pairs), bool)
        is_over[old] = False
        ended.append(
            (pairs[is_over], firsts[is_over], np.full(is_over.sum(), step), weights[is_over])
        )
        new_firsts = np.full(len(new_pairs), step, np.int32)
        new_firsts[new] = firsts[old]
        pairs, weights, firsts = new_pairs, new_weights, new_firsts
    ended.append((pairs, firsts, np.full(len(pairs), grid.n_steps), weights))
    pairs, *rest = map(np.concatenate, zip(*ended, strict=True))
    return [*np.divmod(pairs, edges.n_nodes), *rest]


def _changes(
    grid: Grid, edges: Edges, scalings: list[Scaling], discrete: bool
) -> Iterator[tuple[int, Any]]:
    """Each step in which the weights may differ from the last one's, with their matrix."""
    before = None
    for step in range(grid.n_steps):
        middle = (step + 0.5) * grid.step
        in_force = [n for n, each in enumerate(scalings) if each.start <= middle < each.end]
        if in_force == before and not edges.vary_in_time:
            continue
        before, applied = in_force, [scalings[number] for number in in_force]
        if discrete:
            spans = [(start := float(edges.step_start(step + 1)), start + 1)]
        else:
            spans = _within_period(step * grid.step, (step + 1) * grid.step, edges.period)
        matrix = sparse.csr_array((edges.n_nodes,) * 2)
        for start, end in spans if edges.stores_edges else ():
            matrix += _scaled(edges.between(start, end), applied) * ((end - start) / grid.step)
        for block in edges.mixing:
            pairs = sparse.coo_array(block.matrix())
            pairs.data *= kept_under(applied, block.layer, *pairs.coords)
            matrix += pairs.tocsr()
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        yield step, matrix


def _within_period(start: float, end: float, period: float) -> list[tuple[float, float]]:
    """The span, cut where the contacts begin again, with each piece moved to the first period."""
    if period == math.inf:
        return [(start, end)]
    turns = range(math.floor(start / period), math.ceil(end / period))
    pieces = [(max(start - n * period, 0), min(end - n * period, period)) for n in turns]
    return [(first, last) for first, last in pieces if last - first > 1e-9 * (end - start)]


def _scaled(edges: StaticEdges, scalings: list[Scaling]) -> Any:
    matrix = edges.outgoing.matrix()
    if not scalings:
        return matrix
    by_layer = edges.layer_weights if edges.layers else matrix.data[None]
    ends = edges.outgoing.rows(), edges.outgoing.neighbours
    weights = sum(own * kept_under(scalings, layer, *ends) for layer, own in enumerate(by_layer))
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


def kept_under(scalings: list[Scaling], layer: int, sources: Array, targets: Array) -> Array:
    kept = np.ones(len(sources))
    for each in scalings:
        if each.layers is None or layer in each.layers:
            members = each.members
            is_cut = members is None or np.isin(sources, members) | np.isin(targets, members)
            kept *= np.where(is_cut, each.keep, 1)
    return kept


def _by_node(
    n_nodes: int, nodes: Array, others: Array, firsts: Array, ends: Array, weights: Array
) -> Contacts:
    order = np.argsort(nodes, kind="stable")
    offsets = np.r_[0, np.bincount(nodes, minlength=n_nodes).cumsum()]
    others, firsts, ends = (frozen(each[order], np.int32) for each in (others, firsts, ends))
    return Contacts(
        frozen(offsets, np.int64), others, firsts, ends, frozen(weights[order], np.float64)
    )
