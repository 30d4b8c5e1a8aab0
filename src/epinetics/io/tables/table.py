"""The table in a file: what every reader of rows and columns starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, unknown
from epinetics._base.files import PathLike
from epinetics.io.options import check_flags, refuse_options
from epinetics.io.tables import headers
from epinetics.io.tables.layout import (
    FootnoteTest,
    Layout,
    Recogniser,
    find_layout,
    split_footnotes,
)
from epinetics.io.tables.parquet import parquet_columns
from epinetics.io.tables.parsing import parse_columns
from epinetics.io.tables.quoting import excerpt
from epinetics.io.tables.rows import COMMENT_MARKS, Line, is_comment, lines, split
from epinetics.io.tables.sources import Source, read_source
from epinetics.io.tables.text import Text, decode
from epinetics.io.tables.workbooks import cell_text, sheet_text
from epinetics.networks.foreign import plain_name

_SAMPLE_ROWS = 50_000


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text, where an empty cell is "". Rows and columns count from 0."""

    text: Text
    layout: Layout
    names: tuple[str, ...] | None  # None without a header
    columns: tuple[pa.ChunkedArray, ...]
    notes: tuple[str, ...]  # what was skipped or guessed, for the reader to pass on
    header_rows: tuple[int, ...] = ()  # among the layout's rows; joined files have several
    kept: Array | None = None  # bool per row of the file, where some have been left out

    @property
    def n_rows(self) -> int:
        return len(self.columns[0])

    @property
    def preamble(self) -> tuple[str, ...]:
        """The comments and titles above the table."""
        return (*self.layout.comments, *(line.content.strip() for line in self.layout.titles))

    def key(self, column: int) -> str | int:
        """How a user refers to a column: by its name if it has its own, else by number from 1."""
        name = self.names[column] if self.names else ""
        return name if name and self.names and self.names.count(name) == 1 else column + 1

    def find(self, key: object, option: str) -> int:
        """The column that a user means by a name, in any case, or by a number from 1."""
        where = f"for {option} in {self.text.name}"
        if isinstance(key, str):
            for spell in (str, str.casefold, plain_name):
                wanted = spell(key)
                found = [i for i, name in enumerate(self.names or ()) if spell(name) == wanted]
                if wanted and len(found) == 1:
                    return found[0]
                if wanted and found:
                    numbers = " or ".join(str(column + 1) for column in found)
                    raise InputError(f"Several columns are called {key!r}. Give {numbers} {where}.")
            if key.isdecimal():
                key = int(key)
            elif self.names:
                raise unknown("column", key, self.names, where=where)
            else:
                raise InputError(
                    f"Unknown column {key!r} {where}: no header was found. "
                    f"Give a column's number, from 1 to {len(self.columns)}."
                )
        if isinstance(key, bool) or not isinstance(key, Integral):
            raise InputError(f"{option} takes a column's name or number, not {key!r}.")
        if not 1 <= int(key) <= len(self.columns):
            raise InputError(
                f"There is no column {key} {where}: they count from 1 to {len(self.columns)}."
            )
        return int(key) - 1

    def sample(self, column: int) -> list[str]:
        """A column's cells; of a long table, those in evenly spaced rows."""
        rows = np.unique(np.linspace(0, self.n_rows - 1, _SAMPLE_ROWS).astype(np.int64))
        return self.columns[column].take(rows).to_pylist()

    def only(self, rows: Array) -> Self:
        """With the rows for which `rows` is True. Errors still name their lines in the file."""
        if rows.all():
            return self
        kept = rows
        if self.kept is not None:
            kept = self.kept.copy()
            kept[self.kept] = rows
        return replace(self, columns=tuple(cells.filter(rows) for cells in self.columns), kept=kept)

    def row_in_file(self, row: int) -> int:
        return row if self.kept is None else int(np.flatnonzero(self.kept)[row])

    def line(self, row: int) -> int:
        """The line of the file on which a row starts. This may have to go through the file."""
        row, n_rows = self.row_in_file(row), self.n_rows if self.kept is None else len(self.kept)
        for header in self.header_rows:
            if header <= row:
                row += 1
        body = self.text.utf8[self.layout.start.offset :].rstrip()
        n_lines = 1 + body.count(b"\n") + body.count(b"\r") - body.count(b"\r\n")
        if n_lines == n_rows + len(self.header_rows):  # each row is one line
            return self.layout.start.number + row
        return next(islice(self.layout.rows(self.text), row, None)).line.number

    def error(self, row: int, problem: str) -> InputError:
        """The error for a broken row."""
        return InputError(f"{self.text.name}, line {self.line(row):,}: {problem}")


class _TypedTable(Table):
    """A table that never was text, so its errors name rows and not lines."""

    def line(self, row: int) -> int:
        return self.row_in_file(row) + 1

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.text.name}, row {self.line(row):,}: {problem}")


def first_true(mask: Array) -> int | None:
    """The position of the first True, such as the row that an error is to name."""
    return int(mask.argmax()) if mask.any() else None


def _knows_no_names(names: Sequence[str]) -> bool:
    return False


