"""Continuous time against known answers, also where rejection sampling has it hardest."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from oracles.agreement import (
    assert_distribution,
    assert_mean,
    assert_same_distribution,
    assert_same_mean,
)
from oracles.cases import cases
from scipy import linalg, stats

import epinetics as ep

FROM_NODE_0 = {"initial": {"I": [0]}, "rng": 1}


def chain_at(rates, start, time):
    """The distribution of a Markov chain with these rates, row → column."""
    return linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)[start].clip(0)


def infectious_at_the_end(result):
    return result.counts.sel(state="I").values[:, -1]


def test_the_triangle():
    model, network = ep.SIR(beta=0.7, gamma=0.7), ep.networks.complete(3)
    sizes = ep.simulate(model, network, times=2, runs=100_000, rng=1).outcomes["infected"]
    assert assert_mean(sizes, 13 / 6) < 0.02
    assert_distribution(sizes, [0, 1 / 3, 1 / 6, 1 / 2])


@pytest.mark.parametrize("end", ["R", "S"])
def test_an_erlang_stay_is_a_chain_of_stages(end):
    stages = ["I", "I2", "I3"]
    steps = [ep.Transition(*pair, rate=3 / 2) for pair in pairwise([*stages, end])]
    chain = ep.Model([ep.Infection("S", "I", by=stages, rate=0.3), *steps])
    erlang = getattr(ep, "SI" + end)(beta=0.3, infectious_period=ep.Gamma(mean=2, shape=3))
    options = {"initial": {"I": [0, 1, 2]}, "until": 8, "times": 9, "runs": 30_000}
    network = cases(20)["sir"].network
    first = ep.simulate(erlang, network, rng=1, **options)
    second = ep.simulate(chain, network, rng=2, **options)
    assert_same_mean(first.counts.sel(state="I"), second.counts.sel(state=stages).sum("state"))
    assert_same_mean(first.entered.sel(state="I"), second.entered.sel(state="I"))
    ours, theirs = first.outcomes.fillna(8), second.outcomes.fillna(8)
    assert_same_mean(ours, theirs)
    assert_same_distribution(ours["infected"], theirs["infected"])
    assert assert_same_mean(ours["infected"], theirs["infected"]) < 0.02 * ours["infected"].mean()


def test_sir_from_the_hub_of_a_star():
    model, leaves = ep.SIR(beta=0.2, gamma=0.5), 300
    result = ep.simulate(model, nx.star_graph(leaves), times=2, runs=30_000, **FROM_NODE_0)
    # Given the hub's stay T, each leaf is reached with 1 − exp(−βT), which is Beta(1, γ/β).
    law, reached = stats.betabinom(leaves, 1, 0.5 / 0.2), result.outcomes["infected"] - 1
    assert_distribution(reached, law.pmf(range(leaves + 1)))
    assert_mean(reached, law.mean())


def test_sis_on_a_star():
    beta, gamma, leaves = 0.4, 1, 70
    size = leaves + 1
    ill = np.arange(size)
    healing, catching = np.diag(gamma * ill[1:], -1), np.diag(beta * (leaves - ill[:-1]), 1)
    # The state is the number of infectious leaves, first with a healthy hub and then an ill one.
    rates = np.block([[healing, np.diag(beta * ill)], [gamma * np.eye(size), healing + catching]])
    without_hub, with_hub = chain_at(rates, size, 3).reshape(2, size)
    expected = np.r_[without_hub, 0] + np.r_[0, with_hub]
    model = ep.SIS(beta=beta, gamma=gamma)
    result = ep.simulate(model, nx.star_graph(leaves), times=[3], runs=30_000, **FROM_NODE_0)
    mean = expected @ np.arange(size + 1)
    assert_distribution(infectious_at_the_end(result), expected)
    assert assert_mean(infectious_at_the_end(result), mean) < 0.02 * mean


@pytest.mark.parametrize("fixed", [False, True])
def test_weights_over_six_orders_of_magnitude(fixed):
    weights, runs = np.logspace(-3, 3, 25), 100_000
    matrix = np.zeros((26, 26))
    matrix[0, 1:] = matrix[1:, 0] = weights
    model = ep.SIR(beta=1, **{"infectious_period" if fixed else "gamma": 1})
    risk = ep.simulate(model, matrix, times=2, runs=runs, risk=True, **FROM_NODE_0).risk
    expected = -np.expm1(-weights) if fixed else weights / (weights + 1)
    low, high = stats.binom(runs, expected).interval(1 - 1e-6)
    infected = np.rint(risk.to_numpy()[1:] * runs)
    assert ((low <= infected) & (infected <= high)).all()


def test_sir_a_thousand_times_faster_than_recovery():
    n, passed_on = 500, 1000 / 1001
    model = ep.SIR(beta=1000, gamma=1)
    result = ep.simulate(model, nx.path_graph(n), times=2, runs=10_000, **FROM_NODE_0)
    at_least = passed_on ** np.arange(n)
    sizes = result.outcomes["infected"]
    assert_distribution(sizes, np.r_[0, -np.diff(at_least, append=0)])
    assert assert_mean(sizes, at_least.sum()) < 0.02 * at_least.sum()


def test_sis_a_thousand_times_faster_than_recovery():
    n, times = 4, [0.0003, 0.001, 2]
    ill = np.arange(n + 1)
    rates = np.diag(1000.0 * (ill * (n - ill))[:-1], 1) + np.diag(ill[1:], -1)
    model = ep.SIS(beta=1000, gamma=1)
    result = ep.simulate(model, ep.networks.complete(n), times=times, runs=100_000, rng=1)
    for time in times:
        infectious = result.counts.sel(state="I", time=time).values
        assert_mean(infectious, chain_at(rates, 1, time) @ ill)
    # By the last interval the chain has all but settled.
    recoveries = (times[2] - times[1]) * chain_at(rates, 1, 1) @ ill
    assert_mean(result.entered.sel(state="S")[:, -1], recoveries, rounding=1e-3)


def test_si_until_everyone_is_infected():
    n, beta = 60, 0.1
    result = ep.simulate(
        ep.SI(beta=beta), ep.networks.complete(n), times=[100], runs=20_000, **FROM_NODE_0
    )
    ill = np.arange(1, n)
    expected = np.sum(1 / (beta * ill * (n - ill)))
    assert (infectious_at_the_end(result) == n).all()
    assert assert_mean(result.outcomes["peak_time"], expected) < 0.02 * expected
    assert result.outcomes["duration"].isna().all()


def test_si_reaches_the_last_leaves_of_a_star():
    leaves, times = 2000, np.array([0.5, 3, 7])
    model = ep.SI(beta=1)
    result = ep.simulate(model, nx.star_graph(leaves), times=times, runs=2000, **FROM_NODE_0)
    assert_mean(result.counts.sel(state="S", time=times), leaves * np.exp(-times))
