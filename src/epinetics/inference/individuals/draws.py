"""The outbreaks that some chains have drawn, and the probabilities that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics._execution.pools import Piece
from epinetics.inference.individuals.sampling.sweeps import FAULTS, FIRST, NOBODY

OUTBREAK, NODE, ROW, STATE, INFECTOR, STEP = range(6)  # the columns of `changes`


@dataclass(frozen=True)
class Draws:
    lines: Array  # float64 (sweep, column), as in `Log.sweeps`, of the sweeps without a fault
    recorded: Array  # per outbreak whose changes were kept: its place in `lines`
    changes: Array  # int32, as in `Log.changes`, with those outbreaks numbered from 0
    weights: Array  # per such outbreak; they add up to 1
    n_nodes: int

    @classmethod
    def of(cls, pieces: Sequence[Piece], n_nodes: int) -> "Draws":
        lines, places, changes, weights = [], [], [], []
        n_lines = n_recorded = 0
        for piece in pieces:
            is_sound, every = piece["sweeps"][:, FAULTS] == 0, int(piece["every"])
            recorded = np.flatnonzero(is_sound[::every]) * every
            own = piece["changes"].copy()
            own[:, OUTBREAK] = n_recorded + np.searchsorted(recorded, own[:, OUTBREAK])
            lines.append(piece["sweeps"][is_sound])
            places.append(n_lines + is_sound.cumsum()[recorded] - 1)
            changes.append(own)
            weights.append(np.full(len(recorded), float(every)))
            n_lines, n_recorded = n_lines + len(lines[-1]), n_recorded + len(recorded)
        joined = np.concatenate(weights)
        parts = map(np.concatenate, (lines, places, changes))
        return cls(next(parts), next(parts), next(parts), joined / (joined.sum() or 1), n_nodes)

    def thinned(self, most_changes: int, most: int) -> "Draws":
        """Equally likely outbreaks, evenly spaced among these."""
        sizes = np.bincount(self.changes[:, OUTBREAK], minlength=len(self.weights))
        count = int(np.clip(most_changes // (sizes.mean() + 1), 100, most))
        count = min(count, len(sizes))
        chosen = np.searchsorted(self.weights.cumsum(), (np.arange(count) + 0.5) / count)
        own, firsts = sizes[chosen], (sizes.cumsum() - sizes)[chosen]
        changes = self.changes[np.arange(own.sum()) + np.repeat(firsts - own.cumsum() + own, own)]
        changes[:, OUTBREAK] = np.repeat(np.arange(count), own)
        weights = np.full(count, 1 / count)
        return Draws(self.lines, self.recorded[chosen], changes, weights, self.n_nodes)

    @cached_property
    def source(self) -> Array:
        """Per node, the probability that it was the first case, given that there was one."""
        first = self.lines[:, FIRST].astype(int)
        counts = np.bincount(first[first >= 0], minlength=self.n_nodes)
        return counts / max(counts.sum(), 1)

    @cached_property
    def touched(self) -> Array:
        """The nodes that change in any outbreak."""
        return np.flatnonzero(np.bincount(self.changes[:, NODE]))

    @cached_property
    def left(self) -> Array:
        """Per change, the state before it."""
        return np.where(_repeats(self.changes), np.roll(self.changes[:, STATE], 1), 0)

    @property
    def last_changes(self) -> Array:
        """Of each node in each outbreak."""
        return self.changes[~np.roll(_repeats(self.changes), -1)]

    def first_entries(self, states: Array) -> Array:
        """Each node's first change to any of these states in each outbreak. They are a mask."""
        entries = self.changes[states[self.changes[:, STATE]]]
        return entries[~_repeats(entries)]

    def chance_of(self, changes: Array) -> Array:
        """Per node, of some of `changes` that has at most one for each node and outbreak."""
        total = np.bincount(changes[:, NODE], self.weights[changes[:, OUTBREAK]], self.n_nodes)
        return total.round(12).clip(0, 1)

    def states(self, rows: Array, n_states: int) -> Array:
        """Probabilities by (touched node, one of these rising rows, state)."""
        places = np.searchsorted(self.touched, self.changes[:, NODE])
        weights = self.weights[self.changes[:, OUTBREAK]]
        moved = self._moved(places, len(self.touched), weights, rows, n_states)
        moved[:, 0, 0] += 1
        return moved.cumsum(axis=1).round(12).clip(0, 1)

    def counts(self, rows: Array, n_states: int) -> Array:
        """By (outbreak, one of these rising rows, state)."""
        moved = self._moved(self.changes[:, OUTBREAK], len(self.weights), None, rows, n_states)
        moved[:, 0, 0] += self.n_nodes
        return moved.cumsum(axis=1)

    def infections(self) -> pd.DataFrame:
        """By infector and node, the probability of at least one. An infector may be `OUTSIDE`."""
        changes = self.changes[self.changes[:, INFECTOR] != NOBODY]
        table = pd.DataFrame(changes[:, [OUTBREAK, INFECTOR, NODE]]).drop_duplicates()
        table = table.set_axis(["probability", "infector", "node"], axis=1)
        table["probability"] = self.weights[table["probability"]]
        return table.groupby(["infector", "node"], as_index=False).sum().round(12)

    def _moved(
        self, places: Array, n_places: int, weights: Array | None, rows: Array, n_states: int
    ) -> Array:
        """By (place, row, state): the net change since the row before."""
        shape = n_places, len(rows) + 1, n_states
        cells = places.astype(np.int64) * shape[1] + np.searchsorted(rows, self.changes[:, ROW])
        arrived, gone = (
            np.bincount(cells * n_states + states, weights, int(np.prod(shape)))
            for states in (self.changes[:, STATE], self.left)
        )
        return (arrived - gone).reshape(shape)[:, :-1]


def _repeats(changes: Array) -> Array:
    """Per change, whether the one before is of the same node and outbreak."""
    is_same = (changes[1:, NODE] == changes[:-1, NODE]) & (np.diff(changes[:, OUTBREAK]) == 0)
    return np.r_[False, is_same][: len(changes)]
