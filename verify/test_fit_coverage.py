"""The posterior's intervals hold the truth as often as they claim to."""

import numpy as np
from scipy import stats

import epinetics as ep

DATA_SETS = 60
BOUNDS = {"model.beta": [0.04, 0.4], "model.gamma": [0.2, 0.9]}
NETWORK = ep.networks.fresh("erdos_renyi", n=150, mean_degree=6)
SETTING = {"initial": 5, "until": 10}


def intervals_and_truths():
    """The truths come from the prior, and each data set is one run."""
    rng, rows = np.random.default_rng(1), []
    while len(rows) < DATA_SETS:
        beta, gamma = truth = rng.uniform(*np.array(list(BOUNDS.values())).T)
        model = ep.SIR(beta=beta, gamma=gamma, time="discrete")
        data = ep.simulate(model, NETWORK, runs=1, rng=rng, **SETTING).entered.sel(state="I")[0]
        if not data[1:].any():
            continue  # which fit refuses; choosing by the data leaves the coverage as it is
        # The posterior owes nothing to the search, which is cut short.
        options = {"time_limit": 1e-9, "runs": 64, "uncertainty": 100, "workers": 1, "rng": rng}
        guess = model.with_parameters(beta=0.2, gamma=0.5)
        fit = ep.fit(guess, NETWORK, data.values, BOUNDS, **SETTING, **options)
        rows.append([fit.intervals(level).assign(truth=truth) for level in (0.9, 0.5)])
    return rows


def test_coverage():
    rows = intervals_and_truths()
    for column, level in enumerate((0.9, 0.5)):
        for path, (low, high) in BOUNDS.items():
            ends = [row[column].loc[path] for row in rows]
            hits = sum(end["low"] <= end["truth"] <= end["high"] for end in ends)
            width = np.mean([end["high"] - end["low"] for end in ends]) / (level * (high - low))
            print(f"{path}, {level:.0%}: {hits} of {DATA_SETS}, {width:.2f} of the prior's width")
            assert stats.binomtest(int(hits), DATA_SETS, level).pvalue > 0.01
            # The prior would cover too, so the data must have been used.
            assert width < (0.5 if path == "model.beta" else 1)
