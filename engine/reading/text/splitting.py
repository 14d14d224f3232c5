"""Cutting a text into lines, and lines into cells. Every stage cuts by this one rule, so they cannot disagree."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.jit import inlined, kernel
from engine.reading.array_types import LineNumbers, Mask, Texts
from engine.reading.limits import MAX_COLUMNS, check_rows
from engine.reading.options import BLANKS

Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]
CellCounts = NDArray[np.int16]

# The start of a comment, with the blanks around it. A spreadsheet's errors, such as #N/A, are no comments.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|DIV/0!|VALUE!|NUM!|REF!)|%|//|!)+\s*')
_ENDS_IN_AN_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) ?"[^"]*$')

_MAX_CELL_BYTES = 80  # A cell of this length or more is cut short.
_MAX_QUOTED_LINES = 20

_TAB = ord("\t")
_NEWLINE = ord("\n")
_SPACE = ord(" ")  # The control characters come before it, and count as blanks too.
_QUOTE = ord('"')
_HASH = ord("#")
_ZERO = ord("0")
_NINE = ord("9")
_QUESTION_MARK = ord("?")


@dataclass(frozen=True, eq=False)
class Text:
    """A text in UTF-8, and where its lines are: line i is `data[starts[i]:starts[i + 1]]`.

    `openings[i]` is the first byte of line i that is neither a blank nor a quote, or 0 if there is none.
    A quoted cell may span lines. The first of them then has all the text, and the others have no length.
    """

    data: bytes
    starts: Int32s
    openings: Bytes

    @classmethod
    def of(cls, data: bytes) -> Self:
        """Find the lines of a text with Unix line ends."""
        line_count = data.count(b"\n")
        if data and not data.endswith(b"\n"):
            line_count += 1
        check_rows(line_count)

        text = cls(data, starts=np.zeros(line_count + 1, np.int32), openings=np.zeros(line_count, np.uint8))
        has_unpaired_quote = np.zeros(line_count, bool)
        _find_lines(np.frombuffer(data, np.uint8), text.starts, text.openings, has_unpaired_quote)
        for first, last in pairwise(np.flatnonzero(has_unpaired_quote).tolist()):
            if text._has_a_cell_across(first, last):
                text.starts[first + 1 : last + 1] = text.starts[last + 1]
        return text

    def line(self, number: int | np.integer) -> str:
        """Return a line, counted from 0, without its line end."""
        return self.data[self.starts[number] : self.starts[number + 1]].decode(errors="replace").removesuffix("\n")

    def _has_a_cell_across(self, first: int, last: int) -> bool:
        """Return whether the unpaired quotes on these two lines enclose one cell, and are not just strays."""
        line = self.line(first)
        opens_a_cell = bool(_ENDS_IN_AN_OPEN_QUOTE.search(line)) and line.count('"') % 2 == 1
        is_a_comment = self.openings[first] == _HASH
        if is_a_comment or not opens_a_cell:
            return False
        is_short = last - first < _MAX_QUOTED_LINES
        would_swallow_rows = all(_ZERO <= opening <= _NINE for opening in self.openings[first : last + 1])
        return is_short and not would_swallow_rows


class Survey(NamedTuple):
    """Three facts about each line of a text."""

    cell_counts: CellCounts
    filled_counts: CellCounts  # Its cells up to the last that is not empty.
    has_digit: Mask  # Whether its cell in the surveyed column has a digit.


@dataclass(frozen=True)
class Splitter:
    """Cuts lines into cells: at these `widths` in characters if there are any, and otherwise at the delimiter.

    The cells lose their padding and their quotes.
    """

    delimiter: str = BLANKS
    widths: tuple[int, ...] = ()

    @property
    def splits_at_blanks(self) -> bool:
        return self.delimiter == BLANKS and not self.widths

    def split(self, line: str) -> list[str]:
        """Return the cells of one line."""
        data = line.encode()
        bounds = _empty_bounds()
        count = _split_one(np.frombuffer(data, np.uint8), *self._kernel_arguments(), bounds)
        return [data[begin:end].decode(errors="replace").replace('""', '"') for begin, end in bounds[:count].tolist()]

    def survey(self, text: Text, column: int) -> Survey:
        """Count the cells of every line, and look for a digit in this column, which is counted from 0."""
        line_count = len(text.openings)
        cell_counts = np.zeros(line_count, np.int16)
        filled_counts = np.zeros(line_count, np.int16)
        has_digit = np.zeros(line_count, bool)
        data = np.frombuffer(text.data, np.uint8)
        bounds = _empty_bounds()
        _survey(data, text.starts, *self._kernel_arguments(), bounds, column, cell_counts, filled_counts, has_digit)
        return Survey(cell_counts, filled_counts, has_digit)

    def cells(self, text: Text, lines: LineNumbers, columns: Sequence[int]) -> list[Texts]:
        """Return the cells of these lines, in an array for each column, counted from 0. An absent cell is empty."""
        padded_cells = np.zeros((len(columns), len(lines), _MAX_CELL_BYTES), np.uint8)
        max_lengths = np.ones(len(columns), np.int32)
        _copy_cells(
            np.frombuffer(text.data, np.uint8),
            text.starts,
            *self._kernel_arguments(),
            _empty_bounds(),
            np.array(lines, np.int32),
            np.array(columns, np.int32),
            padded_cells,
            max_lengths,
        )
        return [_as_texts(cells, length) for cells, length in zip(padded_cells, max_lengths.tolist(), strict=True)]

    def _kernel_arguments(self) -> tuple[int, Int32s]:
        """Return the delimiter and the widths as the kernels take them."""
        return ord(self.delimiter), np.array(self.widths, np.int32)


def _empty_bounds() -> Int32s:
    """Return room for where each cell of a line begins and ends. One spare row shows a line with too many cells."""
    return np.empty((MAX_COLUMNS + 1, 2), np.int32)


def _as_texts(padded_cells: Bytes, length: int) -> Texts:
    """Return the first `length` bytes of each row as a string."""
    return padded_cells[:, :length].copy().view(f"S{length}")[:, 0]


@kernel
def _find_lines(data: Bytes, starts: Int32s, openings: Bytes, has_unpaired_quote: Mask) -> None:
    """Fill in the three arrays, which begin as zeros."""
    line = 0
    for at in range(len(data)):
        if data[at] == _NEWLINE:
            line += 1
            starts[line] = at + 1
        elif data[at] == _QUOTE:
            has_unpaired_quote[line] = not has_unpaired_quote[line]
        elif openings[line] == 0 and data[at] > _SPACE:
            openings[line] = data[at]
    starts[-1] = len(data)


@kernel
def _split_one(data: Bytes, delimiter: int, widths: Int32s, bounds: Int32s) -> int:
    return _split(data, 0, len(data), delimiter, widths, bounds)


@kernel
def _survey(
    data: Bytes,
    starts: Int32s,
    delimiter: int,
    widths: Int32s,
    bounds: Int32s,
    column: int,
    cell_counts: CellCounts,
    filled_counts: CellCounts,
    has_digit: Mask,
) -> None:
    """Fill in the three arrays of a `Survey`, which begin as zeros."""
    for line in range(len(cell_counts)):
        cell_counts[line] = _split(data, starts[line], starts[line + 1], delimiter, widths, bounds)
        for cell in range(cell_counts[line]):
            if bounds[cell, 0] < bounds[cell, 1]:
                filled_counts[line] = cell + 1
        if column < cell_counts[line]:
            at = bounds[column, 0]
            end = bounds[column, 1]
            while at < end and not _ZERO <= data[at] <= _NINE:
                at += 1
            has_digit[line] = at < end


@kernel
def _copy_cells(
    data: Bytes,
    starts: Int32s,
    delimiter: int,
    widths: Int32s,
    bounds: Int32s,
    lines: LineNumbers,
    columns: Int32s,
    padded_cells: Bytes,
    max_lengths: Int32s,
) -> None:
    """Copy the cell in `columns[i]` of `lines[row]` to `padded_cells[i, row]`, and note each column's longest."""
    for row in range(len(lines)):
        line = lines[row]
        count = _split(data, starts[line], starts[line + 1], delimiter, widths, bounds)
        for i in range(len(columns)):
            if columns[i] < count:
                begin = bounds[columns[i], 0]
                end = bounds[columns[i], 1]
                length = min(end - begin, _MAX_CELL_BYTES)
                for offset in range(length):
                    padded_cells[i, row, offset] = data[begin + offset]
                if length == _MAX_CELL_BYTES:  # What is cut short must not pass for a number.
                    padded_cells[i, row, length - 1] = _QUESTION_MARK
                max_lengths[i] = max(max_lengths[i], length)


