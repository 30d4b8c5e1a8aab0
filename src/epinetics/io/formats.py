"""Telling other network formats from edge lists, so that none is misread as one."""

import re
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epinetics.io.rows import is_comment, lines
from epinetics.io.tables import Table
from epinetics.io.text import Text

_FIRST_LINES = 50
_CORNER = 50  # the rows and columns that a matrix is judged by
_OPENINGS = {
    "GraphML": r"<[\s\S]*<graphml\b",
    "GEXF": r"<[\s\S]*<gexf\b",
    "XML or HTML": r"<(\?xml|!doctype|!--|html|table|graph)",
    "GML": r"((creator|version)\s.*\s+)*graph\s*\[",
    "Pajek": r"\*(vertices|network|edges|arcs)\b",
    "Graphviz": r"(strict\s+)?(di)?graph(\s+(\w+|\".*\"))?\s*\{",
    "UCINET DL": r"dl[\s,]+n\w?\s*=",
    "GDF": r"nodedef>",
    "DIMACS": r"(c\b.*\s+)*p\s+[a-z]+\s+\d+\s+\d+\s",
    "JSON": r"\{\s*[\"}]|\[\s*[\[{\]]",
    "TOML": r"\[\[?[a-z.]+\]\]?\s*\n\s*\w+\s*=",
}


def other_format(text: Text) -> str | None:
    """The name of the format that a text is in, unless that is a table."""
    if re.match(rb"\s*%+\s*MatrixMarket", text.utf8, re.IGNORECASE):
        return "Matrix Market"
    content = (line.content.strip()[:1000] for line in lines(text))
    first = islice((line for line in content if line and not is_comment(line)), _FIRST_LINES)
    opening = "\n".join(first) + "\n"
    matches = (name for name, start in _OPENINGS.items() if re.match(start, opening, re.IGNORECASE))
    return next(matches, None)


def is_adjacency_matrix(table: Table) -> bool:
    """Whether a table is a square of numbers, perhaps with labels, that looks like a matrix."""
    columns, size = table.columns, table.n_rows
    if table.names is None and size == len(columns) + 1:  # under a header of numbers, perhaps
        if len({column[0].as_py() for column in columns}) < len(columns):
            return False
        columns, size = tuple(column[1:] for column in columns), size - 1
    if table.names and not table.names[0] and len(columns) == size:  # labels, and too few columns
        return False
    if len(columns) < 3 or len(columns) - size not in (0, 1):
        return False
    if len(columns) > size and table.names and set(table.names[1:]) == set(columns[0].to_pylist()):
        return True
    corner = [column[:_CORNER] for column in columns[-size:][:_CORNER]]
    try:
        entries = np.array([_entries(column) for column in corner])
    except pa.ArrowInvalid:
        return False
    if size < 3:
        return False
    symmetric = np.array_equal(entries, entries.T)
    return bool(
        size > 8 or symmetric or not entries.diagonal().any() or np.isin(entries, (0, 1)).all()
    )


def _entries(cells: pa.ChunkedArray) -> list[float]:
    filled = pc.replace_substring_regex(cells, "^(|-|NA)$", "0")
    return pc.cast(pc.replace_substring(filled, ",", "."), pa.float64()).to_pylist()
