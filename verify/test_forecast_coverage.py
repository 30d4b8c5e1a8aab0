"""Do the 90 % intervals of `forecast` hold the truth as often as they claim?"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import epinetics as ep

OUTBREAKS, SEEN, AHEAD, DAYS = 100, 6, 4, 3
STUDIES = {
    "well mixed": (ep.networks.well_mixed(20_000), "continuous", [0.35, 0.7]),
    "network": (ep.networks.erdos_renyi(500, mean_degree=6, rng=1), "discrete", [0.05, 0.15]),
}


def hits(study, drift, number):
    """The true values are drawn from the prior. A count at the end of its interval is shared."""
    population, time, betas = STUDIES[study]
    rng, bounds = np.random.default_rng(number), {"beta": betas, "gamma": [0.1, 0.3]}
    truth = {name: rng.uniform(*ends) for name, ends in bounds.items()}
    until = DAYS * (SEEN + AHEAD)
    rows = {} if time == "discrete" else {"times": until + 1}
    model = ep.SIR(**truth, time=time)
    run = ep.simulate(model, population, initial=5, until=until, runs=1, rng=rng, **rows)
    cases = run.entered.sel(state="I").values[0, 1:].reshape(-1, DAYS).sum(axis=1)
    counts = pd.Series(rng.binomial(cases, 0.3), DAYS * np.arange(1, SEEN + AHEAD + 1))
    if not counts[:SEEN].any():
        return hits(study, drift, number + OUTBREAKS)  # to choose by the data changes no coverage
    guess = model.with_parameters(beta=np.mean(betas), gamma=0.2)
    options = {"initial": 5, "reporting": 0.3, "drift": drift, "effort": 0.4, "workers": 1}
    with warnings.catch_warnings(action="ignore"):
        found = ep.forecast(guess, population, counts[:SEEN], bounds, rng=number, **options)
    samples, later = found.samples.values, counts[SEEN:].to_numpy()
    ranks = (samples < later).mean(axis=0) + rng.random(AHEAD) * (samples == later).mean(axis=0)
    ends = found.intervals()
    return {
        "counts": np.mean(abs(ranks - 0.5) <= 0.45),
        **{
            n: ends["low"][f"model.{n}"] <= v <= ends["high"][f"model.{n}"]
            for n, v in truth.items()
        },
    }


@pytest.mark.parametrize("drift", [True, False])
@pytest.mark.parametrize("study", STUDIES)
def test_coverage(study, drift):
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        table = pd.DataFrame(pool.map(partial(hits, study, drift), range(OUTBREAKS)))
    print(study, f"drift={drift}", table.mean().round(3).to_dict())
    assert table.mean().between(0.85, 0.96).all()
