"""Finding the tables of a text that has several, such as a simulation's log, and choosing one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.reading.cells import has_value
from engine.reading.options import Layout, LineRange, format_line_ranges
from engine.reading.table import answers_to
from engine.reading.text.delimiters import find_delimiter
from engine.reading.text.header import HeaderFinder
from engine.reading.text.shape import Shape
from engine.reading.text.splitting import Splitter, Text
from engine.text import printable

# A table with this share of all rows is the file's main table, and the others are its preface and its summary.
_MAIN_SHARE = 0.85
_MIN_ROWS = 3
_MAX_ROWS_FOR_THE_SHAPE = 20
_MAX_LINES_ABOVE = 3  # The names are looked for in this many lines above the rows.
_MAX_STRETCHES = 2000  # A text with this many stretches of numeric lines is not searched for tables.
_MAX_TABLES_LISTED = 8


class _Block(NamedTuple):
    """A line of names and the rows under it. Lines are counted from 1."""

    names: tuple[str, ...]
    header_line: int
    rows: LineRange
    shape: Shape


class _Table(NamedTuple):
    """All the blocks that have the same names."""

    names: tuple[str, ...]
    header_line: int  # That of its first block.
    ranges: tuple[LineRange, ...]

    @property
    def size(self) -> int:
        return sum(last - first + 1 for first, last in self.ranges)


def layouts_to_try(text: Text, column: str | int | None, given: Layout) -> list[Layout]:
    """Return the layouts in which to look for this column: that of the whole text, or of the table that has it.

    If the text has several tables and nothing tells which is meant, it is refused with a list of them.
    """
    tables = _find_tables(text)
    total_size = sum(table.size for table in tables)
    main_tables = [table for table in tables if table.size >= _MAIN_SHARE * total_size]  # There is one at most.
    matching = [table for table in tables if column is not None and answers_to(table.names, str(column))]
    narrowed = [replace(given, lines=table.ranges, header_line=table.header_line) for table in matching]

    main_table_is_meant = bool(main_tables) and (not matching or matching == main_tables)
    if len(tables) < 2 or main_table_is_meant:
        return [given, *narrowed]
    if len(matching) == 1:
        return narrowed
    if matching:
        raise _refusal(f"{len(matching)} tables have {printable(str(column))}", matching)
    raise _refusal(f"the file has {len(tables)} tables", tables)


def _refusal(cause: str, tables: list[_Table]) -> InputError:
    choices = [
        f"--lines {format_line_ranges(table.ranges)} for {printable(' '.join(table.names))[:60]}"
        for table in tables[:_MAX_TABLES_LISTED]
    ]
    return InputError(f"{cause}, so choose one: {'; '.join(choices)}")


def _find_tables(text: Text) -> list[_Table]:
    tables: dict[tuple[str, ...], _Table] = {}
    for block in _find_blocks(text):
        table = tables.get(block.names, _Table(block.names, block.header_line, ranges=()))
        tables[block.names] = table._replace(ranges=(*table.ranges, block.rows))
    return list(tables.values())


def _find_blocks(text: Text) -> list[_Block]:
    """Return the blocks of a text. One begins where a line of names stands above rows that open with a number.

    Among rows of the same shape, such a line is only a remark, unless it repeats one of their names.
    """
    blocks: list[_Block] = []
    for stretch in _numeric_stretches(text):
        rows = [text.line(line) for line in stretch[:_MAX_ROWS_FOR_THE_SHAPE]]
        previous = blocks[-1] if blocks else None
        block = _block_of(text, stretch, rows, previous)

        if previous and _have_the_shape(rows[:_MIN_ROWS], previous.shape):
            if block and set(block.names) & set(previous.names):
                blocks.append(block)
            else:
                blocks[-1] = previous._replace(rows=LineRange(previous.rows.first, stretch.stop))
        elif block:
            blocks.append(block)
    return blocks


def _numeric_stretches(text: Text) -> list[range]:
    """Return the runs of lines, counted from 0, that open with a digit, a sign or a point. Too many give none."""
    opens_a_number = np.zeros(256, np.int8)
    opens_a_number[list(b"0123456789+-.")] = 1
    edges = np.flatnonzero(np.diff(opens_a_number[text.openings], prepend=np.int8(0), append=np.int8(0)))
    if len(edges) >= 2 * _MAX_STRETCHES:
        return []
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _have_the_shape(rows: list[str], shape: Shape) -> bool:
    return all(len(shape.splitter.split(row)) == shape.width for row in rows)


def _block_of(text: Text, stretch: range, rows: list[str], previous: _Block | None) -> _Block | None:
    """Return the block of a stretch that begins with these rows, or None unless it is a table with names above it."""
    if len(rows) < _MIN_ROWS:
        return None
    try:
        shape = Shape.of(rows, Splitter(find_delimiter(rows, decimal=".")))
    except InputError:  # Lines such as rules of dashes are no table.
        return None

    end_of_previous = previous.rows.last if previous else 0
    lines_above = range(max(stretch.start - _MAX_LINES_ABOVE, end_of_previous), stretch.start)
    finder = HeaderFinder(shape, first_row=shape.splitter.split(rows[0]))
    header = finder.find({line: text.line(line) for line in lines_above})
    if not header:
        return None
    names_line = min(header)
    names = header[names_line]
    if has_value(names):
        return None
    return _Block(tuple(names), names_line + 1, LineRange(stretch.start + 1, stretch.stop), shape)
