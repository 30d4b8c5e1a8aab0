"""`infer` against exact posteriors on small networks with loops."""

import math

import numpy as np
import pandas as pd
import pytest
from oracles.exact_posterior import exact_continuous_sir, exact_posterior
from scipy import stats

import epinetics as ep

SEVEN = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (3, 5), (4, 5), (5, 6), (2, 6)]
FIVE = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4)]
FOUR = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
WITHIN = 0.01


def matrix_of(edges):
    matrix = np.zeros((np.max(edges) + 1,) * 2)
    matrix[tuple(np.transpose(edges))] = 1
    return matrix + matrix.T


def sir(beta=0.3, gamma=0.25):
    return ep.SIR(beta=beta, gamma=gamma, time="discrete")


def inferred(model, network, until, sightings=(), onsets=(), **options):
    """A sighting is (node, time, state or chances by state), and an onset (node, time, state)."""
    rows = [{"node": node, "time": time, "entered": state} for node, time, state in onsets]
    tests = {}
    for node, time, said in sightings:
        if isinstance(said, str):
            rows.append({"node": node, "time": time, "state": said})
        else:
            tests[name := f"test {len(tests)}"] = said
            rows.append({"node": node, "time": time, "test": name, "result": "positive"})
    options |= {"tests": tests or None, "unlisted": "unknown", "time_limit": 300}
    found = ep.infer(model, network, rows, until=until, rng=1, precision=WITHIN / 3, **options)
    assert found.agreed
    return found


def likelihood_of(sightings, onsets=(), reporting=0):
    def likelihood(time, node, state, entered):
        chance = 1.0
        for *_, said in (row for row in sightings if row[:2] == (node, time)):
            chance *= state == said if isinstance(said, str) else said.get(state, 0)
        if listed := [row[2] for row in onsets if row[:2] == (node, time)]:
            return chance * (entered and state == listed[0])
        return chance * (1 - reporting * (entered and state in {row[2] for row in onsets}))

    return likelihood


def infections_of(found):
    table = found.to_dataframe()
    pairs = np.zeros((len(table) + 1, len(table)))
    infectors, nodes, chances = (found.infectors[column] for column in found.infectors)
    pairs[infectors, nodes], pairs[-1] = chances, table["outside"]
    return pairs


def assert_exact(found, source, states, infections, *_):
    np.testing.assert_allclose(found.source, source, atol=WITHIN)
    np.testing.assert_allclose(found.states, states, atol=WITHIN)
    np.testing.assert_allclose(infections_of(found), infections, atol=WITHIN)


