"""Run k depends on the scenario, the seed and k alone."""

import numpy as np
import pandas as pd
import pytest
from oracles.cases import NAMES, cases
from oracles.kernels import KERNELS, simulate_with

import epinetics as ep

SIR = ep.SIR(beta=0.2, gamma=0.4, time="discrete")
EVERYTHING = {"risk": True, "by": "third", "histories": [0, 64, 69]}


def assert_same_runs(few, many):
    runs = few.counts.sizes["run"]
    np.testing.assert_array_equal(few.counts, many.counts[:runs])
    np.testing.assert_array_equal(few.entered, many.entered[:runs])
    pd.testing.assert_frame_equal(few.outcomes, many.outcomes[:runs], check_exact=True)


@pytest.mark.parametrize("name", NAMES)
def test_kernels_agree_bit_for_bit(name):
    case = cases(150)[name]
    options = {"until": 15, "runs": 70, "rng": 3, **EVERYTHING, **case.options}
    first, second = (simulate_with(k, case.model, case.network, **options) for k in KERNELS)
    assert_same_runs(first, second)
    for part in ("risk", "counts_by", "entered_by", "histories"):
        np.testing.assert_array_equal(getattr(first, part), getattr(second, part))


def test_kernels_agree_on_weighted_hubs():
    weights = np.random.default_rng(1).random((600, 600)) * (1 - np.eye(600))
    model = ep.SIS(beta=0.005, gamma=0.5, time="discrete")
    options = {"initial": 200, "until": 6, "runs": 20, "rng": 1}
    assert_same_runs(*(simulate_with(kernel, model, weights, **options) for kernel in KERNELS))


@pytest.mark.parametrize("every", [1, 5, 100])
def test_fresh_networks_follow_the_run_number(every):
    networks = ep.networks.fresh("erdos_renyi", n=80, mean_degree=4, every=every)
    options = {"initial": 3, "until": 10, "rng": 1}
    many = ep.simulate(SIR, networks, runs=230, workers=2, **options)
    for kernel in KERNELS:
        assert_same_runs(simulate_with(kernel, SIR, networks, runs=133, **options), many)


@pytest.mark.parametrize("name", ["sir", "durations", "vaccination"])
def test_runs_workers_and_recording_change_no_run(name):
    case = cases(90)[name]
    options = case.options | {"initial": {"I": 4}, "until": 12, "rng": 5}
    many = ep.simulate(case.model, case.network, runs=200, workers=1, **options)
    for varied in (
        {"runs": 1},
        {"runs": 11, "workers": 2},
        {"runs": 65, "workers": 3},
        {"runs": 70, **EVERYTHING},
    ):
        assert_same_runs(ep.simulate(case.model, case.network, **options, **varied), many)


def test_threads_that_share_a_large_network_change_no_run():
    network = ep.networks.erdos_renyi(20_000, mean_degree=5, rng=1)
    options = {"initial": 100, "until": 8, "runs": 20, "rng": 1}
    assert_same_runs(*(ep.simulate(SIR, network, workers=n, **options) for n in (1, 3)))


def test_the_horizon_changes_no_run():
    network = cases(60)["sir"].network
    whole = ep.simulate(SIR, network, rng=1)
    assert not whole.counts.sel(state="I")[:, -1].any()
    assert whole.counts.time[-1] == whole.outcomes["duration"].max()
    np.testing.assert_array_equal(
        ep.simulate(SIR, network, until=4, rng=1).counts, whole.counts[:, :5]
    )
    longer = ep.simulate(SIR, network, until=200, rng=1)
    pd.testing.assert_frame_equal(longer.outcomes, whole.outcomes)


def test_the_stored_seed_gives_the_runs_again():
    network = cases(60)["sir"].network
    result = ep.simulate(SIR, network, until=8, rng=np.random.default_rng(1))
    assert_same_runs(result, ep.simulate(SIR, network, until=8, rng=result.seed))
    assert not result.counts.equals(ep.simulate(SIR, network, until=8, rng=result.seed + 1).counts)
