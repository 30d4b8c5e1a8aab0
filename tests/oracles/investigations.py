"""Simulated outbreaks whose source is known, and how well `infer` does on snapshots of them."""

import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse import csgraph

import epinetics as ep


class Workload(NamedTuple):
    network: str
    beta: float
    gamma: float
    until: float
    least_seen: int  # cases. To choose outbreaks by what is seen leaves their posterior as it is
    seen: float  # the chance that a node's state is observed
    time: str = "discrete"


@cache
def graph_of(name):
    if name == "karate":
        graph = nx.Graph(nx.karate_club_graph().edges)
    elif name == "4-regular":
        graph = nx.random_regular_graph(4, 1000, seed=1)
    else:
        file = Path(os.environ["EPINETICS_TEST_DATA"], "networks", "out.sociopatterns-infectious")
        graph = nx.Graph(np.loadtxt(file, comments="%", dtype=int)[:, :2].tolist())
    graph = nx.convert_node_labels_to_integers(graph)
    return ep.Network.from_networkx(graph), nx.to_scipy_sparse_array(graph)


def outbreak(workload, number, bounds=None):
    """The model, the source, the states at the end, and which of them are seen.

    With `bounds`, β is drawn between them anew for each try, as the prior has it.
    """
    network, rng = graph_of(workload.network)[0], np.random.default_rng(number)
    while True:
        beta = workload.beta if bounds is None else rng.uniform(*bounds)
        model = ep.SIR(beta=beta, gamma=workload.gamma, time=workload.time)
        run = ep.simulate(model, network, until=workload.until, runs=1, histories=[0], rng=rng)
        first, last = run.histories.values[0, [0, -1]]
        is_seen = rng.random(len(last)) < workload.seen
        if np.count_nonzero(is_seen & (last != "S")) >= workload.least_seen:
            return model, int(np.argmax(first == "I")), last, is_seen


def in_top(scores, node, count=5):
    """Ties share their places."""
    above, level = (scores > scores[node]).sum(), (scores == scores[node]).sum()
    return float(np.clip((count - above) / level, 0, 1))


def jordan_scores(links, last, is_seen):
    """The nearer a node is to the farthest case seen, the higher. It cannot be one seen as S."""
    is_open = ~is_seen | (last != "S")
    hops = csgraph.shortest_path(
        links * is_open, unweighted=True, indices=np.flatnonzero(is_seen & (last != "S"))
    )
    return np.where(is_open, -hops.max(axis=0), -np.inf)


def area_under_curve(scores, truth):
    if not 0 < truth.sum() < len(truth):
        return np.nan
    return stats.mannwhitneyu(scores[truth], scores[~truth])[0] / truth.sum() / (~truth).sum()


def investigate(workload, number, bounds=None, **options):
    model, source, last, is_seen = outbreak(workload, number, bounds)
    network, links = graph_of(workload.network)
    data = pd.DataFrame({"node": np.flatnonzero(is_seen), "state": last[is_seen]})
    options |= {"until": workload.until, "unlisted": "unknown", "workers": 1, "rng": number}
    if bounds:
        options["parameters"] = {"beta": bounds}
    began = time.process_time()
    guess = model.with_parameters(beta=workload.beta)
    try:
        with warnings.catch_warnings(action="ignore", category=ep.InputNote):
            found = ep.infer(guess, network, data, **options)
    except ep.InputError as error:
        if "time was up" not in str(error):
            raise
        return {"top": 0, "covered": False, "agreed": False, "seconds": time.process_time() - began}
    seconds, chances = time.process_time() - began, found.source
    now, chosen = found.states.values[:, -1, 1], found.source_set()
    beta = found.intervals().loc["model.beta"] if bounds else {"low": np.nan, "high": np.nan}
    return {
        "top": in_top(chances.to_numpy(), source),
        "expected top": chances.nlargest(5).sum(),
        "jordan": in_top(jordan_scores(links, last, is_seen), source),
        "covered": source in chosen,
        "claimed": chances[chosen].sum(),
        "set": len(chosen),
        "auc": area_under_curve(now[~is_seen], last[~is_seen] == "I"),
        "unseen": np.count_nonzero(~is_seen & (last != "S")),
        "expected unseen": found.unseen,
        "beta covered": beta["low"] <= model.parameters["beta"] <= beta["high"],
        "beta width": beta["high"] - beta["low"],
        "agreed": found.agreed,
        "seconds": seconds,
    }


def investigations(workload, count, **options):
    """A row per outbreak, from a process per core."""
    warm_up = partial(investigate, Workload("karate", 0.2, 0.2, 2, 2, 1), 0)
    warm_up()
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=warm_up) as pool:
        return pd.DataFrame(pool.map(partial(investigate, workload, **options), range(count)))
