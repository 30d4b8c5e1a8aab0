"""Reading counts of cases from a file."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics._base.files import PathLike
from epinetics._base.hints import hint
from epinetics._base.text import series_in_words
from epinetics.io.cases import columns as case_columns
from epinetics.io.cases import margins, names, strata, wide
from epinetics.io.cases.counts import CORRECTIONS, KINDS, numbers_or_gaps
from epinetics.io.cases.grid import EVERY, check_every
from epinetics.io.cases.periods import WEEKS
from epinetics.io.cases.series import Chosen, Options, count_rows, read_counts
from epinetics.io.cases.times import Times, read_times
from epinetics.io.options import ColumnKey, check_flags
from epinetics.io.tables.selection import check_where, select_rows
from epinetics.io.tables.sources import Source, read_source
from epinetics.io.tables.table import Table, first_true, table_in


def read_cases(
    path: PathLike,
    *,
    column: ColumnKey | None = None,
    time: ColumnKey | Sequence[ColumnKey] | None = None,
    kind: str | None = None,
    where: Mapping[str, Any] | None = None,
    add_up: bool | None = None,
    line_list: bool | None = None,
    every: str | None = None,
    dated_by: str | None = None,
    weeks: str | None = None,
    corrections: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.Series:
    """Read counts by step, date, week or month, or count the rows of a line list.

    The series has floats, and NaN where a count is unknown. Its index has even steps or dates,
    months, or else the interval of each count. Its ``attrs`` have the `kind`, 'new' or 'prevalent';
    the `spacing` of an even index in days or steps; the `notes`; and in `reading`, how the file was
    understood. Counts of several days also have `dated_by`, and a line list by week or month has
    its first and last day as `period`. Steps that are called weeks or months have that as `step`.
    `fit` reads from these what each count covers. The options not listed here are those of
    `read_network`.

    Args:
        path: The file.
        column: The counts, by name or by number from 1.
        time: The column of times; or those of (first day, last day), (year, week), (year, month)
            or (year, month, day).
        kind: 'new', 'prevalent' or 'cumulative', which is turned into new cases.
        where: The rows to read, as in ``{"community": "A"}``. A column may also be given a list of
            values, or a `Range` of numbers or dates.
        add_up: Whether to add up the rows of each time, such as those of a country's provinces;
            and with `every`, the days of each week or month.
        line_list: Whether each row is one case.
        every: The time that one count covers: 'day', 'week', 'month', or 'report' for the time
            since the count before.
        dated_by: 'start' or 'end': whether a date is the first or the last day of its count.
        weeks: 'iso', which begin on Monday, or 'cdc' (MMWR), which begin on Sunday.
        corrections: 'earlier' or 'later': the counts from which to take a negative count or the
            fall of a running total. Either keeps the net total.
        dayfirst: Whether 01/02/2024 is in February, where no other date settles it.
    """
    options = Options(
        column=column,
        time=time,
        kind=kind,
        where=where,
        add_up=add_up,
        line_list=line_list,
        every=every,
        dated_by=dated_by,
        weeks=weeks,
        corrections=corrections,
        dayfirst=dayfirst,
        decimal=decimal,
    )
    _check(options)
    source = read_source(path, member)
    asked = [column, *(time if isinstance(time, list | tuple) else [time]), *(where or ())]
    table = case_table(source, asked, header, sheet=sheet, encoding=encoding, separator=separator)
    dated = wide.date_columns(table) if time is None and column is None and not line_list else []
    table = select_rows(table, where, decimal, dayfirst)
    chosen = _choose_rows(table, dated, options) if dated else _choose_columns(table, options)
    series, notes = (count_rows if chosen.counts is None else read_counts)(chosen, options)

    reading = series.attrs["reading"] | {"header": table.names is not None}
    if dated:
        reading |= {"format": "case series, a column per date", "time": [], "column": None}
        reading["rows"], series.name = table.n_rows, "cases"
    if source.kind == "text":
        reading |= {"encoding": table.text.encoding, "separator": table.layout.separator}
    series.attrs.update(reading=reading, notes=[*chosen.table.notes, *notes])
    for message in series.attrs["notes"]:
        note(message)
    return series


def _check(options: Options) -> None:
    check_flags(dayfirst=options.dayfirst, line_list=options.line_list, add_up=options.add_up)
    check_where(options.where)
    for what, value, choices in (
        ("kind of count", options.kind, KINDS),
        ("value of every", options.every, EVERY),
        ("value of dated_by", options.dated_by, ("start", "end")),
        ("value of weeks", options.weeks, WEEKS),
        ("value of corrections", options.corrections, CORRECTIONS),
    ):
        if value is not None:
            checks.choice(what, value, choices)


def case_table(
    source: Source, asked: Sequence[Any] = (), header: bool | None = None, **how: Any
) -> Table:
    """With one row of names, and nothing but counts below it. `asked` are the user's columns."""
    recognise = partial(names.is_case_header, asked=asked)
    read = partial(table_in, source, recognise=recognise, is_footnote=margins.is_footnote, **how)
    table = read(header=header)
    if table.names is None and header is None and wide.begins_with_header(table):
        table = read(header=True)
    if table.n_rows == 0:
        raise InputError(f"{table.text.name} has a header but no cases.")
    return margins.without_marks(margins.with_one_header(table))


