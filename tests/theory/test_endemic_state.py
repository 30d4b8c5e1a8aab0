"""The fixed point of the individual-based equations."""

import networkx as nx
import numpy as np
import pytest

import epinetics as ep

GAMMA = ep.Gamma(mean=2, shape=2)
HUBS = ep.Network.from_networkx(nx.barabasi_albert_graph(200, 2, seed=1))


def assert_close(actual, expected, within=1e-7):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=within)


@pytest.mark.parametrize(
    "model",
    [
        ep.SIS(beta=0.3, gamma=1),
        ep.SIS(beta=1e6, gamma=1),
        ep.SEIRS(beta=0.3, sigma=2, infectious_period=GAMMA, waning=0.3),
        ep.SIRS(beta=0.3, infectious_period=3, waning=0.3, time="discrete"),
    ],
)
def test_endemic_state_is_where_the_equations_end(model):
    until = 500 if model.time == "discrete" else 1e7
    solution = ep.solve(model, HUBS, initial=0.5, until=until, nodes=HUBS.labels)
    assert_close(ep.endemic_state(model, HUBS), solution.probabilities[-1])


@pytest.mark.parametrize("r0", [0, 0.5, 0.9999, 1, 1.0001, 3])
def test_endemic_state_near_the_threshold(r0):
    graph = nx.complete_graph("abcde")
    graph.add_edge("x", "y")
    graph.add_node("alone")
    state = ep.endemic_state(ep.SIS(beta=r0 / 4, gamma=1), graph)
    assert list(state) == ["S", "I"]
    assert_close(state.loc[list("abcde"), "I"], 1 - 1 / max(r0, 1), 1e-6 if r0 == 1 else 1e-9)
    assert not state.loc[["x", "y", "alone"] if r0 >= 1 else slice(None), "I"].any()


@pytest.mark.filterwarnings("error::epinetics.InputNote")
def test_endemic_state_follows_directions():
    graph = nx.DiGraph([("in", 0), (0, 1), (1, 0), (1, "out")])
    state = ep.endemic_state(ep.SIS(beta=2, gamma=1), graph)
    assert_close(state["I"], [0, 0.5, 0.5, 0.5])
