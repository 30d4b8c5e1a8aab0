"""A forecast: the counts to come, what was learnt, and how past forecasts fared."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr

from epinetics.inference.forecasting import scoring, wording
from epinetics.inference.forecasting.answer import Forecast, backtest_of
from epinetics.plots.style import PALETTE, time_label
from epinetics.reports.answers import AnswerReport
from epinetics.reports.chart import INK, Chart
from epinetics.reports.page import Block, Charts, Figures, Section, Table, Text
from epinetics.results.answer import dataset_of
from epinetics.results.dates import calendar_of


def lead(forecast: Forecast) -> list[Block]:
    data, backtest = dataset_of(forecast), backtest_of(forecast)
    _, *rows = wording.count_table(data, 0, most=4)
    tiles = [(when, median, f"90 % interval {wide}") for when, median, _, wide in rows]
    about = (
        f"{'. '.join(line.rstrip('.') for line in wording.headline(data))}. {wording.method(data)}"
    )
    return [
        *(Text(warning, "lead") for warning in wording.warnings(data, backtest)),
        Text(" ".join(wording.conclusions(data)), "lead"),
        Text(f"The reported {wording.counted_in_words(data, 0)} that are to come:"),
        Figures(tiles),
        *map(Text, wording.findings(data)),
        Text(about, "note"),
    ]


def sections(forecast: Forecast, _setting: None) -> list[Section]:
    data, backtest = dataset_of(forecast), backtest_of(forecast)
    names = data.attrs["options"]["observe"]
    views = [(name, _fan(forecast.on(name), number)) for number, name in enumerate(names)]
    tables = [wording.count_table(data, number, most=100) for number in range(len(names))]
    ahead = [Charts(views), *_tables(*tables, wording.alternative_table(data))]
    learnt = [Charts([("Reproduction number", _reproduction(forecast))])]
    past: list[Block] = [Text("There is no backtest. Ask for one to see this.", "note")]
    if backtest:
        past = [Text(scoring.verdict(backtest)), *_tables(scoring.by_horizon(backtest))]
    return [
        Section("The forecast", ahead),
        Section("What was learnt", [*learnt, *_tables(wording.parameter_table(data))]),
        Section("How good it has been", past),
    ]


REPORT = AnswerReport("forecast", lead, sections)


def _tables(*tables: list[list[str]]) -> list[Block]:
    return [Table(header, rows) for header, *rows in tables if rows]


def _over_time(data: xr.Dataset, label: str) -> Chart:
    calendar = calendar_of(data)
    return Chart(time_label(data.attrs["time_kind"], calendar), label, calendar=calendar)


def _fan(forecast: Forecast, series: int) -> dict[str, Any]:
    data, table = dataset_of(forecast), forecast.to_dataframe()
    chart, when = (
        _over_time(data, wording.counted_in_words(data, series)),
        data.get("labelled", data["time"]).values,
    )
    is_own, is_future = data["series"].values == series, table["future"].to_numpy()
    past = table[is_own & ~is_future]
    chart.band("expected (90 %)", when[is_own & ~is_future], past["low"], past["high"], PALETTE[-1])
    for name, colour in zip(data["alternative"].values.tolist(), cycle(PALETTE)):
        low, lower, median, upper, high = forecast.on(name).quantiles().to_numpy().T
        label = name if data.sizes["alternative"] > 1 else "median, 50 % and 90 %"
        for sides in ((low, high), (lower, upper)):
            chart.band(label, when[is_own & is_future], *sides, colour)
        chart.line(label, when[is_own & is_future], median, colour, marked=True)
    chart.points("observed", when[is_own & ~is_future], past["observed"])
    return chart.figure()


def _reproduction(forecast: Forecast) -> dict[str, Any]:
    data, table = dataset_of(forecast), forecast.reproduction_number
    chart, times = _over_time(data, "infections by one case"), table.index.to_numpy()
    chart.band("median and 90 %", times, table["low"], table["high"], PALETTE[2])
    chart.line("median and 90 %", times, table["median"], PALETTE[2])
    chart.line("threshold", times[[0, -1]], np.ones(2), INK, dash="dash")
    chart.vertical("now", data.attrs["filtering"]["now"], INK)
    return chart.figure()
