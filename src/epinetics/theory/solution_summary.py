"""A solution in a few figures."""

import math
from typing import Any

import pandas as pd
import xarray as xr

from epinetics._base.notebook import Displayed
from epinetics._base.text import columns, figure, percent, printable
from epinetics.io.netcdf import plain
from epinetics.networks.fully_mixed import mixing_in_words
from epinetics.results.dates import calendar_of
from epinetics.results.outcomes import end_of
from epinetics.results.summary import parameters_in_words

_MOST_GROUPS = 16  # that are printed


class SolutionSummary(Displayed):
    """The figures of a solution. Print it, or read its attributes.

    Attributes:
        method: How it was computed.
        scaling: Where everyone mixes alike, 'frequency', 'density' or 'degree'; otherwise None.
        cases: The expected number of cases by the horizon, with the first ones and any repeats.
        attack_rate: The share of nodes that were ever a case; NaN if one can be a case twice.
        peak_size: The most that are expected to be infectious at any of the output times.
        peak_time: The first output time with that many.
        final: The expected count of each state at the end.
        groups: With `by`, each group's size, cases and attack rate; otherwise None.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self._data, about = data, data.attrs
        infectious = data["counts"].values @ data["is_infectious"].values
        self.method: str = about["method"]
        self.scaling: str | None = about["mixing"].get("scaling")
        self.cases = float(data["cases"])
        self.attack_rate = math.nan if data["repeats"] else min(self.cases / about["n_nodes"], 1.0)
        self.peak_size = float(infectious.max())
        self.peak_time = float(data["time"][infectious.argmax()])
        self.final: dict[str, float] = data["counts"][-1].to_series().to_dict()
        self.groups: pd.DataFrame | None = None
        if "cases_by" in data:
            sizes, cases = data["group_size"].to_series(), data["cases_by"].to_series()
            rates = (cases / sizes).clip(upper=1) * (math.nan if data["repeats"] else 1)
            self.groups = pd.DataFrame({"size": sizes, "cases": cases, "attack_rate": rates})

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        about, more = self._data.attrs, {}
        if calendar := calendar_of(self._data):
            more = calendar.describe() | {"peak_date": calendar.text(self.peak_time)}
        if self.groups is not None:
            more["groups"] = self.groups.to_dict("index")
        return plain(
            {
                "model": about["model"],
                "time": about["time_kind"],
                "parameters": about["parameters"],
                "nodes": about["n_nodes"],
                "method": self.method,
                "scaling": self.scaling,
                "until": float(self._data["time"][-1]),
                "attack_rate": self.attack_rate,
                "cases": self.cases,
                "cases_until": end_of(self._data),
                "peak_size": self.peak_size,
                "peak_time": self.peak_time,
                "final": self.final,
                **more,
            }
        )

    def __repr__(self) -> str:
        about = self._data.attrs
        setting = [parameters_in_words(about["parameters"], about["parameter_units"])]
        if self.scaling:
            setting.append(mixing_in_words(about["mixing"]))
        by = f" by time {figure(about['until'])}" if "until" in about else ""
        rows = []
        if not math.isnan(self.attack_rate):
            rows.append([f"attack rate{by}", percent(self.attack_rate)])
        rows += [
            [f"cases{by}" + ", with repeats" * bool(self._data["repeats"]), figure(self.cases)],
            ["peak size", figure(self.peak_size)],
            ["peak time", figure(self.peak_time)],
        ]
        if calendar := calendar_of(self._data):
            rows.append(["peak date", calendar.text(self.peak_time)])
        last = f"time {figure(float(self._data['time'][-1]))}" if by else "the end"
        rows += [[f"{state} at {last}", figure(round(n, 9))] for state, n in self.final.items()]
        lines = [headline(self._data), printable(", ".join(setting))]
        lines += [calendar.in_words()] if calendar else []
        return "\n\n".join(["\n".join(lines), columns(rows), *self._group_table()])

    def _group_table(self) -> list[str]:
        if self.groups is None:
            return []
        width = 3 if math.isnan(self.attack_rate) else 4
        rows = [[self._data.attrs["scenario"]["run"]["by"], "nodes", "cases", "attack rate"]]
        is_cut = len(self.groups) > _MOST_GROUPS
        shown = self.groups.nlargest(_MOST_GROUPS, "cases") if is_cut else self.groups
        for group, size, cases, rate in shown.round(9).itertuples():
            rows.append([group, f"{size:,}", figure(cases), percent(rate) if width > 3 else ""])
        if is_cut:
            rows.append([f"… {len(self.groups) - _MOST_GROUPS:,} with fewer cases", "", "", ""])
        return [columns([row[:width] for row in rows])]


def headline(data: xr.Dataset) -> str:
    about = data.attrs
    where = "in shares" if in_shares(data) else f"on {about['n_nodes']:,} nodes"
    return (
        f"{printable(about['model'])} in {about['time_kind']} time {where}, {about['method']}: "
        f"expected values to time {figure(float(data['time'][-1]))}"
    )


def in_shares(data: xr.Dataset) -> bool:
    """Whether the population is a well-mixed one of size 1."""
    return data.attrs["scenario"]["network"].get("n") == 1 and data.attrs["method"] == "well_mixed"
