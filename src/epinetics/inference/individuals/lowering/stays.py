"""Stays of any distribution as the chance that they end in each step, by their age."""

from collections.abc import Sequence

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.memory import fits_in_memory
from epinetics.inference.individuals.lowering.grid import Grid
from epinetics.model.durations.distributions import Duration, quantile_table
from epinetics.model.tables import LoweredTransition

_WITHIN_A_STEP = (np.arange(16) + 0.5) / 16


def chances_by_age(
    stays: Sequence[LoweredTransition], grid: Grid, discrete: bool, n_nodes: int
) -> tuple[Array, Array, Array | None]:
    """Of the stays that race in one state: by (stay, class, age) the chance that this one is taken,
    and by (class, age) that none is; and each node's class of speed, unless all are alike."""
    speeds, classes = np.ones((1, len(stays))), None
    if any(each.factor is not None for each in stays):
        by_node = [np.ones(n_nodes) if each.factor is None else each.factor for each in stays]
        speeds, classes = np.unique(np.column_stack(by_node), axis=0, return_inverse=True)
    size = 8 * len(_WITHIN_A_STEP) * speeds.size * grid.n_steps
    fits_in_memory("A stay with so many speeds", size, "Round the nodes' speeds.")
    durations = [each.duration for each in stays if each.duration]
    ends = np.array(
        [_ending(*stay, grid, discrete) for stay in zip(durations, speeds.T, strict=True)]
    )
    # Stays that end in one step share equally. That is ∫ Π (1 − p + p·x) dx over the others.
    points, weights = np.polynomial.legendre.leggauss(len(stays))
    terms = 1 - ends[..., None] * (1 - points) / 2
    taken = [
        own * (np.delete(terms, n, 0).prod(axis=0) @ weights) / 2 for n, own in enumerate(ends)
    ]
    return np.array(taken), (1 - ends).prod(axis=0), None if classes is None else classes.ravel()


def _ending(duration: Duration, speeds: Array, grid: Grid, discrete: bool) -> Array:
    """By (speed, age). A step's stay is rounded half up, as in a simulation. In continuous time it
    begins anywhere within a step, which rounds it at random and so keeps its mean."""
    levels, lengths = quantile_table(duration)
    steps = np.arange(1, grid.n_steps + 1)[:, None] + (0.5 - 1e-9 if discrete else _WITHIN_A_STEP)
    reached = speeds[:, None, None] * steps * grid.step
    lasts = 1 - np.interp(reached, lengths, levels, left=0, right=1).mean(axis=-1)
    before = np.column_stack([np.ones(len(speeds)), lasts[:, :-1]])
    return 1 - np.divide(lasts, before, out=np.zeros_like(lasts), where=before > 0).clip(0, 1)
