"""Reading a network from a file."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike
from epinetics.io import cells
from epinetics.io.edge_columns import ColumnKey, choose_columns, is_edge_header, unused_note
from epinetics.io.edge_direction import find_direction
from epinetics.io.formats import other_format
from epinetics.io.rows import excerpt
from epinetics.io.tables import Table, find_table
from epinetics.io.text import decode, read_bytes
from epinetics.networks.foreign import RawEdges
from epinetics.networks.network import Network


def read_network(
    path: PathLike,
    *,
    directed: bool | None = None,
    weight: ColumnKey | None = None,
    columns: Sequence[ColumnKey] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read a list of edges, one to a row, separated by commas, semicolons, tabs or spaces.

    `columns` are an edge's two ends and `weight` its weight, each by name or by number from 1.
    No column is a weight unless it is named here. Without `directed`, edges have a direction
    only if the file says so and they are not all mutual. Labels are integers if all of them are
    written as plain integers, and otherwise text.

    `encoding`, `header`, `separator` and `decimal` are found from the file. Where it leaves
    doubt, a note or an `InputError` says which of them to give.
    """
    _check_options(directed, weight, columns, decimal)
    options = {
        "directed": directed,
        "weight": weight,
        "columns": None if columns is None else list(columns),
        "encoding": encoding,
        "header": header,
        "separator": separator,
        "decimal": decimal,
    }
    raw, reading, notes = _read_edge_list(path, **options)
    pa.default_memory_pool().release_unused()  # the table's memory is needed for the adjacency
    given = {name: value for name, value in options.items() if value is not None}
    network = Network._from_raw(raw, origin={"file": os.fspath(path), **given}, notes=notes)
    if raw.directed is None and not network.directed:
        reading["direction"] += ", but every edge is mutual"
    network._reading = reading
    return network


def _check_options(directed: Any, weight: Any, columns: Any, decimal: Any) -> None:
    if directed is not None and not isinstance(directed, bool):
        raise InputError(f"directed must be True or False, not {directed!r}.")
    if columns is not None and not (isinstance(columns, list | tuple) and len(columns) == 2):
        raise InputError(
            f"columns must name an edge's two ends, as in ('a', 'b') or (2, 3), not {columns!r}."
        )
    if decimal is not None and weight is None:
        raise InputError("decimal applies to weights only. Name their column with weight=.")


def _read_edge_list(
    path: PathLike,
    *,
    directed: Any,
    weight: Any,
    columns: Any,
    encoding: Any,
    header: Any,
    separator: Any,
    decimal: Any,
) -> tuple[RawEdges, dict[str, Any], list[str]]:
    """The edges, how the file was understood, and notes."""
    text = decode(read_bytes(path), os.fspath(path), encoding)
    if found := other_format(text):
        raise InputError(
            f"{text.name} is in the {found} format, and only edge lists can be read. Save it as "
            "one, or load it with another library and use Network.from_networkx or from_matrix."
        )
    recognise = partial(is_edge_header, ends=columns, weight=weight)
    table = find_table(text, separator=separator, header=header, recognise=recognise)
    if table.n_rows == 0:
        raise InputError(f"{text.name} has a header but no edges.")
    chosen = choose_columns(table, columns, weight)
    direction = find_direction(table, chosen, directed)
    labels, (sources, targets), label_notes = cells.node_labels(table, chosen[:2])
    weights = None if chosen.weight is None else _weights(table, chosen.weight, decimal)
    if direction.both_ways is not None:
        back = direction.both_ways & (sources != targets)
        sources, targets = np.append(sources, targets[back]), np.append(targets, sources[back])
        weights = None if weights is None else np.append(weights, weights[back])

    notes = [*table.notes, *label_notes]
    used = (*chosen, direction.column)
    unused = [column for column in range(len(table.columns)) if column not in used]
    if unused:
        notes.append(unused_note(table, unused, chosen))
    reading = {
        "format": "edge list",
        "encoding": text.encoding,
        "separator": table.layout.separator,
        "header": table.names is not None,
        "columns": [table.key(chosen.source), table.key(chosen.target)],
        "weight": None if chosen.weight is None else table.key(chosen.weight),
        "unused": [table.key(column) for column in unused],
        "rows": table.n_rows,
        "direction": direction.reason,
    }
    return RawEdges(labels, sources, targets, weights, direction.directed), reading, notes


def _weights(table: Table, column: int, decimal: str | None) -> Array:
    weights = cells.numbers(table, column, decimal)
    for row in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1].tolist():
        cell = excerpt(table.columns[column][row].as_py())
        raise table.error(row, f"the weight is {cell}. It must be a finite number of at least 0.")
    return weights
