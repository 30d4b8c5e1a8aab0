"""Under interventions, both engines give the same ensembles as their slow twins."""

import numpy as np
import pytest
from oracles import continuous_twin, discrete_twin
from oracles.agreement import assert_mean, assert_same_distribution, assert_same_mean
from oracles.measure_cases import NAMES, cases

import epinetics as ep

pytestmark = pytest.mark.filterwarnings("ignore:A dose moves anyone")
HORIZONS = {
    "discrete": (discrete_twin, {"until": 7}),
    "continuous": (continuous_twin, {"times": [0, 0.6, 1, 2, 2.25, 3, 4.5, 6]}),
}


@pytest.mark.parametrize("time", HORIZONS)
@pytest.mark.parametrize("name", NAMES)
def test_engine_agrees_with_twin(name, time):
    model, contacts, network, initial, measures = case = cases(10, time)[name]
    slow, horizon = HORIZONS[time]
    twin = slow.simulate(
        model, contacts, initial, runs=8000, seed=1, interventions=measures, **horizon
    )
    result = ep.simulate(model, network, runs=24_000, rng=2, risk=True, **horizon, **case.options)
    assert result.states == twin.states
    assert_same_mean(result.counts, twin.counts)
    assert_same_mean(result.entered, twin.entered)

    outcomes = result.outcomes
    sizes, twin_sizes = outcomes["infected"], twin.ever_infected.sum(axis=1)
    assert_same_distribution(sizes, twin_sizes)
    assert assert_same_mean(sizes, twin_sizes) < 0.02 * sizes.mean(), "too few runs to see 2 %"
    risk = result.risk.to_numpy()
    error = (risk * (1 - risk) / len(sizes)) ** 0.5
    assert_mean(twin.ever_infected, risk, expected_error=error, rounding=3 / len(twin_sizes))
    for tally, counts in twin.tallies.items():
        assert_same_mean(outcomes.get(tally, np.zeros(len(sizes))), counts)
    if time == "continuous":
        assert_same_mean(outcomes["peak_size"], twin.peak_size)
        assert_same_mean(outcomes["duration"].fillna(0), np.nan_to_num(twin.duration))
