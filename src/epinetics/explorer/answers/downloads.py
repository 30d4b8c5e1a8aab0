"""Files to take away: the scenario, a program, the figures' data and the report."""

import copy
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from epinetics._base import checks
from epinetics.explorer.answers.comparisons import CHANGED, against_pinned, against_strategies
from epinetics.explorer.answers.program import program_for
from epinetics.explorer.editing.picks import place_of_picked_doses
from epinetics.explorer.jobs import Job
from epinetics.explorer.workspace import Tables, for_runs, runs_of
from epinetics.io.allowed_files import check_allowed
from epinetics.io.export import write_table
from epinetics.io.scenario_files import file_names, scenario_text
from epinetics.reports.report import report
from epinetics.results.answer import dataset_of
from epinetics.results.dates import calendar_of, with_date_column
from epinetics.results.observables import QUANTITIES


def download(job: Job) -> None:
    """Writes the file, and sends the key by which the page can fetch it."""
    name = checks.choice("download", job.text("name"), _WRITERS)
    job.take_turn()
    key, path = job.workspace.files.new_download(name)
    _WRITERS[name](job, job.tables(), path)
    job.send(key=key)


def _scenario(_: Job, tables: Tables, path: Path) -> None:
    path.write_text(scenario_text(tables), encoding="utf-8")


def _with_files(job: Job, tables: Tables, path: Path) -> None:
    tables = copy.deepcopy(tables)
    names: dict[Path, str] = {}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for holder, key in file_names(tables):
            check_allowed(file := job.workspace.files.path_of(holder[key]))
            if file not in names:
                is_taken = file.name in ("scenario.toml", *names.values())
                names[file] = f"{len(names)}/{file.name}" if is_taken else file.name
                archive.write(file, names[file])
            holder[key] = names[file]
        archive.writestr("scenario.toml", scenario_text(tables))


def _program(job: Job, tables: Tables, path: Path) -> None:
    comparisons: dict[str, Tables] = {}
    if job.asked.get("pinned") is not None:
        compared = against_pinned(job.workspace, job.tables("pinned"), tables)
        comparisons |= {"against_pinned": compared} if CHANGED in compared["compare"] else {}
    if place_of_picked_doses(tables) is not None:
        comparisons["against_strategies"] = against_strategies(job.workspace, tables)
    path.write_text(program_for(tables, comparisons), encoding="utf-8")


def _curves(job: Job, tables: Tables, path: Path) -> None:
    result, parts = job.workspace.result(tables, runs_of(tables)), []
    for quantity in QUANTITIES:
        found = result.statistics(quantity, quantiles=[0.05, 0.95])
        low, high = (found["quantiles"].isel(quantile=side).to_series() for side in (0, 1))
        part = pd.DataFrame({"mean": found["mean"].to_series(), "low": low, "high": high})
        parts.append(part.reset_index())
        parts[-1].insert(0, "quantity", quantity)
    table = pd.concat(parts, ignore_index=True)
    write_table(with_date_column(table, calendar_of(dataset_of(result)), "time", "date"), path)


def _outcomes(job: Job, tables: Tables, path: Path) -> None:
    write_table(job.workspace.result(tables, runs_of(tables)).outcomes.reset_index(), path)


def _risk(job: Job, tables: Tables, path: Path) -> None:
    own = for_runs(tables, runs_of(tables))
    own["run"]["risk"] = True
    job.workspace.scenario(own).run(**job.workspace.running).export_risk(path)


def _report(job: Job, tables: Tables, path: Path) -> None:
    """Of what the page shows, and so without any [sweep] or [compare]."""
    shown: dict[str, Any] = {n: t for n, t in tables.items() if n not in ("sweep", "compare")}
    report(job.workspace.scenario(shown), path, **job.workspace.running)


_WRITERS: dict[str, Callable[[Job, Tables, Path], None]] = {
    "scenario.toml": _scenario,
    "scenario.zip": _with_files,
    "reproduce.py": _program,
    "curves.csv": _curves,
    "outbreaks.csv": _outcomes,
    "risk.csv": _risk,
    "report.html": _report,
    "against_pinned.toml": lambda job, tables, path: _scenario(
        job, against_pinned(job.workspace, job.tables("pinned"), tables), path
    ),
    "against_strategies.toml": lambda job, tables, path: _scenario(
        job, against_strategies(job.workspace, tables), path
    ),
}