@pytest.mark.parametrize(
    ("model", "sightings", "source", "infectious"),
    [
        (
            sir(),
            [(node, 4, state) for node, state in enumerate("RIRIISI")],
            [0.4849, 0.2019, 0.2504, 0.0110, 0.0238, 0, 0.0280],
            [0, 1, 0, 1, 1, 0, 1],
        ),
        (
            sir(),
            [(0, 4, "R"), (4, 4, "S"), (5, 4, "I")],
            [0.4033, 0.2587, 0.2264, 0.0391, 0, 0.0050, 0.0676],
            [0, 0.4515, 0.3804, 0.4621, 0, 1, 0.4854],
        ),
        pytest.param(
            ep.SIR(beta=0.6, infectious_period=1, time="discrete"),
            [(5, 2, "I"), (0, 3, "I")],
            [0, 0, 0, 0.5, 0.5, 0, 0],
            [0, 0.0652, 0.0809, 0, 0, 0, 0.0391],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_reference_values(model, sightings, source, infectious):
    found = inferred(model, matrix_of(SEVEN), 4, sightings)
    np.testing.assert_allclose(found.source, source, atol=WITHIN)
    np.testing.assert_allclose(found.states.sel(time=4, state="I"), infectious, atol=WITHIN)


def test_noisy_tests_on_a_directed_weighted_network_with_factors_and_a_prior():
    matrix = matrix_of(FIVE) * np.random.default_rng(1).choice(
        [0, 0.5, 1, 2], (5, 5), p=[0.1, 0.3, 0.3, 0.3]
    )
    factors = {"susceptibility": [1, 2, 0.5, 1, 1], "infectiousness": [1, 1, 2, 0.5, 1]}
    model = ep.SIR(beta=0.3, gamma=0.25, time="discrete", recovery=[1, 0.5, 1, 2, 1], **factors)
    positive, negative = {"S": 0.05, "I": 0.8, "R": 0.2}, {"S": 0.95, "I": 0.2, "R": 0.8}
    tests, prior = (
        [(0, 1, negative), (3, 2, positive), (4, 4, positive), (3, 4, negative)],
        np.arange(1.0, 6),
    )
    found = inferred(model, matrix, 4, tests, prior=prior)
    assert_exact(
        found, *exact_posterior(model, lambda _: matrix, 4, likelihood_of(tests), prior=prior)
    )


def test_seir_with_stays_onsets_and_an_unknown_start():
    latent, ill = stats.gamma(4, scale=0.4), stats.uniform(1, 2)
    model = ep.SEIR(beta=0.4, latent_period=latent, infectious_period=ill, time="discrete")

    def ends(state, age, node):
        lasts = (latent if state == "E" else ill).sf
        return 1 - lasts(age + 1.5) / (lasts(age + 0.5) if age else 1)

    onsets, options = [(0, 3, "I"), (3, 6, "I")], {"start": (0, 2)}
    found = inferred(
        model,
        matrix_of(FOUR),
        6,
        (),
        onsets,
        initial={"E": 1},
        reporting=0.5,
        **options,
    )
    likelihood = likelihood_of((), onsets, 0.5)
    exact = exact_posterior(
        model, lambda _: matrix_of(FOUR), 6, likelihood, first="E", ends=ends, **options
    )
    assert_exact(found, *exact)


def test_branching():
    model = ep.Model(
        [
            ep.Infection("S", {"A": 0.4, "I": "rest"}, by="I", probability=0.4),
            ep.Infection("S", "A", by="A", probability=0.2),
            ep.Transition("A", "R", probability=0.4),
            ep.Transition("I", {"D": 0.3, "R": "rest"}, after=2),
        ]
    )
    sightings, onsets = [(0, 4, {"R": 1, "D": 1}), (2, 3, "A")], [(3, 2, "I")]
    found = inferred(model, matrix_of(FOUR), 4, sightings, onsets, initial={"I": 1})
    likelihood = likelihood_of(sightings, onsets)
    assert_exact(
        found,
        *exact_posterior(
            model, lambda _: matrix_of(FOUR), 4, likelihood, ends=lambda s, a, n: a == 1
        ),
    )


def test_reinfection_and_infection_from_outside():
    model, sightings = (
        ep.SIS(beta=0.3, gamma=0.5, time="discrete"),
        [(0, 2, "I"), (0, 4, "S"), (4, 6, "I")],
    )
    found = inferred(model, matrix_of(FIVE), 6, sightings, outside=0.03)
    exact = exact_posterior(
        model, lambda _: matrix_of(FIVE), 6, likelihood_of(sightings), outside=0.03
    )
    assert_exact(found, *exact)


def test_timed_contacts_under_a_closure_and_doses():
    contacts = pd.DataFrame(
        [
            (*edge, start, start + 1.5)
            for number, edge in enumerate(FIVE)
            for start in [number % 3 / 2]
        ],
        columns=["source", "target", "start", "end"],
    )
    network = ep.TemporalNetwork.from_contacts(contacts.itertuples(index=False), period=3)
    assert network.labels.tolist() == [0, 1, 2, 3, 4]

    def weights(step):
        matrix = np.zeros((5, 5))
        for a, b, start, end in contacts.itertuples(index=False):
            cut = 0.5 if step >= 3 and 3 in (a, b) else 1
            matrix[a, b] = matrix[b, a] = cut * max(
                min(end, step % 3 + 1) - max(start, step % 3), 0
            )
        return matrix

    interventions = [
        ep.Closure(start=3, group=[3], keep=0.5),
        ep.Vaccination(to=[1], start=2, efficacy=0.6, eligible="susceptible"),
    ]
    sightings = [(0, 5, "R"), (3, 5, "I")]
    found = inferred(sir(0.5), network, 5, sightings, interventions=interventions)

    def imposed(time, node, state):
        return 0.6 * ((time, node, state) == (2, 1, "S")), "V"

    assert_exact(
        found, *exact_posterior(sir(0.5), weights, 5, likelihood_of(sightings), imposed=imposed)
    )


def test_continuous_time():
    seen = {0: "R", 3: "S", 4: "I"}
    sightings = [(node, 3, state) for node, state in seen.items()]
    found = inferred(ep.SIR(beta=0.6, gamma=0.4), matrix_of(FIVE), 3, sightings)
    source, states, infections = exact_continuous_sir(matrix_of(FIVE), 0.6, 0.4, 3, seen)
    np.testing.assert_allclose(found.source, source, atol=WITHIN)
    np.testing.assert_allclose(found.states.sel(time=3), states, atol=WITHIN)
    np.testing.assert_allclose(infections_of(found), infections, atol=WITHIN)


@pytest.mark.parametrize("name", ["beta", "gamma", "outside"])
def test_a_free_rate_has_its_exact_posterior(name):
    sightings = [(0, 3, "R"), (1, 3, "I"), (3, 3, "S"), (2, 1, "S")]

    def evidence_at(value):
        given = {"beta": 0.3, "gamma": 0.25, "outside": 0.02} | {name: value}
        outside, likelihood = given.pop("outside"), likelihood_of(sightings)
        weights = matrix_of(FOUR)
        return exact_posterior(sir(**given), lambda _: weights, 3, likelihood, outside=outside)[3]

    free = {name: [0.05, 0.85]}
    rates = inferred(sir(), matrix_of(FOUR), 3, sightings, outside=0.02, parameters=free).posterior
    exact = posterior_moments(evidence_at, 0.05, 0.85)
    assert (rates.iloc[:, 0].mean(), rates.iloc[:, 0].std()) == pytest.approx(exact, rel=0.025)


def posterior_moments(evidence_at, low, high):
    points, shares = np.polynomial.legendre.leggauss(8)
    values = low + (high - low) * (points + 1) / 2
    weights = shares * [evidence_at(value) for value in values]
    mean = np.average(values, weights=weights)
    return mean, math.sqrt(np.average((values - mean) ** 2, weights=weights))


def assert_moments(draws, mean, spread):
    """Such values are drawn a few thousand times, and each is much like the last."""
    assert draws.mean() == pytest.approx(mean, abs=0.15 * spread)
    assert draws.std() == pytest.approx(spread, rel=0.12)


@pytest.mark.slow
def test_the_mean_of_a_stay_has_its_exact_posterior():
    sightings = [(0, 3, "R"), (1, 2, "I"), (1, 4, "R"), (3, 4, "I"), (2, 1, "S")]

    def model_with(mean):
        return ep.SIR(beta=0.3, infectious_period=ep.Gamma(mean=mean, sd=1), time="discrete")

    def evidence_at(mean):
        lasts = stats.gamma(mean**2, scale=1 / mean).sf

        def ends(state, age, node):
            return 1 - lasts(age + 1.5) / (lasts(age + 0.5) if age else 1)

        weights, likelihood = lambda _: matrix_of(FOUR), likelihood_of(sightings)
        return exact_posterior(model_with(mean), weights, 4, likelihood, ends=ends)[3]

    free = {"model.infectious_period.mean": [1, 5]}
    found = inferred(model_with(2), matrix_of(FOUR), 4, sightings, parameters=free)
    assert_moments(found.posterior.iloc[:, 0], *posterior_moments(evidence_at, 1, 5))


def test_a_layers_multiplier_has_its_exact_posterior():
    home, work = matrix_of([(0, 1), (2, 3)]), matrix_of([(0, 2), (1, 2), (1, 3)])
    network = ep.networks.layered({"home": home, "work": work})
    sightings = [(0, 0, "I"), (1, 3, "I"), (2, 3, "S"), (3, 3, "S")]

    def evidence_at(times):
        return exact_posterior(sir(), lambda _: home + times * work, 3, likelihood_of(sightings))[3]

    free = {"network.layers.work.multiplier": [0.05, 2]}
    found = inferred(sir(), network, 3, sightings, parameters=free)
    assert_moments(found.posterior.iloc[:, 0], *posterior_moments(evidence_at, 0.05, 2))
