"""Both kernels against distributions that can be worked out."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from oracles.agreement import assert_distribution
from oracles.kernels import KERNELS, simulate_with
from scipy import stats

import epinetics as ep

WEIGHTS = np.array([[0, 2, 0.5, 0], [0, 0, 1, 0.3], [1.5, 0, 0, 0], [0, 0, 3, 0]])


@pytest.fixture(params=KERNELS)
def simulate(request):
    return lambda *given, **options: simulate_with(request.param, *given, rng=1, **options)


def si(beta):
    return ep.SI(beta=beta, time="discrete")


def star(weight=None):
    edge = () if weight is None else (weight,)
    return ep.Network.from_edges([(0, leaf, *edge) for leaf in range(1, 1001)])


def enumerated(beta, gamma, recovered, steps):
    """The probability of each word of states on WEIGHTS, such as 'IRSS'."""
    law = {"ISSS": 1.0}
    for _ in range(steps):
        following = defaultdict(float)
        for word, chance in law.items():
            escapes = (1 - beta) ** (np.array([state == "I" for state in word]) @ WEIGHTS)
            fates = [
                {
                    "S": [("S", escape), ("I", 1 - escape)],
                    "I": [("I", 1 - gamma), (recovered, gamma)],
                    "R": [("R", 1)],
                }[state]
                for state, escape in zip(word, escapes, strict=True)
            ]
            for fate in itertools.product(*fates):
                states, chances = zip(*fate, strict=True)
                following["".join(states)] += chance * np.prod(chances)
        law = following
    return law


@pytest.mark.parametrize(("preset", "recovered"), [(ep.SIR, "R"), (ep.SIS, "S")])
def test_joint_law_on_a_directed_weighted_graph(simulate, preset, recovered):
    network = ep.Network.from_matrix(WEIGHTS).with_attributes(own=range(4))
    model = preset(beta=0.3, gamma=0.4, time="discrete")
    result = simulate(model, network, initial={"I": [0]}, until=3, runs=50_000, by="own")
    codes = result.counts_by.values.argmax(axis=-1) @ [27, 9, 3, 1]
    for time in (1, 2, 3):
        law = enumerated(0.3, 0.4, recovered, time)
        words = map("".join, itertools.product("SIR", repeat=4))
        assert_distribution(codes[:, time], [law.get(word, 0) for word in words])


def test_hub_infects_a_binomial_number_of_leaves(simulate):
    result = simulate(si(0.3), star(), initial={"I": [0]}, until=1, runs=4000)
    new = result.entered.sel(time=1, state="I")
    assert_distribution(new, stats.binom.pmf(range(1001), 1000, 0.3))


@pytest.mark.parametrize("weight", [None, 0.5])
@pytest.mark.parametrize("leaves", [255, 256, 512, 1000])
def test_hub_feels_all_its_leaves(simulate, leaves, weight):
    initial = {"I": range(1, leaves + 1)}
    result = simulate(si(0.002), star(weight), initial=initial, until=1, runs=4000)
    escape = 0.998 ** (leaves * (weight or 1))
    assert_distribution(result.entered.sel(time=1, state="I"), [escape, 1 - escape])


def test_probability_zero_never_fires(simulate):
    model = ep.SIR(beta=0, gamma=0, time="discrete")
    result = simulate(model, star(1e30), initial={"I": 500}, until=30, runs=200)
    assert (result.counts == [501, 500, 0]).all()


@pytest.mark.parametrize("weight", [None, 1e-6, 1e30])
def test_probability_one_always_fires(simulate, weight):
    model = ep.SIR(beta=1, gamma=1, time="discrete")
    result = simulate(model, star(weight), initial={"I": [1]}, runs=500)
    assert (result.counts.values == [[1000, 1, 0], [999, 1, 1], [0, 999, 2], [0, 0, 1001]]).all()


def test_infection_follows_the_direction_of_edges(simulate):
    path = ep.Network.from_edges([("a", "b"), ("b", "c")], directed=True)
    result = simulate(si(1), path, initial={"I": ["b"]}, until=5, runs=3, risk=True)
    assert result.risk.to_dict() == {"a": 0, "b": 1, "c": 1}


@pytest.mark.parametrize("period", [1, 4])
def test_fixed_period_gives_that_many_chances(simulate, period):
    model = ep.SIR(beta=0.2, infectious_period=period, time="discrete")
    result = simulate(model, ep.networks.complete(2), runs=20_000)
    assert_distribution(result.outcomes["infected"], [0, 0.8**period, 1 - 0.8**period])


@pytest.mark.parametrize("period", [127, 128, 129, 300])
def test_long_stays_end_on_time(simulate, period):
    model = ep.SIR(beta=1, infectious_period=period, time="discrete")
    chain = ep.Network.from_edges([(0, 1), (1, 2)])
    recovered = simulate(model, chain, initial={"I": [0]}, runs=2).entered.sel(state="R")
    assert np.flatnonzero(recovered[1]).tolist() == [period, period + 1, period + 2]


def test_stays_are_rounded_half_up_to_at_least_one_step(simulate):
    model = ep.SIR(beta=0, infectious_period=ep.Gamma(mean=2, shape=2), time="discrete")
    result = simulate(model, ep.networks.complete(2), runs=40_000)
    below = stats.gamma.cdf(np.arange(1, 60) + 0.5, 2)
    assert_distribution(result.outcomes["duration"].astype(int), np.diff(np.r_[0, 0, below]))


@pytest.mark.parametrize(
    ("chances", "law"),
    [
        ((0.5, 0.75, 0), [1 / 8, 7 / 24, 14 / 24, 0]),  # hazards ln 2 and 2 ln 2
        ((1, 0.9, 1), [0, 0.5, 0, 0.5]),
    ],
)
def test_competing_exits(simulate, chances, law):
    exits = [ep.Transition("A", to, probability=p) for to, p in zip("BCD", chances, strict=True)]
    result = simulate(ep.Model(exits), np.zeros((1, 1)), initial={}, until=1, runs=40_000)
    assert_distribution(result.counts.sel(time=1).values.argmax(axis=1), law)
