"""How `forecast` would have done on real outbreaks, with the same settings for all."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import QUICK, markdown, tell

import epinetics as ep
from epinetics._base.errors import without_notes


def series(folder):
    """Each name with its counts, the days between them, what they count, the population, and the
    days for which a case is latent and infectious."""
    yield (
        "H1N1, Sweden",
        ep.load_example("sweden").observed.to_numpy(),
        7,
        "entered.I",
        93_400,
        2,
        3,
    )
    if folder is None:
        return

    def column(file, name):
        return pd.read_csv(Path(folder, "cases", file))[name].to_numpy(float)

    yield "Zika, Yap", column("zika_yap_2007.csv", "value"), 7, "entered.I", 7_391, 14, 5
    daily = ep.read_cases(Path(folder, "cases", "Ebola_outbreak_DRC_data.csv"), column="Cases")
    weekly = daily.to_numpy()[: len(daily) // 7 * 7].reshape(-1, 7).sum(axis=1)
    yield "Ebola, DRC", weekly, 7, "entered.I", 10**6, 9, 7
    in_bed = column("influenza_england_1978_school.csv", "in_bed")
    yield "flu, boarding school", in_bed, 1, "counts.I", 763, 1, 2
    measles = column("niamey.csv", "measles")[column_of_names(folder) == "A"]
    yield "measles, Niamey (A)", measles, 14, "entered.I", 20_000, 8, 5


def column_of_names(folder):
    return pd.read_csv(Path(folder, "cases", "niamey.csv"))["community"].to_numpy()


def row(name, counts, days, observe, n, latent, infectious):
    model = ep.SEIR(beta=2 / infectious, sigma=1 / latent, gamma=1 / infectious)
    free = {
        "beta": [0.5 / infectious, 8 / infectious],
        "reporting": [0.001, 1],
        "initial.I": [1, 100],
    }
    data = pd.Series(counts, days * np.arange(1, len(counts) + 1))
    options = {"observe": observe, "effort": 0.05 if QUICK else 1, "rng": 1}
    backtest = ep.forecast(model, ep.networks.well_mixed(n), data, free, **options).backtest()
    tell(f"{name}\n{backtest}")
    figures = backtest.relative_score, backtest.coverage, backtest.table["within_50"].mean()
    about = f"{n:,}", f"{latent}, {infectious}", backtest.table["origin"].nunique()
    return [name, *about, *(f"{each:.2f}" for each in figures)]


if __name__ == "__main__":
    with without_notes():
        rows = [row(*each) for each in series(os.environ.get("EPINETICS_TEST_DATA"))]
    header = [
        "series",
        "population",
        "days latent, infectious",
        "dates",
        "score over the flat line's",
    ]
    print(markdown([*header, "within 90 %", "within 50 %"], rows))