def read_table(
    path: PathLike,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    recognise: Recogniser = _knows_no_names,
    sheet: str | int | None = None,
    member: str | None = None,
) -> Table:
    """The table in a text file, a workbook or a Parquet file, which may be packed or piped in."""
    return table_in(
        read_source(path, member),
        encoding=encoding,
        separator=separator,
        header=header,
        recognise=recognise,
        sheet=sheet,
    )


def table_in(
    source: Source,
    *,
    text: Text | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    recognise: Recogniser = _knows_no_names,
    is_footnote: FootnoteTest | None = None,
    sheet: str | int | None = None,
) -> Table:
    """As `read_table`, for a file that has been read, and perhaps decoded as `text`."""
    find = partial(find_table, header=header, recognise=recognise, is_footnote=is_footnote)
    if source.kind == "workbook":
        refuse_options(f"the workbook {source.name}", encoding=encoding, separator=separator)
        text = sheet_text(source, sheet)
        return find(text, separator=",")
    refuse_options(f"{source.name}, which is not a workbook", sheet=sheet)
    if source.kind == "npz":
        raise InputError(f"{source.name} holds NumPy arrays, not a table.")
    if source.kind == "epinet":
        raise InputError(f"{source.name} holds a network, not a table. Open it with read_network.")
    if source.kind == "parquet":
        what = f"the Parquet file {source.name}"
        no_header = None if header is True else header
        refuse_options(what, encoding=encoding, separator=separator, header=no_header)
        return _typed_table(source.name, *parquet_columns(source))
    text = text or decode(source.data, source.name, encoding)
    return find(text, separator=separator)


def table_of_frame(frame: pd.DataFrame, name: str) -> Table:
    """A data frame's columns as text, so that it is read by the same rules as a file."""
    if frame.empty:
        raise InputError(f"There is nothing in {name}.")
    texts = (
        ["" if gap else cell_text(cell).strip() for cell, gap in zip(own, own.isna(), strict=True)]
        for _, own in frame.items()
    )
    columns = tuple(pa.chunked_array([cells], pa.string()) for cells in texts)
    return _typed_table(name, tuple(map(str, frame.columns)), columns)


def _typed_table(name: str, names: tuple[str, ...], columns: tuple[pa.ChunkedArray, ...]) -> Table:
    layout = Layout(",", Line(1, 0, ""), width=len(names), least_width=len(names))
    return _TypedTable(Text(name, b"", "utf-8"), layout, names, columns, ())


def find_table(
    text: Text,
    *,
    separator: str | None = None,
    header: bool | None = None,
    recognise: Recogniser = _knows_no_names,
    is_footnote: FootnoteTest | None = None,
) -> Table:
    """The table in a text. `recognise` says whether a row is a header that the caller knows."""
    check_flags(header=header)
    if header is False:
        recognise = _knows_no_names
    layout = find_layout(text, separator, recognise)
    notes = [*layout.notes, *title_notes(text, layout)]
    if is_footnote is not None:
        text, footnotes = split_footnotes(text, layout, is_footnote)
        notes += _skipped(text, footnotes, "a footnote")
    columns = parse_columns(text, layout)

    names = layout.short_header or None
    if names is None and not recognise([column[0].as_py() for column in columns]):
        names = headers.commented_header(layout, len(columns), recognise)
    notes += _comment_notes(text, layout, names)
    if names is None and header is None:
        header, guesses = headers.first_row_is_header(text.name, columns, layout, recognise)
        notes += guesses
    if names is not None or not header:
        return Table(text, layout, names, tuple(columns), tuple(notes))

    names = tuple(column[0].as_py() for column in columns)
    is_header = headers.repeats_first_row(columns)
    header_rows = tuple(np.flatnonzero(is_header.to_numpy()).tolist())
    if len(header_rows) == 1:
        columns = [column[1:] for column in columns]
    else:
        columns = [column.filter(pc.invert(is_header)) for column in columns]
        notes.append(f"Skipped the rows of {text.name} that repeat its header.")
    return Table(text, layout, names, tuple(columns), tuple(notes), header_rows)


def title_notes(text: Text, layout: Layout) -> list[str]:
    return _skipped(text, layout.titles, "a title above the table")


def _skipped(text: Text, skipped: Sequence[Line], what: str) -> list[str]:
    if not skipped:
        return []
    first, more = skipped[0], len(skipped) - 1
    return [
        f"Skipped line {first.number:,} of {text.name}, {excerpt(first.content)},"
        f"{f' and {more} more' if more else ''} as {what}."
    ]


def _comment_notes(text: Text, layout: Layout, names: tuple[str, ...] | None) -> list[str]:
    """A note on the first comment that may be a row, with a first cell such as ``#flu``."""
    for mark in COMMENT_MARKS[:2]:
        data, sign = text.utf8, mark.encode()
        offset = data.find(sign) if not layout.hash_labels else -1
        while offset >= 0:
            if data[offset - 1 : offset] in (b"", b"\n", b"\r"):
                content = next(lines(text, offset)).content
                cells = split(content, layout.separator) or []
                is_row = len(cells) == layout.width and not is_comment(content, hash_labels=True)
                if is_row and tuple(cells[1:]) != (names or ())[1:]:
                    return [
                        f"Skipped lines of {text.name} such as {excerpt(content)} as comments. "
                        "If they are data, put the first value in double quotes."
                    ]
            offset = data.find(sign, offset + 1)
    return []
