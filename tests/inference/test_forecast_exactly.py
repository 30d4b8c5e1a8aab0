"""`forecast` against the forward algorithm, and its counted particles against the engines."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.forward_algorithm import forward
from scipy import stats

import epinetics as ep
from epinetics._base.jit import kernel
from epinetics.inference.forecasting import scoring
from epinetics.inference.forecasting.particles.binomial import binomial
from epinetics.inference.forecasting.particles.counts import AsCounts, kinds_for
from epinetics.inference.forecasting.particles.individuals import InAnEngine
from epinetics.simulation.request import make_request

N, COUNTS = 12, [1, np.nan, 2]
LAWS = {
    "binomial": lambda count, cases: stats.binom.pmf(count, cases, 0.6),
    "poisson": lambda count, cases: stats.poisson.pmf(count, 0.6 * cases),
    "negative_binomial": lambda count, cases: stats.nbinom.pmf(count, 3, 3 / (3 + 0.6 * cases)),
}


def tiny(time, population, loss, parameters=None, **options):
    """One group that mixes is stepped as counts, and the complete network in an engine."""
    pairs = (
        ep.networks.complete(N)
        if population == "network"
        else ep.networks.mixing([N], contacts=[[N]])
    )
    model = ep.SIR(beta=0.1, gamma=0.3, time=time)
    options |= {"dispersion": 3} if loss == "negative_binomial" else {}
    usual = {"ahead": 2, "reporting": 0.6, "initial": 2, "drift": False, "rng": 1}
    return ep.forecast(model, pairs, [np.nan, *COUNTS], parameters, loss=loss, **usual | options)


@pytest.mark.parametrize(
    ("time", "population", "loss"),
    [
        ("discrete", "counts", "binomial"),
        ("continuous", "counts", "negative_binomial"),
        ("discrete", "network", "poisson"),
        ("continuous", "network", "binomial"),
    ],
)
def test_the_likelihood_and_the_law_of_the_counts_to_come(time, population, loss):
    found = tiny(time, population, loss, effort=2)
    likelihood, laws = forward(N, 0.1, 0.3, time == "discrete", 2, COUNTS, LAWS[loss], 2)
    assert found.log_likelihood == pytest.approx(likelihood, abs=0.04)
    for samples, law in zip(found.samples.values.T, laws, strict=True):
        shares = np.bincount(samples, minlength=len(law))[: len(law)] / len(samples)
        assert (abs(shares - law) <= 4.5 * np.sqrt(law * (1 - law) / len(samples)) + 1e-3).all()


@pytest.mark.parametrize(
    ("time", "population"), [("continuous", "network"), ("discrete", "counts")]
)
def test_the_posterior_of_two_rates(time, population):
    found = tiny(time, population, "binomial", {"beta": [0.02, 0.4], "gamma": [0.1, 0.8]}, effort=3)
    points, shares = np.polynomial.legendre.leggauss(7)
    grid = np.array(np.meshgrid(0.21 + 0.19 * points, 0.45 + 0.35 * points)).reshape(2, -1)
    logs = [
        forward(N, *own, time == "discrete", 2, COUNTS, LAWS["binomial"], 0)[0] for own in grid.T
    ]
    weights = np.outer(shares, shares).ravel() / 4 * np.exp(logs)
    mean = grid @ weights / weights.sum()
    spread = np.sqrt(grid**2 @ weights / weights.sum() - mean**2)
    error = 4 / np.sqrt(found.effective_sample_size)
    assert found.log_likelihood == pytest.approx(np.log(weights.sum()), abs=error)
    assert (abs(found.posterior.mean() - mean) < error * spread).all()
    assert found.posterior.std().to_numpy() == pytest.approx(spread, rel=error)


def town(time):
    """With all that counted particles follow."""
    number, stay = "rate" if time == "continuous" else "probability", ep.Gamma(mean=3, sd=1)
    by_age = {"group": {"young": 0.3, "old": 0.7}}
    model = ep.Model(
        [
            ep.Infection(
                "S",
                "E",
                by=["I", "A"],
                **{number: 0.07},
                susceptibility={"group": {"young": 1, "old": 1.5}},
            ),
            ep.Transition("E", {"I": by_age, "A": "rest"}, after=stay),
            ep.Transition("I", {"D": 0.1, "R": "rest"}, **{number: 0.25}),
            ep.Transition("A", "R", after=ep.Gamma(mean=4, sd=2)),
            ep.Transition("R", "S", **{number: "waning"}),
        ],
        parameters={"waning": 0.02},
    )
    interventions = [
        ep.Closure(group={"group": "old"}, start=7, end=14, keep=0.5),
        ep.Change("waning", 0.1, start=14),
        ep.Vaccination(
            doses=20, start=4, end=16, efficacy=0.7, eligible="susceptible", group={"group": "old"}
        ),
        ep.Importation(times=[3, 10], cases=6),
    ]
    groups = ep.networks.mixing({"young": 900, "old": 600}, contacts=[[8, 2], [3, 4]])
    return model, groups, {"initial": {"E": 15, "R": 100}, "interventions": interventions}


def plain(time):
    return (
        ep.SEIR(beta=0.6, sigma=0.5, gamma=0.3, time=time),
        ep.networks.well_mixed(3000),
        {"initial": 4},
    )


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("study", [town, plain])
def test_counted_particles_go_as_the_engines_do(study, time):
    model, population, options = study(time)
    request, size = make_request(model, population, until=28, runs=4096, rng=1, **options), 3000
    ones, tallies = np.ones((size, len(request.tables.transitions))), []
    for lowering in (AsCounts(request, kinds_for([request]), 7), InAnEngine(request)):
        particles = lowering.start(request, ones[0], size, 1).resampled(np.arange(size), 2, ones)
        particles.advance(28)
        tallies.append(np.column_stack(particles.tally()[:4]))
    ours, theirs = tallies
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / size)
    bias = 0.02 * theirs.mean(axis=0) * (time == "continuous")  # of the leaps
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4.5 * error + bias).all()
    assert ours.std(axis=0) == pytest.approx(theirs.std(axis=0), rel=0.1, abs=0.01)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize(
    "population", [ep.networks.well_mixed(400), ep.networks.ring(400, mean_degree=6)]
)
def test_factors_on_a_runs_rates_are_those_rates(time, population):
    """Half the runs have β doubled and γ halved, as hazards, from time 2 on."""
    beta = 0.1 if isinstance(population, ep.Network) else 0.4
    model, size = ep.SIR(beta=beta, gamma=0.4, time=time), 3000
    options = {"until": 6, "initial": 20, "rng": 1}
    request = make_request(model, population, runs=4096, **options)
    request = replace(request, scaled=(0, 1))
    particles = InAnEngine(request).start(request, np.ones(2), size, 1)
    particles.advance(2)
    factors = np.tile([[2, 0.5], [1, 1]], (size // 2, 1))
    particles = particles.resampled(np.arange(size), 2, factors)
    particles.advance(6)
    new = (1 - (1 - beta) ** 2, 1 - 0.6**0.5) if time == "discrete" else (2 * beta, 0.2)
    changes = [
        ep.Change(name, value, start=2) for name, value in zip(model.parameters, new, strict=True)
    ]
    for half, interventions in enumerate([changes, []]):
        ours = particles.tally().counts[half::2]
        theirs = (
            ep.simulate(model, population, runs=size, interventions=interventions, **options)
            .counts[:, -1]
            .values
        )
        error = np.sqrt(ours.var(axis=0) / len(ours) + theirs.var(axis=0) / size)
        assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4.5 * error).all()


@kernel
def binomials(trials, chance, uniforms):
    return [binomial(trials, chance, uniform) for uniform in uniforms]


@given(trials=st.integers(0, 10**9), chance=st.floats(0, 1) | st.floats(0, 1e-7), few=st.booleans())
def test_binomial_draws_have_the_right_law_and_rise(trials, chance, few):
    trials, uniforms = trials % 200 if few else trials, (np.arange(500) + 0.5) / 500
    chance = round(chance, 14)
    drawn = np.array(binomials(trials, chance, uniforms))
    assert (np.diff(drawn) >= 0).all()
    assert (stats.binom.cdf(drawn, trials, chance) >= uniforms - 1e-3).all()
    assert (stats.binom.cdf(drawn - 1, trials, chance) <= uniforms + 1e-3).all()


def test_the_score_is_the_weighted_sum_of_interval_scores():
    quantiles, count = np.sort(np.random.default_rng(1).gamma(2, 10, 13)), 31
    logs, truth = np.log1p(quantiles), np.log1p(count)
    total = abs(truth - logs[6]) / 2
    for alpha, low, high in zip(2 * np.array(scoring.LEVELS[:6]), logs, logs[::-1], strict=False):
        outside = max(low - truth, 0) + max(truth - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    assert scoring.interval_score(quantiles, count) == pytest.approx(total / 6.5)


def test_the_flat_line():
    quantiles = scoring.flat_line(np.array([7, 5, np.nan, 3.0]), 2)
    assert quantiles[:, [0, scoring.LEVELS.index(0.5), -1]].tolist() == [[1, 3, 5], [0, 3, 7]]