def _choose_rows(table: Table, dated: list[int], options: Options) -> Chosen:
    """In a table with a column for each date."""
    name, same_time = table.text.name, np.zeros(table.n_rows)
    others = sorted(set(range(len(table.columns))) - set(dated))
    labels = strata.label_columns(table, others, has_counts=True)
    long = wide.in_long_form(table, dated)
    if table.n_rows > 1:
        counts = _numbers(long, 1, options.decimal)
        total = strata.find_total(table, same_time, labels, counts, options.where)
        if not options.add_up:
            raise InputError(
                f"{name} has a column for each date, and a series in each of {table.n_rows:,} "
                f"rows. {strata.how_to_choose(table, same_time, labels, options.where, total)}"
            )
        if total:
            raise strata.counted_twice(table, total, options.where)
    times = read_times(long, [0], options.spelling)
    if (row := first_true(pd.Index(times.ends[:: table.n_rows]).duplicated())) is not None:
        raise InputError(
            f"{name} has two columns for {times.show(times.values[row * table.n_rows])}."
        )
    check_every(times, options.every, name, is_list=False)
    span = f"columns {table.key(dated[0])!r} to {table.key(dated[-1])!r} of {name}"
    return Chosen(long, [0], times, 1, span, "the header")


def _choose_columns(table: Table, options: Options) -> Chosen:
    name = table.text.name
    counts = None if options.column is None else table.find(options.column, "column")
    selecting = [table.find(key, "where") for key in options.where or ()]
    taken = [column for column in selecting if len(table.columns[column].unique()) == 1]
    if counts is not None:
        taken.append(counts)
    time_columns = case_columns.find_time(table, options.time, taken, options.spelling)
    if counts in time_columns:
        raise InputError(f"Column {options.column!r} of {name} cannot be both time and counts.")
    table = margins.without_totals(table, time_columns)
    times = read_times(table, time_columns, options.spelling)
    free = [other for other in range(len(table.columns)) if other not in (*time_columns, *taken)]
    keys = [repr(table.key(column)) for column in time_columns]
    when = f"column {keys[0]}" if len(keys) == 1 else f"columns {series_in_words(keys)}"

    is_list = options.line_list
    if is_list is None and counts is None and not options.add_up:
        is_list = case_columns.is_line_list(table, times.ends, free)
    if is_list and times.unit == "range" and len(time_columns) == 2:
        raise case_columns.which_time(table, [[column] for column in time_columns])
    if len(time_columns) == 2 and np.ptp(times.values) == 0 < np.ptp(times.ends):
        advice = hint(time=table.key(time_columns[1]), kind="cumulative")
        raise InputError(
            f"All counts in {name} begin on {times.show(times.values[0])}, as running totals do. "
            f"Give {advice}."
        )
    check_every(times, options.every, name, bool(is_list))
    if is_list:
        return Chosen(table, time_columns, times, None, f"each row of {name}", when)
    others = [column for column in free if column not in selecting]
    if counts is None and options.add_up:
        counts = _counts_to_add(table, times, others, options)
    _check_rows(table, times, [column for column in free if column != counts], counts, options)
    if counts is None:
        counts = case_columns.find_counts(table, times.ends, others, options.decimal)
    what = f"column {table.key(counts)!r} of {name}"
    return Chosen(table, time_columns, times, counts, what, when)


def _counts_to_add(table: Table, times: Times, free: Sequence[int], options: Options) -> int:
    """Where times recur, a column of numbers may as well describe the cases of a line list."""
    column = case_columns.find_counts(table, times.ends, free, options.decimal)
    if names.is_called_count(table, column) or pd.Index(times.ends).is_unique:
        return column
    raise InputError(
        f"No column of {table.text.name} is called a count. If each row is a case, give "
        f"{hint(line_list=True)}. If column {table.key(column)!r} has the counts, give "
        f"{hint(column=table.key(column))}."
    )


def _numbers(table: Table, column: int, decimal: str | None) -> Array | None:
    """None if a cell is no number, which is reported only if its row and column are chosen."""
    try:
        return numbers_or_gaps(table, column, decimal)
    except InputError:
        return None


def _check_rows(
    table: Table, times: Times, free: Sequence[int], counts: int | None, options: Options
) -> None:
    """That each has a time, and one of its own unless they are to be added up."""
    undated = first_true(np.isnan(times.values))
    second = first_true(pd.Index(times.ends).duplicated())
    if undated is None and second is None:
        return
    may_be_list = counts is None and case_columns.may_be_line_list(table, free)
    as_list = f" If each row is a case, give {hint(line_list=True)}." if may_be_list else ""
    if undated is not None:
        raise table.error(undated, f"the time is missing. Fill it in, or remove the row.{as_list}")
    assert second is not None
    problem = f"a second row for {times.show(times.values[second])}."
    possible = case_columns.possible_counts(table, free) if counts is None else [counts]
    if not possible:
        raise table.error(second, f"{problem} It has no column of counts.{as_list}")
    labels = strata.label_columns(table, free, has_counts=counts is not None)
    likeliest = _numbers(table, possible[0], options.decimal)
    others = [column for column in labels if column != possible[0]]
    total = strata.find_total(table, times.ends, others, likeliest, options.where)
    if options.add_up:
        if total:
            raise strata.counted_twice(table, total, options.where)
        first_days = pd.Series(times.values).groupby(times.ends).transform("first").to_numpy()
        if (row := first_true(first_days != times.values)) is not None:
            raise table.error(row, "an earlier row ends on the same day, but begins on another.")
        return
    advice = strata.how_to_choose(table, times.ends, labels, options.where, total)
    if may_be_list and not total and not case_columns.has_groups(table, times.ends, labels):
        problem += f"{as_list} If not, it may have several series."
        as_list = ""
    raise table.error(second, f"{problem} {advice}{'' if total else as_list}")
