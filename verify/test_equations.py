"""The equations agree with EoN's solvers, to 10⁻⁵ of a node in every count."""

import EoN
import networkx as nx
import numpy as np
import pytest
from scipy import integrate

import epinetics as ep

BETA, GAMMA, SHARE, UNTIL = 0.4, 0.7, 0.05, 10
SIR, SIS = ep.SIR(beta=BETA, gamma=GAMMA), ep.SIS(beta=BETA, gamma=GAMMA)
HUBS, REGULAR = nx.barabasi_albert_graph(25, 2, seed=1), nx.random_regular_graph(4, 24, seed=1)


@pytest.fixture(autouse=True)
def accurate_peer(monkeypatch):
    """For pair-based SIS alone EoN integrates at a tolerance of 10⁻⁶, too loose for this."""
    monkeypatch.setattr(EoN.analytic, "_my_odeint_", integrate.odeint)


def assert_agreement(ours, theirs):
    difference = np.abs(ours.counts.values - np.column_stack(theirs[1:])).max()
    print(f"largest difference: {difference:.1e} nodes")
    assert difference < 1e-5


@pytest.mark.parametrize(
    ("model", "method", "graph", "peer"),
    [
        (SIR, "individual", HUBS, "SIR_individual_based"),
        (SIS, "individual", HUBS, "SIS_individual_based"),
        (SIR, "pairwise", HUBS, "SIR_pair_based"),
        (SIS, "pairwise", HUBS, "SIS_pair_based"),
        (SIR, "pairwise", REGULAR, "SIR_homogeneous_pairwise_from_graph"),
        (SIS, "pairwise", REGULAR, "SIS_homogeneous_pairwise_from_graph"),
        (SIR, "message_passing", HUBS, "SIR_pair_based"),
        (SIR, "edge_based", HUBS, "EBCM_from_graph"),
        (SIR, "edge_based", HUBS, "SIR_compact_pairwise_from_graph"),
        (SIS, "degree", HUBS, "SIS_heterogeneous_meanfield_from_graph"),
        (SIS, "well_mixed", HUBS, "SIS_homogeneous_meanfield_from_graph"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_continuous(model, method, graph, peer):
    theirs = getattr(EoN, peer)(graph, BETA, GAMMA, rho=SHARE, tmax=UNTIL, tcount=101)
    assert_agreement(ep.solve(model, graph, method=method, initial=SHARE, until=UNTIL), theirs)


@pytest.mark.parametrize(
    ("method", "peer"), [("individual", "SIR_individual_based"), ("pairwise", "SIR_pair_based")]
)
def test_weights_speeds_and_named_cases(method, peer):
    graph, rng = HUBS.copy(), np.random.default_rng(1)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.2, 2) for edge in graph.edges}, "w")
    nx.set_node_attributes(graph, {node: rng.uniform(0.5, 2) for node in graph}, "speed")
    first = np.r_[0.5, 0, 1, np.zeros(22)]
    options = {"transmission_weight": "w", "recovery_weight": "speed", "tmax": UNTIL, "tcount": 101}
    theirs = getattr(EoN, peer)(graph, BETA, GAMMA, Y0=first, nodelist=list(graph), **options)
    model = ep.SIR(beta=BETA, gamma=GAMMA, recovery="speed")
    network, initial = ep.Network.from_networkx(graph, weight="w"), {"I": dict(enumerate(first))}
    assert_agreement(ep.solve(model, network, method=method, initial=initial, until=UNTIL), theirs)


def test_discrete_edge_based():
    theirs = EoN.EBCM_discrete_from_graph(HUBS, BETA, rho=SHARE, tmax=UNTIL)
    model = ep.SIR(beta=BETA, gamma=1, time="discrete")
    assert_agreement(ep.solve(model, HUBS, method="edge_based", initial=SHARE, until=UNTIL), theirs)
