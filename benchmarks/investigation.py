"""`infer` on single outbreaks: one in a large network, and the measles of Hagelloch in 1861."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import hardware, markdown, size, tell, timed

import epinetics as ep
from epinetics._base.errors import without_notes

CASES = 200


def in_a_large_network(time):
    """Seen when it first has so many cases. A node is observed with a chance of 30 %."""
    network = ep.networks.erdos_renyi(size(100_000), mean_degree=6, rng=1)
    model = ep.SIR(beta=0.12, gamma=0.2, time=time)
    steps = {} if time == "discrete" else {"times": 31}
    runs = ep.simulate(model, network, until=30, runs=10, histories=range(10), rng=1, **steps)
    states = runs.histories[int(np.argmax(runs.outcomes["infected"] > CASES))]
    now = int(np.argmax((states != "S").sum("node").values >= CASES))
    seen = states[now].to_pandas().sample(frac=0.3, random_state=1)
    ep.infer(model, ep.networks.ring(20, mean_degree=2), {0: "I"}, until=1, rng=1)  # compiles
    seconds, found = timed(lambda: ep.infer(model, network, seen, until=now, rng=1))
    rank = found.source.rank(ascending=False, method="max")[states[0].values == "I"].item()
    return [
        f"{int((states[now] != 'S').sum())} cases in {network.n_nodes:,} nodes, {time} time",
        f"{seconds:.1f}",
        "yes" if found.agreed else "no",
        f"The source has rank {rank:.0f}; {found.unseen:.0f} unseen cases expected, and "
        f"{int((states[now] != 'S').sum()) - (seen != 'S').sum()} true.",
    ]


def hagelloch(file):
    cases = pd.read_csv(file, index_col="case_ID")

    def pairs(groups):
        same = np.equal.outer(groups.to_numpy(), groups.to_numpy()) & ~np.eye(
            len(groups), dtype=bool
        )
        return ep.Network.from_edges(
            cases.index.to_numpy()[np.argwhere(np.triu(same))].tolist(), nodes=cases.index
        )

    at_school = cases["class"].where(cases["class"] > 0)  # 0 stands for those too young
    layers = {"village": pairs(cases["age"] * 0), "home": pairs(cases["family_ID"])}
    network = ep.networks.layered(layers | {"school": pairs(at_school)})
    stays = {"latent_period": ep.Gamma(mean=9, sd=2), "infectious_period": ep.Gamma(mean=8, sd=2)}
    free = {f"network.layers.{name}.multiplier": [1, 1000] for name in ("home", "school")}
    with without_notes():
        seen = ep.read_observations(file, onsets="date_of_prodrome")
    seconds, found = timed(
        lambda: ep.infer(
            ep.SEIR(beta=0.001, **stays, time="discrete"),
            network,
            seen,
            initial={"E": 1},
            start=["1861-10-10", "1861-10-29"],
            parameters=free | {"beta": [1e-5, 0.01], "outside": [0, 0.01]},
            time_limit=120,
            rng=1,
        )
    )
    tell(found)
    recorded = cases["infector"].dropna().astype(int)
    pairs = found.infectors.set_index(["node", "infector"])["probability"]
    likeliest = found.to_dataframe().loc[recorded.index]
    chances = pairs.reindex(list(recorded.items()), fill_value=0)
    hits = (likeliest["infector"] == recorded).sum()
    return [
        "Hagelloch, 188 onsets, four free numbers",
        f"{seconds:.1f}",
        "yes" if found.agreed else "no",
        f"The likeliest infector is the recorded one for {hits} "
        f"of {len(recorded)}; by its own probabilities it is right for "
        f"{likeliest['infector_probability'].sum():.0f}. It gives the recorded one "
        f"{100 * chances.mean():.0f} % on average.",
    ]


if __name__ == "__main__":
    rows = [in_a_large_network(time) for time in ("discrete", "continuous")]
    if folder := os.environ.get("EPINETICS_TEST_DATA"):
        rows.append(hagelloch(Path(folder, "cases", "measles_hagelloch_1861.csv")))
    print(hardware(), markdown(["outbreak", "seconds", "chains agree", ""], rows), sep="\n\n")
