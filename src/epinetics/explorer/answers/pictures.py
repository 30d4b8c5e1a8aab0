"""What follows a slider: the form, the headline figures, the curves and the outbreak sizes."""

import math
import time
from functools import partial
from typing import Any

import xarray as xr

from epinetics._base.errors import InputError, without_notes
from epinetics.explorer.answers.observed import Overlay, overlay_on
from epinetics.explorer.answers.stages import in_stages
from epinetics.explorer.editing.edits import edited
from epinetics.explorer.editing.form import form_of
from epinetics.explorer.editing.scales import scales_of
from epinetics.explorer.flow import flow_diagram
from epinetics.explorer.jobs import Job
from epinetics.explorer.workspace import Tables, for_runs, runs_of
from epinetics.io.scenario_files import scenario_text
from epinetics.model.calendar import Calendar
from epinetics.reports.actions import policy_views
from epinetics.reports.chart import INK, bin_edges
from epinetics.reports.curves import about_curves, curve_views
from epinetics.reports.page import Block, Text, as_html
from epinetics.reports.results import lead, size_chart
from epinetics.reports.setting import Setting
from epinetics.results.actions import rules_in_words
from epinetics.results.answer import dataset_of
from epinetics.results.dates import calendar_of
from epinetics.results.result import Result

_TINY = 0.05  # of the nodes
_PROMPT_THEORY = 0.15  # seconds; a slower one is laid over after the first picture


def pictures(job: Job) -> None:
    """Makes the request's edits, and sends the new scenario and then ever finer pictures of it."""
    workspace = job.workspace
    tables, refusals, told = edited(job)
    form = form_of(tables, workspace)
    job.send(scenario=scenario_text(tables), form=form, refusals=refusals, told=told)
    job.take_turn()
    scenario = workspace.scenario(tables)
    scales = scales_of(tables, scenario.network)
    flow = None if "preset" in tables["model"] else flow_diagram(scenario.model, scales.unit)
    theory = _Theory(job, tables)

    def first_runs(runs: int) -> Result:
        job.notes.clear()  # an earlier stage's may have figures from fewer runs
        return workspace.result(tables, runs)

    is_known = partial(workspace.has_result, tables)
    for result, runs in in_stages(job, tables, first_runs, is_known=is_known):
        if theory.is_prompt:
            theory.solve(result)
        pinned, wanted = _pinned(job, runs, calendar_of(dataset_of(result))), runs_of(tables)
        job.send(sizes=_sizes(result, pinned))  # which the page draws while the rest is worked out
        send = partial(job.send, flow=flow, units=scales.units, runs=runs, wanted=wanted)
        picture = partial(_picture, job, tables, result, pinned, theory)
        send(picture=picture(), is_final=runs == wanted and not theory.is_due)
        if theory.is_due:
            theory.solve(result)
            send(picture=picture(), is_final=runs == wanted)


class _Theory:
    """The equations' curves, if they are asked for; or why there are none."""

    def __init__(self, job: Job, tables: Tables) -> None:
        self._workspace, self._tables = job.workspace, tables
        self.is_due = bool(job.asked.get("theory"))
        self.data: xr.Dataset | None = None
        self.excuses: list[Block] = []

    @property
    def is_prompt(self) -> bool:
        return self._workspace.paces.get("theory", math.inf) < _PROMPT_THEORY

    def solve(self, result: Result) -> None:
        """Again if the runs have come to last longer, as they may without a horizon."""
        times = dataset_of(result)["time"].values
        is_short = self.data is not None and self.data["time"].values[-1] < times[-1]
        if not (self.is_due or is_short):
            return
        began, self.is_due = time.perf_counter(), False
        tables = for_runs(self._tables, 1) | {"solve": self._tables.get("solve", {})}
        scenario = self._workspace.scenario(tables)
        try:
            solution = Setting(lambda: scenario, None, self._workspace.running).theory(times)
            self.data = dataset_of(solution)
        except InputError as error:
            self.excuses = [Text(f"No theory is laid over. {error}", "note")]
        self._workspace.paces["theory"] = time.perf_counter() - began


def _picture(
    job: Job, tables: Tables, result: Result, pinned: xr.Dataset | None, theory: _Theory
) -> dict[str, Any]:
    data = dataset_of(result)
    overlay = Overlay({}, [])
    if "data" in tables.get("fit", {}):
        overlay = overlay_on(job.workspace, tables, data, theory.data)
    views = overlay.views | curve_views(data, theory.data, pinned=pinned) | policy_views(data)
    view = job.asked.get("view") if job.asked.get("view") in list(views) else next(iter(views))
    sentence, tiles, *small_print = lead(result)
    said = " ".join(block.text for block in small_print if isinstance(block, Text))
    excuses = list(theory.excuses)
    if job.asked.get("pinned") is not None and pinned is None:
        excuses.append(Text("The pinned runs are of other dates, so they are not drawn.", "note"))
    return {
        "headline": as_html([sentence, tiles]),
        "views": list(views),
        "view": view,
        "curves": views[str(view)](),
        "about_curves": as_html([*about_curves(data, theory.data), *excuses]),
        "observed": as_html(overlay.words),
        "small_print": as_html([*map(Text, rules_in_words(data)), *small_print]),
        "notes": [note for note in job.notes if note not in said],
    }


def _pinned(job: Job, runs: int, calendar: Calendar | None) -> xr.Dataset | None:
    """As many runs of the pinned scenario, unless its times stand for other dates."""
    if job.asked.get("pinned") is None:
        return None
    with without_notes():
        pinned = dataset_of(job.workspace.result(job.tables("pinned"), runs))
    own = calendar_of(pinned)
    return pinned if None in (own, calendar) or own == calendar else None


def _sizes(result: Result, pinned: xr.Dataset | None) -> dict[str, Any]:
    """Over all nodes, so that the bars move as a slider does; unless all outbreaks are tiny."""
    data = dataset_of(result)
    most = max(each["infected"].values.max() for each in (data, pinned) if each is not None)
    edges = bin_edges(
        [0, result.n_nodes if most > _TINY * result.n_nodes else max(most, min(result.n_nodes, 10))]
    )
    chart = size_chart(data, edges)
    if pinned is not None:
        chart.outline("pinned", pinned["infected"].values, edges, INK)
    chart.span(edges[0], edges[-1])
    return chart.figure()
