"""What a posterior says of a parameter's bounds."""

from collections.abc import Iterator

import numpy as np

from epinetics._base.arrays import Array

_NEAR = 0.07  # as a share of the width of the 90 % interval


def on_its_bounds(path: str, draws: Array, low: float, high: float, data: str) -> Iterator[str]:
    """Bounds of 0 and 1 are taken to be natural ones. `data` is what the data are called."""
    first, last = np.quantile(draws, [0.05, 0.95])
    if last - first > 0.8 * (high - low):
        yield f"The {data} say little about {path}: it ranges over its bounds."
    elif high - last <= _NEAR * (last - first) and high != 1:
        yield f"{path} presses on its upper bound. Raise that, unless it is known."
    elif first - low <= _NEAR * (last - first) and low not in (0, 1):
        yield f"{path} presses on its lower bound. Lower that, unless it is known."
