"""The picture of a file: its epidemic curve, its contacts through time or its degrees."""

from typing import Any

import numpy as np
import pandas as pd

from epinetics.model.calendar import Calendar
from epinetics.plots import inputs
from epinetics.plots.style import PALETTE
from epinetics.reports.chart import Chart, bin_edges

_MOST_MARKED = 120


def curve_chart(table: pd.DataFrame) -> dict[str, Any]:
    """Of a `count_table`. Each count stands at the last day or step that it covers."""
    heights, label = inputs.curve_heights(table)
    times, calendar = table["last"].to_numpy(), None
    if times.dtype.kind == "M":
        calendar = Calendar(table["last"].iloc[0].date())
        times = calendar.times_of(times)
    chart = Chart("date" if calendar else "step", label.replace("\n", " "), calendar=calendar)
    chart.line("cases", times, heights, PALETTE[1], marked=len(table) <= _MOST_MARKED)
    return chart.figure()


def contacts_chart(log: Any) -> dict[str, Any]:
    bounds, means = inputs.contacts_under_way(log)
    chart = Chart(inputs.time_label(log), "contacts under way")
    chart.line("contacts", np.repeat(bounds, 2)[1:-1], np.repeat(means, 2), PALETTE[0])
    return chart.figure()


def degree_chart(network: Any) -> dict[str, Any]:
    degrees, name = network.degrees.to_numpy(), "out-degree" if network.directed else "degree"
    if tail := inputs.heavy_tail(degrees):
        chart = Chart(name, f"nodes of that {name} or more", x_scale="log")
        chart.line("nodes", *tail, PALETTE[0])
    else:
        chart = Chart(name, "% of nodes")
        chart.histogram("nodes", degrees, bin_edges(degrees), PALETTE[0], len(degrees))
    return chart.figure()
