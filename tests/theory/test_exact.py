"""The master equation against values that can be worked out on paper."""

import itertools
from functools import partial

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import epinetics as ep

solve = partial(ep.solve, method="exact")
DISCRETE = {"time": "discrete"}
ALONE, PAIR, TRIANGLE = (nx.complete_graph(n) for n in (1, 2, 3))


def assert_close(found, expected, tolerance=1e-11):
    assert_allclose(found, expected, rtol=0, atol=tolerance)


def final_sizes(solution):
    return solution.distribution.sel(state="R").values[-1]


def well_mixed_final_sizes(n, ratio):
    """From the chain of jumps in (S, I), for one first case and β/γ = ratio."""
    visits = np.zeros((n, n + 1))
    visits[n - 1, 1] = 1
    for s in range(n - 1, -1, -1):
        for i in range(n - s, 0, -1):
            visits[s, i - 1] += visits[s, i] / (1 + ratio * s)
            if s:
                visits[s - 1, i + 1] += visits[s, i] * ratio * s / (1 + ratio * s)
    return np.r_[0, visits[::-1, 0]]


def test_triangle():
    solution = solve(ep.SIR(beta=1, gamma=1), TRIANGLE)
    assert_close(solution.counts.sel(state="R")[-1], 13 / 6)
    assert_close(final_sizes(solution), [0, 1 / 3, 1 / 6, 1 / 2])
    assert_close(solution.entered.sum("time"), [2, 13 / 6, 13 / 6])
    assert solution.counts.sizes["time"] == 101
    assert solution.counts["time"][-1] < 40


@pytest.mark.parametrize(("n", "ratio"), [(8, 0.3), (4, 1000), (9, 1000), (4, 1e9)])
def test_final_sizes_on_complete_graphs(n, ratio):
    population = ep.networks.well_mixed(n, scaling="density")
    solution = solve(ep.SIR(beta=ratio, gamma=1), population, times=3)
    assert_close(final_sizes(solution), well_mixed_final_sizes(n, ratio))


def test_well_mixed_scaling():
    solution = solve(ep.SIR(beta=2, gamma=1), ep.networks.well_mixed(5), times=2)
    assert_close(final_sizes(solution), well_mixed_final_sizes(5, 2 / 5))


def test_reed_frost():
    p, q = 0.3, 0.7
    solution = solve(ep.SIR(beta=p, gamma=1, **DISCRETE), TRIANGLE)
    assert_close(final_sizes(solution), [0, q**2, 2 * p * q**2, p**2 + 2 * p**2 * q])
    assert_close(solution.entered.sel(state="I"), [1, 2 * p, 2 * p**2 * q, 0])


def test_twelve_nodes_in_both_kinds_of_time():
    path, options = nx.path_graph(12), {"initial": {"I": 1}}
    distances = np.abs(np.subtract.outer(range(12), range(12)))
    stepped = solve(ep.SIR(beta=0.6, gamma=1, **DISCRETE), path, until=2, **options)
    reached = 1 - stepped.probabilities.sel(state="S")[-1]
    assert_close(reached, (0.6**distances * (distances <= 2)).mean(axis=0))
    flowed = solve(ep.SIR(beta=300, gamma=1), path, times=2, **options)
    assert_close(flowed.probabilities.sel(state="R")[-1], ((300 / 301) ** distances).mean(axis=0))


def test_direction_weight_and_factors():
    network = ep.Network.from_edges([("a", "b", 2), ("c", "a", 5)], directed=True)
    factors = {"susceptibility": {"b": 0.5}, "infectiousness": {"a": 3}, "recovery": {"a": 2}}
    options = {"initial": {"I": ["a"]}, "nodes": ["c", "b"]}
    flowed = solve(ep.SIR(beta=0.1, gamma=0.2, **factors), network, **options)
    assert_close(flowed.probabilities.sel(state="R")[-1], [0, 0.3 / (0.3 + 0.4)])
    stepped = solve(ep.SIR(beta=0.1, gamma=0.2, **factors, **DISCRETE), network, **options)
    caught = (1 - 0.9**3) / (1 - 0.9**3 * 0.8**2)
    assert_close(stepped.probabilities.sel(state="R")[-1], [0, caught])


def test_weights_over_six_orders():
    weights = np.array([1e3, 1e-3, 1e3, 1])
    network = ep.Network.from_edges([(i, i + 1, w) for i, w in enumerate(weights)])
    solution = solve(ep.SEIR(beta=1000, sigma=2, gamma=1), network, initial={"I": [0]})
    passed_on = np.cumprod(np.r_[1, 1000 * weights / (1000 * weights + 1)])
    assert_close(solution.probabilities.sel(state="R")[-1], passed_on)


@pytest.mark.parametrize(("beta", "until"), [(0.7, 5), (1000, 50), (1000, 1e6)])
def test_sis_is_a_birth_and_death_chain(beta, until):
    n, cases = 3, np.arange(4)
    rates = np.diag(beta * (cases * (n - cases))[:-1], 1) + np.diag(cases[1:], -1)
    rates = rates - np.diag(rates.sum(axis=1))
    solution = solve(ep.SIS(beta=beta, gamma=1), TRIANGLE, until=until)
    found = solution.distribution.sel(state="I")[-1]
    assert_close(found, linalg.expm(rates * until)[1], 1e-12 + 1e-15 * beta * until)  # expm's error
    balance = solution.entered.sel(state="I").sum() - solution.entered.sel(state="S")[1:].sum()
    assert_close(balance, solution.counts.sel(state="I")[-1], 1e-11 * until)


