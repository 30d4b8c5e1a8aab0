"""Pictures of inputs as they were read: counts of cases, a log's contacts, a network's degrees."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics._base.files import PathLike
from epinetics.networks.population import reading_of
from epinetics.plots.fonts import with_fonts
from epinetics.plots.style import PALETTE, axes, label_dates, literal, panels, save_figure

_FEW_DAYS = 6  # between which Matplotlib would mark hours
_LOG_BINS = 400
_MOST_PARTED_BARS = 80  # more would be hidden by the lines between them
_MOST_DEGREE_BARS = 50
_HEAVY_TAIL = 10  # the largest degree, in means


def save_inputs(path: PathLike, static: Any, log: Any, counts: Mapping[str, pd.DataFrame]) -> None:
    """A panel for each that there is. `static` and `log` may be None."""
    drawings = [] if log is None else [partial(draw_contacts, log)]
    drawings += [] if static is None else [partial(draw_degrees, static)]
    drawings += [partial(draw_counts, table, name) for name, table in counts.items()]
    figure, places = panels(1, len(drawings), size=(8, 4.2 if len(drawings) == 1 else 3.2))
    for draw, ax in zip(drawings, places, strict=True):
        draw(ax)
    save_figure(figure, path)


@with_fonts
def draw_counts(table: pd.DataFrame, name: str, ax: Any = None) -> Any:
    """An epidemic curve, of a table with each `count` and the `first` and `last` time it covers.

    Where the bars differ in width, their areas are the counts: else a long interval would peak.
    """
    from matplotlib.dates import DayLocator
    from matplotlib.ticker import MaxNLocator

    ax, is_dated = axes(ax), table["first"].dtype.kind == "M"
    unit = pd.Timedelta(days=1) if is_dated else 1
    # A day or a step is drawn around its tick.
    lefts, rights = (table["first"] - unit / 2).to_numpy(), (table["last"] + unit / 2).to_numpy()
    heights, label = curve_heights(table)
    ax.set_ylabel(label)
    if table.attrs.get("are_levels"):
        ax.plot(table["last"], table["count"], "o-", color=PALETTE[1], ms=3)
    else:
        _fill(ax, lefts, rights, np.nan_to_num(heights), color=PALETTE[1])
        if len(table) <= _MOST_PARTED_BARS:
            ax.vlines(lefts[1:], 0, np.fmax(heights[1:], heights[:-1]), color="white", lw=0.8)
    if (gaps := np.isnan(heights)).any():
        across = {"transform": ax.get_xaxis_transform(), "zorder": 0}
        _fill(ax, lefts, rights, gaps.astype(float), color="0.88", label="no count", **across)
        ax.legend(fontsize="small")
    if is_dated:
        label_dates(ax)
        if _lengths(table).sum() < _FEW_DAYS:
            ax.xaxis.set_major_locator(DayLocator())
    else:
        ax.set_xlabel("step")
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return _finish(ax, name, are_whole=np.nanmax(heights, initial=0) >= 1)


def curve_heights(table: pd.DataFrame) -> tuple[Array, str]:
    """The heights of an epidemic curve, and the label of their axis."""
    counts = table["count"].to_numpy()
    if table.attrs.get("are_levels"):
        return counts, "cases at the time"
    heights, per = _per_interval(counts, _lengths(table), table["first"].dtype.kind == "M")
    return heights, f"new cases per {per}"


def draw_contacts(log: Any, ax: Any = None) -> Any:
    """How many contacts of a `TemporalNetwork` are under way, on average over short spans."""
    ax, (bounds, means) = axes(ax), contacts_under_way(log)
    _fill(ax, bounds[:-1], bounds[1:], means, color=PALETTE[0])
    ax.set_xlabel(literal(time_label(log)))
    ax.set_ylabel("contacts under way")
    return _finish(ax, "Contacts through time", are_whole=means.max() >= 2)


def contacts_under_way(log: Any) -> tuple[Array, Array]:
    """The bounds of short spans of time, and the mean number of contacts in each."""
    contacts = log.to_dataframe()
    starts, ends = contacts["start"].to_numpy(), contacts["end"].to_numpy()
    bounds = np.linspace(0, ends.max(initial=0) or 1, _LOG_BINS + 1)
    changes = np.unique(np.r_[0, starts, ends])
    bounds = changes if 1 < len(changes) <= _LOG_BINS else bounds
    elapsed = _time_since(starts, bounds) - _time_since(ends, bounds)
    return bounds, (np.diff(elapsed) / np.diff(bounds)).clip(min=0)


def time_label(log: Any) -> str:
    unit = reading_of(log).get("unit")
    return f"the model's time (its unit is {unit})" if unit else "time"


def draw_degrees(network: Any, ax: Any = None) -> Any:
    """A histogram; or, where a few nodes have most edges, the tail on logarithmic axes."""
    from matplotlib.ticker import MaxNLocator

    ax, degrees = axes(ax), network.degrees.to_numpy()
    name, most = "out-degree" if network.directed else "degree", int(degrees.max())
    if tail := heavy_tail(degrees):
        ax.loglog(*tail, ".-", color=PALETTE[0], lw=1, ms=4)
        ax.set(xlabel=name, ylabel=f"nodes of that {name} or more")
        ax.set_title("Degree distribution", fontsize="medium")
        return ax
    width = most // _MOST_DEGREE_BARS + 1
    numbers = np.bincount(degrees // width)
    centres = np.arange(len(numbers)) * width + (width - 1) / 2
    ax.bar(centres, numbers, width=0.9 * width, color=PALETTE[0])
    ax.set(xlabel=name, ylabel="nodes" if width == 1 else f"nodes per {width} degrees")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return _finish(ax, "Degree distribution", are_whole=True)


def heavy_tail(degrees: Array) -> tuple[Array, Array] | None:
    """Where a few nodes have most edges: each degree, and how many nodes have it or more."""
    if degrees.max() <= max(_HEAVY_TAIL * degrees.mean(), 30):
        return None
    values, numbers = np.unique(degrees[degrees > 0], return_counts=True)
    return values, numbers[::-1].cumsum()[::-1]


def _lengths(table: pd.DataFrame) -> Array:
    """The days or steps that each count covers."""
    unit = pd.Timedelta(days=1) if table["first"].dtype.kind == "M" else 1
    return ((table["last"] - table["first"]) / unit + 1).to_numpy(float)


def _per_interval(counts: Array, lengths: Array, is_dated: bool) -> tuple[Array, str]:
    """The bars' heights, and the time that these are per."""
    unit = "day" if is_dated else "step"
    if is_dated:
        periods = {"week": (7, 7), "month": (28, 31), "quarter": (90, 92), "year": (365, 366)}
        for period, (least, most) in periods.items():
            # The last of a line list's weeks or months may be cut short.
            whole = lengths[:-1] if len(lengths) > 2 and lengths[-1] < least else lengths
            if least <= whole.min() and whole.max() <= most:
                return counts, period
    if np.ptp(lengths):
        return counts / lengths, f"{unit}\n(mean over each interval)"
    return counts, unit if lengths[0] == 1 else f"{lengths[0]:g} {unit}s"


def _fill(ax: Any, lefts: Array, rights: Array, heights: Array, **style: Any) -> None:
    """Bars as one shape, which is quick however many they are."""
    sides = np.column_stack([lefts, lefts, rights, rights]).ravel()
    tops = np.outer(heights, [0, 1, 1, 0]).ravel()
    ax.fill_between(sides, tops, lw=0, **style)


def _time_since(moments: Array, times: Array) -> Array:
    """At each time, the sum of the times since all earlier moments."""
    moments = np.sort(moments)
    passed = np.searchsorted(moments, times)
    return passed * times - np.r_[0, moments.cumsum()][passed]


def _finish(ax: Any, title: str, are_whole: bool) -> Any:
    from matplotlib.ticker import MaxNLocator

    ax.set_title(literal(textwrap.shorten(title, 90, placeholder="…") or title[:90]), size="medium")
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    if are_whole:
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    return ax
