"""Whether the threshold of an infection is a count of contacts or a share of them.

The numbers tell, but for 1. Once settled, the meaning is kept in the infection as `threshold_is`,
so that no later value, from a sweep or a fit, can turn it into the other.
"""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics._base.text import percent
from epinetics.model import node_values
from epinetics.networks.edges import Edges
from epinetics.networks.nodes import Nodes

COUNT, SHARE = MEANINGS = ("count", "share")
_MOST = 2**24  # what float32 counts exactly


def known_meaning(
    arrow: str, threshold: Any, stated: str | None, parameters: Mapping[str, Any]
) -> str | None:
    """None while its numbers are those of an attribute, and the meaning is not stated."""
    what = f"the threshold of {arrow}"
    for name in parameters.keys() & node_values.names_in(threshold):
        checks.number(f"{name}, {what},", parameters[name])
    if not len(numbers := node_values.known_numbers(what, threshold, parameters)):
        return stated
    if stated is None and isinstance(node_values.common_number(threshold, parameters), Integral):
        stated = COUNT
    return _meaning(what, np.array(numbers, float), stated)


def threshold_on(
    arrow: str, threshold: Any, stated: str | None, parameters: Mapping[str, float], nodes: Nodes
) -> tuple[float | Array, str]:
    """One number for all nodes or an array, and its meaning."""
    what = f"the threshold of {arrow}"
    levels = node_values.on_nodes(what, threshold, parameters, nodes)
    return levels, _meaning(what, np.atleast_1d(levels), stated, nodes if np.ndim(levels) else None)


def note_if_out_of_reach(arrow: str, count: float | Array, edges: Edges) -> None:
    """Weights far below 1, as in a well-mixed population, add up to no count."""
    if edges.vary_in_time or edges.runs_per_draw is not None:
        return
    most: Any = edges.aggregated().incoming.strengths() if edges.stores_edges else 0
    for each in edges.mixing:
        by_group = each.contacts.sum(axis=1) - each.weights.diagonal()
        most = most + by_group[each.group_of if len(by_group) > 1 else 0]
    if np.all(most < count * (1 - 1e-5)):
        note(
            f"No node can reach the threshold of {arrow}: it is a count, and the weights of a "
            f"node's contacts add up to at most {np.max(most):.4g}. For a share of the contacts, "
            "give a number below 1."
        )


def threshold_in_words(threshold: Any, meaning: str | None, parameters: Mapping[str, float]) -> str:
    shown = percent if meaning == SHARE else "{:g}".format
    words = f"at a threshold of {node_values.in_words(threshold, parameters, shown, 'number')}"
    if meaning == SHARE:
        return f"{words} of the contacts"
    is_one = node_values.common_number(threshold, parameters) == 1
    return f"{words} contact{'' if is_one else 's'}" if meaning else words


def _meaning(what: str, levels: Array, stated: str | None, nodes: Nodes | None = None) -> str:
    def first(chosen: Array) -> str:
        place = int(chosen.argmax())
        return f"{levels[place]:g}" + (
            f" for {node_values.label_of(nodes, place)}" if nodes else ""
        )

    subject, below, above = what[0].upper() + what[1:], levels < 1, levels > 1
    if (levels <= 0).any():
        raise InputError(
            f"{subject} must be above 0, but is {first(levels <= 0)}. Nodes that need no contact "
            "are first cases: name them in initial."
        )
    if stated is None and below.any() and above.any():
        raise InputError(
            f"{subject} is {first(below)}, a share, but also {first(above)}, a count. It must be "
            "of one kind for all nodes."
        )
    if stated is None and not below.any() and not above.any():
        raise InputError(
            f"{subject} is 1.0, which is ambiguous. For one contact, add threshold_is='count'; "
            "for all of them, threshold_is='share'."
        )
    meaning = stated or (SHARE if below.any() else COUNT)
    if meaning == SHARE and above.any():
        raise InputError(
            f"{subject} is a share of the contacts, so it is at most 1, not {first(above)}. For "
            "counts, start from a whole number, or set threshold_is='count'."
        )
    if meaning == COUNT and (faulty := (levels % 1 != 0) | (levels > _MOST)).any():
        limit = f" up to {_MOST:,}" if levels[faulty][0] > _MOST else ""
        raise InputError(
            f"{subject} is a count of contacts, so it is a whole number{limit}, not "
            f"{first(faulty)}. For shares, start from a number below 1, or set "
            "threshold_is='share'."
        )
    return meaning
