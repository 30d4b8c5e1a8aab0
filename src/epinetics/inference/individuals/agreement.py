"""Whether chains that began apart have come to the same answer, and how precise it is."""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics.inference.individuals.sampling.sweeps import CASES, FIRST, N_COLUMNS, START

_FEWEST_SWEEPS = 60  # without a fault, of a chain that has a say
_BATCHES = 4  # of each chain, whose scatter gives the standard error
_LEVEL = 0.9
MOST_OUTSIDE, MOST_ERROR, MOST_SCALE_REDUCTION = 0.25, 0.07, 1.1


class Agreement(NamedTuple):
    outside: float  # the most that one chain puts outside the other chains' 90 % set of sources
    scale_reduction: float  # the highest R̂ of the number of cases, the start and the parameters
    error: float  # the largest standard error of a source's probability
    stuck: int  # chains that drew too few outbreaks to compare

    @property
    def is_reached(self) -> bool:
        is_close = self.outside <= MOST_OUTSIDE and self.error <= MOST_ERROR
        return is_close and self.scale_reduction <= MOST_SCALE_REDUCTION and not self.stuck


def agreement_of(by_chain: list[Array]) -> Agreement:
    """From each chain's lines of `Log.sweeps`, without those at fault."""
    sound = [lines for lines in by_chain if len(lines) >= _FEWEST_SWEEPS]
    if len(sound) < 2:
        return Agreement(np.nan, np.nan, np.nan, len(by_chain) - len(sound))
    firsts = np.unique(np.concatenate([lines[:, FIRST] for lines in sound]))
    shares = np.array(
        [
            np.bincount(np.searchsorted(firsts, batch), minlength=len(firsts)) / len(batch)
            for lines in sound
            for batch in np.array_split(lines[:, FIRST], _BATCHES)
        ]
    )
    sources = shares.reshape(len(sound), _BATCHES, -1).mean(axis=1)
    outside = max(
        1 - own[smallest_set((sources.sum(axis=0) - own) / (len(sound) - 1), _LEVEL)].sum()
        for own in sources
    )
    error = max((each.std(axis=0, ddof=1) / len(each) ** 0.5).max() for each in (shares, sources))
    columns = [CASES, START, *range(N_COLUMNS, sound[0].shape[1])]
    halves = [half for lines in sound for half in np.array_split(lines[:, columns], 2)]
    stuck = len(by_chain) - len(sound)
    return Agreement(float(outside), _scale_reduction(halves), float(error), stuck)


def smallest_set(chances: Array, level: float) -> Array:
    """The fewest places whose chances add up to the level, the likeliest first."""
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
    return order[: np.searchsorted(chances[order].cumsum(), level - 1e-9) + 1]


def _scale_reduction(series: list[Array]) -> float:
    """The highest of any column (Gelman and Rubin 1992). Without a case there is no start."""
    series = [np.nan_to_num(each, posinf=-1) for each in series]
    within = np.mean([each.var(axis=0) for each in series], axis=0)
    between = np.var([each.mean(axis=0) for each in series], axis=0, ddof=1)
    return float(np.sqrt(1 + between / np.maximum(within, 1e-12)).max())
