"""Spreadsheets, which python-calamine reads.

A sheet is turned into a text, because it has titles, headers and footers just as a text does.
"""

import csv
import io
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from engine.errors import InputError
from engine.reading.limits import MAX_COLUMNS, check_size


class Sheet(NamedTuple):
    """One sheet of a spreadsheet. `text` is in UTF-8, with a line for each row and tabs between the cells."""

    name: str
    text: bytes


def read_sheet(data: bytes, wanted: str | None, notes: list[str]) -> Sheet:
    """Return the sheet with the `wanted` name, or else the first. Any warning goes to `notes`."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    name = _choose_sheet(names, wanted, notes)

    too_large = InputError(f"the sheet reaches past the limit of {MAX_COLUMNS:,} columns, or of 10⁸ cells")
    try:
        sheet = book.get_sheet_by_name(name)
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise too_large from error
        raise
    if sheet.end:
        _, last_column = sheet.end
        if last_column >= MAX_COLUMNS:
            raise too_large

    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheet.to_python(skip_empty_area=False):
        writer.writerow(map(_format_cell, row))
        check_size(text.tell())
    return Sheet(sheet.name, text.getvalue().encode())


def _choose_sheet(names: list[str], wanted: str | None, notes: list[str]) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(f"there is no sheet {wanted!r}: the sheets are {', '.join(map(repr, names))}")
    if wanted is None and len(names) > 1:
        notes.append(
            f"This is the sheet {names[0]!r}, the first of {len(names)}. For the next, add --sheet {names[1]!r}."
        )
    return wanted or names[0]


def _format_cell(cell: Any) -> str:
    """Return the cell as a text table would have it, on one line."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(cell) is date:  # The library gives a time at midnight as a bare date.
        cell = datetime.combine(cell, time())
    return " ".join(str(cell).split())
