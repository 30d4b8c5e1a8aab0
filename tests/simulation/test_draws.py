"""The counter-based draws are uniform, and independent across runs, steps and nodes."""

from itertools import product

import numpy as np
import pytest
from oracles.agreement import assert_distribution
from oracles.kernels import draws
from scipy import stats

AXES = {"purpose": 0, "run": 1, "step": 2, "node": 3}


@pytest.fixture(scope="module")
def values():
    return draws(seed=1, runs=64, steps=32, nodes=512)


def bins(values, number):
    return np.ceil(values * number).astype(int) - 1


def test_uniform(values):
    assert 0 < values.min() <= values.max() <= 1
    assert_distribution(bins(values, 4096), np.full(4096, 1 / 4096))


@pytest.mark.parametrize(
    ("axis", "lag"),
    [("purpose", 1), *product(["run", "step", "node"], [1, 2, 16]), ("node", 64), ("node", 256)],
)
def test_pairs_are_independent(values, axis, lag):
    cells = np.moveaxis(bins(values, 32), AXES[axis], -1).reshape(-1, 2, lag)
    assert_distribution(cells[:, 0] * 32 + cells[:, 1], np.full(1024, 1 / 1024))


@pytest.mark.parametrize("axis", ["run", "step", "node"])
@pytest.mark.parametrize("chance", [0.01, 0.5])
def test_events_along_an_axis_are_binomial(values, axis, chance):
    size = values.shape[AXES[axis]]
    events = (values <= chance).sum(axis=AXES[axis])
    assert_distribution(events, stats.binom.pmf(range(size + 1), size, chance))
