import json

import numpy as np
import pytest
from scipy import stats

import epinetics as ep

CERTAIN = ep.SIR(beta=1, gamma=1, time="discrete")
# A first case in the star reaches all 10 of its nodes; one among the 10 loners reaches nobody.
HALVES = ep.Network.from_edges([(0, leaf) for leaf in range(1, 10)], nodes=range(20))


def test_figures_of_a_certain_outbreak():
    summary = ep.simulate(CERTAIN, HALVES, initial={"I": [1]}, runs=5, rng=1).summary()
    expected = {"attack_rate": 0.5, "infected": 10, "peak_size": 8, "peak_time": 2, "duration": 3}
    expected["cases"] = 10
    for statistic in summary.table:
        assert summary.table[statistic].to_dict() == expected
    assert (summary.died_out, summary.unfinished) == (0, 0)
    assert "two fates" not in repr(summary)


def test_intervals_agree_with_scipy():
    model = ep.SIR(beta=0.05, gamma=0.5, time="discrete")
    result = ep.simulate(model, ep.networks.complete(25), runs=50, rng=1)
    summary, sizes = result.summary(), result.outcomes["infected"]
    interval = stats.ttest_1samp(sizes, 0).confidence_interval()
    expected = [sizes.mean(), *interval, *np.quantile(sizes, [0.5, 0.05, 0.95])]
    np.testing.assert_allclose(summary.table.loc["infected"], expected)
    early = stats.binomtest(int((sizes - 1 < 5).sum()), 50)
    assert summary.died_out == early.statistic
    assert summary.died_out_interval == pytest.approx(early.proportion_ci(method="wilson"))


def test_runs_that_took_off_are_set_apart():
    result = ep.simulate(CERTAIN, HALVES, runs=200, rng=1)
    summary = result.summary()
    assert summary.died_out == (result.outcomes["infected"] == 1).mean()
    assert summary.took_off.loc["infected", "mean"] == 10
    assert "Those that took off" in repr(summary)
    assert result.summary(took_off=9).died_out == summary.died_out
    assert result.summary(took_off=10).died_out == 1


def test_unfinished_runs_have_not_died_out():
    model = ep.SI(beta=0, time="discrete")
    summary = ep.simulate(model, HALVES, until=3, runs=4, rng=1).summary()
    assert (summary.unfinished, summary.died_out) == (4, 0)
    assert summary.table.loc["duration"].isna().all()
    assert "Still going at the end: 4" in repr(summary)


def test_attack_rate_by_group():
    network = HALVES.with_attributes(side=["near"] * 5 + ["far"] * 15)
    summary = ep.simulate(CERTAIN, network, initial={"I": [0]}, by="side", rng=1).summary()
    assert summary.groups["mean"].to_dict() == pytest.approx({"near": 1, "far": 1 / 3})
    assert "Attack rate by side" in repr(summary)


def test_one_run_gives_strict_json_and_says_what_the_numbers_are():
    summary = ep.simulate(CERTAIN, HALVES, initial={"I": [15]}, runs=1, rng=7).summary()
    figures = json.loads(json.dumps(summary.to_dict(), allow_nan=False))
    assert (figures["seed"], figures["time"], figures["runs"]) == (7, "discrete", 1)
    assert (figures["infected"]["mean"], figures["infected"]["mean_low"]) == (1, None)
    assert "probabilities per step" in repr(summary)
    assert "nan" not in repr(summary)


def test_a_model_without_named_parameters_says_its_units():
    model = ep.Model([ep.Infection("S", "I", by="I", rate=1), ep.Transition("I", "R", rate=1)])
    network = ep.networks.ring(10, mean_degree=2)
    answers = ep.simulate(model, network, runs=2, rng=1), ep.solve(model, network)
    for shown in (*(answer.summary() for answer in answers), ep.analyze(model, network)):
        assert "The model's numbers are rates per unit of time" in str(shown)
