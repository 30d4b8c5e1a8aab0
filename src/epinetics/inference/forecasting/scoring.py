"""How good past forecasts were, beside the flat line."""

from typing import Any

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics._base.notebook import Displayed
from epinetics._base.paragraphs import filled
from epinetics._base.text import columns, counted, figure
from epinetics.io.netcdf import plain

LEVELS = (0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975)
_BASELINE_DRAWS = 10_000
_ALIKE = 0.05  # scores that differ by less than this share


def interval_score(quantiles: Array, count: float) -> float:
    """The weighted one (Bracher et al. 2021), of log(1 + count) (Bosse et al. 2023)."""
    errors = np.log1p(count) - np.log1p(quantiles)
    return float(2 * np.mean(errors * (np.array(LEVELS) - (errors < 0))))


def flat_line(counts: Array, ahead: int) -> Array:
    """Quantiles by (horizon, level): the last count, plus or minus a past change each step."""
    known = counts[~np.isnan(counts)]
    changes = np.diff(known) if len(known) > 1 else np.zeros(1)
    steps = np.random.default_rng(0).choice([*changes, *-changes], (ahead, _BASELINE_DRAWS))
    walks = np.hstack([steps, -steps]).cumsum(axis=0)
    return np.quantile((known[-1] + walks).clip(min=0), LEVELS, axis=1).T


def rows_for(origin: int, counts: Array, samples: Array) -> list[dict[str, Any]]:
    """`samples` are by (sample, horizon), of the counts after the one at the place `origin`."""
    ours, theirs = (
        np.quantile(samples, LEVELS, axis=0).T,
        flat_line(counts[: origin + 1], samples.shape[1]),
    )
    rows = []
    for step, count in enumerate(counts[origin + 1 : origin + 1 + len(ours)]):
        if not np.isnan(count):
            low, median, high = ours[step, [1, 6, 11]]
            quartiles = np.quantile(samples[:, step], [0.25, 0.75])
            rows.append(
                {"origin": origin, "horizon": step + 1, "observed": count}
                | {"low": low, "median": median, "high": high}
                | {"score": interval_score(ours[step], count)}
                | {"baseline_score": interval_score(theirs[step], count)}
                | {
                    "within_50": quartiles[0] <= count <= quartiles[1],
                    "within_90": low <= count <= high,
                }
            )
    return rows


class Backtest(Displayed):
    """Forecasts from past dates, each from only what was known then. Print it, or read its parts.

    Attributes:
        table: A row for each `origin` and `horizon`: the `observed` count, the median and the 90 %
            interval, the weighted interval `score`, the `baseline_score` of the flat line, and
            whether the count was `within_50` and `within_90`.
        relative_score: The mean score over the baseline's. Below 1 is better than the flat line.
        coverage: The share of the counts that were within their 90 % interval.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self.relative_score = _relative(table)
        self.coverage = float(table["within_90"].mean())

    def to_dict(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        by_horizon = {horizon: _relative(own) for horizon, own in self.table.groupby("horizon")}
        figures = {"relative_score": self.relative_score, "coverage": self.coverage}
        return plain(
            figures | {"origins": self.table["origin"].nunique(), "by_horizon": by_horizon}
        )

    def __repr__(self) -> str:
        return f"{filled(verdict(self))}\n\n{columns(by_horizon(self))}"


def verdict(backtest: Backtest) -> str:
    ratio, origins = backtest.relative_score, backtest.table["origin"].nunique()
    how = (
        "about as well as"
        if abs(ratio - 1) <= _ALIKE
        else "better than"
        if ratio < 1
        else "worse than"
    )
    return (
        f"From {counted(origins, 'earlier date')}, these forecasts did {how} repeating the last "
        f"count: their error score is {figure(ratio, 2)} times as high. Their 90 % intervals held "
        f"{100 * backtest.coverage:.0f} % of the counts."
    )


def by_horizon(backtest: Backtest) -> list[list[str]]:
    """With a row of headings."""
    rows = [["counts ahead", "score", "flat line", "ratio", "within 50 %", "within 90 %"]]
    for horizon, own in backtest.table.groupby("horizon"):
        scores = own["score"].mean(), own["baseline_score"].mean(), _relative(own)
        shares = (f"{100 * own[name].mean():.0f} %" for name in ("within_50", "within_90"))
        rows.append([str(horizon), *(figure(score, 2) for score in scores), *shares])
    return rows


def _relative(table: pd.DataFrame) -> float:
    ours, theirs = float(table["score"].sum()), float(table["baseline_score"].sum())
    return ours / theirs if theirs else np.inf if ours else 1.0