@inlined
def _split(data: Bytes, at: int, stop: int, delimiter: int, widths: Int32s, bounds: Int32s) -> int:
    """Write into `bounds` where each cell of the line `data[at:stop]` begins and ends, and return their number."""
    if stop > at and data[stop - 1] == _NEWLINE:
        stop -= 1
    count = 0
    has_more = True
    while has_more and count < len(bounds):
        if len(widths):
            begin = at
            end = _after_characters(data, begin, stop, widths[count])
            has_more = count + 1 < len(widths)
            at = end
        else:
            begin = _after_padding(data, at, stop, delimiter)
            end, has_more = _end_of_cell(data, begin, stop, delimiter)
            if begin == end and delimiter == _SPACE:  # Blanks at the end of a line make no cell.
                break
            at = end + 1
        bounds[count, 0], bounds[count, 1] = _without_padding_and_quotes(data, begin, end)
        count += 1
    return count


@inlined
def _after_characters(data: Bytes, at: int, stop: int, characters: int) -> int:
    """Return the position after this many characters of UTF-8."""
    while at < stop:
        begins_a_character = data[at] & 0xC0 != 0x80
        if begins_a_character:
            if characters == 0:
                break
            characters -= 1
        at += 1
    return at


@inlined
def _after_padding(data: Bytes, at: int, stop: int, delimiter: int) -> int:
    """Return the position after the blanks that begin here. A tab is no padding where it is the delimiter."""
    while at < stop and data[at] <= _SPACE and not (data[at] == _TAB and delimiter == _TAB):
        at += 1
    return at


