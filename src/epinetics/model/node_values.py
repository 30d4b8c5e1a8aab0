"""Shares and thresholds: numbers that may be named, and may differ from node to node.

One is given as a number; as the name of a parameter, or else of a node attribute; as a table by an
attribute, {'age': {'0-49': 0.01, '50+': 'p_old'}}; as a mapping by label; or as a list in node
order. Unlike a factor, it has no default for the nodes that are left out. A factor may be such a
table too.
"""

import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError, note, unknown
from epinetics._base.labelled import by_label
from epinetics._base.text import brief, counted
from epinetics.model.attribute_tables import row_name, rows_of_nodes
from epinetics.networks.nodes import Nodes, spelling

_MOST_ROWS_SHOWN = 12


def as_node_values(what: str, given: Any, most: float = np.inf) -> Any:
    """Checked as far as can be without a network, and copied as plain data or an array."""

    def number(value: Any, where: str = "") -> float:
        checks.number(what[0].upper() + what[1:] + where, value, most=most)
        return value.item() if isinstance(value, np.generic) else value

    if isinstance(given, str):
        return given
    if type(given) is np.ndarray and given.ndim == 1 and given.dtype.kind in "iuf":
        for value in given[~(np.isfinite(given) & (given >= 0) & (given <= most))][:1]:
            number(value)
        return frozen(given.copy())
    if (labelled := by_label(what, given)) is None:
        is_list = isinstance(given, list | tuple) or np.ndim(given) == 1
        return [number(value) for value in given] if is_list else number(given)
    tables = {key: by_label(what, value) for key, value in labelled.items()}
    if labelled and all(table is None for table in tables.values()):
        return {label: number(value, f" for {label!r}") for label, value in labelled.items()}
    attribute, table = next(iter(tables.items()), (None, None))
    if len(tables) != 1 or not isinstance(attribute, str) or not table:
        raise InputError(
            f"A table for {what} goes by one attribute, as in {{'age': {{'0-49': 0.01, '50+': "
            f"0.1}}}}, not {brief(given)}. For more, work out an attribute that holds the numbers."
        )
    rows = {
        row_name(key): value if isinstance(value, str) else number(value, f" for {key!r}")
        for key, value in table.items()
    }
    return {attribute: rows}


def as_lists(values: Any) -> Any:
    """Shares or a threshold, with lists in place of arrays."""
    if isinstance(values, dict):
        return {key: as_lists(value) for key, value in values.items()}
    return values.tolist() if isinstance(values, np.ndarray) else values


def is_table(given: Any) -> bool:
    """Whether it goes by an attribute, and not by node."""
    rows = next(iter(given.values()), None) if isinstance(given, Mapping) else None
    return isinstance(rows, Mapping) or hasattr(rows, "to_dict")


def as_factor(what: str, given: Any) -> Any:
    """A table as plain data. Any other form of a factor is read only once there is a network."""
    return as_node_values(what, given) if is_table(given) else given


def names_in(values: Any) -> list[str]:
    """Those that may be parameters'. In a table they must be."""
    entries = table[1].values() if (table := _table(values)) else [values]
    return [entry for entry in entries if isinstance(entry, str)]


def known_numbers(what: str, values: Any, parameters: Mapping[str, Any]) -> list[Any] | Array:
    """All the numbers that it has before there is a network: none, if it is an attribute."""
    if table := _table(values):
        for name in names_in(values):
            if name not in parameters:
                raise InputError(f"In {what}, {name!r} needs a value among the parameters.")
        return [parameters[row] if isinstance(row, str) else row for row in table[1].values()]
    if isinstance(values, str):
        return [parameters[values]] if values in parameters else []
    if isinstance(values, dict):
        return list(values.values())
    return values if isinstance(values, list | np.ndarray) else [values]


def common_number(values: Any, parameters: Mapping[str, Any]) -> Any:
    """The number that all nodes have; None if it goes by node."""
    if isinstance(values, str):
        return parameters.get(values)
    return values if isinstance(values, Real) else None


def on_nodes(what: str, values: Any, parameters: Mapping[str, Any], nodes: Nodes) -> float | Array:
    """One number for all, or an array in node order."""
    if (number := common_number(values, parameters)) is not None:
        if isinstance(values, str) and values in nodes.attributes:
            note(
                f"{values!r} is both a parameter and a node attribute. As {what}, it is the "
                "parameter. For the attribute, take it out of the parameters."
            )
        return float(number)
    if table := _table(values):
        rows = rows_of_nodes(what, table[0], list(table[1]), nodes)
        return np.array(known_numbers(what, values, parameters), float)[rows]
    if isinstance(values, str) and values not in nodes.attributes:
        known = dict.fromkeys([*parameters, *nodes.attributes])
        error = unknown("parameter or node attribute", values, known, where=f"as {what}")
        if re.search(r"^\d|[*/+^(%]", values):
            error = InputError(
                f"{values!r}, {what}, is neither a number nor a name. Write 5 % as 0.05, and in "
                "place of a share such as 1 − p, write 'rest'."
            )
        raise error
    values = _for_all(what, values, nodes) if isinstance(values, dict) else values
    return nodes.numbers(what, values)


def in_words(
    values: Any, parameters: Mapping[str, float], shown: Callable[[float], str], noun: str
) -> str:
    """`shown` writes a number, and `noun` is what one is called."""
    if (number := common_number(values, parameters)) is not None:
        return f"{values} = " * isinstance(values, str) + shown(number)
    if (table := _table(values)) is None:
        return f"each node's {values if isinstance(values, str) else f'own {noun}'}"
    attribute, rows = table
    listed = [f"{row}: {in_words(value, parameters, shown, noun)}" for row, value in rows.items()]
    if len(listed) > _MOST_ROWS_SHOWN:
        listed = [listed[0], "…", listed[-1]]
    return f"a {noun} by {attribute} ({', '.join(listed)})"


def label_of(nodes: Nodes, node: int) -> str:
    return f"node {nodes.labels[[node]].tolist()[0]!r}"


def _table(values: Any) -> tuple[str, dict[str, Any]] | None:
    first = next(iter(values.items())) if isinstance(values, dict) else None
    return first if first and isinstance(first[1], dict) else None


def _for_all(what: str, values: dict[Any, float], nodes: Nodes) -> dict[Any, float]:
    if nodes.labels.dtype.kind in "iu":  # a file's keys are text, even where labels are numbers
        labels = {spelling(label): label for label in nodes.labels.tolist()}
        values = {labels.get(key, key): value for key, value in values.items()}
    try:
        named = nodes.positions(values, f"in {what}")
    except InputError as error:
        advice = "A table by an attribute is written as {'age': {'0-49': 0.01, '50+': 0.1}}."
        raise InputError(f"{error} {advice}") from error
    if len(missing := np.setdiff1d(np.arange(len(nodes)), named)):
        raise InputError(
            f"Every node needs {what}, but it is missing for {counted(len(missing), 'node')}, "
            f"such as {label_of(nodes, missing[0])}."
        )
    return values
