"""Observed counts beside what the runs would have been counted as."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.text import counted, figure
from epinetics.explorer.workspace import Tables, Workspace, for_runs
from epinetics.inference.problem.losses import rmse
from epinetics.inference.problem.observer import Curves, Observer
from epinetics.inference.problem.posing import observer_for
from epinetics.plots.style import state_colours, time_label
from epinetics.reports.chart import Chart, Views
from epinetics.reports.page import Block, Text
from epinetics.results.dates import calendar_of
from epinetics.results.outcomes import died_out_early, end_of
from epinetics.scenario.fit_table import with_paths
from epinetics.scenario.scenario import arguments_for
from epinetics.simulation.simulate import simulate
from epinetics.studies.study import Study

_COLOUR = state_colours("I")["I"]
_SUMMED = ("entered", "new_cases", "actions")  # since the row before; the others are levels
_COUNTING = {"loss": "rmse", "reporting": 1, "scale": 1, "dispersion": None}


class Overlay(NamedTuple):
    views: Views
    words: list[Block]


def overlay_on(
    workspace: Workspace, tables: Tables, runs: xr.Dataset, theory: xr.Dataset | None
) -> Overlay:
    """A view and a sentence for each series of [fit]. A fault in them spoils no other picture."""
    try:
        options, placed = with_paths(tables["fit"]), workspace.counts(tables)
        study = Study.of(**arguments_for(workspace.scenario(for_runs(tables, 1)), simulate))
        observer = observer_for(placed, study, {k: options.get(k, v) for k, v in _COUNTING.items()})
        observer.check({})
    except InputError as error:
        return Overlay({}, [Text(f"The observed counts cannot be laid over. {error}", "note")])
    expected = _expected(observer, runs)
    least, which = options.get("took_off", False), "the runs"
    kept = ~died_out_early(runs, None if isinstance(least, bool) else least)
    if least is not False and kept.any():
        expected, which = expected[kept], "the runs that took off"
    has_theory = theory is not None and all(s.quantity.kind in theory for s in observer.series)
    in_theory = _expected(observer, theory.expand_dims("run"))[0] if theory and has_theory else None
    is_covered = observer.times <= (end_of(runs) if "until" in tables["run"] else np.inf) + 1e-9
    calendar = calendar_of(runs) or (placed.clock and placed.clock.calendar) or None

    def chart(own: Array, name: str) -> dict[str, Any]:
        drawn = Chart(time_label(runs.attrs["time_kind"], calendar), name, calendar=calendar)
        shown = own & is_covered & (observer.scored | np.isnan(observer.counts))
        if shown.any():
            times = observer.times[shown]
            low, high = np.quantile(expected[:, shown], [0.05, 0.95], axis=0)
            drawn.band("runs", times, low, high, _COLOUR)
            drawn.line("runs", times, expected[:, shown].mean(axis=0), _COLOUR)
            if in_theory is not None:
                drawn.line("theory", times, in_theory[shown], _COLOUR, dash="dash")
        drawn.points("observed", observer.times[own], observer.counts[own])
        return drawn.figure()

    overlay = Overlay({}, [])
    for number, series in enumerate(observer.series):
        own, name = observer.owners == number, series.name
        title = f"Observed {name}" if observer.has_several else "Observed counts"
        overlay.views[title] = partial(chart, own, f"{series.quantity.words}, as counted")
        scored, words = own & observer.scored & is_covered, []
        if scored.any():
            counts = observer.counts[scored]
            miss = figure(float(rmse(expected[:, scored].mean(axis=0), counts)))
            of = f" of {name}" * observer.has_several
            words.append(
                f"RMSE {miss} between the mean of {which} and {counted(len(counts), 'count')}{of}, "
                f"whose highest is {figure(counts.max())}."
            )
            if in_theory is not None:
                words.append(
                    f"For the theory it is {figure(float(rmse(in_theory[scored], counts)))}."
                )
        if (own & ~observer.scored & ~np.isnan(observer.counts)).any():
            words.append("The first count is of the start, and is left out.")
        if late := int((own & observer.scored & ~is_covered).sum()):
            words.append(f"This leaves out {counted(late, 'count')} after the end of the runs.")
        overlay.words.append(Text(" ".join(words)))
    return overlay


def _expected(observer: Observer, data: xr.Dataset) -> Array:
    """By (run, count), in the counts' units. Between two rows, curves are taken as straight."""
    times, moments = data["time"].values, np.unique(observer.moments())
    rows = np.interp(moments, times, np.arange(len(times)))
    below, above = np.floor(rows).astype(int), np.ceil(rows).astype(int)

    def at_moments(name: str) -> Any:
        if name not in data:
            return None
        values = np.moveaxis(data[name].transpose("run", "time", ...).values, 1, -1)
        values = values.cumsum(axis=-1) if name in _SUMMED else values
        values = values[..., below] + (rows - below) * (values[..., above] - values[..., below])
        return np.moveaxis(np.diff(values, prepend=0) if name in _SUMMED else values, -1, 1)

    curves = Curves(
        moments,
        tuple(data["state"].values.tolist()),
        data["is_infected"].values.reshape(-1),
        rules=tuple(data["rule"].values.tolist()) if "actions" in data else (),
        **{name: at_moments(name) for name in (*_SUMMED, "counts", "isolated")},
    )
    return observer.expected(observer.seen(curves), {})
