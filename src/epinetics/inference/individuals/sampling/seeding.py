"""Where a chain begins: at a likely source, with a tree of contacts out to the known cases."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epinetics._base.arrays import Array

_CASES_MEASURED = 12


def first_tree(
    links: Any,
    is_fixed: Array,
    candidates: Array,
    known: Array,
    first_seen: Array,
    n_sources: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The sources, which differ from chain to chain; and the tree's nodes, nearest them first."""
    # Hops to a known case cost less, so that the tree needs few cases that nobody saw.
    costs = np.where(is_fixed, 0, 1 + 0.2 * rng.random(len(is_fixed)))
    costs[known] *= 0.7
    graph = sparse.csr_array(links.multiply(costs[None, :]))
    graph.eliminate_zeros()
    remoteness = rng.random(len(candidates))
    if len(known) and n_sources:
        measured = rng.permutation(known)[:_CASES_MEASURED]
        hops = csgraph.dijkstra(graph.T, indices=measured)[:, candidates]
        remoteness += np.minimum(hops, 1e3).max(axis=0) + np.minimum(hops, 1e3).mean(axis=0)
        if np.ptp(first_seen) > 0:
            remoteness -= 1e4 * np.isin(candidates, known[first_seen == first_seen.min()])
    sources = candidates[np.argsort(remoteness)[:n_sources]]
    if not n_sources:
        return sources, known[np.argsort(first_seen)]
    hops, parents, _ = csgraph.dijkstra(
        graph, indices=sources, min_only=True, return_predecessors=True
    )
    in_tree, newest = np.zeros(len(costs), bool), np.union1d(known, sources)
    while len(newest):
        in_tree[newest] = True
        newest = np.unique(parents[newest][parents[newest] >= 0])
        newest = newest[~in_tree[newest]]
    tree = np.flatnonzero(in_tree)
    return sources, tree[np.argsort(hops[tree], kind="stable")]
