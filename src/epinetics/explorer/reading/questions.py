"""What there is to ask about a file: first how to open it, then what its columns are."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations, islice
from pathlib import Path
from typing import Any

from epinetics._base.errors import InputError
from epinetics.explorer.reading.form import MOST_CHOICES, Form, are_labels, is_label
from epinetics.explorer.reading.wording import COUNT_KIND, WHERE, wording_of
from epinetics.io.cases import wide
from epinetics.io.cases.names import part_of_time
from epinetics.io.cases.reader import case_table
from epinetics.io.contacts.columns import choose_columns, holds_dates, is_contact_header
from epinetics.io.networks import formats
from epinetics.io.networks.interface import NetworkFile, Options
from epinetics.io.tables.dates import are_dates
from epinetics.io.tables.sources import SeveralParts, Source, read_source
from epinetics.io.tables.table import Table, table_in
from epinetics.io.tables.workbooks import sheet_text

_LAYOUT = ("sheet", "encoding", "separator", "header")
_MOST_PAIRS = 600
_MOST_SEARCHED = 30  # columns, for those that select rows or make up a date
_FEW_VALUES = 50  # in a column that is offered for selecting rows, though no reader asks for it


def ask_how_to_open(form: Form, path: Path) -> Source | None:
    """None if it cannot be opened as things stand, which the reader will explain."""
    try:
        try:
            source = read_source(path)
        except SeveralParts as several:
            member = form.ask("member", several.parts)
            if member is None:
                return None
            source = read_source(path, member)
    except InputError:
        return None
    if source.kind == "workbook":
        with suppress(InputError):
            try:
                sheet_text(source, None)
            except SeveralParts as several:
                if form.ask("sheet", several.parts) is None:
                    return None
    for key in {"text": _LAYOUT[1:], "workbook": ("header",)}.get(source.kind, ()):
        form.ask(key)
    return source


def ask_about_network(form: Form, source: Source) -> Table | None:
    """Each of these three gives the table that the file has, if it has one."""
    unset = dict.fromkeys(Options.__annotations__)
    file = NetworkFile(source, Options(**unset | _layout(form)), format_was_given=False)
    try:
        format = formats.recognised(file)
    except InputError:
        format = formats.named("edgelist")
    table = None
    if "header" in format.options and source.kind in format.sources:
        format = formats.named(form.ask("format") or format.name)
        with suppress(InputError):
            table = file.table
    for key in set(_LAYOUT) - set(format.options):
        form.withdraw(key)

    if format.name == "nominations":
        keys = _keys(table)
        lists = (keys[person:] for person in range(min(len(keys) - 1, _MOST_SEARCHED)))
        if form.ask("columns", lists, partial(_are_columns, table)):
            form.answers["format"] = format.name  # else they would be taken for an edge's ends
    elif table and "columns" in format.options:
        _ask_for_pair(form, table)
    if "weight" in format.options and (table or "header" not in format.options):
        form.ask("weight", _keys(table), None if table else is_label)
    if "directed" in format.options:
        form.ask("directed")
    if "nobody" in format.options:
        form.ask("nobody", fits=are_labels)
    if "where" in format.options:
        _ask_for_rows(form, table, range(len(_keys(table))))
    if "decimal" in format.options and (format.name == "matrix" or "weight" in form.answers):
        form.ask("decimal")
    return table


def ask_about_contacts(form: Form, source: Source) -> Table | None:
    try:
        table = table_in(source, recognise=partial(is_contact_header, asked=()), **_layout(form))
    except InputError:
        return None
    keys = _keys(table)
    pair, time, end = _ask_for_pair(form, table), form.ask("time", keys), form.ask("end", keys)
    lengths, duration = wording_of("duration").fixed, None
    if end is None:
        # A number, or a name such as 'day', would be taken for a length of time.
        names = [str(column + 1 if key in lengths else key) for column, key in enumerate(keys)]
        duration = form.ask("duration", names)
    weight, is_dated = form.ask("weight", keys), False
    with suppress(InputError):
        duration = None if duration in lengths else duration
        is_dated = holds_dates(table, choose_columns(table, pair, time, end, duration, weight).time)
    form.ask("dayfirst")
    if not is_dated:
        form.ask("log_unit")
    for key in ("unit", "contact_unit", "aggregate", "directed", "decimal"):
        form.ask(key)
    form.ask("nobody", fits=are_labels)
    _ask_for_rows(form, table, range(len(keys)))
    return table


def ask_about_cases(form: Form, source: Source) -> Table | None:
    try:
        table = case_table(source, **_layout(form))
    except InputError:
        return None
    keys, dated = _keys(table), set(wide.date_columns(table))
    form.ask("time", [*keys, *_compound_times(table)], partial(_are_columns, table))
    if not form.ask("line_list"):
        form.ask("column", keys)
        for key in (COUNT_KIND, "add_up", "corrections", "dated_by", "decimal"):
            form.ask(key)
    _ask_for_rows(form, table, (column for column in range(len(keys)) if column not in dated))
    for key in ("every", "weeks", "dayfirst"):
        form.ask(key)
    return table


def ask_for_rows_by(form: Form, table: Table | None, key: str) -> None:
    """`key` is that of the question. Without a table, its column is an attribute of edges."""
    if table is None:
        form.ask(key, fits=is_label)
        return
    with suppress(InputError):
        cells = table.columns[table.find(key.removeprefix(WHERE), "where")].unique().to_pylist()
        form.ask(key, sorted(cells[:MOST_CHOICES], key=_in_order), _is_among(cells))


def fit_to_reading(form: Form, table: Table | None, reading: Mapping[str, Any]) -> None:
    """Given the reader's facts on the file, which are empty if it refused."""
    if table is None and form.has_asked("weight"):
        for attribute in reading.get("unused", ()):
            form.offer("weight", attribute)
    time = reading.get("time")
    times = time if isinstance(time, list) else [time]
    # Nobody selects rows by their nodes or counts. But the year of a week is a season.
    for column in (*reading.get("columns", ()), reading.get("column"), *times[-1:]):
        key = f"{WHERE}{column}"
        if column is not None and key not in (*form.answers, *form.needed):
            form.withdraw(key)


