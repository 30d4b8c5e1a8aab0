"""What all pictures share: colours, axes and files."""

import zlib
from collections.abc import Sequence
from typing import Any

from epinetics._base.files import PathLike, atomic_write, check_picture_path

# Okabe and Ito's colours, then Tol's muted ones: both are made to suit colour-blind readers.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#332288",
    "#882255",
    "#999933",
    "#777777",
)
_USUAL = dict(zip("SIREV", PALETTE, strict=False))


def state_colours(states: Sequence[str]) -> dict[str, str]:
    """A colour per state that goes by its name, so that it is the same in every picture."""
    colours = {state: _USUAL[state] for state in states if state in _USUAL}
    for state in sorted(set(states) - set(colours)):
        free = [colour for colour in PALETTE[len(_USUAL) :] if colour not in colours.values()]
        free = free or [colour for colour in PALETTE if colour not in colours.values()]
        options = free or PALETTE
        colours[state] = options[zlib.crc32(state.encode()) % len(options)]
    return colours


def axes(ax: Any = None) -> Any:
    """The user's axes, or new ones that a notebook or `pyplot.show` will display."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(7, 4.2), layout="constrained").subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Users' text as Matplotlib must be given it: not as mathematics, nor hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def label_time(ax: Any, time_kind: str) -> None:
    from matplotlib.ticker import MaxNLocator

    discrete = time_kind == "discrete"
    ax.set_xlabel("time (steps)" if discrete else "time (in the unit of the rates)")
    if discrete:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def panels(columns: int, rows: int = 1, size: tuple[float, float] = (5.6, 4.2)) -> tuple[Any, Any]:
    """A figure that pyplot does not know of, and its axes in a flat array."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def save_figure(figure: Any, path: PathLike) -> None:
    check_picture_path(path)
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=130)
