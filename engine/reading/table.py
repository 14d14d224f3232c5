"""A table of named columns, and the one that classified lines make."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.reading import cells, conversion, ragged
from engine.reading.account import Account, Kind
from engine.reading.conversion import decoded
from engine.reading.lines import classify, lines_of, spread
from engine.reading.options import LAST_LINE, Layout
from engine.reading.splitting import Numbers, Text
from engine.text import counted, printable

HEAD = 500

_PIECE = 1 << 16  # Cells that are converted at a time.
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?Z?")


@dataclass(frozen=True, eq=False)
class Column:
    """`names` are the header's words for it, and `head` has its first rows: numbers, dates or text, by `kind`."""

    number: int
    names: list[str]
    kind: Literal["number", "date", "clock", "text"]
    head: NDArray[Any]
    varies: bool
    length: int = 0  # Only a typed file has columns of several lengths.
    upper_names: tuple[str, ...] = ()  # From the rows of a header above that of the names.
    has_leading_zeros: bool = False

    @property
    def words(self) -> set[str]:
        """Those of all its names."""
        spaced = re.sub(r"([a-z])([A-Z])", r"\1 \2", " ".join([*self.names, *self.upper_names]))
        return set(re.findall(r"[a-z0-9]+", spaced.lower()))

    @property
    def label(self) -> str:
        name = printable(self.names[0]) if self.names else ""
        return name[:57] + "..." if len(name) > 60 else name or f"column {self.number}"


class Table(Protocol):
    columns: list[Column]
    hint: str

    def open(self, values: list[Column], used: list[Column]) -> Account:
        """Begin a reading of the `used` columns, of which `values` are the series, with an account of its own."""

    def layout(self, used: list[Column], account: Account) -> Layout:
        """The one that gives these columns with nothing left to guess."""

    def labels(self, column: Column, rows: Numbers) -> NDArray[np.bytes_]:
        """The cells as they are written."""

    def read(self, columns: list[Column], rows: Numbers, missing: list[str], account: Account) -> list[NDArray[Any]]:
        """Floats for numbers. Dates may be numpy's or in seconds already, and anything else is text."""


