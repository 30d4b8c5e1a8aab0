"""What holds in every run of any continuous-time model on any network."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epinetics as ep
from epinetics.model.model import reachable

STATES = ["S", "E", "I", "R"]
rates = st.sampled_from([0, 1e-9, 0.3, 2, 50])
stays = st.sampled_from([0.5, 1, 2, ep.Gamma(mean=1, sd=1.5), ep.Observed([0, 1, 1.5])])


@st.composite
def exits(draw, factors):
    source, target = draw(st.permutations(STATES))[:2]
    kind = draw(st.sampled_from(["infection", "rate", "stay"]))
    if kind == "infection":
        by = draw(st.lists(st.sampled_from(STATES), min_size=1, max_size=2))
        varied = {"susceptibility": draw(factors), "infectiousness": draw(factors)}
        return ep.Infection(source, target, by=by, rate=draw(rates), **varied)
    timing = {"rate": draw(rates)} if kind == "rate" else {"after": draw(stays)}
    return ep.Transition(source, target, speed=draw(factors), **timing)


@st.composite
def scenarios(draw):
    n = draw(st.sampled_from([1, 2, 9, 65]))
    rng = np.random.default_rng(draw(st.integers(0, 100)))
    factors = st.sampled_from([None, rng.choice([0, 0.5, 4], n).tolist()])
    spread = ep.Infection("S", "I", by="I", rate=draw(rates))
    model = ep.Model([spread, *draw(st.lists(exits(factors), max_size=4))], states=STATES)
    matrix = (rng.random((n, n)) < 3 / n) * (1 - np.eye(n))
    matrix *= 10 ** rng.uniform(-3, 1, (n, n)) if draw(st.booleans()) else 1
    mixed = draw(st.integers(0, 3)) == 3
    network = ep.networks.well_mixed(n) if mixed else ep.Network.from_matrix(matrix)
    runs = draw(st.sampled_from([1, 5]))
    coverage = sorted(draw(st.lists(st.sampled_from([0, 0.1, 0.5, 1]), max_size=3)))
    options = {
        "initial": {"I": draw(st.integers(0, n))},
        "until": draw(st.sampled_from([0, 0.3, 2, 4])),
        "times": draw(st.sampled_from([2, 9])),
        "runs": runs,
        "histories": range(runs),
        "interventions": [ep.Vaccination(coverage=coverage)] if coverage else [],
    }
    return model, network.with_attributes(team=rng.integers(3, size=n)), options


@pytest.mark.filterwarnings("ignore::epinetics.InputNote")
@settings(max_examples=150)
@given(scenario=scenarios())
def test_every_output_fits_the_histories(scenario):
    model, network, options = scenario
    result = ep.simulate(model, network, rng=1, risk=True, by="team", **options)
    equal = np.testing.assert_array_equal
    histories, times = result.histories.values, result.counts.time.values
    inside = histories[..., None] == np.array(result.states)  # (run, time, node, state)
    arrived = inside.copy()
    arrived[:, 1:] &= ~inside[:, :-1]

    equal(result.counts.sum("state"), network.n_nodes)
    equal(result.counts, inside.sum(axis=2))
    equal(result.entered_by.sum("group"), result.entered)
    # Between two rows a node may pass through any number of states.
    for team in result.counts_by["group"].values:
        members = network.attributes["team"].to_numpy() == team
        equal(result.counts_by.sel(group=team), inside[:, :, members].sum(axis=2))
        assert (result.entered_by.sel(group=team) >= arrived[:, :, members].sum(axis=2)).all()

    cases, outcomes = np.isin(histories, model.infected), result.outcomes
    assert (result.risk >= cases.any(axis=1).mean(axis=0)).all()
    assert result.risk.sum() == pytest.approx(outcomes["infected"].mean())
    everyone = "S" in model.infected
    equal(outcomes["first_cases"], network.n_nodes if everyone else options["initial"]["I"])
    entries = result.entered.sel(state=list(model.infected)).sum(["time", "state"]).values
    assert outcomes["infected"].between(cases.any(axis=1).sum(axis=1), entries).all()
    spreaders = np.isin(histories, model.infectious).sum(axis=2)
    assert outcomes["peak_size"].between(spreaders.max(axis=1), network.n_nodes).all()
    assert outcomes["peak_time"].between(0, times[-1]).all()
    ongoing, duration = cases.any(axis=2), outcomes["duration"].to_numpy()
    equal(np.isnan(duration), ongoing[:, -1])
    assert not (ongoing & (times > duration[:, None])).any()
    assert not (duration > times[-1]).any()

    possible = [way for way in model.transitions if way.rate != 0]
    steps = [(way.source, way.target) for way in possible] + [(state, "V") for state in STATES]
    for before, after in set(zip(histories[:, :-1].flat, histories[:, 1:].flat, strict=True)):
        assert after in reachable([before], steps)
