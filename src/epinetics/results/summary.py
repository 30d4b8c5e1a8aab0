"""An ensemble in a few figures."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.intervals import mean_interval, share_interval
from epinetics._base.notebook import Displayed
from epinetics._base.text import columns, figure, percent, printable
from epinetics.io.netcdf import plain
from epinetics.model.calendar import time_of
from epinetics.networks.fully_mixed import mixing_in_words
from epinetics.results.actions import rules_in_words
from epinetics.results.dates import calendar_of, dates_in_words
from epinetics.results.doses import DOSE_COUNTERS, about_doses
from epinetics.results.earlier_runs import CAVEAT
from epinetics.results.observables import counters_in
from epinetics.results.outcomes import (
    MANY_DIED_OUT,
    died_out_early,
    end_of,
    has_repeats,
    has_taken_off,
    too_few_in_words,
)

_OUTCOMES = ["attack_rate", "infected", "cases", "peak_size", "peak_time", "duration"]
_STATISTICS = ["mean", "mean_low", "mean_high", "median", "low", "high"]
_MOST_GROUPS_SHOWN = 40


class Summary(Displayed):
    """The figures of an ensemble. Print it, or read its attributes.

    Each table has the mean with its 95 % confidence interval (`mean_low`, `mean_high`), the
    median, and the range that holds the middle 90 % of runs (`low`, `high`).

    Attributes:
        table: A row per column of `Result.outcomes`. Duration is over the runs that ended.
        took_off: The same, over the runs that had enough infections not to die out early.
        groups: The attack rate of each group; empty without ``by=``.
        died_out: The share of runs that died out early.
        died_out_interval: Its 95 % confidence interval.
        unfinished: The number of runs that still had cases at the end.
    """

    def __init__(self, data: xr.Dataset, outcomes: pd.DataFrame, took_off: float | None) -> None:
        self._data = data
        self._too_few = too_few_in_words(data, took_off)
        early = died_out_early(data, took_off)
        imported = ["imported"] if outcomes["imported"].any() else []
        shown = outcomes[[*_OUTCOMES, *imported, *counters_in(data)]]
        most = dict.fromkeys(("infected", "peak_size"), data.attrs["n_nodes"]) | {"attack_rate": 1}
        if not has_repeats(data):
            most["cases"] = most["infected"]
        if "until" in data.attrs["scenario"]["run"]:
            until = time_of("until", data.attrs["scenario"]["run"]["until"], calendar_of(data))
            most |= dict.fromkeys(("peak_time", "duration"), until)
        self.table = _statistics(shown, most)
        self.took_off = _statistics(shown[has_taken_off(data, took_off)], most)
        by_group = _attack_rates_by_group(data)
        self.groups = _statistics(by_group, dict.fromkeys(by_group, 1))
        self.died_out, *interval = share_interval(int(early.sum()), len(early))
        self.died_out_interval = tuple(interval)
        self.unfinished = int(outcomes["duration"].isna().sum())

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        about, calendar = self._data.attrs, calendar_of(self._data)
        return plain(
            {
                "model": about["model"],
                "time": about["time_kind"],
                "parameters": about["parameters"],
                "nodes": about["n_nodes"],
                "runs": self._data.sizes["run"],
                "seed": about["seed"],
                **(calendar.describe() if calendar else {}),
                **self._with_peak_date(self.table),
                "died_out": self.died_out,
                "died_out_interval": self.died_out_interval,
                "unfinished": self.unfinished,
                "took_off": self._with_peak_date(self.took_off),
                "groups": self.groups.to_dict("index"),
            }
        )

    def _with_peak_date(self, table: pd.DataFrame) -> dict[Any, Any]:
        rows = table.to_dict("index")
        if calendar := calendar_of(self._data):
            peak = rows["peak_time"].items()
            rows["peak_date"] = {k: None if math.isnan(t) else calendar.text(t) for k, t in peak}
        return rows

    def __repr__(self) -> str:
        low, high = self.died_out_interval
        parts = [
            f"{headline(self._data)}\n{parameter_line(self._data)}",
            _as_text(for_reading(self.table, self._data)),
            f"Died out early: {percent(self.died_out)} of runs "
            f"(95 % CI {figure(100 * low)} to {percent(high)}), ending with {self._too_few}.",
        ]
        if self.unfinished:
            parts[-1] += (
                f"\nStill going at the end: {self.unfinished:,} of the runs. Their figures are as "
                "of then, and duration leaves them out."
            )
        if self.died_out >= MANY_DIED_OUT and self.took_off["mean"].notna().any():
            parts.append(
                "Many runs die out, so the means above mix two fates. Those that took off:"
            )
            parts.append(_as_text(for_reading(self.took_off, self._data)))
        parts += filter(None, [self._peak_date_in_words()])
        if len(self.groups):
            by = printable(self._data.attrs["scenario"]["run"]["by"])
            is_cut = len(self.groups) > _MOST_GROUPS_SHOWN
            first = f" (the first {_MOST_GROUPS_SHOWN})" if is_cut else ""
            parts.append(f"Attack rate by {by}{first}:")
            parts.append(_as_text(self.groups.iloc[:_MOST_GROUPS_SHOWN], all_shares=True))
        parts += filter(None, [about_doses(self._data), "\n".join(rules_in_words(self._data))])
        if CAVEAT in self._data.attrs:
            parts.append(printable(self._data.attrs[CAVEAT]))
        return "\n\n".join(parts)

    def _peak_date_in_words(self) -> str:
        peak = self.took_off.loc["peak_time", ["median", "low", "high"]]
        if calendar_of(self._data) is None or peak.isna().any():
            return ""
        dates = dates_in_words(self._data, *peak)
        return f"Median date of the peak, in the runs that took off: {dates}."


def for_reading(table: pd.DataFrame, data: xr.Dataset) -> pd.DataFrame:
    """Cases get a row of their own only where they are not simply the nodes infected."""
    table = table.drop(list(DOSE_COUNTERS), errors="ignore")  # which get a sentence instead
    if has_repeats(data):
        return table.rename({"cases": "cases, with repeats"})
    return table.drop("cases")


def outcome_in_words(name: str) -> str:
    """A rule's name is the user's own text, and stays as it is."""
    return name if name.startswith("actions.") else name.replace("_", " ")


def headline(data: xr.Dataset) -> str:
    about, runs = data.attrs, data.sizes["run"]
    span, start = (
        f"to time {figure(end_of(data))}",
        about["scenario"].get("stepped", {}).get("from"),
    )
    if calendar := calendar_of(data):
        first = calendar.text(start) if start else calendar.start
        span = f"from {first} to {calendar.text(end_of(data))}"
    elif start:
        span = f"from time {figure(start)} {span}"
    return (
        f"{printable(about['model'])} in {about['time_kind']} time on {about['n_nodes']:,} nodes: "
        f"{runs:,} run{'s' * (runs != 1)} {span}, seed {about['seed']}"
    )


def parameters_in_words(parameters: dict[str, float], units: str) -> str:
    values = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    return f"{values} ({units})" if values else f"The model's numbers are {units}"


def parameter_line(data: xr.Dataset) -> str:
    mixing = mixing_in_words(data.attrs["scenario"]["network"])
    line = parameters_in_words(data.attrs["parameters"], data.attrs["parameter_units"])
    line = f"{line}, {mixing}" if mixing else line
    if calendar := calendar_of(data):
        line += f", with time in {calendar.units}"
    if "from" in (stepped := data.attrs["scenario"].get("stepped", {})):
        line += ", unless estimated. The runs go on from what was inferred, and count only the"
        line += " cases of then and later"
    elif stepped:
        line += " at the start; the runs were changed on the way"
    return printable(line)


def _attack_rates_by_group(data: xr.Dataset) -> pd.DataFrame:
    if "infected_by" not in data:
        return pd.DataFrame()
    sizes = data["group_size"].values
    return pd.DataFrame(data["infected_by"].values / sizes, columns=data.indexes["group"])


def _statistics(outcomes: pd.DataFrame, most: dict[Any, float]) -> pd.DataFrame:
    """`most` is what an outcome cannot exceed."""
    rows = []
    for name, column in zip(outcomes, outcomes.to_numpy(float).T, strict=True):
        values = column[~np.isnan(column)]
        spread = np.quantile(values, [0.5, 0.05, 0.95]) if len(values) else [math.nan] * 3
        rows.append([*mean_interval(values, 0, most.get(name, math.inf)), *spread])
    return pd.DataFrame(rows, index=outcomes.columns, columns=_STATISTICS, dtype=float)


def _as_text(table: pd.DataFrame, all_shares: bool = False) -> str:
    rows = [["", "mean", "95 % CI of the mean", "median", "90 % of runs"]]
    for name, row in table.iterrows():
        is_share = all_shares or name == "attack_rate"
        mean, mean_low, mean_high, median, low, high = map(figure, row * (100 if is_share else 1))
        label = str(name) if all_shares else outcome_in_words(str(name))
        interval = "–" if mean_low == "–" else f"{mean_low} to {mean_high}"
        spread = "–" if low == "–" else f"{low} to {high}"
        rows.append([f"{label}, %" if is_share else label, mean, interval, median, spread])
    return columns(rows)
