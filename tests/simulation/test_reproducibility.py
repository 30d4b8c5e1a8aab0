"""Run k depends on the scenario, the seed and k alone."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from oracles import rule_cases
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
    options = {"until": 15, "runs": 70, "rng": 3, "events": [1, 63, 69], **EVERYTHING}
    options |= case.options
    first, second = (simulate_with(k, case.model, case.network, **options) for k in KERNELS)
    assert_same_runs(first, second)
    for part in ("risk", "counts_by", "entered_by", "histories"):
        np.testing.assert_array_equal(getattr(first, part), getattr(second, part))
    pd.testing.assert_frame_equal(first.events, second.events)
    assert set(first.events["run"]) == {1, 63, 69}


@pytest.mark.parametrize("seed", range(12))
def test_kernels_log_the_same_events_under_rules(seed):
    _, _, scenario, options = rule_cases.random_case(seed, "discrete")
    first, second = (simulate_with(k, *scenario, **options, runs=66, events=True) for k in KERNELS)
    pd.testing.assert_frame_equal(first.events, second.events)


@pytest.mark.parametrize("powers", [(-3, 3), (-12, 0), (-44, -25), (0, 30)])
@pytest.mark.parametrize("directed", [False, True])
def test_a_bound_on_the_weights_decides_as_their_sum_does(powers, directed):
    """With so few transitions, the kernel across runs adds up every weight."""
    rng = np.random.default_rng(2)
    weights = np.triu(10 ** rng.uniform(*powers, (90, 90)) * (rng.random((90, 90)) < 0.2), 1)
    network = ep.Network.from_matrix(weights + weights.T * (0.3 if directed else 1))
    beta = 1.0 if powers[1] < 0 else min(0.5, 10.0 ** -np.mean(powers))
    model = ep.SIS(beta=beta, gamma=0.3, time="discrete", infectiousness=rng.uniform(0, 3, 90))
    options = {"initial": 20, "until": 10, "runs": 30, "rng": 1}
    first, second = (simulate_with(kernel, model, network, **options) for kernel in KERNELS)
    assert_same_runs(first, second)
    assert first.entered.sel(state="I")[:, 1:].sum() > 100


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_round_finds_those_who_were_moved_at_the_same_instant(kernel):
    rules = [
        ep.Rule("brought", every="once", group=[5, 70, 129], move={"S": "I"}),
        ep.Rule("found", every=1, probability={"I": 1}, again="never"),
    ]
    still, apart = ep.SIR(beta=0, gamma=0, time="discrete"), np.zeros((130, 130))
    options = {"initial": {"I": [0]}, "until": 1, "runs": 3, "interventions": rules}
    result = simulate_with(kernel, still, apart, **options)
    assert result.outcomes["actions.found"].tolist() == [4, 4, 4]


@pytest.mark.parametrize("beta", [0.001, 0.04, 1])
def test_tabulated_chances_decide_as_the_step_rule_does(beta):
    """Only one kernel has tables. Counts pass their 16 entries and a byte, and some draws tie."""
    network = ep.networks.preferential_attachment(2000, mean_degree=30, rng=1)
    assert network.degrees.max() > 255
    model = ep.SIS(beta=beta, gamma=0.3, time="discrete")
    options = {"initial": 700, "until": 12, "runs": 64, "rng": 1}
    assert_same_runs(*(simulate_with(kernel, model, network, **options) for kernel in KERNELS))


def test_recovery_among_many_infectious_neighbours_is_as_usual():
    model, everyone = ep.SIR(beta=1, gamma=0.1, time="discrete"), nx.complete_graph(200)
    options = {"initial": 150, "until": 4, "runs": 20, "rng": 1}
    assert_same_runs(*(simulate_with(kernel, model, everyone, **options) for kernel in KERNELS))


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
