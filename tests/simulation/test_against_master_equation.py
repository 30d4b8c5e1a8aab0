"""On random small scenarios, the engines' distributions are the master equation's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles.agreement import assert_distribution, assert_mean
from oracles.random_models import scenarios

import epinetics as ep

RUNS = 8000
TRACED = 1000


@pytest.mark.parametrize("well_mixed", [False, True], ids=["network", "well_mixed"])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
@settings(max_examples=25)
@given(data=st.data())
def test_engine_agrees_with_master_equation(time, well_mixed, data):
    assert_agreement(*data.draw(scenarios(time, well_mixed=well_mixed)))


def assert_agreement(model, network, options):
    exact = ep.solve(model, network, method="exact", **options)
    result = ep.simulate(model, network, runs=RUNS, rng=1, workers=1, **options)
    assert result.states == exact.states
    np.testing.assert_array_equal(result.counts["time"], exact.counts["time"])

    # What is too rare to be seen often has no usable standard error.
    assert_mean(result.entered, exact.entered.values, rounding=5 / RUNS)
    counts, distribution = result.counts.values, exact.distribution.values
    for row, state in np.ndindex(distribution.shape[:2]):
        if (1 - distribution[row, state].max()) * RUNS > 20:
            assert_distribution(counts[:, row, state], distribution[row, state])
    assert_mean(counts, exact.counts.values, rounding=5 / RUNS)

    traced = ep.simulate(
        model, network, runs=TRACED, rng=2, workers=1, histories=range(TRACED), **options
    )
    is_in = traced.histories.values[..., None] == np.array(exact.states)
    assert_mean(is_in, exact.probabilities.values, rounding=8 / TRACED)