def _ask_for_rows(form: Form, table: Table | None, columns: Iterable[int]) -> None:
    """By the columns that have a few values, and by any that the user has answered for."""
    keys = [key for key in form.given if key.startswith(WHERE)]
    if table is not None:
        in_file = {f"{WHERE}{key}" for key in _keys(table)}
        few = [
            f"{WHERE}{table.key(column)}"
            for column in islice(columns, _MOST_SEARCHED)
            if _groups_rows(table, column)
        ]
        keys = [*few, *(key for key in keys if key in in_file and key not in few)]
    for key in keys:
        ask_for_rows_by(form, table, key)


def _groups_rows(table: Table, column: int) -> bool:
    cells, most = table.columns[column], min(_FEW_VALUES, table.n_rows // 2)
    return len(cells[:10_000].unique()) <= most and 1 < len(cells.unique()) <= most


def _is_among(cells: Sequence[str]) -> Callable[[Any], bool]:
    """A hint may have 1 for the cells that say 1.0."""
    return lambda answer: answer in cells or (answer == 1 and is_label(answer))


def _in_order(cell: str) -> tuple[int, str]:
    return len(cell) if cell.isdecimal() else MOST_CHOICES, cell.casefold()


def _ask_for_pair(form: Form, table: Table) -> Any:
    def fits(answer: Any) -> bool:
        return _are_columns(table, answer) and len(answer) == 2

    return form.ask("columns", islice(_pairs(_keys(table)), _MOST_PAIRS), fits)


def _pairs(keys: Sequence[Any]) -> Iterator[list[Any]]:
    """Neighbours first, so that a wide table keeps the likeliest."""
    for gap in range(1, len(keys)):
        pairs = list(zip(keys, keys[gap:], strict=False))
        yield from ([one, other] for one, other in pairs)
        yield from ([other, one] for one, other in pairs)


def _compound_times(table: Table) -> list[list[Any]]:
    """A first and a last day, or a year and its parts."""
    columns = range(min(len(table.columns), _MOST_SEARCHED))
    dated = [column for column in columns if are_dates(table.columns[column])]
    found: list[Sequence[int]] = list(combinations(dated, 2))
    parts = {part_of_time(table, column): column for column in reversed(columns)}
    for wanted in (("year", "week"), ("year", "month"), ("year", "month", "day")):
        if all(part in parts for part in wanted):
            found.append([parts[part] for part in wanted])
    return [list(map(table.key, each)) for each in found]


def _are_columns(table: Table | None, answer: Any) -> bool:
    keys = _keys(table)
    known = {*keys, *range(1, len(keys) + 1)}
    return are_labels(answer) and (table is None or known.issuperset(answer))


def _keys(table: Table | None) -> list[str | int]:
    if table is None:
        return []
    return [table.key(column) for column in range(min(len(table.columns), MOST_CHOICES))]


def _layout(form: Form) -> dict[str, Any]:
    return {key: form.answers.get(key) for key in _LAYOUT}
