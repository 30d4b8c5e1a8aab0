"""`infer` on many simulated outbreaks: is it as sure as it should be? This takes an hour."""

import numpy as np
import pytest
from oracles.exact_posterior import exact_continuous_sir
from oracles.investigations import Workload, investigations
from scipy import stats

import epinetics as ep


def test_the_source_on_karate_in_continuous_time():
    """All outbreaks and all nodes seen, as in Sterchi et al., arXiv:2512.20657."""
    table = investigations(Workload("karate", 1.3, 1, 0.85, 1, 1, "continuous"), 3400)
    print(table[["top", "expected top", "jordan", "covered", "seconds"]].mean().round(3))
    assert table["top"].mean() >= 0.71


def test_intervals_for_beta():
    low, high = 0.05, 0.5
    table = investigations(Workload("karate", 0.2, 0.2, 4, 2, 0.5), 300, bounds=[low, high])
    print(table[["beta covered", "beta width", "covered", "agreed"]].mean().round(3))
    assert 0.86 <= table["beta covered"].mean() <= 0.94
    assert table["beta width"].mean() < 0.8 * 0.9 * (high - low)  # which the prior's would be


def test_large_old_outbreaks_are_covered_or_warned_of():
    table = investigations(Workload("4-regular", 0.25, 0.15, 16, 6, 0.3), 30, time_limit=20)
    print(table.groupby("agreed")[["covered", "set", "unseen"]].agg("mean").round(2))
    print(table["agreed"].value_counts())
    assert (table["covered"] | ~table["agreed"]).mean() >= 0.85
    agreed = table.loc[table["agreed"], "covered"]
    assert stats.binomtest(agreed.sum(), len(agreed), 0.85, "less").pvalue > 0.05


def test_the_grid_converges_to_continuous_time():
    matrix, seen = np.zeros((5, 5)), {0: "R", 3: "S", 4: "I"}
    matrix[[0, 0, 1, 1, 2, 3], [1, 2, 2, 3, 4, 4]] = 1
    matrix += matrix.T
    source, states, _ = exact_continuous_sir(matrix, 0.6, 0.4, 3, seen)
    errors = []
    for step in (1, 0.5, 0.25, 0.125, None):
        options = {"step": step, "precision": 0.0015, "time_limit": 100, "rng": 1}
        found = ep.infer(ep.SIR(beta=0.6, gamma=0.4), matrix, seen, until=3, **options)
        errors.append(
            max(abs(found.source - source).max(), abs(found.states[:, -1] - states).max())
        )
        print(f"step {found.to_dict()['sampling']['step']:.3f}: off by {errors[-1]:.4f}")
    assert np.divide(errors[:2], errors[1:3]) == pytest.approx(2, rel=0.35)
    assert errors[-1] < 0.01
