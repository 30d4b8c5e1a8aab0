"""Paired comparisons: against a pinned scenario, and of the user's doses against strategies.

Each is first written as a scenario with a [compare] table, which can be downloaded.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from epinetics._base.errors import InputError, without_notes
from epinetics._base.intervals import mean_interval
from epinetics._base.text import counted, figure, percent
from epinetics.explorer.answers.stages import in_stages
from epinetics.explorer.editing.form import changes_in_words
from epinetics.explorer.editing.picks import place_of_picked_doses
from epinetics.explorer.editing.words import STRATEGY_NAMES
from epinetics.explorer.jobs import Job
from epinetics.explorer.workspace import Tables, Workspace, for_runs, runs_of
from epinetics.networks.selection.strategies import select_nodes
from epinetics.plots.style import PALETTE
from epinetics.reports.chart import Chart
from epinetics.reports.page import Block, Charts, Table, Text, as_html
from epinetics.results.quantities import Quantity
from epinetics.studies.choice import CASES, DOSES, chosen_in, is_count, variable_of
from epinetics.studies.compare import Comparison
from epinetics.studies.tradeoffs import BASELINE, closure_caveat, is_cost
from epinetics.studies.verdicts import OTHER_ENDS, interval_in_words

CHANGED, OWN_CHOICE = "changed", "your choice"
_MANY_UNFINISHED = 0.02  # of the runs


def difference(job: Job) -> None:
    job.take_turn()
    workspace, pinned, current = job.workspace, job.tables("pinned"), job.tables()
    tables = against_pinned(workspace, pinned, current)
    changes = changes_in_words(pinned, current, workspace)
    sizes = [workspace.network(each).n_nodes for each in (pinned, current)]
    if sizes[0] != sizes[1]:
        changes.insert(0, f"These are {sizes[1]:,} people, where the pinned were {sizes[0]:,}.")
    if CHANGED not in tables["compare"]:
        said = "Now change something, and see how much difference it makes."
        job.send(html=as_html([Text(said)]))
        return
    for comparison in _compared(job, tables):
        outcomes = _outcomes_of(comparison)
        lead = Text(_difference_in_words(comparison, outcomes[0]), "lead")
        caveats = {closure_caveat(comparison.data, each) for each in outcomes if is_cost(each)}
        details: list[Block] = [_table(comparison, outcomes)]
        details += [Text(caveat, "note") for caveat in caveats if caveat]
        html = as_html([lead, *map(Text, changes)])
        job.send(html=html, details=as_html(details))


def against_pinned(workspace: Workspace, pinned: Tables, current: Tables) -> Tables:
    """Both have the current runs, seed and horizon, so that they pair up."""
    before, now = pinned.get("run", {}), current.get("run", {})
    if before.get("time_unit", "day") != now.get("time_unit", "day"):
        raise InputError("The pinned scenario has another unit of time. Pin again to compare.")
    changes = {
        name: current.get(name, empty)
        for name, empty in (("network", {}), ("model", {}), ("initial", {}), ("interventions", []))
        if repr(current.get(name, empty)) != repr(pinned.get(name, empty))
    }
    if "initial" in changes:  # an alternative keeps the states that it does not name
        changes["initial"] = dict.fromkeys(pinned.get("initial", {}), 0) | changes["initial"]
    run = dict(now)
    if "start_date" in before and "start_date" in now and before["start_date"] != now["start_date"]:
        run["start_date"], changes["run.start_date"] = before["start_date"], now["start_date"]
    tables = _baseline(pinned | {"run": run})
    return tables | {
        "compare": _outcome(workspace, current) | ({CHANGED: changes} if changes else {})
    }


def strategies(job: Job) -> None:
    job.take_turn()
    tables = against_strategies(job.workspace, job.tables())
    doses = len(tables["compare"][OWN_CHOICE]["add"][0]["to"])
    for comparison in _compared(job, tables):
        table = comparison.to_dataframe().sort_values("averted", ascending=False)
        best = next(name for name in table.index if name != OWN_CHOICE)
        chart = Chart("cases averted", "")
        colours = [PALETTE[1] if name == OWN_CHOICE else PALETTE[0] for name in table.index]
        chart.bars(table.index, table["averted"], table["averted_high"] - table["averted"], colours)
        about = (
            f"Means of {comparison.data.sizes['run']:,} paired runs, with 95 % intervals. Each "
            "strategy gives as many doses at the same time, and passes over those who are ill."
        )
        blocks: list[Block] = [
            Text(_contest_in_words(comparison, best, doses), "lead"),
            Charts([("", chart.figure())]),
            Text(about, "note"),
        ]
        strategy = tables["compare"][best]["add"][0]["strategy"]
        is_fixed = strategy not in ("random", "acquaintance")
        edit = {"do": "follow", "strategy": strategy} if is_fixed else None
        job.send(html=as_html(blocks), follow=edit)


def against_strategies(workspace: Workspace, tables: Tables) -> Tables:
    """The baseline is without the picked doses."""
    if (place := place_of_picked_doses(tables)) is None:
        raise InputError("Pick some people to vaccinate first.")
    others = list(tables["interventions"])
    own = others.pop(place)
    alike = {key: value for key, value in own.items() if key != "to"} | {"doses": [len(own["to"])]}
    alternatives = {OWN_CHOICE: {"add": [own]}}
    for strategy, name in STRATEGY_NAMES.items():
        with suppress(InputError), without_notes():  # not all suit every kind of network
            if strategy != "random":
                select_nodes(workspace.network(tables), 1, strategy=strategy, rng=0)
            alternatives[name] = {"add": [alike | {"strategy": strategy}]}
    return _baseline(tables | {"interventions": others}) | {"compare": alternatives}


def _baseline(tables: Tables) -> Tables:
    baseline = for_runs(tables, runs_of(tables))
    baseline["run"].pop("by", None)
    return baseline


def _outcome(workspace: Workspace, tables: Tables) -> dict[str, Any]:
    """That of the scenario's own [compare], such as deaths, while the model still has it."""
    outcome = tables.get("compare", {}).get("outcome")
    if not isinstance(outcome, str | list):
        return {}
    trial: Tables = _baseline(tables) | {"compare": {"outcome": outcome, CHANGED: {}}}
    try:
        with without_notes():
            workspace.scenario(trial).with_values({"run.runs": 1}).compare(**workspace.running)
    except InputError:
        return {}
    return {"outcome": outcome}


