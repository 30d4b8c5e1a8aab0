"""An inference: probabilities on the network, the likely tree, and a timeline."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import PercentFormatter

from epinetics._base.errors import InputError
from epinetics._base.files import PathLike
from epinetics.inference.individuals import figures
from epinetics.plots.fonts import with_fonts
from epinetics.plots.maps import draw_map
from epinetics.plots.style import PALETTE, axes, label_time, literal, on_axis, panels, save_figure
from epinetics.plots.trees import draw_branches, name_cases
from epinetics.results.dates import calendar_of

MOST_CASES = 500
_MOST_NAMED = 45
_TITLES = {
    "source": "Where it began",
    "ever": "Who has been a case",
    "case_now": "Who is a case now",
}


@with_fonts
def draw_probability(data: xr.Dataset, what: str, ax: Any) -> Any:
    network, nodes = figures.network_drawn(data)
    ax = draw_map(network, data[what].values[nodes], figures.PROBABILITIES[what], ax)
    dots = ax.collections[-1]
    dots.set_clim(0, max(data[what].values.max(), 0.01))
    dots.colorbar.formatter = PercentFormatter(1, decimals=0)
    part = f" ({len(nodes):,} of {data.sizes['node']:,} nodes)" * (len(nodes) < data.sizes["node"])
    return _titled(ax, data, _TITLES[what] + part)


@with_fonts
def draw_likely_tree(data: xr.Dataset, ax: Any) -> Any:
    cases, ax = _cases(data), axes(ax, (7, 5.4))
    parents = cases.index.get_indexer(cases["infector"])
    is_likely = cases["probability"].to_numpy()[parents >= 0] >= 0.5
    style = {"colors": np.where(is_likely, "0.25", "0.7"), "lw": np.where(is_likely, 1.1, 0.7)}
    points = draw_branches(ax, data, cases["time"].to_numpy(), parents, **style)
    is_seen, size = data["is_seen"].values[cases.index], np.clip(45 / len(cases) ** 0.5, 2.5, 6)
    ax.plot(*points[is_seen].T, "o", color=PALETTE[1], ms=size, label="seen")
    if not is_seen.all():
        ax.plot(*points[~is_seen].T, "o", color=PALETTE[0], mfc="white", ms=size, label="not seen")
    ax.plot([], [], color="0.25", lw=1.1, label="50 % or more")
    ax.plot([], [], color="0.7", lw=0.7, label="less")
    name_cases(ax, points, data.indexes["node"][cases.index])
    ax.legend(frameon=False, fontsize="small", ncols=4, loc="upper left", columnspacing=1)
    return _titled(ax, data, f"The likeliest infector of {_which(cases)}")


@with_fonts
def draw_timeline(data: xr.Dataset, ax: Any) -> Any:
    cases, ax, calendar = _cases(data), axes(ax, (7, 5.4)), calendar_of(data)
    chances = figures.chances_of_being_a_case(data, cases.index.to_numpy())
    times, rows = on_axis(data["time"].values, calendar), np.arange(len(cases))
    cells = ax.pcolormesh(times, rows, chances, cmap="Oranges", vmin=0, vmax=1, shading="nearest")
    label = "probability of being a case"
    ax.figure.colorbar(cells, ax=ax, label=label, shrink=0.8, format=PercentFormatter(1))
    ax.set_yticks([])
    if len(cases) <= _MOST_NAMED:
        ax.set_yticks(rows, list(map(literal, figures.marked_labels(data, cases.index))))
        ax.tick_params(axis="y", labelsize="x-small", length=0)
    ax.set_ylabel("node (in brackets: not seen)" if len(cases) <= _MOST_NAMED else "nodes")
    ax.invert_yaxis()
    label_time(ax, data.attrs["time_kind"], calendar)
    return _titled(ax, data, f"The course of {_which(cases)}")


def save_overview(data: xr.Dataset, path: PathLike) -> None:
    figure, grid = panels(2, 2, size=(6.6, 5.4))
    draw_probability(data, "source", grid[0])
    draw_probability(data, "case_now", grid[1])
    draw_likely_tree(data, grid[2])
    draw_timeline(data, grid[3])
    save_figure(figure, path)


def _cases(data: xr.Dataset) -> pd.DataFrame:
    cases = figures.probable_cases(data, MOST_CASES)
    if cases.empty:
        raise InputError("No node is likely to have been a case, so there is nothing to draw.")
    return cases


def _which(cases: pd.DataFrame) -> str:
    return f"the first {MOST_CASES} cases" if len(cases) == MOST_CASES else "each probable case"


def _titled(ax: Any, data: xr.Dataset, title: str) -> Any:
    doubt = "" if data.attrs["sampling"]["agreed"] else "\nThe chains do not agree"
    ax.set_title(title + doubt, fontsize="medium")
    return ax