@inlined
def _end_of_cell(data: Bytes, begin: int, stop: int, delimiter: int) -> tuple[int, bool]:
    """Return where the cell ends, and whether it ends at a delimiter. A # between spaces ends the whole line."""
    at = _after_quotes(data, begin, stop)
    while at < stop:
        if data[at] == delimiter or (data[at] == _TAB and delimiter == _SPACE):
            return at, True
        if data[at] == _HASH and 0 < at < stop - 1 and data[at - 1] == data[at + 1] == _SPACE:
            break
        at += 1
    return at, False


@inlined
def _after_quotes(data: Bytes, at: int, stop: int) -> int:
    """Return the position after the quotation that begins here, if one does and is closed.

    A doubled quote, which stands for a quote inside the cell, opens the quotation again.
    """
    while at < stop and data[at] == _QUOTE:
        closing = at + 1
        while closing < stop and data[closing] != _QUOTE:
            closing += 1
        if closing == stop:
            break
        at = closing + 1
    return at


@inlined
def _without_padding_and_quotes(data: Bytes, begin: int, end: int) -> tuple[int, int]:
    """Return the bounds of the cell `data[begin:end]` without the blanks around it, and one pair of quotes."""
    while begin < end and data[begin] <= _SPACE:
        begin += 1
    while begin < end and data[end - 1] <= _SPACE:
        end -= 1
    if end - begin > 1 and data[begin] == data[end - 1] == _QUOTE:
        begin += 1
        end -= 1
    return begin, end
