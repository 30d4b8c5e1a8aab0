"""A file or a data frame of observations as one tidy table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics._base.files import PathLike
from epinetics._base.hints import hint
from epinetics._base.text import brief, counted
from epinetics.io.observations.columns import ROLES, Columns, choose_columns, is_header
from epinetics.io.options import ColumnKey, check_flags, refuse_options
from epinetics.io.tables import cells
from epinetics.io.tables.dates import is_date, is_missing, read_dates, sample, with_cells
from epinetics.io.tables.quoting import excerpt
from epinetics.io.tables.selection import check_where, select_rows
from epinetics.io.tables.table import Table, first_true, read_table, table_of_frame
from epinetics.networks.nodes import label_index

_RESULTS = {
    **dict.fromkeys(
        ("positive", "pos", "+", "+ve", "true", "yes", "y", "1", "1.0", "detected"), True
    ),
    **dict.fromkeys(("negative", "neg", "-ve", "-", "–", "false", "no", "n", "0", "0.0"), False),
    "not detected": False,
}
_DATES_AS_NUMBERS = {
    r"^([0-2]?\d|3[01])\.(0[1-9]|1[0-2])$": "a date without its year",
    r"^[34]\d{4}(\.\d+)?$": "a spreadsheet's number for a date",
}
_NOTED = "notes"  # among the attrs of a frame that has been read
_UNCLEAR = ("inconclusive", "indeterminate", "invalid", "void", "pending", "unknown", "not tested")


def read_observations(
    path: PathLike | pd.DataFrame,
    *,
    columns: Mapping[str, ColumnKey | None] | None = None,
    onsets: ColumnKey | Mapping[ColumnKey, str] | None = None,
    where: Mapping[str, Any] | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read what was seen of single nodes, for `infer`: states, onsets and test results.

    The frame has a row for each, with `node` and `time`, and `state`, `entered`, or `test` and
    `result`. Times are numbers or dates. The options not listed here are those of `read_cases`.

    Args:
        path: The file, or a data frame with other names for its columns.
        columns: Those with unusual names, as in {'node': 'pupil', 'time': 'swabbed'}; or None in
            place of a name, to leave a column out.
        onsets: For a line list, by column of dates the state that begins then, as in
            {'fell_ill': 'I', 'died': 'D'}. A lone column is of entries to the infectious state. By
            default it is the one with 'onset' in its name.
    """
    check_flags(dayfirst=dayfirst)
    check_where(where)
    labels, how = None, {"encoding": encoding, "separator": separator, "header": header}
    if isinstance(path, pd.DataFrame):
        refuse_options("a data frame", **how, sheet=sheet, member=member)
        is_by_node = path.index.name is not None or not isinstance(path.index, pd.RangeIndex)
        labels = path.reset_index(allow_duplicates=True) if is_by_node else path
        table = table_of_frame(labels, "the observations")
    else:
        asked = [*(columns.values() if isinstance(columns, Mapping) else ()), *(where or ())]
        asked += list(onsets) if isinstance(onsets, Mapping) else [onsets]
        table = read_table(
            path,
            **how,  # type: ignore[arg-type]
            recognise=lambda names: is_header(names, asked),
            sheet=sheet,
            member=member,
        )
    table = select_rows(table, where, decimal, dayfirst)
    chosen = choose_columns(table, columns, onsets)
    notes = [*table.notes, *chosen.notes]
    frame = _tidy(
        table, chosen, _times(table, chosen, dayfirst, decimal, labels is None, notes), notes
    )
    column = chosen.roles["node"]
    is_named = ~pc.equal(table.columns[column], "").to_numpy()
    for row in frame.index[~is_named[frame.index]][:1]:
        raise table.error(row, f"column {table.key(column)!r} names no node.")
    silent = np.flatnonzero(is_named & ~_among(frame.index.to_numpy(), table))
    frame = (
        pd.concat([frame, frame[:0].reindex(silent)]).sort_index(kind="stable")
        if len(silent)
        else frame
    )
    rows = frame.index.to_numpy()
    if labels is None:
        found, (positions,), about_labels = cells.node_labels(
            table.only(_among(rows, table)), [column]
        )
        nodes, notes = (
            found[positions[np.unique(rows, return_inverse=True)[1]]],
            notes + about_labels,
        )
    else:
        kept = np.arange(len(labels)) if table.kept is None else np.flatnonzero(table.kept)
        nodes = label_index(labels.iloc[kept[rows], column].tolist())
    frame.insert(0, "node", nodes.to_numpy())
    is_silent = np.isin(rows, silent)
    unknown = frame["node"][is_silent & ~frame["node"].isin(frame["node"][~is_silent])]
    if len(unknown) and not (labels is not None and _NOTED in path.attrs):  # type: ignore[union-attr]
        notes.append(
            f"{table.text.name} has no state, onset or result for {brief(unknown.tolist())}, so "
            "they may or may not be cases. If one has been, give it a state such as 'I|R'."
        )
    repeated = frame.duplicated()
    if "result" in frame and (count := int((repeated & frame["result"].notna()).sum())):
        notes.append(f"Counted {counted(count, 'repeated test')} of {table.text.name} only once.")
    for message in notes:
        note(message)
    frame = frame[~repeated].reset_index(drop=True)
    frame.attrs[_NOTED] = notes
    return frame


