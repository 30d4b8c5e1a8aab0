"""Networks as kernels read them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics.networks.csr import Csr

NO_INFECTOR = -1


class Contacts(NamedTuple):
    """Several adjacencies in one. `weights` is empty where all are 1."""

    offsets: Array  # (graph, node + 1)
    neighbours: Array
    weights: Array


def stack(adjacencies: Sequence[Csr], weights: Array) -> Contacts:
    """Offsets into one array of neighbours. A single graph is not copied."""
    if not adjacencies:
        offsets, neighbours = np.zeros((1, 1), np.int64), np.empty(0, np.int32)
    elif len(adjacencies) == 1:
        offsets, neighbours = adjacencies[0].offsets.reshape(1, -1), adjacencies[0].neighbours
    else:
        offsets = np.stack([adjacency.offsets for adjacency in adjacencies])
        offsets[1:] += np.cumsum(offsets[:-1, -1])[:, None]
        neighbours = np.concatenate([adjacency.neighbours for adjacency in adjacencies])
    return Contacts(frozen(offsets), frozen(neighbours), weights)
