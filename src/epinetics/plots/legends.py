"""Legends that hide no curve."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from epinetics.plots.fonts import choose_fonts

_PLACES = (
    "upper right",
    "upper left",
    "center right",
    "lower right",
    "center left",
    "lower left",
    "upper center",
    "lower center",
)
_MOST_INSIDE, _MOST_IN_A_COLUMN = 7, 16


def place_legend(ax: Any, places: Sequence[str] = _PLACES, **options: Any) -> None:
    """In the axes if it is short and they have a free place, and otherwise beside them.

    Matplotlib's 'best' place is only the least bad, and may well be on a curve. Call this once the
    limits are set. `options` are those of `ax.legend`.
    """
    entries = len(ax.get_legend_handles_labels()[1])
    if not entries:
        return
    ax.get_xlim(), ax.get_ylim()  # which applies any automatic scaling that is due
    small = options | {"fontsize": options.get("fontsize", "small")}
    for style, place in product((options, small), places if entries <= _MOST_INSIDE else ()):
        legend = ax.legend(frameon=False, loc=place, **style)
        choose_fonts(legend)  # by which it is measured
        box = legend.get_window_extent()
        if not any(_crosses(line, box) for line in ax.lines):
            return
    columns = math.ceil(entries / _MOST_IN_A_COLUMN)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, **small)


def _crosses(line: Any, box: Any) -> bool:
    path = line.get_transform().transform_path(line.get_path())
    if not np.isfinite(path.vertices).all(axis=1).any():
        return False
    if box.count_contains(path.vertices):
        return True
    return line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False)
