"""A result: how its outbreaks went, their curves and their sizes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.text import figure, percent
from epinetics.plots.style import PALETTE, state_colours
from epinetics.reports.actions import policy_sections
from epinetics.reports.answers import AnswerReport, Origin
from epinetics.reports.chart import Chart, bin_edges
from epinetics.reports.curves import curves, moment
from epinetics.reports.page import Block, Charts, Figures, Section, Table, Text, between
from epinetics.reports.setting import Setting
from epinetics.results.answer import dataset_of
from epinetics.results.dates import calendar_of
from epinetics.results.doses import about_doses
from epinetics.results.earlier_runs import CAVEAT
from epinetics.results.outcomes import died_out_early, has_repeats, has_taken_off, too_few_in_words
from epinetics.results.result import Result
from epinetics.results.summary import for_reading, headline, outcome_in_words, parameter_line


def lead(result: Result) -> list[Block]:
    data, summary = dataset_of(result), result.summary()
    runs, early = data.sizes["run"], int(died_out_early(data).sum())
    grew = int(has_taken_off(data).sum())
    table = summary.took_off if grew else summary.table
    size, share, peak, when = (
        table.loc[name] for name in ("infected", "attack_rate", "peak_size", "peak_time")
    )
    of_all = "the one run" if runs == 1 else f"all {runs:,} runs"
    if early == runs:
        fate = f"The outbreak died out early in {of_all}."
    elif not grew:
        fate = "The outbreak had neither taken off nor died out when the simulation ended."
    elif grew < runs:
        rest = "died out early" if grew + early == runs else "had died out or was still small"
        fate = f"The outbreak took off in {percent(grew / runs)} of {runs:,} runs"
        fate += f", and {rest} in the rest."
    else:
        fate = f"The outbreak took off in {of_all}."
    which = "Where it went on, it" if 0 < grew < runs else "It"
    words = (
        f"{fate} {which} typically infected {_count(size['median'])} of the {result.n_nodes:,} "
        f"nodes ({percent(share['median'])}), with a peak of {_count(peak['median'])} infectious "
        f"at {moment(data, when['median'])}."
    )
    if has_repeats(data):
        words += f" With repeats, that makes {_count(table.loc['cases', 'median'])} cases."
    if "imported" in table.index:
        words += f" Of the cases, {_count(table.loc['imported', 'median'])} were imported."
    if summary.unfinished:
        words += (
            f" There were still cases at the end in {percent(summary.unfinished / runs)} of runs."
        )
    low, high = (100 * end for end in summary.died_out_interval)
    tiles = [
        ("Died out early", percent(summary.died_out), f"95 % CI {figure(low)} to {figure(high)} %"),
        ("Nodes infected", _count(size["median"]), _spread(size, _count)),
        ("Peak of infectious", _count(peak["median"]), _spread(peak, _count)),
        ("Time of the peak", figure(when["median"]), _spread(when, figure)),
    ]
    if calendar := calendar_of(data):
        tiles[-1] = (
            "Date of the peak",
            calendar.text(when["median"]),
            _spread(when, calendar.text),
        )
    over = " over the runs that went on" if 0 < early < runs else ""
    return [
        Text(words, "lead"),
        Figures(tiles),
        Text(f"Medians{over}. {headline(data)}. {parameter_line(data)}.", "note"),
        *(Text(text, "note") for text in (about_doses(data), data.attrs.get(CAVEAT)) if text),
    ]


def sections(result: Result, setting: Setting) -> list[Section]:
    return [
        Section("Curves", _with_theory(result, setting)),
        *policy_sections(dataset_of(result)),
        Section("Outbreak sizes", _sizes(result)),
    ]


def origin(result: Result) -> Origin:
    return Origin(runs=dataset_of(result))


REPORT = AnswerReport("outbreaks", lead, sections, origin)


def _with_theory(result: Result, setting: Setting) -> list[Block]:
    runs, theory, why_not = dataset_of(result), None, []
    try:
        theory = dataset_of(setting.theory(runs["time"].values))
    except InputError as error:
        why_not = [Text(f"No theory is laid over. {error}", "note")]
    return [*curves(runs, theory, setting.observed), *why_not]


def size_chart(data: xr.Dataset, edges: Array) -> Chart:
    infected, early = data["infected"].values, died_out_early(data)
    chart = Chart("nodes ever infected", "runs (%)")
    for name, chosen, colour in (
        ("died out early", early, PALETTE[-1]),
        ("went on", ~early, state_colours("I")["I"]),
    ):
        if chosen.any():
            chart.histogram(name, infected[chosen], edges, colour, len(infected))
    return chart


def _sizes(result: Result) -> list[Block]:
    data, summary = dataset_of(result), result.summary()
    blocks: list[Block] = [
        Text(
            "A run died out early if it ended with "
            f"{too_few_in_words(data)}. The table is over all runs."
        ),
        Charts([("", size_chart(data, bin_edges(data["infected"].values)).figure())]),
        _statistics("", for_reading(summary.table, data).rename(outcome_in_words)),
    ]
    if len(summary.groups):
        by = data.attrs["scenario"]["run"]["by"]
        blocks.append(_statistics(f"attack rate by {by}", summary.groups, all_shares=True))
    return blocks


def _statistics(title: str, table: pd.DataFrame, all_shares: bool = False) -> Table:
    rows = []
    for name, row in table.iterrows():
        text: Any = percent if all_shares or name == "attack rate" else figure
        mean, mean_low, mean_high, median, low, high = map(text, row)
        rows.append([name, mean, between(mean_low, mean_high), median, between(low, high)])
    return Table([title, "mean", "95 % CI of the mean", "median", "90 % of runs"], rows)


def _spread(row: pd.Series, text: Any) -> str:
    return f"90 % in {text(row['low'])} to {text(row['high'])}" if row["low"] < row["high"] else ""


def _count(value: float) -> str:
    return f"{np.round(value):,.0f}"