def _among(rows: Array, table: Table) -> Array:
    return np.bincount(rows, minlength=table.n_rows) > 0


def _times(
    table: Table,
    chosen: Columns,
    dayfirst: bool | None,
    decimal: str | None,
    is_a_file: bool,
    notes: list[str],
) -> dict[int, Array]:
    """By column: all dates, or all numbers."""
    columns = [*chosen.onsets, *(n for role, n in chosen.roles.items() if role == "time")]
    for column in columns:
        own = table.columns[column]
        own = pc.if_else(pc.equal(pc.utf8_lower(own), "unknown"), "", own)
        if chosen.clock is not None:
            clock = table.columns[chosen.clock]
            both = pc.binary_join_element_wise(own, clock, pa.scalar(" ", own.type))
            own = pc.if_else(is_missing(own) | is_missing(clock), own, both)
        table = with_cells(table, column, own)
    if any(is_date(cell) for n in columns for cell in sample(table.columns[n]).to_pylist()):
        dates = read_dates(table, columns, dayfirst)
        notes += dates.notes
        return dict(zip(columns, np.split(dates.local, len(columns)), strict=True))
    times = {}
    for column in columns:
        missing = is_missing(table.columns[column])
        times[column] = own = cells.numbers_with_gaps(table, column, missing, decimal)
        if (row := first_true(~missing & ~(np.isfinite(own) & (own >= 0)))) is not None:
            raise table.error(row, f"times count from 0, and cannot be {own[row]:g}.")
        if is_a_file and decimal is None and not missing.all():
            _check_not_dates(table.only(~missing), column)
    return times


def _check_not_dates(table: Table, column: int) -> None:
    own = table.columns[column]
    for pattern, what in _DATES_AS_NUMBERS.items():
        if pc.all(pc.match_substring_regex(own, pattern)).as_py():
            raise table.error(
                0,
                f"{excerpt(own[0].as_py())} in column {table.key(column)!r} looks like {what}. "
                f"Write dates like 2014-07-26; or if these are times, give {hint(decimal='.')}.",
            )


def _tidy(table: Table, chosen: Columns, times: dict[int, Array], notes: list[str]) -> pd.DataFrame:
    """Without the nodes. Its index has the rows of the table."""
    roles, name = chosen.roles, table.text.name
    parts = [
        pd.DataFrame({"time": times[column], "entered": state}).dropna()
        for column, state in chosen.onsets.items()
    ]
    said = [
        pd.DataFrame({role: _texts(table, roles[role])}).dropna()
        for role in ("state", "entered")
        if role in roles
    ]
    if roles.keys() & {"test", "result"}:
        said.append(_tests(table, roles, notes))
    for part in said:
        if "time" in roles:
            part.insert(0, "time", times[roles["time"]][part.index])
            for row in part.index[part["time"].isna()][:1]:
                raise table.error(row, f"column {table.key(roles['time'])!r} needs a time.")
        elif chosen.onsets and len(part):
            role = next(role for role in ROLES[2:] if role in roles and role in part)
            raise InputError(
                f"{name} has onsets, but no time for its column {table.key(roles[role])!r}. Add a "
                f"column called time; or leave that one out, with {hint(columns={role: False})}."
            )
    parts = [part for part in (*parts, *said) if len(part)]
    if not parts:
        raise InputError(f"{name} has no observations.")
    frame = pd.concat(parts).sort_index(kind="stable")
    return frame[[role for role in ROLES if role in frame]]


def _texts(table: Table, column: int) -> pd.Series:
    texts = pd.Series(table.columns[column].to_pylist(), dtype=object)
    return texts.mask(is_missing(table.columns[column]))


def _tests(table: Table, roles: Mapping[str, int], notes: list[str]) -> pd.DataFrame:
    """A lone column called test may hold the results."""
    column = roles.get("result", roles.get("test", 0))
    words = pd.Series(pc.utf8_lower(table.columns[column]).to_pylist(), dtype=object)
    if not words.isin(["+"]).any():  # beside 'positive', a dash is a blank
        words = words.mask(words.isin(["-", "–"]), "")
    results, unclear = words.map(_RESULTS), words.isin(_UNCLEAR)
    is_bad = results.isna() & ~unclear & ~is_missing(table.columns[column])
    if (row := first_true(is_bad.to_numpy())) is not None:
        cell = excerpt(table.columns[column][row].as_py())
        raise table.error(
            row,
            f"{cell} in column {table.key(column)!r} is no test result. Write positive or "
            "negative, in a column called result.",
        )
    if unclear.any():
        count = counted(int(unclear.sum()), "test")
        notes.append(f"Left out {count} of {table.text.name} without a clear result.")
    tests = pd.DataFrame({"result": results.astype(object)})
    if "result" in roles and "test" in roles:
        tests["test"] = _texts(table, roles["test"])
    return tests[results.notna()]
