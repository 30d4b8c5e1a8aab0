"""Textbook studies, against means from an independent plain implementation."""

import networkx as nx
import numpy as np
import pytest
from oracles.agreement import assert_mean, standard_error

import epinetics as ep

FLU = ep.SIR(beta=0.3, gamma=0.7, time="discrete")
PREFERENTIAL = ep.networks.fresh("preferential_attachment", n=500, mean_degree=6)
CAVES = nx.connected_caveman_graph(10, 5)


def assert_reference(sample, expected, reference_runs, rounding=0.005):
    error = standard_error(np.asarray(sample)) * np.sqrt(len(sample) / reference_runs)
    assert_mean(sample, expected, expected_error=error, rounding=rounding)


def assert_outbreak(network, size, sd, new, reference_runs, **options):
    result = ep.simulate(FLU, network, initial={"I": 10}, until=15, rng=1, **options)
    assert_reference(result.outcomes["infected"], size, reference_runs)
    assert result.outcomes["infected"].std() == pytest.approx(sd, rel=0.06)
    assert_reference(result.entered.sel(state="I")[:, 1 : len(new) + 1], new, reference_runs)


def test_ring():
    ring = ep.networks.ring(500, mean_degree=4)
    assert_outbreak(ring, 60.12, 15.2, [11.69, 10.50, 7.94], 100_000, runs=20_000)


# The number of runs behind the two pandemics' references is not known, so few are assumed.
def test_pandemic():
    new = [17.07, 55.59, 102.81, 104.17, 65.55]
    assert_outbreak(PREFERENTIAL, 409.72, 12.7, new, 4000, runs=4000)


def test_vaccinated_pandemic():
    campaign = [ep.Vaccination(coverage=[0, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.6])]
    new = [17.10, 50.50, 73.95, 57.96, 28.77]
    assert_outbreak(PREFERENTIAL, 254.09, 28.3, new, 4000, runs=4000, interventions=campaign)


@pytest.mark.parametrize(
    ("model", "infected"),
    [
        (ep.SI(beta=0.1, time="discrete"), {25: 15.10, 50: 30.35, 100: 49.09}),
        (
            ep.SIS(beta=0.1, infectious_period=10, time="discrete"),
            {50: 18.65, 100: 30.69, 200: 33.27},
        ),
    ],
    ids=["SI", "SIS"],
)
def test_caves(model, infected):
    result = ep.simulate(model, CAVES, initial={"I": 1}, until=200, runs=8000, rng=1)
    sample = result.counts.sel(state="I", time=list(infected))
    assert_reference(sample, list(infected.values()), 40_000)


@pytest.mark.parametrize(
    ("beta", "gamma", "level"),
    [(0.01, 0.05, 45.2), (0.85, 0.05, 95.2), (0.85, 0.7, 58.9), (0.01, 0.45, 0)],
)
def test_sis_equilibrium(beta, gamma, level):
    model = ep.SIS(beta=beta, gamma=gamma, time="discrete")
    networks = ep.networks.fresh("erdos_renyi", n=100, mean_degree=10)
    result = ep.simulate(model, networks, initial={"I": 20}, until=100, runs=1500, rng=1)
    assert_reference(result.counts.sel(state="I", time=100), level, 2000, rounding=0.05)
