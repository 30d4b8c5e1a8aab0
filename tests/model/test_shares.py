"""How shares and thresholds are stated, checked, printed and reached by path."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import epinetics as ep
from epinetics._execution.fingerprints import fingerprint
from epinetics.io.toml_text import toml_text
from epinetics.model.tables import lower

PEOPLE = ep.Network.from_edges([("ann", "bob"), ("bob", "cy"), ("cy", "di")]).with_attributes(
    age=[3, 49.5, 50, 80],
    job=["pupil", "nurse", "nurse", "none"],
    frail=[False, False, True, True],
    risk=[0.1, 0.1, 0.4, 0.4],
    mixed=[0.5, 1, 1, 2],
    ones=[1, 1, 1, 1],
)
SCENARIO = """
network = { generator = "ring", n = 60, mean_degree = 4 }
initial = { I = [0, 1] }
run = { runs = 20, seed = 1, until = 40 }

[[model.transitions]]
source = "S"
target = { A = 0.25, I = "rest" }
by = ["I", "A"]
probability = 1
threshold = 0.5
"""


def ending(share, rest="rest", **parameters):
    way = ep.Transition("I", {"H": share, "R": rest}, rate=1)
    return ep.Model([ep.Infection("S", "I", by="I", rate=1), way], parameters=parameters)


def adoption(threshold, threshold_is=None, **parameters):
    options = {"threshold": threshold, "threshold_is": threshold_is}
    return ep.Model(
        [ep.Infection("S", "I", by="I", probability=1, **options)], parameters=parameters
    )


@pytest.mark.parametrize(
    "share",
    [
        "risk",
        [0.1, 0.1, 0.4, 0.4],
        {"di": 0.4, "cy": 0.4, "bob": 0.1, "ann": 0.1},
        pd.Series([0.4, 0.1, 0.4, 0.1], ["di", "ann", "cy", "bob"]),
        {"age": {"50+": 0.4, "0-49": 0.1}},
        {"age": {"[0,50)": 0.1, "[50,Inf)": 0.4}},
        {"age": {3: 0.1, "4 – 49": 0.1, 50: 0.4, "51+": 0.4}},
        {"age": pd.Series([0.1, 0.4], pd.IntervalIndex.from_breaks([0, 49.5, 80]))},
        {"frail": {True: 0.4, False: 0.1}},
    ],
    ids=str,
)
def test_each_form_of_a_share_by_node(share):
    exact = ep.solve(ending(share), PEOPLE, method="exact", initial={"I": 4})
    np.testing.assert_allclose(exact.probabilities.sel(state="H")[-1], [0.1, 0.1, 0.4, 0.4])


@pytest.mark.parametrize(
    ("share", "rest", "parameters", "said"),
    [
        (0.4, 0.5, {}, "(H 0.4, R 0.5) add up to 0.9, and not to 1. One of them can be 'rest'"),
        ("p", 0.5, {"p": 0.4}, "add up to 0.9"),
        ("risk", 0.9, {}, "I → H or R for node 'cy' (H 0.4, R 0.9) add up to 1.3"),
        ("age", "rest", {}, "for node 'ann' (H 3) add up to 3, which is more than 1"),
        (40, "rest", {}, "The share of H in I → H or R must be between 0 and 1, not 40"),
        ("p", "rest", {"p": 2}, "p, the share of H in I → H or R, must be between 0 and 1"),
        ("rest", "rest", {}, "Only one share"),
        ("risc", "rest", {}, "Did you mean 'risk'?"),
        ("p", "1 - p", {"p": 0.1}, "write 'rest'"),
        ("job", "rest", {}, "node 'ann' has 'pupil'"),
        ({"ann": 0.1}, "rest", {}, "missing for 3 nodes, such as node 'bob'"),
        ({"0-49": 0.1}, "rest", {}, "A table by an attribute is written as"),
        ({"age": {"0-50": 0.1, "50+": 0.2}}, "rest", {}, "'cy' has age = 50.0, which is in more"),
        ({"age": {0: 0.1, 50: 0.2}}, "rest", {}, "'ann' has age = 3.0, which is in none"),
        ({"job": {"pupil": 0.1, "nurse": 0.2}}, "rest", {}, "'di' has job = 'none'"),
        ({"age": {"0+": "p"}}, "rest", {}, "'p' needs a value"),
        ({"age": {"0+": 0.1}, "job": {"none": 0.1}}, "rest", {}, "goes by one attribute"),
    ],
)
def test_faulty_shares_say_what_and_where(share, rest, parameters, said):
    with pytest.raises(ep.InputError, match=re.escape(said)):
        ep.simulate(ending(share, rest, **parameters), PEOPLE)


@pytest.mark.parametrize("target", [{}, ["H", "R"], {"I": 0.5, "R": 0.5}, {1: 0.5, "R": 0.5}])
def test_a_target_is_other_states(target):
    with pytest.raises(ep.InputError):
        ep.Transition("I", target, rate=1)


def test_a_factor_may_be_a_table_too():
    by_age = {"age": {"0-49": "young", "50+": 1}}
    by_job = {"job": pd.Series({"pupil": 2, "nurse": 3, "none": 0})}
    spread = ep.Infection("S", "I", by="I", rate=1, susceptibility=by_age, infectiousness=by_job)
    model = ep.Model([spread], parameters={"young": 0.5}).with_parameters(young=0.25)
    tables = lower(model, PEOPLE)
    assert tables.transitions[0].factor.tolist() == [0.25, 0.25, 1, 1]
    assert tables.channels[0].infectiousness.tolist() == [2, 3, 3, 0]
    preset = ep.SIR(beta=1, gamma=1, recovery=by_job)
    assert lower(preset, PEOPLE).transitions[1].factor.tolist() == [2, 3, 3, 0]
    with pytest.raises(ep.InputError, match="susceptibility of S → I must be at least 0"):
        model.with_parameters(young=-1)


def test_a_name_that_is_a_parameter_and_an_attribute_is_noted():
    with pytest.warns(ep.InputNote, match="both a parameter and a node attribute"):
        tables = lower(ending("risk", risk=0.3), PEOPLE)
    assert tables.transitions[1].hazard == pytest.approx(0.3)


def test_every_branch_of_an_infection_is_a_case():
    spread = ep.Infection("S", {"E": 0.7, "A": "rest"}, by="I", rate=1)
    model = ep.Model([spread, ep.Transition("E", {"I": 0.5, "R": 0.5}, after=2)])
    assert (model.states, model.infected) == (tuple("SEAIR"), tuple("EAI"))


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (ending(0.05), "I → H or R: 1\n    5 % to H and 95 % to R"),
        (ending("p", p=0.2).with_parameters(p=0.3), "p = 30 % to H and 70 % to R"),
        (ending("risk"), "each node's risk to H and the rest to R"),
        (
            ending({"age": {"0-49": 0.01, "50+": "old"}}, old=0.2),
            "a share by age (0-49: 1 %, 50+: old = 20 %) to H and the rest to R",
        ),
        (adoption(1), "S → I by I: 1, at a threshold of 1 contact"),
        (adoption(2.0), "at a threshold of 2 contacts"),
        (adoption(0.3), "at a threshold of 30 % of the contacts"),
        (adoption(1, "share"), "at a threshold of 100 % of the contacts"),
        (adoption("t", t=0.5).with_parameters(t=1), "of t = 100 % of the contacts"),
        (adoption("t", t=3).with_parameters(t=1.0), "of t = 1 contact"),
        (adoption("risk"), "at a threshold of each node's risk"),
    ],
)
def test_printing(model, said):
    assert repr(model).endswith(said)


@pytest.mark.parametrize(
    ("threshold", "meaning", "said"),
    [
        (1.0, None, "is 1.0, which is ambiguous"),
        ("ones", None, "ambiguous"),
        ("mixed", None, "0.5 for node 'ann', a share, but also 2 for node 'di', a count"),
        ("mixed", "share", "at most 1, not 2 for node 'di'"),
        (2.5, None, "a whole number, not 2.5"),
        (0.5, "count", "a whole number, not 0.5"),
        (0, None, "must be above 0"),
        (True, None, "must be a number"),
        (2, "fraction", "Choose from 'count', 'share'"),
        (None, "share", "no threshold"),
    ],
)
def test_faulty_thresholds_say_what_and_where(threshold, meaning, said):
    with pytest.raises(ep.InputError, match=re.escape(said)):
        ep.simulate(adoption(threshold, meaning), PEOPLE, until=1)


def test_continuous_time_refuses_a_threshold_with_advice():
    with pytest.raises(ep.InputError, match=r"needs discrete time\. Give probability="):
        ep.Infection("S", "I", by="I", rate=1, threshold=2)
    with pytest.raises(ep.InputError, match="needs discrete time, but I → R has a rate"):
        ep.Model([*adoption(2).transitions, ep.Transition("I", "R", rate=1)])
    with pytest.raises(ep.InputError, match="needs discrete time"):
        ep.Model(adoption(2).transitions, time="continuous")


def test_weights_that_cannot_make_up_a_threshold():
    with pytest.warns(ep.InputNote, match=r"No node can reach .* at most 0.99"):
        lower(adoption(2), ep.networks.well_mixed(100))
    with pytest.warns(ep.InputNote, match="at most 2\\."):
        lower(adoption(3), PEOPLE)
    with pytest.raises(ep.InputError, match="weights are probabilities"):
        lower(adoption(0.5), ep.Network.from_edges([(0, 1, 0.5)]).as_probabilities())


@pytest.mark.parametrize("model", [ending("p", p=0.1), adoption("p", p=0.1)])
def test_a_change_of_a_share_or_threshold_is_refused(model):
    with pytest.raises(ep.InputError, match=r"p is a share, threshold .* step a Simulation"):
        ep.simulate(model, PEOPLE, until=5, interventions=[ep.Change("p", 0.5, start=2)])


def adopted(sweep):
    return sweep.to_dataframe()["spread"].tolist()


def test_a_sweep_keeps_the_meaning_of_a_threshold():
    path, options = "model.transitions.0.threshold", {"initial": ["ann"], "until": 5, "runs": 2}
    assert adopted(ep.sweep(adoption(0.5), PEOPLE, {path: [0.5, 1]}, **options)) == [0.75, 0]
    assert adopted(ep.sweep(adoption(2), PEOPLE, {path: [1.0, 2.0]}, **options)) == [0.75, 0]
    with pytest.raises(ep.InputError, match="is a count of contacts"):
        ep.sweep(adoption(2), PEOPLE, {path: [0.5, 1]}, **options)


def test_a_file_states_them_and_a_saved_result_gives_them_again(tmp_path):
    (tmp_path / "habit.toml").write_text(SCENARIO)
    by_label = {str(node): node % 2 for node in range(60)}
    scenario = ep.load_scenario(tmp_path / "habit.toml")
    scenario = scenario.with_values({"model.transitions.0.target.A": by_label})
    scenario.run().save(tmp_path / "habit.nc")
    result = ep.load_result(tmp_path / "habit.nc")
    assert (result.counts.isel(time=-1) == [0, 29, 31]).all()
    np.testing.assert_array_equal(ep.Scenario(result.scenario).run().counts, result.counts)


def test_a_fit_finds_the_share_of_a_band():
    path = "model.transitions.1.target.H.age.50+"
    people = ep.networks.well_mixed(2).with_attributes(age=[20, 70])
    options = {"initial": {"I": 2}, "rng": 1, "method": "exact"}
    admitted = (0.01 + 0.3) * -np.expm1(-np.arange(6.0))
    model = ending({"age": {"0-49": 0.01, "50+": 0.6}})
    fit = ep.fit(model, people, admitted, {path: [0, 1]}, observe="counts.H", **options)
    assert fit.parameters[path] == pytest.approx(0.3, abs=0.01)


def test_a_written_scenario_keeps_the_order_of_the_targets():
    bands = {f"{age}-{age + 9}": age / 1000 for age in range(0, 100, 10)}
    target = {"H": {"age": bands}, 'the "mild"': [0.1, 0.2], "R": "rest"}
    tables = {"model": {"transitions": [{"source": "I", "target": target, "rate": 1}]}}
    read = tomllib.loads(toml_text(tables))
    assert read == tables
    assert list(read["model"]["transitions"][0]["target"]) == list(target)


def test_an_array_is_copied_and_stands_for_its_list():
    def model(shares, levels):
        target = {"I": shares, "R": "rest"}
        return ep.Model([ep.Infection("S", target, by="I", probability=0.9, threshold=levels)])

    shares, levels = [0.1, 1.0, 0.4, 0.0], [1, 1, 2, 1]
    arrays = np.array(shares), np.array(levels)
    models = model(shares, levels), model(*arrays)
    arrays[0][:] = np.nan
    assert repr(models[0]) == repr(models[1])
    assert fingerprint(models[0]) == fingerprint(models[1])
    first, second = (ep.simulate(each, PEOPLE, until=3, rng=1) for each in models)
    assert first.scenario == second.scenario
    np.testing.assert_array_equal(first.counts, second.counts)
    with pytest.raises(ep.InputError, match="share of I in S → I or R must be a finite number"):
        model(*arrays)
