"""A sheet of an Excel or OpenDocument workbook, as the CSV text that it would be saved as."""

import csv
import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from epinetics._base.errors import InputError, unknown
from epinetics._base.hints import hint
from epinetics.io.tables.quoting import listed
from epinetics.io.tables.sources import SeveralParts, Source
from epinetics.io.tables.text import Text

MOST_CELLS = 50_000_000


def sheet_text(source: Source, sheet: str | int | None) -> Text:
    """The sheet with this name or number from 1, or else the only one that holds anything."""
    _check_extent(source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        name = _choose(book, source.name, sheet)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(
            f"Cannot read {source.name} as a workbook: {error}. Save the table as CSV."
        ) from error
    except BaseException as error:
        # Calamine's compiled code fails with this, which is no Exception and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{source.name} is damaged: {error}. Save the table as CSV.") from error
    margin = min((_first_filled(row) for row in rows), default=0)
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\r\n")
    writer.writerows([cell_text(cell) for cell in row[margin:]] for row in rows)
    return Text(f"{source.name} (sheet {name!r})", content.getvalue().encode(), "utf-8")


def cell_text(value: Any) -> str:
    """A typed value as a text file has it: whole numbers without a point, dates as in ISO 8601."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        # To the millisecond, below which a spreadsheet's fractions of a day are only noise.
        minutes, thousandths = divmod(round(1000 * abs(value.total_seconds())), 60_000)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{thousandths / 1000:06.3f}"
        return "-" * (value < timedelta(0)) + clock.removesuffix(".000")
    return str(value)


def _first_filled(row: list[Any]) -> int:
    return next((index for index, cell in enumerate(row) if cell != ""), len(row))


def _choose(book: CalamineWorkbook, file: str, sheet: str | int | None) -> str:
    names = book.sheet_names
    if sheet is None:
        filled = [
            about.name
            for about in book.sheets_metadata
            if (about.typ, about.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            and book.get_sheet_by_name(about.name).height
        ]
        if not filled:
            raise InputError(f"{file} is empty.")
        if len(filled) > 1:
            raise SeveralParts(
                f"{file} has the sheets {listed(filled)}. Choose one, as with "
                f"{hint(sheet=filled[0])}.",
                filled,
            )
        return filled[0]
    by_key = {str(number): name for number, name in enumerate(names, 1)}
    if isinstance(sheet, str):
        by_key |= {name.casefold(): name for name in names}
    if (key := str(sheet).casefold()) not in by_key:
        raise unknown("sheet", sheet, names, where=f"in {file}, where numbers count from 1")
    return by_key[key]


def _check_extent(source: Source) -> None:
    """A sheet is loaded as a full rectangle, which one stray cell can make too large to hold."""
    if not source.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for part in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", part):
                continue
            content = archive.read(part)
            # A cell with formatting but no value is written <c …/>, and takes no room.
            cells = re.findall(rb'[<:]c r="([A-Z]{2,3})\d+"[^>/]*>', content)
            letters = max(set(cells), key=lambda found: (len(found), found), default=b"Z")
            # A column's letters are a number in base 26, with A (ASCII 65) as 1.
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            height = max(map(int, re.findall(rb'row r="(\d{1,9})"[^>/]*>', content)), default=0)
            if width * height > MOST_CELLS:
                raise InputError(
                    f"A sheet of {source.name} reaches to column {letters.decode()} and row "
                    f"{height:,}; the limit is {MOST_CELLS:,} cells. Delete stray cells."
                )
