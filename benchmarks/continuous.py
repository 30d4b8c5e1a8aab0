"""Continuous time, beside EoN, and the cost of an event where rejection sampling has it hardest."""

from collections import defaultdict
from functools import partial

import EoN
import networkx as nx
import numpy as np
from harness import (
    agreement,
    barabasi_albert,
    best_times,
    hardware,
    markdown,
    milliseconds,
    side_by_side,
    size,
    timed,
)

import epinetics as ep

N, BETA, SIGMA, GAMMA, SHAPE = size(100_000), 0.05, 0.3, 0.2, 4
SIR, SIS = ep.SIR(beta=BETA, gamma=GAMMA), ep.SIS(beta=BETA, gamma=GAMMA)
OWN_SEIR = ep.Model(
    [
        ep.Infection("S", "E", by="I", rate=BETA),
        ep.Transition("E", "I", rate=SIGMA),
        ep.Transition("I", "R", rate=GAMMA),
    ]
)
GAMMA_SIR = ep.SIR(beta=BETA, infectious_period=ep.Gamma(mean=1 / GAMMA, shape=SHAPE))


def eon_sir(graph, cases, until, rng):
    return EoN.fast_SIR(graph, BETA, GAMMA, cases, tmax=until, rng=rng)


def eon_sis(graph, cases, until, rng):
    return EoN.fast_SIS(graph, BETA, GAMMA, cases, tmax=until, rng=rng)


def eon_seir(graph, cases, until, rng):
    spontaneous = nx.DiGraph([("E", "I", {"rate": SIGMA}), ("I", "R", {"rate": GAMMA})])
    induced = nx.DiGraph([(("I", "S"), ("I", "E"), {"rate": BETA})])
    start = defaultdict(lambda: "S", dict.fromkeys(cases, "I"))
    return EoN.fast_simple_contagion(
        graph, spontaneous, induced, start, "SEIR", tmax=until, rng=rng
    )


def eon_gamma_sir(graph, cases, until, rng):
    return EoN.fast_nonMarkov_SIR(
        graph,
        trans_time_fxn=lambda source, target: rng.exponential(1 / BETA),
        rec_time_fxn=lambda node: rng.gamma(SHAPE, 1 / GAMMA / SHAPE),
        initial_infecteds=cases,
        tmax=until,
        rng=rng,
    )


# The model, first cases, horizon, our runs, and the peer.
WORKLOADS = {
    "C1": (SIR, 100, None, 16, eon_sir),
    "C2": (SIS, 1000, 50, 8, eon_sis),
    "C3": (OWN_SEIR, 100, None, 16, eon_seir),
    "C1, gamma period": (GAMMA_SIR, 100, None, 16, eon_gamma_sir),
}


def ours(model, network, cases, until, runs):
    options = {"until": until, "runs": runs, "rng": 1, "workers": 1, "progress": False}
    return partial(ep.simulate, model, network, initial={"I": cases}, **options)


def workload(name):
    model, cases, until, runs, _ = WORKLOADS[name]
    return ours(model, barabasi_albert(N)[1], cases, until, runs)


def theirs(peer, n_cases, until, rng):
    """The seconds of a run, and how many were not susceptible at its end."""
    cases = rng.choice(N, n_cases, replace=False).tolist()
    run = partial(peer, barabasi_albert(N)[0], cases, until or np.inf, rng)
    seconds, (_, susceptible, *_) = timed(run)
    return seconds, N - susceptible[-1]


def beside_eon():
    rows = []
    for name, (_, cases, until, runs, peer) in WORKLOADS.items():
        result, rng = workload(name)(), np.random.default_rng(1)
        works = partial(theirs, peer, cases, until, rng), partial(timed, workload(name))
        (peer_seconds, seconds), (peer_outcomes, _) = side_by_side(works, 3 if name == "C2" else 5)
        outcomes = agreement(N - result.counts.sel(state="S")[:, -1], peer_outcomes)
        times = map(milliseconds, (peer_seconds, seconds / runs))
        rows.append([name, *times, f"{peer_seconds / seconds * runs:.0f}×", outcomes])
    header = ["workload", "EoN, ms", "ours, ms", "faster by", "not S at the end: ours / theirs"]
    return markdown(header, rows)


def hard_cases():
    network = barabasi_albert(N)[1]
    star = ep.Network.from_networkx(nx.star_graph(N))
    edges = network.to_dataframe()
    edges["weight"] = 10 ** np.random.default_rng(1).uniform(-3, 3, len(edges))
    weighted = ep.Network.from_dataframe(edges, weight="weight")
    fast = {"beta": 1000 * GAMMA, "gamma": GAMMA}
    mixed = ep.networks.well_mixed(size(10**7))
    return {
        "C1": ours(SIR, network, 100, None, 16),
        "SIS, star with 100,000 leaves": ours(SIS, star, 1000, 50, 8),
        "SIR, weights from 0.001 to 1,000": ours(SIR, weighted, 100, None, 8),
        "SIS, weights from 0.001 to 1,000": ours(SIS, weighted, 1000, 20, 4),
        "SIR, β/γ = 1,000": ours(ep.SIR(**fast), network, 100, None, 8),
        "SIS, β/γ = 1,000": ours(ep.SIS(**fast), network, 1000, 20, 4),
        "SI until all are infected": ours(ep.SI(beta=BETA), network, 100, 1000, 8),
        "SIR, well mixed, n = 10⁷": ours(ep.SIR(beta=2 * GAMMA, gamma=GAMMA), mixed, 100, None, 1),
    }


def cost_per_event():
    works = hard_cases()
    rows = []
    for name, seconds, result in zip(works, *best_times(list(works.values()), 1), strict=True):
        events, runs = int(result.entered[:, 1:].sum()), result.entered.sizes["run"]
        rows.append([name, f"{events / runs:,.0f}", f"{seconds / events * 1e9:,.0f}"])
    return markdown(["case", "events per run", "ns per event"], rows)


if __name__ == "__main__":
    print(hardware(), beside_eon(), cost_per_event(), sep="\n\n")
