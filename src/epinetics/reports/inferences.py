"""An inference: where it began, who is a case, and who infected whom."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.text import figure
from epinetics.inference.individuals import figures, wording
from epinetics.inference.individuals.answer import Inference
from epinetics.plots.inferences import MOST_CASES
from epinetics.plots.layout import drawable
from epinetics.plots.style import PALETTE, state_colours, time_label
from epinetics.plots.trees import elbows, heights
from epinetics.reports.answers import AnswerReport
from epinetics.reports.chart import Chart, bin_edges
from epinetics.reports.page import Block, Charts, Figures, Section, Table, Text
from epinetics.results.answer import dataset_of
from epinetics.results.dates import calendar_of

_ROWS, _MOST_NAMED = 10, 25
_MAPS = {"source": "Source", "case_now": "A case now", "ever": "Ever a case"}


def lead(found: Inference) -> list[Block]:
    data, findings = dataset_of(found), found.findings
    words = " ".join(wording.conclusions(data))
    first = [Text(words, "lead")] if found.agreed else [Text(findings.pop(0), "lead"), Text(words)]
    tiles = [
        ("Possible sources", f"{len(found.source_set()):,}", "hold it with 90 %"),
        ("Cases seen", f"{int(data['is_seen'].sum()):,}", f"of {data.sizes['node']:,} nodes"),
        ("Cases not seen", figure(found.unseen, 2), "expected"),
    ]
    for path, median, interval, _ in wording.parameter_table(data)[1:]:
        tiles.append((path, median, f"90 % interval {interval}"))
    about = f"{wording.headline(data)}; {wording.parameter_line(data)}. {wording.method(data)}"
    said = map(Text, (*findings, wording.assumptions(data)))
    return [*first, Figures(tiles), *said, Text(about, "note")]


def sections(found: Inference, _setting: None) -> list[Section]:
    data = dataset_of(found)
    rankings = wording.source_table(data, _ROWS), wording.table_to_test(data, _ROWS)
    tables = [Table(header, rows) for header, *rows in rankings if rows]
    parts = [Section("Where it began, and whom to test", [_maps(data), *tables])]
    views = [("Nodes in each state", _counts(data))]
    if len(cases := figures.probable_cases(data, MOST_CASES)):
        said = (
            "Each node that was more likely a case than not is joined to its likeliest infector "
            "among the earlier ones, at its median time of infection. Those in brackets were not "
            "seen as cases."
        )
        blocks: list[Block] = [Charts([("Tree", _tree(data, cases))]), Text(said, "note")]
        parts.append(Section("Who infected whom", [*blocks, _infectors(data, cases)]))
        views.insert(0, ("Each probable case", _timeline(data, cases)))
    parts.append(Section("The course so far", [Charts(views)]))
    doubts = [(name, _histogram(data, name, own)) for name, own in found.posterior.items()]
    if doubts := [view for view in doubts if view[1]]:
        parts.append(Section("How sure the numbers are", [Charts(doubts)]))  # type: ignore[arg-type]
    return parts


REPORT = AnswerReport("outbreak, inferred", lead, sections)


def _maps(data: xr.Dataset) -> Charts:
    network, nodes = figures.network_drawn(data)
    drawing, views = drawable(network), []
    for what, name in _MAPS.items():
        chart, values = Chart("", "", from_zero=False), data[what].values[nodes]
        order = np.argsort(values, kind="stable")  # the highest on top
        chart.links(drawing.positions[drawing.edges], width=0.7 if len(nodes) < 200 else 0.3)
        named = range(
            len(nodes)
            - (len(nodes) if len(nodes) <= _MOST_NAMED else min(3, (values > 0.01).sum())),
            len(nodes),
        )
        about = network.labels[order], values[order], figures.PROBABILITIES[what], named
        chart.nodes(drawing.positions[order], *about)
        chart.hide_axes("x", "y")
        views.append((name, chart.figure()))
    return Charts(views)


def _over_time(data: xr.Dataset, label: str, from_zero: bool = True) -> Chart:
    calendar = calendar_of(data)
    axis = time_label(data.attrs["time_kind"], calendar)
    return Chart(axis, label, from_zero=from_zero, calendar=calendar)


def _tree(data: xr.Dataset, cases: pd.DataFrame) -> dict[str, Any]:
    chart, parents = _over_time(data, "", False), cases.index.get_indexer(cases["infector"])
    points = np.column_stack([cases["time"], -heights(parents)])
    paths, is_likely = elbows(points, parents), cases["probability"][parents >= 0] >= 0.5
    chart.links(paths[is_likely], "infector at 50 % or more", width=2)
    chart.links(paths[~is_likely], "less", "dot")
    named = range(len(cases) * (len(cases) <= 2 * _MOST_NAMED))
    labels, ever = figures.marked_labels(data, cases.index), data["ever"].values[cases.index]
    chart.nodes(points, labels, ever, figures.PROBABILITIES["ever"], named)
    chart.hide_axes("y")
    return chart.figure()


def _infectors(data: xr.Dataset, cases: pd.DataFrame) -> Table:
    best, rows = figures.pairs(data).drop_duplicates("node").set_index("node"), []
    for node, label in zip(cases.index, figures.marked_labels(data, cases.index), strict=True):
        low, high = (wording.moment(data, cases.loc[node, end]) for end in ("low", "high"))
        when = low if low == high else f"{low} to {high.removeprefix('time ')}"
        alone = {"none: the source": cases["source"][node], "outside": data["outside"].values[node]}
        otherwise = max(alone, key=alone.__getitem__)
        by = [otherwise, wording.chance(alone[otherwise])]
        if best["probability"].get(node, 0) > alone[otherwise]:
            by = [
                data.indexes["node"][best["infector"][node]],
                wording.chance(best["probability"][node]),
            ]
        rows.append([label, wording.chance(data["ever"].values[node]), when, *by])
    return Table(
        ["node", "was a case", "infected (90 %)", "likeliest infector", "probability"], rows
    )


def _timeline(data: xr.Dataset, cases: pd.DataFrame) -> dict[str, Any]:
    chart = _over_time(data, "node (colour: probability of being a case)", False)
    chances = figures.chances_of_being_a_case(data, cases.index.to_numpy())
    chart.heat(data["time"].values, np.arange(len(cases)), chances.round(3), "linear")
    chart.name_rows(
        figures.marked_labels(data, cases.index[: _MOST_NAMED * (len(cases) <= _MOST_NAMED)])
    )
    return chart.figure()


def _counts(data: xr.Dataset) -> dict[str, Any]:
    """Without the first state, which would dwarf the others."""
    chart, states = _over_time(data, "nodes (median and 90 %)"), data["state"].values.tolist()
    for state in states[1:]:
        low, median, high = data["counts"].sel(state=state).values
        chart.band(state, data["time"].values, low, high, state_colours(states)[state])
        chart.line(state, data["time"].values, median, state_colours(states)[state])
    return chart.figure()


def _histogram(data: xr.Dataset, name: Any, draws: pd.Series) -> dict[str, Any] | None:
    if draws.nunique() < 2:
        return None
    chart = _over_time(data, "draws (%)") if name == "start" else Chart(name, "draws (%)")
    chart.histogram("posterior", draws.dropna(), bin_edges(draws.dropna()), PALETTE[0], len(draws))
    return chart.figure()
