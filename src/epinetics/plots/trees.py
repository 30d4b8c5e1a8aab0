"""Who infected whom, along the time axis."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics.plots.fonts import with_fonts
from epinetics.plots.outbreaks import chosen_run
from epinetics.plots.style import PALETTE, axes, label_time, literal, on_axis
from epinetics.results.dates import calendar_of

_MOST_CASES, _MOST_NAMED = 1_000, 60


@with_fonts
def draw_tree(data: xr.Dataset, cases: pd.DataFrame, run: int | None, ax: Any) -> Any:
    """`cases` has nodes by position, and -1 as the parent of a case that has none."""
    run = chosen_run(data, run, np.flatnonzero(data["logged"].values).tolist(), "events")
    cases = cases[cases["run"] == run].sort_values(["time", "generation"], kind="stable")
    if cases.empty:
        raise InputError(f"Run {run} had no cases, so there is no tree to draw.")
    total, cases = len(cases), cases.head(_MOST_CASES)
    parents = cases.index.get_indexer(cases["parent"])
    ax, caught = axes(ax, (7, 5.4)), parents >= 0
    points = draw_branches(ax, data, cases["time"].to_numpy(), parents, colors="0.6", lw=0.7)
    size = float(np.clip(45 / np.sqrt(len(cases)), 2, 6))
    ax.plot(*points[~caught].T, "s", color="black", ms=size + 1, label="no infector")
    ax.plot(*points[caught].T, "o", color=PALETTE[1], ms=size, mew=0, label="infected by a contact")
    name_cases(ax, points, data.indexes["node"][cases["node"]])
    shown = f"the first {len(cases):,} of " if len(cases) < total else ""
    title = f"{data.attrs['model']}: who infected whom in run {run}, {shown}{total:,} case"
    ax.set_title(literal(title + "s" * (total > 1)), fontsize="medium")
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper left")
    return ax


def draw_branches(ax: Any, data: xr.Dataset, times: Array, parents: Array, **style: Any) -> Array:
    """Join each case to its parent, which is listed before it, or −1. Returns their points."""
    calendar = calendar_of(data)
    places = on_axis(times, calendar)
    ax.xaxis.update_units(places)
    points = np.column_stack([ax.convert_xunits(places), heights(parents)])
    ax.add_collection(LineCollection(elbows(points, parents), **style))
    label_time(ax, data.attrs["time_kind"], calendar)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    ax.set_ylim(1.03 * points[:, 1].max() + 1, -0.1 * points[:, 1].max() - 1)
    return points


def elbows(points: Array, parents: Array) -> Any:
    """By (case that has a parent, corner, 2): the line from that to it."""
    starts, ends = points[parents[parents >= 0]], points[parents >= 0]
    return np.stack([starts, np.column_stack([starts[:, 0], ends[:, 1]]), ends], axis=1)


def name_cases(ax: Any, points: Array, labels: Any) -> None:
    """Unless they are too many."""
    for point, label in zip(points, labels, strict=True) if len(points) <= _MOST_NAMED else ():
        ax.annotate(literal(label), point, (4, 2), textcoords="offset points", size="x-small")


def heights(parents: Array) -> Array:
    """A height for each case: leaves get a row each, and others the middle of their leaves' rows.

    A parent must be listed before its children.
    """
    leaves = np.zeros(len(parents) + 1)  # the last entry, -1, is the parent of first cases
    for case in reversed(range(len(parents))):
        leaves[case] = max(leaves[case], 1)
        leaves[parents[case]] += leaves[case]
    free, heights = np.zeros(len(parents) + 1), np.empty(len(parents))
    for case, parent in enumerate(parents):
        free[case] = free[parent]
        free[parent] += leaves[case]
        heights[case] = free[case] + (leaves[case] - 1) / 2
    return heights
