"""Cutting a text into lines, and lines into cells. Every stage cuts with this one rule, so they cannot disagree."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.jit import inlined, kernel

MAX_ROWS, MAX_COLUMNS = 5 * 10**7, 1000
BLANKS, WHOLE_LINE = " ", "\n"  # As delimiters.

Numbers = NDArray[np.int32]  # Of lines, from 0; or of bytes.
Bytes = NDArray[np.uint8]

_LONGEST_CELL, _LONGEST_QUOTE = 80, 20  # In bytes, and in lines.
_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _ZERO, _NINE, _QUESTION_MARK = b'\t\n "#09?'


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"the input has more than the limit of {MAX_ROWS:,} rows")


@dataclass(frozen=True, eq=False)
class Text:
    """Line i is `data[starts[i]:starts[i + 1]]`, and `openings[i]` is its first character but for blanks and quotes.

    A quoted cell may span lines. The first of them then has all the text, and the others have no length.
    """

    data: bytes
    starts: Numbers
    openings: Bytes

    @classmethod
    def of(cls, data: bytes) -> Self:
        count = data.count(b"\n") + (data[-1:] not in b"\n")
        check_rows(count)
        text, is_open = cls(data, np.zeros(count + 1, np.int32), np.zeros(count, np.uint8)), np.zeros(count, bool)
        _find_lines(np.frombuffer(data, np.uint8), text.starts, text.openings, is_open)
        unpaired = np.flatnonzero(is_open).tolist()
        for first, last in pairwise(unpaired):
            opens = re.search(r'(^|[,;\t|]) ?"[^"]*$', text.line(first)) and text.openings[first] != _HASH
            # A stray quotation mark must not swallow rows.
            swallows = all(_ZERO <= opening <= _NINE for opening in text.openings[first : last + 1])
            if opens and last - first < _LONGEST_QUOTE and not swallows and text.line(first).count('"') % 2:
                text.starts[first + 1 : last + 1] = text.starts[last + 1]
        return text

    def line(self, number: int | np.integer) -> str:
        return self.data[self.starts[number] : self.starts[number + 1]].decode(errors="replace").removesuffix("\n")


@dataclass(frozen=True)
class Splitter:
    """Cells lie between delimiters, or have these widths in characters. They lose their padding and quotes."""

    delimiter: str = BLANKS
    widths: tuple[int, ...] = ()

    def split(self, line: str) -> list[str]:
        data, bounds = line.encode(), np.empty((MAX_COLUMNS + 1, 2), np.int32)
        count = _split_one(np.frombuffer(data, np.uint8), *self._rule(), bounds)
        return [data[begin:end].decode(errors="replace").replace('""', '"') for begin, end in bounds[:count].tolist()]

    def survey(self, text: Text, column: int) -> tuple[NDArray[np.int16], NDArray[np.int16], NDArray[np.bool_]]:
        """For each line: its cells; those up to the last that is not empty; and whether this column has a digit."""
        counts, filled = np.zeros((2, len(text.openings)), np.int16)
        has_digit, bounds = np.zeros(len(counts), bool), np.empty((MAX_COLUMNS + 1, 2), np.int32)
        data = np.frombuffer(text.data, np.uint8)
        _survey(data, text.starts, *self._rule(), bounds, column, counts, filled, has_digit)
        return counts, filled, has_digit

    def cells(self, text: Text, lines: Numbers, columns: Sequence[int]) -> list[NDArray[np.bytes_]]:
        """An array for each column, counted from 0. A cell that a line lacks is empty."""
        found, longest = np.zeros((len(columns), len(lines), _LONGEST_CELL), np.uint8), np.ones(len(columns), np.int32)
        data, bounds = np.frombuffer(text.data, np.uint8), np.empty((MAX_COLUMNS + 1, 2), np.int32)
        which = np.array(lines, np.int32), np.array(columns, np.int32)
        _copy_cells(data, text.starts, *self._rule(), bounds, *which, found, longest)
        return [cells[:, :size].copy().view(f"S{size}")[:, 0] for cells, size in zip(found, longest, strict=True)]

    def _rule(self) -> tuple[int, Numbers]:
        return ord(self.delimiter), np.array(self.widths, np.int32)


@kernel
def _find_lines(data: Bytes, starts: Numbers, openings: Bytes, is_open: Any) -> None:
    line = 0
    for at in range(len(data)):
        if data[at] == _NEWLINE:
            line += 1
            starts[line] = at + 1
        elif data[at] == _QUOTE:
            is_open[line] = not is_open[line]
        elif openings[line] == 0 and data[at] > _SPACE:
            openings[line] = data[at]
    starts[-1] = len(data)


@kernel
def _split_one(data: Bytes, delimiter: int, widths: Numbers, bounds: Numbers) -> int:
    return _split(data, 0, len(data), delimiter, widths, bounds)


@kernel
def _survey(
    data: Bytes, starts: Numbers, delimiter: int, widths: Numbers, bounds: Numbers, column: int, counts: Any,
    filled: Any, has_digit: Any,
) -> None:  # fmt: skip
    for line in range(len(counts)):
        counts[line] = _split(data, starts[line], starts[line + 1], delimiter, widths, bounds)
        for cell in range(counts[line]):
            if bounds[cell, 0] < bounds[cell, 1]:
                filled[line] = cell + 1
        if column < counts[line]:
            at = bounds[column, 0]
            while at < bounds[column, 1] and not _ZERO <= data[at] <= _NINE:
                at += 1
            has_digit[line] = at < bounds[column, 1]


@kernel
def _copy_cells(
    data: Bytes, starts: Numbers, delimiter: int, widths: Numbers, bounds: Numbers, lines: Numbers, columns: Numbers,
    found: Bytes, longest: Numbers,
) -> None:  # fmt: skip
    for row in range(len(lines)):
        count = _split(data, starts[lines[row]], starts[lines[row] + 1], delimiter, widths, bounds)
        for i in range(len(columns)):
            if columns[i] < count:
                begin = bounds[columns[i], 0]
                length = min(bounds[columns[i], 1] - begin, _LONGEST_CELL)
                for offset in range(length):
                    found[i, row, offset] = data[begin + offset]
                if length == _LONGEST_CELL:  # What is cut short must not pass for a number.
                    found[i, row, length - 1] = _QUESTION_MARK
                longest[i] = max(longest[i], length)


@inlined
def _split(data: Bytes, at: int, stop: int, delimiter: int, widths: Numbers, bounds: Numbers) -> int:
    """Write where each cell of the line begins and ends, and return how many there are."""
    if stop > at and data[stop - 1] == _NEWLINE:
        stop -= 1
    count, has_more = 0, True
    while has_more and count < len(bounds):
        if len(widths):
            begin, at = at, _after_characters(data, at, stop, widths[count])
            end, has_more = at, count + 1 < len(widths)
        else:
            while at < stop and data[at] <= _SPACE and (data[at] != _TAB or delimiter != _TAB):
                at += 1
            begin, at = at, _after_quotes(data, at, stop)
            while at < stop and data[at] != delimiter and (data[at] != _TAB or delimiter != _SPACE):
                if data[at] == _HASH and 0 < at < stop - 1 and data[at - 1] == data[at + 1] == _SPACE:
                    stop = at  # The rest is a comment.
                else:
                    at += 1
            end, has_more, at = at, at < stop, at + 1
            if begin == end and delimiter == _SPACE:
                break
        while begin < end and data[begin] <= _SPACE:
            begin += 1
        while begin < end and data[end - 1] <= _SPACE:
            end -= 1
        if end - begin > 1 and data[begin] == data[end - 1] == _QUOTE:
            begin, end = begin + 1, end - 1
        bounds[count, 0], bounds[count, 1] = begin, end
        count += 1
    return count


@inlined
def _after_characters(data: Bytes, at: int, stop: int, characters: int) -> int:
    while at < stop and (characters > 0 or data[at] & 0xC0 == 0x80):  # Such bytes continue a character in UTF-8.
        if data[at] & 0xC0 != 0x80:
            characters -= 1
        at += 1
    return at


@inlined
def _after_quotes(data: Bytes, at: int, stop: int) -> int:
    """Past the quotation that begins here, if one does and is closed. A doubled mark opens it again."""
    while at < stop and data[at] == _QUOTE:
        closing = at + 1
        while closing < stop and data[closing] != _QUOTE:
            closing += 1
        if closing == stop:
            break
        at = closing + 1
    return at