class TextTable:
    def __init__(self, text: Text, given: Layout) -> None:
        lines, decimal = classify(text, given), given.decimal
        self._lines, self._given, self.hint = lines, given, lines.hint
        rows = lines_of(lines.kinds, Kind.ROW)
        self._by_position = ragged.ByPosition(lines.shape.splitter)
        full = rows[lines.counts[rows] == lines.shape.width]
        full = full if len(full) > len(rows) / 5 else rows
        width = max(lines.shape.width, len(lines.headers[0]) if lines.headers else 0)
        self._samples, heads = self._texts(np.union1d(full[:200], spread(full)), width), self._texts(full[:HEAD], width)
        own = [decimal or cells.decimal_mark(sample) for sample in self._samples]
        usual = Counter(filter(None, own)).most_common(1)
        self._decimals = [mark or (usual[0][0] if usual else None) for mark in own]
        self.columns = [self._column(i, head) for i, head in enumerate(heads)]

    def open(self, values: list[Column], used: list[Column]) -> Account:
        account = Account(self._lines.kinds.copy(), self._lines.text.line)
        places = ([column.number - 1 for column in each] for each in (values, used))
        self._by_position = ragged.place(self._lines, account, *places)
        if len(prose := lines_of(account.kinds, Kind.PROSE)):
            is_footer = prose[0] > lines_of(account.kinds, Kind.ROW).max(initial=0)
            account.warnings.append(
                f"Left out as {'a footer' if is_footer else 'no part of the table'}: {counted(len(prose), 'line')}, "
                f"from line {prose[0] + 1}, {account.quote(prose[0])!r}."
            )
        if (account.kinds == Kind.CONTINUED).any():
            account.warnings.append("Some quoted cells span several lines. If none should, look for a stray quote.")
        return account

    def layout(self, used: list[Column], account: Account) -> Layout:
        given, kinds = self._given, account.kinds
        is_row = (kinds == Kind.ROW.value) | (kinds == Kind.EMPTY_ROW.value) | (kinds >= Kind.UNMATCHED.value)
        first, after = int(is_row.argmax()), len(kinds) - int(is_row[::-1].argmax())
        last = after if (kinds[after:] == Kind.PROSE.value).any() else LAST_LINE
        marks = {self._decimal(column) for column in used if column.kind == "number"}
        return replace(
            given,
            lines=given.lines or ((first + 1, last),),
            header_line=self._lines.header_line,
            delimiter=None if given.widths else self._lines.shape.splitter.delimiter,
            decimal=marks.pop() if len(marks) == 1 else None,
        )

    def labels(self, column: Column, rows: Numbers) -> NDArray[np.bytes_]:
        return np.concatenate([found for _, (found,) in self._pieces([column], rows)])

    def read(self, columns: list[Column], rows: Numbers, missing: list[str], account: Account) -> list[NDArray[Any]]:
        marks = {column: self._decimal(column) for column in columns if column.kind == "number"}
        is_iso = {column: all(map(_ISO.fullmatch, self._samples[column.number - 1])) for column in columns}
        kinds = [float if column in marks or is_iso[column] else object for column in columns]
        arrays: list[NDArray[Any]] = [np.empty(len(rows), kind) for kind in kinds]
        words: dict[Column, dict[str, None]] = {column: {} for column in marks}
        for piece, found in self._pieces(columns, rows):
            for column, array, texts in zip(columns, arrays, found, strict=True):
                if column in marks:
                    array[piece] = conversion.numbers(
                        texts, marks[column], missing, column.label, rows[piece], words[column]
                    )
                else:
                    array[piece] = conversion.iso_seconds(texts, column.head) if is_iso[column] else decoded(texts)
        for column, seen in words.items():
            if seen:
                listed = ", ".join(map(repr, list(seen)[:5])) + (", …" if len(seen) > 5 else "")
                account.warnings.append(f"Words in {column.label} count as missing: {listed}.")
        return arrays

    def _pieces(self, columns: Sequence[Column], rows: Numbers) -> Iterator[tuple[slice, list[NDArray[np.bytes_]]]]:
        text, wanted, size = self._lines.text, [column.number - 1 for column in columns], _PIECE // len(columns)
        for start in range(0, max(len(rows), 1), size):
            some = rows[start : start + size]
            found = self._lines.shape.splitter.cells(text, some, wanted)
            if len(self._by_position.rows):
                is_aligned, aligned = np.isin(some, self._by_position.rows), self._by_position.splitter
                found = [
                    np.where(is_aligned, a, b) for a, b in zip(aligned.cells(text, some, wanted), found, strict=True)
                ]
            yield slice(start, start + size), found

    def _texts(self, rows: Numbers, width: int) -> list[list[str]]:
        return [decoded(found) for found in self._lines.shape.splitter.cells(self._lines.text, rows, range(width))]

    def _decimal(self, column: Column) -> str:
        if mark := self._decimals[column.number - 1]:
            return mark
        numbers = [cell for cell in self._samples[column.number - 1] if cells.is_value(cell)]
        for mark in ",.":
            marked = [cell for cell in numbers if mark in cell]
            # Numbers with three decimals have them all; grouped ones have no mark below a thousand.
            if marked and (
                len(marked) < len(numbers) or (mark == ",") != (self._lines.shape.splitter.delimiter == ";")
            ):
                raise InputError(
                    f"the {mark} in {marked[0]!r} ({column.label}) could mark decimals or thousands: "
                    "say which marks decimals, with --decimal . or --decimal ,"
                )
        return "," if any("," in cell for cell in numbers) else "."

    def _column(self, index: int, head: list[str]) -> Column:
        sample = [cell for cell in self._samples[index] if re.search(r"\d", cell)]
        has_commas = self._lines.shape.splitter.delimiter == ";" and any("," in cell for cell in sample)
        mark = self._decimals[index] or ("," if has_commas else ".")
        names = [header[index] for header in self._lines.headers if index < len(header)]
        some, varies = sample[:: len(sample) // 100 + 1], len(set(sample)) > 1
        upper = tuple(header[index] for header in self._lines.upper_headers if index < len(header))
        if sum(cells.number(cell, mark) is not None for cell in some) > len(some) / 2:
            numbers = np.array([cells.number(cell, mark) for cell in head], float)
            is_padded = any(re.match(r"0\d", cell) for cell in sample)
            return Column(index + 1, names, "number", numbers, varies, upper_names=upper, has_leading_zeros=is_padded)
        kind: Literal["date", "clock", "text"] = "text"
        if sum(map(cells.is_date, some)) > len(some) / 2:
            kind = "date"
        elif sum(map(cells.is_clock, some)) > len(some) / 2:
            kind = "clock"
        return Column(index + 1, names, kind, np.array(head, object), varies, upper_names=upper)
