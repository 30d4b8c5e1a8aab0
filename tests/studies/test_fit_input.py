import math

import networkx as nx
import pandas as pd
import pytest

import epinetics as ep

DATED = pd.Series([1, 3, 2], pd.date_range("2020-01-06", periods=3, freq="7D"))
USUAL = {
    "model": ep.SIR(beta=0.2, gamma=0.5, time="discrete"),
    "network": ep.networks.ring(30, mean_degree=4),
    "data": [1, 2, 4, 2],
    "parameters": {"beta": [0.1, 0.9]},
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"beta": [0.9, 0.1]}}, r"wrong order. Write \[0.1, 0.9\]"),
        ({"parameters": {"beta": [0.1, 0.1]}}, "are equal"),
        ({"parameters": {"beta": 0.1}}, r"\[low, high\]"),
        ({"parameters": {"beta": [0, math.inf]}}, "finite"),
        ({"parameters": {"beta": [2, 3]}}, r"model.beta in \[2, 3\].*probability"),
        ({"parameters": {"model.bta": [0, 1]}}, "Did you mean 'beta'"),
        ({"parameters": {"beta": [0, 1], "model.beta": [0, 1]}}, "twice"),
        ({"parameters": {"run.until": [3, 9]}}, "cannot be fitted"),
        ({"parameters": {"network": [3, 9]}}, "cannot be fitted"),
        ({"parameters": {"dispersion": [1, 9]}}, "negative_binomial"),
        ({"parameters": {"network.mean_degree": [4.2, 4.8]}}, "even whole number"),
        ({"parameters": {}}, "Say what to fit"),
        ({"parameters": ["beta"]}, "mapping by path"),
        ({"until": 2}, "past the horizon"),
        ({"data": [1, -2, 3]}, "-2 at 1.*negative"),
        ({"data": [1, 0, 0]}, "all zero"),
        ({"data": [1, math.nan]}, "only gaps"),
        ({"data": [1]}, "no count after time 0"),
        ({"data": []}, "at least one count"),
        ({"data": "cases.csv"}, "read_cases"),
        ({"data": ["many", "few"]}, "list of counts"),
        ({"data": [[1, 2], [3, 4]]}, "list of counts"),
        ({"data": DATED, "start": 3}, "start must be one"),
        ({"data": DATED, "start": "2020-01-01"}, "whole steps"),
        ({"start": "2020-01-01"}, "a step"),
        ({"observe": "entered.X"}, "curve to observe"),
        ({"loss": "poison"}, "Did you mean 'poisson'"),
        ({"dispersion": 3}, "negative_binomial"),
        ({"reporting": 30}, "a share"),
        ({"scale": 0}, "above 0"),
        ({"search": "genetics"}, "Did you mean 'genetic'"),
        ({"steps": {"beta": 0.1}}, "steps is for"),
        ({"steps": {"gamma": 0.1}, "search": "grid"}, "free parameter 'model.gamma'"),
        ({"method": "degree", "runs": 5}, "runs is for simulations"),
        ({"method": "degree", "took_off": True}, "took_off is for simulations"),
        ({"network": None}, "need a network"),
        ({"network": {}}, "several by name"),
        ({"network": {"a": (USUAL["network"], {"network.p": [0, 1]})}}, "For the network 'a'"),
        ({"uncertainty": 3}, "at least 50"),
        ({"time_limit": 0}, "above 0"),
        (
            {"took_off": 99, "until": 60, "search": "line", "search_runs": 9},
            "None of the.*take off",
        ),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(ep.InputError, match=message):
        ep.fit(**USUAL | changes)


def test_a_network_without_a_file_has_no_scenario(tmp_path):
    fit = ep.fit(**USUAL | {"network": nx.path_graph(9)}, time_limit=1e-9, runs=9)
    with pytest.raises(ep.InputError, match="built in Python"):
        fit.save_scenario(tmp_path / "fit.toml")
