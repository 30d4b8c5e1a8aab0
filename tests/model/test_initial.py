import numpy as np
import pandas as pd
import pytest
from oracles.agreement import assert_distribution

import epinetics as ep

MODEL = ep.SEIR(beta=0.1, sigma=0.1, gamma=0.1, time="discrete")
NETWORK = ep.Network.from_edges([("a", "b")], nodes=list("abcdefghij"))


def start(initial, runs=20):
    options = {"until": 0, "runs": runs, "histories": range(runs), "rng": 1}
    return ep.simulate(MODEL, NETWORK, initial=initial, **options).histories.sel(time=0)


@pytest.mark.parametrize(
    ("initial", "states"),
    [
        (None, "ISSSSSSSSS"),
        (np.int64(3), "IIISSSSSSS"),
        ({"I": 0.25}, "IIISSSSSSS"),
        ({"I": 10}, "IIIIIIIIII"),
        ({"I": 0}, "SSSSSSSSSS"),
        ({"E": 2, "I": ["a"], "R": 0.5}, "EEIRRRRRSS"),
    ],
)
def test_counts_and_shares(initial, states):
    assert {"".join(sorted(run)) for run in start(initial).values} == {states}


@pytest.mark.parametrize(
    "named", [["b", "d"], {"b", "d"}, np.array(["d", "b"]), pd.Series({"b": 1, "d": 1, "e": 0})]
)
def test_named_nodes(named):
    assert {"".join(run) for run in start({"I": named}).values} == {"SISISSSSSS"}


def test_counts_are_drawn_uniformly_from_those_not_named():
    states = start({"I": 1, "R": ["a"], "S": ["b"]}, runs=4000)
    assert_distribution((states == "I").values.argmax(axis=1), [0, 0, *[1 / 8] * 8])


def test_probabilities_per_node():
    states = start({"I": {"a": 0.2}, "R": {"a": 0.5}}, runs=4000).sel(node="a").values
    assert_distribution(["SIR".index(state) for state in states], [0.3, 0.2, 0.5])


def test_a_share_that_rounds_to_nobody_is_noted():
    with pytest.warns(ep.InputNote, match="rounds to nobody"):
        start({"I": 0.01})


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"I": 1.0}, "ambiguous"),
        ({"I": -1}, "at least 0"),
        ({"I": np.nan}, "finite"),
        ({"I": True}, "must be a number"),
        ({"I": 6, "R": 5}, "places 11 nodes"),
        ({"i": 1}, "Did you mean 'I'"),
        ({"I": "a"}, r"write \['a'\]"),
        ({"I": ["z"]}, "Unknown node 'z'"),
        ({"I": [True, False]}, "not True and False"),
        ({"I": ["a"], "R": ["a"]}, "'a' is named more than once"),
        ({"I": {"a": 1.5}}, "between 0 and 1"),
        ({"I": {"a": 0.5, "b": 0.5}, "R": 9}, "too few nodes"),
    ],
)
def test_mistakes(initial, message):
    with pytest.raises(ep.InputError, match=message):
        start(initial)
