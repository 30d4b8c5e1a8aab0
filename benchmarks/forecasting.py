"""How long `forecast` takes for 20 weekly counts and three parameters."""

import numpy as np
import pandas as pd
from harness import QUICK, hardware, markdown, size, timed

import epinetics as ep


def row(name, population, beta, time):
    """The counts are 30 % of the cases of one run. The next week's is then added."""
    model = ep.SIR(beta=beta, gamma=0.2, time=time)
    rows = {} if time == "discrete" else {"times": 148}
    run = ep.simulate(model, population, initial=10, until=147, runs=1, rng=2, **rows)
    cases = run.entered.sel(state="I").values[0, 1:].reshape(-1, 7).sum(axis=1)
    counts = pd.Series(np.random.default_rng(1).binomial(cases, 0.3), 7 * np.arange(1, 22))
    free = {"beta": [beta / 3, 3 * beta], "gamma": [0.05, 0.5], "reporting": [0.05, 1]}
    options = {"initial": 10, "workers": 2, "rng": 1, "effort": 0.02 if QUICK else 1}
    ep.forecast(model, population, counts[:1], **options | {"effort": 0.001})  # compiles
    seconds, found = timed(lambda: ep.forecast(model, population, counts[:20], free, **options))
    again, _ = timed(lambda: found.update(counts[20:]))
    return [name, time, f"{seconds:.1f}", f"{found.effective_sample_size:.0f}", f"{again:.1f}"]


if __name__ == "__main__":
    network = ep.networks.erdos_renyi(size(10_000), mean_degree=8, rng=1)
    rows = [
        row("5,000, well mixed", ep.networks.well_mixed(5_000), 0.3, "continuous"),
        row("50 million, well mixed", ep.networks.well_mixed(50_000_000), 0.36, "continuous"),
        *(row(f"{network.n_nodes:,} nodes", network, 0.04, t) for t in ("discrete", "continuous")),
    ]
    header = [
        "population",
        "time",
        "seconds",
        "effective sample size",
        "seconds for a further count",
    ]
    print(hardware(), markdown(header, rows), sep="\n\n")