@pytest.mark.parametrize("model", [ep.SIR(beta=1, gamma=1), ep.SIS(beta=1, gamma=1)])
def test_a_far_horizon_costs_little(model):
    solution = solve(model, nx.cycle_graph(6), until=1e200)
    assert_close(solution.counts.sel(state="I")[-1], 0)


def test_a_step_is_the_product_of_the_nodes_moves():
    weights = np.random.default_rng(1).random((4, 4)) * (1 - np.eye(4))
    every = np.array(list(itertools.product(range(3), repeat=4)))
    step = np.ones((81, 81))
    for row, before in zip(step, every, strict=True):
        for node, escape in enumerate(0.6 ** ((before == 1) @ weights)):
            moves = np.array([[escape, 1 - escape, 0], [0, 0.7, 0.3], [0.2, 0, 0.8]])
            row *= moves[before[node], every[:, node]]
    chances = np.linalg.matrix_power(step, 5)[1]
    model = ep.SIRS(beta=0.4, gamma=0.3, waning=0.2, **DISCRETE)
    solution = solve(model, weights, initial={"I": [3]}, until=5)
    assert_close(solution.probabilities[-1], np.tensordot(chances, np.eye(3)[every], 1))


@pytest.mark.parametrize(
    ("timings", "expected"),
    [
        ([{"probability": 0.5}, {"probability": 0.75}], [1 / 8, 7 / 24, 7 / 12]),
        ([{"probability": 0.5}, {"probability": 1}], [0, 0, 1]),
        ([{"after": 1}, {"probability": 1}], [0, 0.5, 0.5]),
    ],
)
def test_competing_exits(timings, expected):
    exits = [ep.Transition("I", to, **timing) for to, timing in zip("RD", timings, strict=True)]
    assert_close(solve(ep.Model(exits), ALONE, initial={"I": 1}, until=1).counts[1], expected)


def test_a_fixed_stay_gives_that_many_chances():
    model = ep.SIR(beta=0.2, infectious_period=5, recovery=[2, 1], **DISCRETE)  # 2.5 steps: 3
    solution = solve(model, PAIR, initial={"I": [0]})
    assert_close(final_sizes(solution), [0, 0.8**3, 1 - 0.8**3])
    assert_close(solution.probabilities.sel(node=0, state="I"), np.arange(9) < 3)


@pytest.mark.parametrize("stay", [ep.Gamma(mean=2, shape=3), ep.Gamma(mean=2, sd=2 / 3**0.5)])
def test_gamma_stays(stay):
    solution = solve(ep.SIR(beta=0.5, infectious_period=stay), PAIR, initial={"I": [0]})
    first = solution.probabilities.sel(node=0, state="I")
    assert_close(first, stats.gamma.sf(first["time"], 3, scale=2 / 3))
    assert_close(solution.entered.sel(state="I").sum(), 2 - (1.5 / 2) ** 3)


@pytest.mark.parametrize(
    ("initial", "infectious"),
    [
        (None, [1 / 3] * 3),
        ({"I": 0.5}, [2 / 3] * 3),
        ({"I": 1, "R": 2}, [1 / 3] * 3),
        ({"I": 1, "S": 2}, [1 / 3] * 3),
        ({"I": 1, "S": [0]}, [0, 0.5, 0.5]),
        ({"I": 1, "R": {0: 0.4}}, [0.2, 0.4, 0.4]),
        ({"I": {0: 0.3, 2: 1}}, [0.3, 0, 1]),
    ],
)
def test_first_cases(initial, infectious):
    solution = solve(ep.SIR(beta=1, gamma=1), TRIANGLE, initial=initial, until=0)
    assert_close(solution.probabilities.sel(state="I"), [infectious])
    assert_close(solution.entered, solution.counts)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_nobody_infected_ends_at_once(time):
    solution = solve(ep.SIR(beta=1, gamma=1, time=time), TRIANGLE, initial={"I": 0})
    assert_close(solution.counts, [[3, 0, 0]])


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_a_row_comes_before_the_doses_due_then(time):
    solution = solve(
        ep.SI(beta=0, time=time),
        nx.path_graph(4),
        until=4,
        times=5 if time == "continuous" else None,
        interventions=[ep.Vaccination(coverage=[0.25, 0.25, 0.625])],
    )
    assert_close(solution.counts.sel(state="V"), [0, 1, 1, 3, 3])
    assert_close(solution.entered.sel(state="V"), [0, 1, 0, 2, 0])
    assert_close(solution.counts.sel(state="I"), [1, 0.75, 0.75, 0.25, 0.25])


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_an_open_end_waits_for_the_last_dose(time):
    late = ep.Vaccination(coverage=[0] * 60 + [1])
    solution = solve(ep.SIR(beta=1, gamma=1, time=time), PAIR, interventions=[late])
    assert solution.counts["time"][-1] == 61
    assert_close(solution.counts[-1], [0, 0, 0, 2])


def test_a_dose_that_has_waned_is_not_repeated():
    model = ep.Model([ep.Transition("V", "S", probability=1)], states=["S", "V"])
    doses = [ep.Vaccination(coverage=[0.5, 1])]
    solution = solve(model, PAIR, initial={"S": 2}, interventions=doses, until=3)
    assert_close(solution.entered.sel(state="V"), [0, 1, 1, 0])


def test_a_first_row_after_time_0_counts_the_entries_since_then():
    solution = solve(ep.SI(beta=1), PAIR, times=[2])
    assert_close(solution.entered, [[0, 1 - np.exp(-2)]])
