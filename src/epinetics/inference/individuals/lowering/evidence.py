"""What was observed, by node and by row of the grid."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError
from epinetics.inference.individuals.lowering.grid import Grid
from epinetics.inference.individuals.sampling.arrays import MOST_OPEN_ONSETS, Dynamics, Evidence
from epinetics.model.model import reachable

# Steps either way. Nobody is infected and infects in one step, so an exact time needs some room.
_EXACT_WITHIN = 2


class Observations(NamedTuple):
    """Nodes are positions. A sighting is a state or a test, and an onset an entry to a state."""

    sighted: Array
    sighted_at: Array
    chances: Array  # (sighting, state): its likelihood
    onsets: Array
    onset_spans: Array  # (onset, 2): after the one time, and up to the other; alike if it is exact
    onset_states: Array  # bool (onset, state)
    positive: Array  # the nodes with a positive test
    others_are_healthy: bool = False  # those with no observation were never a case
    reporting: float = 0  # the share of all onsets that are listed; 0: nothing is assumed


def evidence_on(grid: Grid, seen: Observations, dynamics: Dynamics, labels: pd.Index) -> Evidence:
    n_nodes, is_case = len(labels), dynamics.is_case
    rows = np.array([grid.row_of(time) for time in seen.sighted_at], np.int64)
    by_sighted = np.argsort(seen.sighted, kind="stable")
    by_onset = np.lexsort((seen.onset_spans[:, 0], seen.onsets))
    is_listed = dynamics.initial_rows > 0
    is_listed[seen.sighted], is_listed[seen.onsets] = True, True
    unlisted = np.where(is_case & seen.others_are_healthy, 0.0, 1.0)

    is_fixed = np.zeros(n_nodes, bool)
    steps = _steps(dynamics)
    if not any(target == 0 for _, target in steps):
        is_still_first = (rows == grid.n_steps) & ~seen.chances[:, 1:].any(axis=1)
        is_fixed[seen.sighted[is_still_first]] = True
        # Anything else that is said of it must be looked at, as it may be a contradiction.
        is_fixed[seen.sighted[seen.chances[:, 0] == 0]] = False
        is_fixed[seen.onsets] = False
        is_fixed[dynamics.initial[dynamics.initial_rows, 0] == 0] = False
    if not any(unlisted[b] for a, b in steps if a == 0) and not dynamics.initial[0, 1:].any():
        is_fixed |= ~is_listed
    return Evidence(
        first_sighting=_offsets(seen.sighted, n_nodes),
        sighting_rows=frozen(rows[by_sighted]),
        sighting_chances=frozen(seen.chances[by_sighted], np.float64),
        first_onset=_offsets(seen.onsets, n_nodes),
        onsets=_windows(grid, seen.onsets[by_onset], seen.onset_spans[by_onset], labels),
        onset_states=frozen(seen.onset_states[by_onset], bool),
        unlisted_chances=frozen(unlisted),
        unreported=frozen(
            np.where(seen.onset_states.any(axis=0), 1 - seen.reporting, 1), np.float64
        ),
        is_listed=frozen(is_listed),
        is_fixed=frozen(is_fixed),
    )


def known_cases(seen: Observations, dynamics: Dynamics) -> Array:
    """The nodes that cannot have been as observed without being a case. They are in order."""
    is_case = dynamics.is_case
    starts = np.flatnonzero(dynamics.initial.any(axis=0) & ~is_case).tolist()
    healthy = list(reachable(starts, [step for step in _steps(dynamics) if not is_case[step[1]]]))
    sighted = seen.sighted[~seen.chances[:, healthy].any(axis=1)]
    return np.union1d(sighted, seen.onsets[~seen.onset_states[:, healthy].any(axis=1)]).astype(int)


def _steps(dynamics: Dynamics) -> list[tuple[int, int]]:
    """From state to state, by the model or as imposed."""
    states = np.arange(len(dynamics.is_case))
    sources = [np.repeat(states, np.diff(f)) for f in (dynamics.first_rival, dynamics.first_timed)]
    steps = list(zip(np.concatenate(sources).tolist(), dynamics.targets.tolist(), strict=True))
    moves, taken = np.nonzero(dynamics.move_takes)
    return steps + list(zip(taken.tolist(), dynamics.move_targets[moves].tolist(), strict=True))


def _offsets(nodes: Array, n_nodes: int) -> Array:
    return frozen(np.r_[0, np.bincount(nodes, minlength=n_nodes).cumsum()], np.int64)


def _windows(grid: Grid, nodes: Array, spans: Array, labels: pd.Index) -> Array:
    """Of onsets in order of node and time."""
    windows = np.zeros((len(nodes), 3), np.int64)
    busy_until: dict[int, dict[int, int]] = defaultdict(dict)  # by node and bit
    for window, node, (opens, time) in zip(windows, nodes.tolist(), spans.tolist(), strict=True):
        margin = _EXACT_WITHIN * (opens == time)
        last = min(grid.row_of(time) + margin, grid.n_steps)
        after = -1 if opens < 0 else max(min(grid.row_of(opens) - margin, last - 1), -1)
        bits = (1 << place for place in range(MOST_OPEN_ONSETS))
        bit = next((bit for bit in bits if busy_until[node].get(bit, -1) <= after), None)
        if bit is None:
            raise InputError(
                f"Node {labels[node]!r} has more than {MOST_OPEN_ONSETS} onsets within one unit of "
                f"time, up to {time:g}. Leave some out."
            )
        window[:], busy_until[node][bit] = (after, last, bit), last
    return frozen(windows)
