"""R₀, growth and rankings of random models, against a Jacobian written out entry by entry."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epinetics as ep

SEEDS = st.integers(0, 2**32 - 1)
STATES = ["E", "I", "A"]
pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")


def random_case(seed, time, n=5):
    """Transitions and a matrix of weights. Every state leads to R, and the network has a cycle."""
    rng = np.random.default_rng(seed)
    share_varied = rng.choice([0, 0.2, 0.6])

    def number():
        if time == "discrete":
            return {"probability": rng.choice([0.1, 0.3, 0.6, 1], p=[0.3, 0.3, 0.3, 0.1])}
        return {"rate": rng.choice([0.1, 0.5, 2])}

    def factor():
        return rng.choice([0.4, 1, 2.5], n) if rng.random() < share_varied else None

    def infection(target, by):
        factors = {"susceptibility": factor(), "infectiousness": factor()}
        return ep.Infection("S", target, by=by, **number(), **factors)

    transitions = [infection("E", ["I", "A"])]
    for _ in range(rng.integers(3)):
        transitions.append(infection(str(rng.choice([*STATES, "R"])), [str(rng.choice(STATES))]))
    steps = ["EI", "EA", "IR", "AR", *rng.choice(["AI", "IE", "ER", "IS", "RS"], 2).tolist()]
    transitions += [ep.Transition(*step, **number(), speed=factor()) for step in steps]
    weights = np.maximum(rng.random((n, n)) < 0.3, np.roll(np.eye(n), 1, 0)) * (1 - np.eye(n))
    weights *= rng.choice([0.3, 1, 2], (n, n)) if rng.random() < 0.5 else 1
    return transitions, np.maximum(weights, weights.T) if rng.random() < 0.5 else weights


def linearised(transitions, weights, time):
    """New infections F and the other changes −V, by (state, node)."""
    n = len(weights)
    new, other = np.zeros((2, 4, n, 3, n))  # the fourth target is any state that is not followed

    def moves(chosen, scale):
        numbers = np.array([t.rate or t.probability for t in chosen])
        scales = np.array([scale(t) for t in chosen])
        if time == "discrete":
            with np.errstate(divide="ignore"):
                hazards = -np.log1p(-numbers) * scales
            shares = 1.0 * np.isinf(hazards) if np.isinf(hazards).any() else hazards
            flows = -np.expm1(-hazards.sum()) * shares / shares.sum()
        else:
            flows = numbers * scales
        targets = [STATES.index(t.target) if t.target in STATES else 3 for t in chosen]
        return zip(targets, flows, strict=True)

    def own(factors, node):
        return 1 if factors is None else factors[node]

    for (x, state), u in product(enumerate(STATES), range(n)):
        exits = [t for t in transitions if t.source == state]
        for target, flow in moves(exits, lambda t, u=u: own(t.speed, u)):
            other[target, u, x, u] += flow
            other[x, u, x, u] -= flow
        caused = [t for t in transitions if state in getattr(t, "by", ())]
        for v in np.flatnonzero(weights[u]) if caused else ():

            def exposure(t, u=u, v=v):
                return weights[u, v] * own(t.infectiousness, u) * own(t.susceptibility, v)

            for target, flow in moves(caused, exposure):
                new[target, v, x, u] += flow
    return new[:3].reshape(3 * n, -1), other[:3].reshape(3 * n, -1)


def leading(matrix):
    values, vectors = np.linalg.eig(matrix)
    return values.real.max(), np.abs(vectors[:, values.real.argmax()])


def check(analysis, new, other, time):
    change, discrete = new + other, time == "discrete"
    value, right = leading(change)
    assert analysis.r0 == pytest.approx(leading(new @ np.linalg.inv(-other))[0], rel=1e-8)
    assert analysis.growth_rate == pytest.approx(math.log1p(value) if discrete else value, abs=1e-8)
    cases = right.reshape(3, -1).sum(axis=0)
    assert analysis.at_risk.to_numpy() == pytest.approx(cases / cases.sum(), abs=1e-6)
    # A first case starts in the states that infections lead to, as often as they do.
    entering = (new @ right).reshape(3, -1).sum(axis=1)
    worth = entering @ leading(change.T)[1].reshape(3, -1)
    assert analysis.spreaders.to_numpy() == pytest.approx(worth / worth.sum(), abs=1e-6)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@settings(max_examples=20)
@given(SEEDS)
def test_on_networks(time, seed):
    transitions, weights = random_case(seed, time)
    analysis = ep.analyze(ep.Model(transitions, states=["S", *STATES, "R"]), weights)
    new, other = linearised(transitions, weights, time)
    check(analysis, new, other, time)
    assert analysis.jacobian_states == tuple(STATES)
    expected = new + other + (time == "discrete") * np.eye(len(new))
    assert analysis.jacobian.toarray() == pytest.approx(expected)


@settings(max_examples=15)
@given(SEEDS)
def test_well_mixed_and_the_coarser_methods(seed):
    transitions, weights = random_case(seed, "continuous")
    model = ep.Model(transitions, states=["S", *STATES, "R"])
    mixed = ep.analyze(model, ep.networks.well_mixed(5, mean_degree=weights.sum() / 5))
    check(mixed, *linearised(transitions, np.full((5, 5), weights.mean()), model.time), model.time)
    annealed = np.outer(weights.sum(axis=1), weights.sum(axis=0)) / weights.sum()
    new, other = linearised(transitions, annealed, model.time)
    analysis = ep.analyze(model, weights)
    expected = [mixed.r0, leading(new @ np.linalg.inv(-other))[0]]
    assert analysis.thresholds["r0"].iloc[:2].tolist() == pytest.approx(expected)
    assert 1 / analysis.characteristic_time == pytest.approx(leading(new + other)[0])


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@settings(max_examples=6)
@given(SEEDS)
def test_a_duration_equals_its_chain_of_stages(time, seed):
    rng = np.random.default_rng(seed)
    weights, discrete = random_case(seed, time)[1], time == "discrete"
    # A chain's certain steps would always beat a rival exit, so that is tested elsewhere.
    kind, death = ("probability", 0) if discrete else ("rate", rng.choice([0, 0.1, 0.4]))
    frailty = rng.choice([0.5, 1, 2], 5)
    speed = None if discrete else rng.choice([0.5, 1, 2], 5)

    def model(stages, timing):
        transitions = [ep.Infection("S", stages[0], by=[*stages, "A"], **{kind: "beta"})]
        for stage, following in zip(stages, [*stages[1:], "A"], strict=True):
            transitions.append(ep.Transition(stage, following, speed=speed, **timing))
            transitions.append(ep.Transition(stage, "R", speed=frailty, **{kind: death}))
        transitions.append(ep.Transition("A", "R", **{kind: 0.5}))
        return ep.Model(transitions, parameters={"beta": 0.3})

    timed = ep.analyze(
        model(["I"], {"after": 2 if discrete else ep.Gamma(mean=3, shape=2)}), weights
    )
    staged = ep.analyze(model(["I1", "I2"], {kind: 1 if discrete else 2 / 3}), weights)
    assert timed.r0 == pytest.approx(staged.r0, rel=1e-5)
    assert timed.growth_rate == pytest.approx(staged.growth_rate, abs=1e-5)
    assert timed.at_risk.to_numpy() == pytest.approx(staged.at_risk.to_numpy(), abs=1e-5)
    assert timed.critical("beta") == pytest.approx(staged.critical("beta"), rel=1e-5)
