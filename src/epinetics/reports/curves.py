"""Charts of the course of an epidemic: of runs, of equations, or of both."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.text import figure
from epinetics.plots.groups import MOST_LINES, group_curves
from epinetics.plots.incidence import incidence_of
from epinetics.plots.states import CASES, cases_as_state, chosen_states, has_other_cases
from epinetics.plots.style import PALETTE, state_colours, time_label
from epinetics.reports.chart import Chart, Views
from epinetics.reports.page import Block, Charts, Text
from epinetics.results.dates import calendar_of
from epinetics.results.observables import NEW_CASES
from epinetics.results.outcomes import MANY_DIED_OUT, died_out_early
from epinetics.results.statistics import statistics
from epinetics.theory import solution_summary

_VIEWS = {"counts": "All states", "entered": "New cases"}


def curves(
    runs: xr.Dataset | None, theory: xr.Dataset | None, observed: tuple[str, pd.Series] | None
) -> list[Block]:
    """`observed` is what was counted, as in 'entered.I', and the counts."""
    views = [(name, draw()) for name, draw in curve_views(runs, theory, observed).items()]
    if observed and observed[0].startswith(("entered.", NEW_CASES)):
        views.insert(0, views.pop(1))  # open on the view that has the data
    said, *notes = about_curves(runs, theory)
    return [said, Charts(views), *notes]


def curve_views(
    runs: xr.Dataset | None,
    theory: xr.Dataset | None,
    observed: tuple[str, pd.Series] | None = None,
    pinned: xr.Dataset | None = None,
) -> Views:
    """The means of the `pinned` runs are laid over as dotted lines."""
    views: Views = {
        name: partial(_curves, runs, theory, kind, observed, pinned)
        for kind, name in _VIEWS.items()
    }
    if runs is not None and _has_two_fates(runs) and "counts" in runs:
        views["Runs that took off"] = lambda: _curves(
            _took_off(runs), theory, "counts", observed, _took_off(pinned)
        )
    data: Any = theory if runs is None else runs
    if "counts_by" in data and data.sizes["group"] <= MOST_LINES:
        views["By group"] = partial(_by_group, data)
    return views


def about_curves(runs: xr.Dataset | None, theory: xr.Dataset | None) -> list[Block]:
    """How to read them, and then any caveats."""
    said, notes = [], []
    if runs is not None:
        many = runs.sizes["run"] > 1
        said.append(
            "Lines are means, in bands that hold the middle 90 % of runs." if many else "One run."
        )
        if _has_two_fates(runs) and "counts" not in runs:
            notes.append("Only summaries were kept, so the runs that took off have no own curves.")
    if theory is not None:
        method = theory.attrs["method"].replace("_", "-")
        said.append(f"{'Lines' if runs is None else 'Dashes'} are from the {method} equations.")
        if method != "exact":
            notes.append(
                "These equations leave out chance extinction and the random delay of a take-off, "
                "so they are nearest to outbreaks that start from many cases."
            )
    return [Text(" ".join(said)), *(Text(note, "note") for note in notes)]


def _has_two_fates(runs: xr.Dataset) -> bool:
    return bool(MANY_DIED_OUT <= died_out_early(runs).mean() < 1)


def _took_off(runs: xr.Dataset | None) -> xr.Dataset | None:
    if runs is None or (early := died_out_early(runs)).all():
        return None
    return runs[["counts", "is_infected"]].isel(run=~early)


def _curves(runs: Any, theory: Any, quantity: str, observed: Any, pinned: Any) -> dict[str, Any]:
    data = theory if runs is None else runs
    unit = "share" if runs is None and solution_summary.in_shares(data) else "nodes"
    label = unit if quantity == "counts" else incidence_of(data).label(unit)
    calendar = calendar_of(data)
    across = time_label(data.attrs["time_kind"], calendar)
    chart = Chart(across, label.replace("\n", ", "), calendar=calendar)
    colours = state_colours(data["state"].values.tolist())
    counted, _, seen = observed[0].partition(".") if observed else ("", "", "")
    is_seen = (counted == quantity and seen in colours) or (counted, quantity) == (
        NEW_CASES,
        "entered",
    )
    state_seen = seen if is_seen and seen and quantity == "entered" else None
    if quantity == "entered" and not state_seen and has_other_cases(data):
        colours = state_colours(list(colours), [CASES])
        data, runs, theory, pinned = (
            cases_as_state(one) if one is not None and "new_cases" in one else None
            for one in (data, runs, theory, pinned)
        )
    shown = chosen_states(data, quantity, state_seen)
    if runs is not None:
        found = statistics(runs, quantity, [0.05, 0.95])
        for state in shown:
            own = found.sel(state=state)
            times, (low, high) = _as_drawn(data, quantity, own["quantiles"].T)
            chart.band(state, times, low, high, colours[state])
            chart.line(state, *_as_drawn(data, quantity, own["mean"]), colours[state])
    for state in shown:
        if theory is not None and state in theory.indexes["state"]:
            curve = _as_drawn(data, quantity, theory[quantity].sel(state=state))
            if runs is None:
                chart.line(state, *curve, colours[state])
            else:
                chart.variant(state, "in theory", *curve, colours[state], "dash")
        if pinned is not None and state in pinned.indexes["state"]:
            curve = _as_drawn(data, quantity, pinned[quantity].sel(state=state).mean("run"))
            chart.variant(state, "pinned", *curve, colours[state], "dot")
    if is_seen:
        name, points = "observed", observed[1]
        if quantity == "entered":
            name, points = incidence_of(data).points(points)
        chart.points(name, points.index, points)
    return chart.figure()


def _by_group(data: xr.Dataset) -> dict[str, Any]:
    label, times, lines = group_curves(data, "counts_by", None, 0.9, incidence_of(data))
    calendar = calendar_of(data)
    chart = Chart(time_label(data.attrs["time_kind"], calendar), label, calendar=calendar)
    names = map(str, data["group"].values)
    for name, colour, (mean, low, high) in zip(names, PALETTE, lines.swapaxes(0, 1), strict=False):
        if "run" in data.dims:
            chart.band(name, times, low, high, colour)
        chart.line(name, times, mean, colour)
    return chart.figure()


def _as_drawn(data: xr.Dataset, quantity: str, curve: xr.DataArray) -> tuple[Any, Any]:
    """Entries are in the scale of `data`, and without the initial state, which would dwarf them."""
    times = curve["time"].values
    if quantity == "counts":
        return times, curve.values
    times, heights = replace(incidence_of(data), times=times).curve(curve.values)
    first = int(np.isnan(heights[..., :1]).any())
    return times[first:], heights[..., first:]


def moment(data: xr.Dataset, time: float) -> str:
    """To follow 'at'."""
    if calendar := calendar_of(data):
        return f"{calendar.text(time)} (time {figure(time)})"
    return f"{'step' if data.attrs['time_kind'] == 'discrete' else 'time'} {figure(time)}"
