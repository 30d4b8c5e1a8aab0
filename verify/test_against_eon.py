"""Continuous time gives the same distributions as EoN."""

from collections import defaultdict

import EoN
import networkx as nx
import numpy as np
import pytest
from oracles.agreement import (
    LEAST_P_VALUE,
    assert_same_distribution,
    assert_same_mean,
)
from scipy import stats

import epinetics as ep

FIRST_CASES = [5, 12, 20, 27, 35]
TIMES = [0, 0.5, 1, 2, 3, 5]
THEIR_RUNS, OUR_RUNS = 15_000, 100_000
BETA, SIGMA, GAMMA = 0.5, 1.5, 0.8


@pytest.fixture(params=["plain", "directed_weighted"])
def graph(request):
    rng = np.random.default_rng(1)
    graph = nx.barabasi_albert_graph(40, 3, seed=1)
    nx.set_edge_attributes(graph, 1.0, "w")
    if request.param == "directed_weighted":
        graph = graph.to_directed()
        graph.remove_edges_from([edge for edge in graph.edges if rng.random() < 0.2])
        nx.set_edge_attributes(graph, {e: rng.lognormal(0, 0.7) for e in graph.edges}, "w")
    return graph


def assert_agreement(model, graph, their_run, until=None):
    """`their_run` gives the times of events, and then the counts of each state after them."""
    rng = np.random.default_rng(1)
    rows, peaks, peak_times, ends, sizes = [], [], [], [], []
    for _ in range(THEIR_RUNS):
        times, *columns = their_run(rng)
        counts, infectious = np.column_stack(columns), columns[model.states.index("I")]
        # Of events at one instant only the last counts: EoN adds the first cases one by one.
        lasting = np.r_[np.diff(times) > 0, True]
        rows.append(counts[np.searchsorted(times, TIMES, "right") - 1])
        peaks.append(infectious[lasting].max())
        peak_times.append(times[lasting][infectious[lasting].argmax()])
        ends.append(times[-1])
        sizes.append(counts[-1, -1])

    network = ep.Network.from_networkx(graph, weight="w")
    options = {"initial": {"I": FIRST_CASES}, "runs": OUR_RUNS, "rng": 2}
    result = ep.simulate(model, network, times=TIMES, until=until or 1000, **options)
    outcomes, rows = result.outcomes, np.array(rows)
    assert_same_mean(result.counts, rows)
    for row in range(1, len(TIMES)):
        for state in range(len(model.states)):
            assert_same_distribution(result.counts.values[:, row, state], rows[:, row, state])
    assert_same_distribution(outcomes["peak_size"], np.array(peaks))
    assert stats.ks_2samp(outcomes["peak_time"], peak_times).pvalue > LEAST_P_VALUE
    ours = result.counts.values[:, -1, -1] if until else outcomes["infected"]
    assert_same_distribution(ours, np.array(sizes))
    assert assert_same_mean(ours, sizes) < 0.02 * ours.mean(), "too few runs to see 2 %"
    if until is None:
        assert stats.ks_2samp(outcomes["duration"], ends).pvalue > LEAST_P_VALUE


def test_sir(graph):
    def run(rng):
        return EoN.fast_SIR(graph, BETA, GAMMA, FIRST_CASES, transmission_weight="w", rng=rng)

    assert_agreement(ep.SIR(beta=BETA, gamma=GAMMA), graph, run)


def test_sis(graph):
    beta, until = BETA / 1.5, TIMES[-1]

    def run(rng):
        options = {"tmax": until, "transmission_weight": "w", "rng": rng}
        return EoN.fast_SIS(graph, beta, GAMMA, FIRST_CASES, **options)

    assert_agreement(ep.SIS(beta=beta, gamma=GAMMA), graph, run, until)


def test_seir(graph):
    spontaneous = nx.DiGraph([("E", "I", {"rate": SIGMA}), ("I", "R", {"rate": GAMMA})])
    induced = nx.DiGraph([(("I", "S"), ("I", "E"), {"rate": BETA, "weight_label": "w"})])
    start = defaultdict(lambda: "S", dict.fromkeys(FIRST_CASES, "I"))

    def run(rng):
        return EoN.fast_simple_contagion(
            graph, spontaneous, induced, start, "SEIR", tmax=np.inf, rng=rng
        )

    assert_agreement(ep.SEIR(beta=BETA, sigma=SIGMA, gamma=GAMMA), graph, run)


@pytest.mark.parametrize(
    ("period", "draw"),
    [
        (ep.Gamma(mean=1.2, shape=4), lambda rng: rng.gamma(4, 0.3)),
        (stats.weibull_min(0.7), lambda rng: rng.weibull(0.7)),
    ],
    ids=["gamma", "weibull"],
)
def test_non_markovian_sir(graph, period, draw):
    def run(rng):
        return EoN.fast_nonMarkov_SIR(
            graph,
            trans_time_fxn=lambda u, v: rng.exponential(1 / (BETA * graph[u][v]["w"])),
            rec_time_fxn=lambda _: draw(rng),
            initial_infecteds=FIRST_CASES,
            rng=rng,
        )

    assert_agreement(ep.SIR(beta=BETA, infectious_period=period), graph, run)
