"""What the features of a real study cost, against plain D2."""

from functools import partial

import numpy as np
from discrete import OUR_RUNS, WORKLOADS, ours
from harness import barabasi_albert, hardware, markdown, milliseconds, side_by_side, timed

import epinetics as ep

D2 = WORKLOADS["D2"]
WITH_STAYS = ep.SEIR(
    beta=D2["beta"],
    latent_period=ep.Gamma(mean=3, shape=4),
    infectious_period=ep.Gamma(mean=1 / D2["gamma"], shape=4),
    time="discrete",
)
INTERVENTIONS = {
    "daily vaccination": ep.Vaccination(doses=D2["n"] // 200),
    "isolation and tracing": ep.Isolation(detection=0.1, duration=14, tracing=0.5),
    "a closure by prevalence": ep.Closure(keep=0.5, start=ep.Prevalence(0.02)),
}


def weighted():
    edges = barabasi_albert(D2["n"])[1].to_dataframe()
    edges["weight"] = np.random.default_rng(1).uniform(0.5, 1.5, len(edges))
    return ep.Network.from_dataframe(edges, weight="weight")


def variants():
    works = {"plain": ours("D2"), "gamma stays, and E": ours("D2", WITH_STAYS)}
    works["weights"] = ours("D2", network=weighted())
    for name, intervention in INTERVENTIONS.items():
        works[name] = partial(ours("D2"), interventions=[intervention])
    return works | {"`events=True`": partial(ours("D2"), events=True)}


def cases_of(work):
    seconds, result = timed(work)
    return seconds, float(result.outcomes["infected"].mean())


def against_plain():
    works = variants()
    seconds, infected = side_by_side([partial(cases_of, work) for work in works.values()], 9)
    rows = [
        [
            name,
            milliseconds(taken / OUR_RUNS["D2"]),
            f"{taken / seconds[0]:.2f}×",
            f"{cases[0]:,.0f}",
        ]
        for name, taken, cases in zip(works, seconds, infected, strict=True)
    ]
    return markdown(["D2 with", "ms", "time against plain", "infected"], rows)


if __name__ == "__main__":
    print(hardware(), against_plain(), sep="\n\n")
