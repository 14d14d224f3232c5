"""Spreadsheets, which python-calamine reads. A sheet becomes text, as it has titles, headers and footers like any."""

import csv
import io
from datetime import date, datetime, time, timedelta
from typing import Any

from engine.errors import InputError
from engine.reading import source
from engine.reading.splitting import MAX_COLUMNS


def as_text(data: bytes, wanted: str | None, notes: list[str]) -> tuple[bytes, str]:
    """The sheet that is wanted, or the first, with a line for each row; and its name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None and wanted not in titles:
        raise InputError(f"there is no sheet {wanted!r}: the sheets are {', '.join(map(repr, titles))}")
    if wanted is None and len(titles) > 1:
        notes.append(
            f"This is the sheet {titles[0]!r}, the first of {len(titles)}. For the next, add --sheet {titles[1]!r}."
        )
    too_wide = InputError(f"the sheet reaches past the limit of {MAX_COLUMNS:,} columns, or of 10⁸ cells")
    try:
        sheet = book.get_sheet_by_name(wanted or titles[0])
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise too_wide from error
        raise
    if sheet.end and sheet.end[1] >= MAX_COLUMNS:
        raise too_wide
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheet.to_python(skip_empty_area=False):
        writer.writerow(map(_written, row))
        source.check_size(text.tell())
    return text.getvalue().encode(), sheet.name


def _written(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(cell) is date:  # So the library gives a time at midnight.
        cell = datetime.combine(cell, time())
    return " ".join(str(cell).split())
