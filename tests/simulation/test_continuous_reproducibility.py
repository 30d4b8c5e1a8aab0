"""In continuous time too, run k depends on the scenario, the seed and k alone."""

import numpy as np
import pandas as pd
import pytest
from oracles.continuous_cases import NAMES, cases

import epinetics as ep

EVERYTHING = {"risk": True, "by": "third", "histories": [0, 64, 69]}
VARIED = [{"runs": 1}, {"runs": 11, "workers": 2}, {"runs": 65, "workers": 3}]


def assert_same_outcomes(few, many):
    first = few.outcomes
    pd.testing.assert_frame_equal(first, many.outcomes[: len(first)], check_exact=True)


def assert_same_runs(few, many):
    runs = few.counts.sizes["run"]
    np.testing.assert_array_equal(few.counts, many.counts[:runs])
    np.testing.assert_array_equal(few.entered, many.entered[:runs])
    assert_same_outcomes(few, many)


@pytest.mark.parametrize("name", NAMES)
def test_runs_workers_and_recording_change_no_run(name):
    case = cases(90)[name]
    options = case.options | {"initial": {"I": 4}, "until": 12, "rng": 5}
    many = ep.simulate(case.model, case.network, runs=150, workers=1, **options)
    for varied in [*VARIED, {"runs": 70, **EVERYTHING}]:
        assert_same_runs(ep.simulate(case.model, case.network, **options, **varied), many)


@pytest.mark.parametrize("name", NAMES)
def test_output_times_and_the_horizon_change_no_run(name):
    case = cases(40)[name]
    options = case.options | {"runs": 30, "rng": 5}
    fine = ep.simulate(case.model, case.network, until=10, **options)
    coarse = ep.simulate(case.model, case.network, until=10, times=3, **options)
    assert_same_outcomes(coarse, fine)
    short = ep.simulate(case.model, case.network, times=[0, 0.7, 2, 3.3], **options)
    for other in (coarse, short):
        np.testing.assert_array_equal(other.counts, fine.counts.sel(time=other.counts.time))


@pytest.mark.parametrize("name", ["sir", "vaccination", "markov_vaccination"])
def test_without_a_horizon_the_outcomes_are_the_same(name):
    case = cases(90)[name]
    options = case.options | {"initial": {"I": 4}, "rng": 5}
    many = ep.simulate(case.model, case.network, runs=150, workers=1, **options)
    assert not many.counts.sel(state="I")[:, -1].any()
    assert many.counts.time[-1] >= many.outcomes["duration"].max()
    for varied in [*VARIED, {"runs": 70, **EVERYTHING}, {"runs": 70, "until": 1000}]:
        assert_same_outcomes(ep.simulate(case.model, case.network, **options, **varied), many)
    on_that_grid = {"runs": 150, "times": many.counts.time.values}
    assert_same_runs(ep.simulate(case.model, case.network, **options, **on_that_grid), many)


@pytest.mark.parametrize(
    ("time", "population"),
    [
        ("continuous", ep.networks.fresh("erdos_renyi", n=80, mean_degree=4, every=5)),
        ("continuous", ep.networks.well_mixed(80, mean_degree=4)),
        ("discrete", ep.networks.well_mixed(80, mean_degree=4)),
    ],
    ids=["fresh", "well_mixed", "well_mixed_discrete"],
)
def test_other_populations(time, population):
    model = ep.SIRS(beta=0.3, gamma=0.4, waning=0.2, time=time)
    options = {"initial": 3, "until": 10, "rng": 1}
    many = ep.simulate(model, population, runs=150, workers=1, **options)
    for varied in [*VARIED, {"runs": 70, "risk": True, "histories": [3]}]:
        assert_same_runs(ep.simulate(model, population, **options, **varied), many)
    other_seed = ep.simulate(model, population, runs=150, **options | {"rng": 2})
    assert not many.counts.equals(other_seed.counts)