def _compared(job: Job, tables: Tables) -> Iterator[Comparison]:
    workspace = job.workspace

    def compare(runs: int) -> Comparison:
        scenario = workspace.scenario(tables | {"run": tables["run"] | {"runs": runs}})
        return scenario.compare(**workspace.running)

    count = 1 + len(tables["compare"].keys() - {"outcome"})
    return (found for found, _ in in_stages(job, tables, compare, scenarios=count))


def _outcomes_of(comparison: Comparison) -> list[Quantity]:
    """The first is the one to judge by."""
    data = comparison.data
    usual = [CASES, *chosen_in(data, OTHER_ENDS), Quantity("peak_size")]
    doses = [DOSES] * bool(data["doses"].any())
    return list(dict.fromkeys([*chosen_in(data), *usual, *doses]))


def _table(comparison: Comparison, outcomes: list[Quantity]) -> Table:
    rows = []
    for outcome in outcomes:
        before, after = comparison.data[variable_of(outcome)].values
        change = interval_in_words(*mean_interval(after - before))
        rows.append([outcome.words, figure(before.mean()), figure(after.mean()), change])
    return Table(["mean", "pinned", "now", "change (95 % interval)"], rows)


def _difference_in_words(comparison: Comparison, outcome: Quantity) -> str:
    before, after = comparison.data[variable_of(outcome)].values
    if np.array_equal(before, after):
        return f"Every run has exactly the {outcome.words} that it has in the pinned scenario."
    mean, low, high = mean_interval(after - before)
    if np.isnan(mean):
        return f"The {outcome.words} is unknown for some runs, which had not ended."
    low, high = (low, high) if mean > 0 else (-high, -low)
    share = f" ({percent(abs(mean) / before.mean())})" if before.any() else ""
    if is_count(outcome):
        said = f"{figure(abs(mean))} {'more' if mean > 0 else 'fewer'} {outcome.words}{share}"
    else:
        way = "higher" if mean > 0 else "lower"
        said = f"The {outcome.words} is {figure(abs(mean))}{share} {way}"
    if len(before) == 1:
        return f"{said} than pinned, in the one run."
    said += f" than pinned: 95 % interval {figure(low)} to {figure(high)}"
    said += f", from {len(before):,} paired runs.{'' if low > 0 else ' That is within noise.'}"
    if (going := comparison.data["unfinished"].values.mean(axis=1).max()) >= _MANY_UNFINISHED:
        said += f" Up to {percent(going)} had not ended, so cases may only have been put off."
    return said


def _contest_in_words(comparison: Comparison, best: str, doses: int) -> str:
    base, own, rival = comparison.data["cases"].sel(scenario=[BASELINE, OWN_CHOICE, best]).values
    gain, rivals_gain = (figure(float((base - each).mean())) for each in (own, rival))
    said = (
        f"Your {counted(doses, 'dose')} avert{'s' * (doses == 1)} {gain} of "
        f"{figure(base.mean())} cases. The best strategy, {best}, averts {rivals_gain}."
    )
    mean, low, high = mean_interval(own - rival)
    if np.array_equal(own, rival):
        return f"{said} You match it in every run."
    if low > 0:
        return f"{said} It leads by {figure(mean)} ({figure(low)} to {figure(high)})."
    if high < 0:
        return f"{said} You beat it by {figure(-mean)} ({figure(-high)} to {figure(-low)})."
    return f"{said} These runs cannot tell the two apart."
