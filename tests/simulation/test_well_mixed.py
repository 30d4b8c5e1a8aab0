"""A well-mixed population is a complete network with one weight."""

import numpy as np
import pytest
from oracles.agreement import assert_mean, assert_same_distribution, assert_same_mean

import epinetics as ep

N = 15
SCALINGS = {
    "frequency": ({}, 1 / N),
    "density": ({"scaling": "density"}, 1),
    "degree": ({"mean_degree": 4}, 4 / N),
}


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize(("r0", "final_size"), [(1.5, 0.582812), (2, 0.796812), (3, 0.940480)])
def test_final_sizes(r0, final_size, time):
    n, cases = 100_000, 40
    if time == "continuous":
        model, population = ep.SIR(beta=r0 / 2, gamma=1 / 2), ep.networks.well_mixed(n)
    else:  # a case lasts 2 steps on average, with a hazard of ln 2 per contact in each
        model = ep.SIR(beta=0.5, gamma=0.5, time=time)
        population = ep.networks.well_mixed(n, mean_degree=r0 / 2 / np.log(2))
    outcomes = ep.simulate(model, population, initial=cases, runs=12, rng=1).outcomes
    # The limit is for a vanishing share of first cases, each of which adds about one more.
    tolerance = assert_mean(outcomes["attack_rate"], final_size, rounding=1.2 * cases / n)
    assert tolerance < 0.02 * final_size


def assert_like_complete(make_model, time, scaling, **options):
    keywords, weight = SCALINGS[scaling]
    per_edge = 0.1
    beta = per_edge / weight if time == "continuous" else 1 - (1 - per_edge) ** (1 / weight)
    options |= {"initial": {"I": [0, 1, 2]}, "until": 6, "runs": 25_000}
    options |= {"times": 7} if time == "continuous" else {}
    population = ep.networks.well_mixed(N, **keywords)
    mixed = ep.simulate(make_model(beta=beta, time=time), population, rng=1, **options)
    network = ep.networks.complete(N)
    wired = ep.simulate(make_model(beta=per_edge, time=time), network, rng=2, **options)
    assert_same_mean(mixed.counts, wired.counts)
    assert_same_mean(mixed.entered, wired.entered)
    assert_same_mean(mixed.outcomes.fillna(0), wired.outcomes.fillna(0))
    sizes = mixed.outcomes["infected"], wired.outcomes["infected"]
    assert_same_distribution(*sizes)
    assert assert_same_mean(*sizes) < 0.02 * sizes[0].mean(), "too few runs to see 2 %"


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("scaling", SCALINGS)
def test_each_scaling_is_a_complete_network(scaling, time):
    assert_like_complete(lambda **given: ep.SIR(gamma=0.5, **given), time, scaling)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_with_stays_factors_and_vaccination(time):
    catching, spreading, speed = np.random.default_rng(1).choice([0, 0.5, 1, 3], (3, N))
    factors = {"susceptibility": catching, "infectiousness": spreading + 0.5, "recovery": speed}

    def seirs(**given):
        latent = ep.Gamma(mean=1, sd=0.5)
        return ep.SEIRS(latent_period=latent, gamma=0.4, immune_period=1, **factors, **given)

    doses = ep.Vaccination(coverage=[0, 0.1, 0.3])
    assert_like_complete(seirs, time, "degree", interventions=[doses])
