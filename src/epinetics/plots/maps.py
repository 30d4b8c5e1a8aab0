"""A network with a colour for each node."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.text import counted
from epinetics.networks.network import Network
from epinetics.networks.population import nodes_of
from epinetics.plots.fonts import with_fonts
from epinetics.plots.layout import Drawing, drawable
from epinetics.plots.style import PALETTE, axes, caption, literal, state_colours

_MISSING = "0.85"
_ALL_NAMED, _HIGHEST_NAMED = 40, 5


@with_fonts
def draw_map(network: Network, values: Any, label: str | None, ax: Any) -> Any:
    if values is None:
        drawing, ax = drawable(network), axes(ax, (6, 5.4))
        draw_graph(ax, drawing).set_facecolor(PALETTE[0])
        return _finish(ax, network, drawing, [])
    if isinstance(values, str):
        name, column = values, pd.Series(nodes_of(network).attribute(values, "to draw"))
    else:
        name = getattr(values, "name", None) or "value"
        column = pd.Series(nodes_of(network).in_node_order("values", values, missing=np.nan))
    name = literal(str(name).replace("_", " ") if label is None else label)
    if column.isna().all():
        raise InputError("There is nothing to draw: no node has a value.")
    is_numeric = column.dropna().infer_objects().dtype.kind in "iuf"
    return (_draw_numbers if is_numeric else _draw_kinds)(network, column, name, ax)


def draw_graph(ax: Any, drawing: Drawing, corner: Any = (0, 0)) -> Any:
    """Edges and nodes in the unit square at `corner`. Returns the nodes, to be coloured."""
    points, n_edges = drawing.positions + corner, len(drawing.edges)
    alpha = float(np.clip(15 / np.sqrt(n_edges + 1), 0.12, 0.9))
    width = 0.6 if n_edges < 2_000 else 0.25
    lines: Any = points[drawing.edges]
    ax.add_collection(LineCollection(lines, colors="0.55", lw=width, alpha=alpha, zorder=1))
    # Sizes are in the layout's units, so that they suit axes of any size.
    size = _diameter(drawing.positions)
    nodes = EllipseCollection(
        size, size, 0, units="xy", offsets=points, offset_transform=ax.transData, lw=0, zorder=2
    )
    ax.add_collection(nodes)
    ax.update_datalim([points.min(axis=0) - size, points.max(axis=0) + size])
    ax.margins(0.01)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return nodes


def draw_key(ax: Any, colours: dict[Any, str], **options: Any) -> None:
    for name, colour in colours.items():
        ax.plot([], [], "o", color=colour, label=literal(name))
    ax.legend(frameon=False, handletextpad=0.1, **options)


def _draw_numbers(network: Network, column: pd.Series, name: str, ax: Any) -> Any:
    values = np.ma.masked_invalid(column.astype(float).to_numpy())
    drawing, ax = drawable(network, around=int(values.argmax())), axes(ax, (6.6, 5.4))
    nodes, shown = draw_graph(ax, drawing), values[drawing.kept]
    order = shown.argsort(endwith=False, kind="stable")  # the highest on top
    nodes.set(offsets=drawing.positions[order], array=shown[order], cmap="viridis")
    nodes.set(cmap=nodes.get_cmap().with_extremes(bad=_MISSING), norm=Normalize())
    ax.figure.colorbar(nodes, ax=ax, label=name, shrink=0.8)
    n_above = int((shown > shown.min()).filled(False).sum())
    return _finish(ax, network, drawing, order[len(order) - min(_HIGHEST_NAMED, n_above) :])


def _draw_kinds(network: Network, column: pd.Series, name: str, ax: Any) -> Any:
    kinds = column.map(str, na_action="ignore")
    common = sorted(kinds.value_counts().index[: len(PALETTE)])
    are_states = {"S", "I"} & set(common)  # such as a row of `histories`
    colours = state_colours(common) if are_states else dict(zip(common, PALETTE, strict=False))
    drawing, ax = drawable(network), axes(ax, (6.6, 5.4))
    painted = [colours.get(kind, _MISSING) for kind in kinds.iloc[drawing.kept]]
    draw_graph(ax, drawing).set_facecolor(painted)
    others = {"other or none": _MISSING} if _MISSING in painted else {}
    draw_key(ax, colours | others, title=name, loc="center left", bbox_to_anchor=(1, 0.5))
    return _finish(ax, network, drawing, [])


def _finish(ax: Any, network: Network, drawing: Drawing, named: Any) -> Any:
    """Add the title, and labels: of all nodes if they are few, and else of the rows `named`."""
    rim, above = [withStroke(linewidth=2, foreground="white")], _diameter(drawing.positions) / 2
    for row in range(len(drawing.kept)) if len(drawing.kept) <= _ALL_NAMED else named:
        (x, y), text = drawing.positions[row], literal(network.labels[drawing.kept[row]])
        ax.text(x, y + above, text, size="small", ha="center", va="bottom", path_effects=rim)
    ax.set_title(
        f"{counted(network.n_nodes, 'node')}, {counted(network.n_edges, 'edge')}", fontsize="medium"
    )
    caption(ax, drawing.note)
    return ax


def _diameter(positions: Array) -> float:
    """Of a node: a little under the usual distance to the nearest other, within limits."""
    nearest = KDTree(positions).query(positions, 2)[0][:, 1]
    return float(np.clip(0.8 * np.median(nearest), 0.4 / np.sqrt(len(positions) + 100), 0.04))
