"""Plotly figures, as the plain values that the page embeds."""

import html
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.text import printable
from epinetics.model.calendar import Calendar

Views: TypeAlias = dict[str, Callable[[], dict[str, Any]]]  # figures by name, yet to be made
INK, _GREY = "#1d2329", "#9aa3ab"
_MOST_POINTS, _MOST_BARS = 1_000, 40
_BAR_WIDTH = 0.92
_HALF_SECOND = np.timedelta64(500, "ms")


class Chart:
    """One figure. Labels are never read as HTML, and traces with one name share a legend key.

    With a `calendar`, every x is a time of the model, and is shown as its date.
    """

    def __init__(
        self,
        x: str,
        y: str,
        *,
        from_zero: bool = True,
        x_scale: str = "linear",
        calendar: Calendar | None = None,
    ) -> None:
        self._calendar = calendar
        self._traces: list[dict[str, Any]] = []
        self._keys: dict[str, dict[str, Any]] = {}
        self._layout: dict[str, Any] = {
            "xaxis": _axis(x) | {"type": x_scale},
            "yaxis": _axis(y) | {"rangemode": "tozero" if from_zero else "normal"},
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "showlegend": False,
            "hoverlabel": {"namelength": -1},
            "barmode": "stack",
        }
        if calendar is not None:
            hover = "%Y-%m-%d" + " %H:%M" * (calendar.days < 1)
            self._layout["xaxis"] |= {"type": "date", "hoverformat": hover}

    def line(
        self, name: str, x: Any, y: Any, colour: str, *, dash: str = "solid", marked: bool = False
    ) -> None:
        mode = "lines+markers" if marked or len(x) == 1 else "lines"
        line = {"color": colour, "dash": dash, "width": 2.2}
        self._add(name, colour, dash, **_thinned(x, y), mode=mode, line=line)

    def variant(self, name: str, kind: str, x: Any, y: Any, colour: str, dash: str) -> None:
        """Another line for `name`. All of one `kind` share a key, and either key hides it."""
        self.line(kind, x, y, colour, dash=dash)
        self._keys[kind]["colour"] = INK
        self._keys[name]["traces"].append(len(self._traces) - 1)
        self._traces[-1]["name"] = _literal(f"{name}, {kind}")

    def band(self, name: str, x: Any, low: Any, high: Any, colour: str) -> None:
        known = np.isfinite(np.asarray(low, float) + np.asarray(high, float))
        unseen = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
        for side, fill in ((low, "none"), (high, "tonexty")):
            points = _thinned(np.asarray(x)[known], np.asarray(side)[known])
            self._add(name, colour, "band", **points, **unseen, fill=fill, fillcolor=colour + "30")

    def points(self, name: str, x: Any, y: Any) -> None:
        marker = {"color": INK, "size": 7}
        self._add(name, INK, "point", x=_listed(x), y=_listed(y), mode="markers", marker=marker)

    def vertical(self, name: str, x: float, colour: str) -> None:
        """A dotted line from bottom to top, on an axis of its own so that it sets no range."""
        self._layout["yaxis2"] = {"overlaying": "y", "visible": False, "range": [0, 1]}
        self._layout["yaxis2"] |= {"fixedrange": True}
        line = {"color": colour, "dash": "dot", "width": 1.5}
        self._add(name, INK, "dot", x=[x, x], y=[0, 1], yaxis="y2", mode="lines", line=line)

    def histogram(self, name: str, values: Any, edges: Array, colour: str, total: int) -> None:
        """Bars whose heights are in per cent of `total`."""
        heights = 100 * np.histogram(values, edges)[0] / total
        centres = (edges[1:] + edges[:-1]) / 2
        shown = heights > 0  # an empty bar takes as long to draw
        bars: dict[str, Any] = {"x": _listed(centres[shown]), "y": _listed(heights[shown])}
        bars |= {"width": _BAR_WIDTH * float(edges[1] - edges[0]), "marker": {"color": colour}}
        self._add(name, colour, "point", type="bar", opacity=0.75, **bars)

    def outline(self, name: str, values: Any, edges: Array, colour: str) -> None:
        """A histogram in per cent, of which several can lie over each other."""
        heights = 100 * np.histogram(values, edges)[0] / len(values)
        self.line(name, np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0], colour)

    def bars(self, names: Any, values: Any, margins: Any, colours: Any, below: Any = None) -> None:
        """A horizontal bar per name, with an interval of ± `margins`, unless `below` differs."""
        rows = list(range(len(names)))
        self.name_rows(names)
        self._layout["bargap"] = 0.4
        errors = {"array": _listed(margins), "color": INK, "thickness": 1.2}
        if below is not None:
            errors |= {"symmetric": False, "arrayminus": _listed(below)}
        bars = {"x": _listed(values), "y": rows, "marker": {"color": list(colours)}}
        self._add("", INK, "", type="bar", orientation="h", error_x=errors, **bars)

    def heat(self, x: Any, y: Any, values: Any, y_scale: str) -> None:
        self._layout["yaxis"] |= {"type": y_scale}
        cells = {"x": _listed(x), "y": _listed(y), "z": [_listed(row) for row in values]}
        scale = {"colorscale": "Viridis", "colorbar": {"thickness": 12}}
        self._add("", INK, "", type="heatmap", **cells, **scale)

    def nodes(self, points: Array, labels: Any, values: Any, title: str, named: Any = ()) -> None:
        """Dots by (node, 2), coloured by a probability. Those at `named` show their label."""
        texts = [_literal(label) for label in labels]
        marker = {"color": _listed(values), "colorscale": "Viridis", "cmin": 0}
        marker |= {
            "size": float(np.clip(110 / len(texts) ** 0.5, 5, 15)),
            "cmax": max(*values, 1e-9),
        }
        marker |= {"colorbar": {"thickness": 12, "tickformat": ".0%", "title": {"text": ""}}}
        shown = [text if place in named else "" for place, text in enumerate(texts)]
        hover = f"%{{hovertext}}<br>{_literal(title)}: %{{marker.color:.0%}}<extra></extra>"
        where = {"x": _listed(points[:, 0]), "y": _listed(points[:, 1]), "mode": "markers+text"}
        about = {"text": shown, "textposition": "middle right", "hovertext": texts}
        self._add("", INK, "", **where, **about, marker=marker, hovertemplate=hover)

    def links(self, paths: Array, name: str = "", dash: str = "solid", width: float = 1) -> None:
        """Grey lines, by (line, point, 2)."""
        x, y = np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
        line = {"color": _GREY, "dash": dash, "width": width}
        drawn = {"x": _listed(x), "y": _listed(y), "mode": "lines", "hoverinfo": "skip"}
        self._add(name, _GREY, dash, **drawn, line=line)

    def hide_axes(self, *names: str) -> None:
        for name in names:
            self._layout[f"{name}axis"] |= {"visible": False}

    def name_rows(self, names: Any) -> None:
        """In place of the numbers 0, 1, … on the y axis, from the top down."""
        ticks = [_literal(name if len(name) < 23 else f"{name[:21]}…") for name in names]
        self._layout["yaxis"] |= {"tickvals": list(range(len(ticks))), "ticktext": ticks}
        self._layout["yaxis"] |= {"autorange": "reversed", "showgrid": False, "zeroline": False}

    def span(self, low: float, high: float) -> None:
        """Hold the x axis to this range, whatever is drawn."""
        self._layout["xaxis"] |= {"range": [float(low), float(high)]}

    def figure(self) -> dict[str, Any]:
        return {"data": self._traces, "layout": self._layout, "keys": list(self._keys.values())}

    def _add(self, name: str, colour: str, shape: str, **trace: Any) -> None:
        if self._calendar is not None:
            dates: Any = self._calendar.dates_of(np.array(trace["x"], float)) + _HALF_SECOND
            trace["x"] = [
                None if d == "NaT" else d for d in np.datetime_as_string(dates, "s").tolist()
            ]
        if name:
            key = self._keys.setdefault(name, {"name": printable(name), "traces": []})
            key |= {"colour": colour, "shape": shape}  # of the last drawn: a line over its band
            key["traces"].append(len(self._traces))
        self._traces.append({"name": _literal(name), **trace})


def bin_edges(values: Any) -> Array:
    """Whole numbers get bars that each hold equally many of them."""
    values = np.asarray(values, float)
    if (values % 1).any():
        return np.histogram_bin_edges(values, _MOST_BARS)
    width = math.ceil((np.ptp(values) + 1) / _MOST_BARS)
    return np.arange(values.min() - 0.5, values.max() + width, width)


def _literal(text: object) -> str:
    """Plotly reads a kind of HTML in every label."""
    return html.escape(printable(text), quote=False)


def _axis(title: str) -> dict[str, Any]:
    return {
        "title": {"text": _literal(title), "standoff": 8},
        "automargin": True,
        "gridcolor": "#eceff2",
        "zerolinecolor": "#aab2ba",
        "hoverformat": ",.4~r",
    }


def _thinned(x: Any, y: Any) -> dict[str, Any]:
    rows = np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(int)
    return {"x": _listed(np.asarray(x)[rows]), "y": _listed(np.asarray(y)[rows])}


def _listed(values: Any) -> list[float | None]:
    numbers = np.asarray(values, float).tolist()
    return [float(f"{number:.7g}") if math.isfinite(number) else None for number in numbers]
