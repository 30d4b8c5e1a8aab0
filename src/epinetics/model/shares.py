"""A target that is several states, each with its share of those who take the transition."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.text import percent, series_in_words
from epinetics.model import node_values
from epinetics.networks.nodes import Nodes

REST = "rest"
_TOLERANCE = 1e-6  # lets shares pass that were stored as float32
_ROUNDING = 1e-12


def as_shares(arrow: str, given: Mapping[str, Any]) -> dict[str, Any]:
    shares = {
        state: node_values.as_node_values(_share_of(state, arrow), value, most=1)
        for state, value in given.items()
    }
    if len(shares) - len(_stated(shares)) > 1:
        raise InputError(f"Only one share of {arrow} can be {REST!r}.")
    common_shares(arrow, shares, {})
    return shares


def share_names(shares: Mapping[str, Any]) -> list[str]:
    """Those that may be parameters'."""
    return [name for value in _stated(shares).values() for name in node_values.names_in(value)]


def check_shares(arrow: str, shares: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
    """As far as can be without a network."""
    for state, value in _stated(shares).items():
        what = _share_of(state, arrow)
        for name in parameters.keys() & node_values.names_in(value):
            checks.number(f"{name}, {what},", parameters[name], most=1)
        if node_values.names_in(value):
            node_values.known_numbers(what, value, parameters)
    common_shares(arrow, shares, parameters)


def common_shares(
    arrow: str, shares: Mapping[str, Any], parameters: Mapping[str, float]
) -> list[float] | None:
    """By target. None if they go by node."""
    stated = {
        state: node_values.common_number(value, parameters)
        for state, value in _stated(shares).items()
    }
    return None if None in stated.values() else _completed(arrow, shares, stated)


def shares_on(
    arrow: str, shares: Mapping[str, Any], parameters: Mapping[str, float], nodes: Nodes
) -> list[float | Array]:
    """By target: one number for all nodes, or an array."""
    stated = {
        state: node_values.on_nodes(_share_of(state, arrow), value, parameters, nodes)
        for state, value in _stated(shares).items()
    }
    return _completed(arrow, shares, stated, nodes)


def shares_in_words(arrow: str, shares: Mapping[str, Any], parameters: Mapping[str, float]) -> str:
    common = common_shares(arrow, shares, parameters)
    parts = []
    for place, (state, value) in enumerate(shares.items()):
        if _is_rest(value):
            parts.append(f"{percent(common[place]) if common else 'the rest'} to {state}")
        else:
            parts.append(f"{node_values.in_words(value, parameters, percent, 'share')} to {state}")
    return series_in_words(parts)


def _share_of(state: str, arrow: str) -> str:
    return f"the share of {state} in {arrow}"


def _is_rest(value: Any) -> bool:
    return isinstance(value, str) and value == REST


def _stated(shares: Mapping[str, Any]) -> dict[str, Any]:
    return {state: value for state, value in shares.items() if not _is_rest(value)}


def _completed(
    arrow: str, shares: Mapping[str, Any], stated: dict[str, Any], nodes: Nodes | None = None
) -> list[Any]:
    """With the rest worked out, and adding up to 1."""
    total, has_rest = sum(stated.values(), 0.0), len(stated) < len(shares)
    is_off = total > 1 + _TOLERANCE if has_rest else abs(total - 1) > _TOLERANCE
    for node in np.flatnonzero(is_off)[:1]:

        def own(values: Any, node: int = node) -> str:
            return f"{values[node] if np.ndim(values) else values:.7g}"

        whose = f" for {node_values.label_of(nodes, node)}" if nodes and np.ndim(total) else ""
        listed = ", ".join(f"{state} {own(values)}" for state, values in stated.items())
        fault = (
            "which is more than 1. Write 5 % as 0.05."
            if has_rest
            else f"and not to 1. One of them can be {REST!r}."
        )
        raise InputError(f"The shares of {arrow}{whose} ({listed}) add up to {own(total)}, {fault}")
    rest = (1 - total) * (has_rest & (1 - total > _ROUNDING))
    whole = np.maximum(total, 1) if has_rest else total
    found = [stated.get(state, rest) / whole for state in shares]
    return [values if np.ndim(values) else float(values) for values in found]
