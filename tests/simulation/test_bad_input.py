"""Each mistake gets one message that says what is wrong."""

import networkx as nx
import numpy as np
import pytest

import epinetics as ep

SIR = ep.SIR(beta=0.1, gamma=0.2, time="discrete")
RING = ep.networks.ring(10, mean_degree=2)


def sir(**options):
    return ep.SIR(**{"beta": 0.1, "gamma": 0.2, "time": "discrete"} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": {"I": 11}}, "only 10 nodes"),
        ({"initial": {"I": ["3"]}}, "Did you mean the number 3"),
        ({"network": nx.Graph()}, "empty"),
        ({"network": np.array([[0, -1], [1, 0]])}, "-1"),
        ({"model": "SIR"}, "must be a model"),
        ({"runs": 0}, "runs must be"),
        ({"runs": 2.5}, "whole number"),
        ({"until": -1}, "until must be"),
        ({"until": 1.5}, "whole number"),
        ({"until": np.nan}, "finite"),
        ({"runs": 10**9, "until": 10**6}, "GB of memory.*fewer runs"),
        ({"model": sir(gamma=1e-12)}, "GB of memory"),
        ({"workers": 0}, "workers must be"),
        ({"rng": -1}, "seed"),
        ({"risk": "yes"}, "true or false"),
        ({"by": "age"}, "Unknown node attribute 'age'"),
        ({"histories": True}, "must list the runs"),
        ({"histories": [5], "runs": 5}, "between 0 and 4"),
        ({"interventions": [0.5]}, "must be a list such as"),
        ({"model": ep.SIS(beta=0.1, gamma=0.2, time="discrete")}, "give until"),
        ({"model": ep.SI(beta=0.1, time="discrete")}, "give until"),
        ({"model": sir(gamma=0)}, "stay in I for ever"),
        ({"model": sir(recovery={3: 0})}, "stay in I for ever"),
        ({"model": sir(susceptibility=[1, 2])}, "2 values for 10 nodes"),
        ({"model": sir(infectiousness={4: -1})}, "node 4 has -1"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.simulate(**{"model": SIR, "network": RING, "rng": 1} | options)


@pytest.mark.parametrize(
    ("beta", "message"),
    [(1.5, "between 0 and 1"), (-0.1, "at least 0"), (np.nan, "finite"), ("0.1", "a number")],
)
def test_bad_probabilities(beta, message):
    with pytest.raises(ep.InputError, match=f"beta .*{message}"):
        sir(beta=beta)


@pytest.mark.parametrize(
    ("coverage", "message"),
    [
        ([0.1, 0.3, 0.2], "cannot fall, but value 3 is 0.2 after 0.3"),
        ([5, 10], "write 5 % as 0.05"),
        ([np.nan], "finite"),
        ([], "at least one"),
    ],
)
def test_bad_coverage(coverage, message):
    with pytest.raises(ep.InputError, match=message):
        ep.Vaccination(coverage=coverage)


@pytest.mark.parametrize(
    ("part", "option"), [("risk", "risk="), ("counts_by", "by="), ("histories", "histories=")]
)
def test_what_was_not_recorded_names_its_option(part, option):
    result = ep.simulate(SIR, RING, runs=2, rng=1)
    with pytest.raises(ep.InputError, match=option):
        getattr(result, part)
