"""The outbreaks that some chains have drawn, and the probabilities that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics._execution.pools import Piece
from epinetics.inference.individuals.sampling.sweeps import FAULTS, FIRST, NOBODY


@dataclass(frozen=True)
class Draws:
    lines: Array  # float64 (sweep, column), as in `Log.sweeps`, of the sweeps without a fault
    changes: Array  # int32, as in `Log.changes`, with the outbreaks numbered from 0
    weights: Array  # per recorded outbreak; they add up to 1
    n_nodes: int

    @classmethod
    def of(cls, pieces: Sequence[Piece], n_nodes: int) -> "Draws":
        lines, changes, weights = [], [], []
        count = 0
        for piece in pieces:
            is_sound, every = piece["sweeps"][:, FAULTS] == 0, int(piece["every"])
            recorded = np.flatnonzero(is_sound[::every]) * every
            own = piece["changes"].copy()
            own[:, 0] = count + np.searchsorted(recorded, own[:, 0])
            count += len(recorded)
            lines.append(piece["sweeps"][is_sound])
            changes.append(own)
            weights.append(np.full(len(recorded), float(every)))
        joined = np.concatenate(weights)
        return cls(np.concatenate(lines), np.concatenate(changes), joined / joined.sum(), n_nodes)

    @cached_property
    def source(self) -> Array:
        """Per node, the probability that it was the first case, given that there was one."""
        first = self.lines[:, FIRST].astype(int)
        counts = np.bincount(first[first >= 0], minlength=self.n_nodes)
        return counts / max(counts.sum(), 1)

    def states(self, rows: Array, n_states: int) -> Array:
        """Probabilities by (node, one of these rising rows, state)."""
        outbreaks, nodes, changed_in, states, _ = self.changes.T
        follows = np.r_[False, (np.diff(outbreaks) == 0) & (np.diff(nodes) == 0)][: len(nodes)]
        before = np.where(follows, np.roll(states, 1), 0)
        cells = (
            nodes.astype(np.int64) * (len(rows) + 1) + np.searchsorted(rows, changed_in)
        ) * n_states
        size, weights = self.n_nodes * (len(rows) + 1) * n_states, self.weights[outbreaks]
        moved = np.bincount(cells + states, weights, size) - np.bincount(
            cells + before, weights, size
        )
        moved = moved.reshape(self.n_nodes, -1, n_states)[:, :-1]
        moved[:, 0, 0] += 1
        return moved.cumsum(axis=1).round(12).clip(0, 1)

    def infections(self) -> pd.DataFrame:
        """The expected number by infector and node. An infector may be `OUTSIDE` or `SOURCE`."""
        outbreaks, nodes, _, _, infectors = self.changes[self.changes[:, 4] != NOBODY].T
        table = pd.DataFrame(
            {"infector": infectors, "node": nodes, "expected": self.weights[outbreaks]}
        )
        return table.groupby(["infector", "node"], as_index=False).sum()
