"""What the rules say, how often they acted, and how many were isolated."""

from functools import partial
from typing import Any

import xarray as xr

from epinetics.plots.actions import policy_curves, policy_label
from epinetics.plots.incidence import incidence_of
from epinetics.plots.style import time_label
from epinetics.reports.chart import Chart, Views
from epinetics.reports.page import Block, Charts, Section, Text
from epinetics.results.actions import rules_in_words
from epinetics.results.dates import calendar_of

_VIEWS = {"isolated": "The isolated", "actions": "Actions"}


def policy_sections(data: xr.Dataset) -> list[Section]:
    """One, or none if there are no rules and nobody was isolated."""
    blocks: list[Block] = [Text(sentence) for sentence in rules_in_words(data)]
    title = "Rules" if blocks else "Isolation"
    views = [(name, draw()) for name, draw in policy_views(data).items()]
    blocks += [Charts(views)] if views else []
    return [Section(title, blocks)] if blocks else []


def policy_views(data: xr.Dataset) -> Views:
    return {
        name: partial(_curves, data, quantity)
        for quantity, name in _VIEWS.items()
        if quantity in data and data[quantity].values.any()
    }


def _curves(data: xr.Dataset, quantity: str) -> dict[str, Any]:
    incidence, calendar = incidence_of(data), calendar_of(data)
    label = policy_label(quantity, incidence).replace("\n", ", ")
    chart = Chart(time_label(data.attrs["time_kind"], calendar), label, calendar=calendar)
    for curve, colour, times, (mean, low, high) in policy_curves(data, quantity, 0.9, incidence):
        chart.band(curve, times, low, high, colour)
        chart.line(curve, times, mean, colour)
    return chart.figure()
