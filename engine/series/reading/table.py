"""The columns of a text table or an array, and their cells."""

import io
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.errors import InputError
from engine.series.reading import cells, layout
from engine.text import printable

MAX_ROWS = 5 * 10**7

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?Z?")
# The flag of a line to pass over. It is a number, so that its column costs no more than one.
_SKIP = "-7e307"


@dataclass(frozen=True, eq=False)
class Column:
    """`names` are the header's words for it. `head` has its first rows as numbers, and NaN for others."""

    number: int
    names: list[str]
    kind: Literal["number", "date", "clock", "text"]
    head: Floats
    varies: bool

    @property
    def label(self) -> str:
        name = printable(self.names[0]) if self.names else ""
        return name[:57] + "..." if len(name) > 60 else name or f"column {self.number}"


@dataclass
class Cells:
    """Some columns: floats for numbers, and else text or bytes. `lines` numbers the rows as the file does."""

    values: dict[int, NDArray[Any]]
    lines: Ints
    warnings: list[str] = field(default_factory=list)
    blank_rows: int = 0


class Table(Protocol):
    columns: list[Column]

    def read(self, columns: list[Column], missing: list[str], ragged_end: bool) -> Cells:
        """With `ragged_end`, the last row may stop short."""


class ArrayTable:
    def __init__(self, array: NDArray[Any]) -> None:
        names = array.dtype.names or ()
        if array.ndim == 2 and array.shape[0] < min(array.shape[1], 10):
            array = array.T
        if not 1 <= array.ndim <= (1 if names else 2) or (
            array.ndim == 2 and not 0 < array.shape[1] <= layout.MAX_COLUMNS
        ):
            raise InputError(f"the array has shape {array.shape}: a series needs one axis, or rows and a few columns")
        if not len(array):
            raise InputError("the array is empty")
        self._arrays = [array[name] for name in names] or list(array.reshape(len(array), -1).T)
        self.columns = []
        for i, values in enumerate(self._arrays):
            numeric = values.dtype.kind in "fiub" and values.ndim == 1
            head = values[:3000].astype(float) if numeric else np.empty(0)
            varies = bool(numeric and np.fmin.reduce(values) != np.fmax.reduce(values))
            self.columns.append(Column(i + 1, list(names[i : i + 1]), "number" if numeric else "text", head, varies))

    def read(self, columns: list[Column], missing: list[str], ragged_end: bool) -> Cells:
        values = {}
        for column in columns:
            stored = self._arrays[column.number - 1]
            values[column.number] = stored.astype(float)
            if stored.dtype.kind == "f" and stored.itemsize < 8:
                # −99.99 in single precision is not the −99.99 that the user types.
                for code in filter(None, (cells.number(code, ".") for code in missing)):
                    values[column.number][stored == stored.dtype.type(code)] = code
        return Cells(values, np.arange(1, len(self._arrays[0]) + 1))


class TextTable:
    def __init__(self, data: bytes, delimiter: str | None, decimal: str | None, skip_blank: bool) -> None:
        if data.count(b"\n") > MAX_ROWS:
            raise InputError(f"the input has more than the limit of {MAX_ROWS:,} rows")
        self._skip_blank = skip_blank
        self._data, self._layout = data, layout.find(data, delimiter, decimal)
        self._samples = [self._cells(self._layout.sample, i) for i in range(self._layout.width)]
        own = [decimal or cells.decimal_mark(sample[:300]) for sample in self._samples]
        usual = Counter(filter(None, own)).most_common(1)
        self._decimals = [mark or (usual[0][0] if usual else None) for mark in own]
        self.columns = [self._column(i) for i in range(self._layout.width)]

    def read(self, columns: list[Column], missing: list[str], ragged_end: bool) -> Cells:
        found, width = self._layout, self._layout.width
        decimals = {column.number - 1: self._decimal(column) for column in columns if column.kind == "number"}
        wanted = {column.number - 1 for column in columns}
        # Between blanks, an empty cell shifts the others; the last column shows that one is absent.
        shifting = found.delimiter == layout.BLANKS and width > 2
        text = self._body()
        frame = self._parse(text, wanted, decimals, shifting, missing)
        result = Cells({}, np.arange(len(frame)) + found.first_line, list(found.warnings))
        if b'"' in text and len(frame) < text.count(b"\n") - 1:
            result.warnings.append(
                "Some quoted cells span several lines. If none should, look for a stray quotation mark."
            )

        if all(frame[i].isna().any() for i in decimals):
            result.blank_rows = len(re.findall(rf'\n[ \t"{found.delimiter}]*(?=\n)'.encode(), text))
        extra = frame[width]
        kept = (extra != _SKIP if extra.dtype == object else ~(extra < float(_SKIP) / 2)).to_numpy()
        for column in columns:  # A header may come again, where files were joined.
            if column.kind == "number" and any(column.names[:1]) and frame[column.number - 1].dtype == object:
                kept = kept & (frame[column.number - 1] != column.names[0]).to_numpy()
        if (long := kept & extra.notna().to_numpy()).any():
            raise InputError(f"line {result.lines[long][0]} has more than the {width} cells of the other rows")
        result.lines = result.lines[kept]
        for column in columns:
            values = frame[column.number - 1].to_numpy()[kept]
            if column.kind == "number" and values.dtype == object:
                values = _numbers(values, decimals[column.number - 1], missing, column, result)
            result.values[column.number] = values
        if shifting:
            short = frame["short"].to_numpy()[kept]
            short[-1] &= not ragged_end
            if short.any():
                result.warnings.append(
                    f"{short.sum():,} row(s), from line {result.lines[short][0]}, lack a cell, "
                    "and blanks do not show which. They count as missing."
                )
                for values in result.values.values():
                    values[short] = np.nan
        return result

    def _body(self) -> bytes:
        """The rows under a header of our own, whose extra column flags the lines to pass over."""
        found = self._layout
        mark = found.delimiter.encode()
        header = mark.join(b"%d" % i for i in range(found.width + 1))
        body = b"\n".join([header, memoryview(self._data)[found.start : found.end], b""])
        # In a single column, a blank line is an empty cell, unless every other line is blank.
        blank_is_cell = found.width == 1 and 2 * body.count(b"\n\n") < 0.9 * (body.count(b"\n") - 2)
        blank = rf'[ \t"{found.delimiter}]*' if self._skip_blank else "(?!)" if blank_is_cell else ""
        idle = rf"\n[ \t]*(?:{layout.COMMENT}[^\n]*|{blank})(?=\n)".encode()
        body = re.sub(idle, b"\n" + (b"nan" + mark) * found.width + _SKIP.encode(), body)
        if b"#" in body and b'"' not in body:
            body = re.sub(rb" +# [^\n]*", b"", body)
        return body

    def _parse(
        self, text: bytes, wanted: set[int], decimals: dict[int, str], shifting: bool, missing: list[str]
    ) -> pd.DataFrame:
        found = self._layout
        last, marks = found.width - 1, set(decimals.values())
        used = sorted({*wanted, found.width, *[last] * shifting})
        options: dict[str, Any] = {
            "sep": r"\s+" if found.delimiter == layout.BLANKS else found.delimiter,
            "usecols": used,
            "index_col": False,
            "skip_blank_lines": False,
            "skipinitialspace": found.delimiter != "\t",
            "keep_default_na": False,
            "decimal": "," if marks == {","} else ".",
        }
        # Columns of plain numbers take pandas's fast path; any surprise sends them through `_numbers`.
        words = {"", "nan", "NaN", "NA", *(code for code in missing if not cells.is_value(code))}
        words |= {cell for i in decimals for cell in self._samples[i] if cells.is_missing(cell)}
        fast = {*decimals, found.width} - {last if shifting else -1}
        # Ten million dates as Python strings take a gigabyte, so plain ISO ones stay bytes.
        stamps = {i for i in wanted if len(wanted) == 2 and not shifting and all(map(_ISO.fullmatch, self._samples[i]))}
        for numeric in (fast if len(marks) == 1 else set(), set()):
            kinds = {str(i): float if i in numeric else "S40" if numeric and i in stamps else object for i in used}
            absent = {str(i): sorted(words) if i in numeric and i in decimals else [""] for i in used}
            try:
                frame: pd.DataFrame = pd.read_csv(io.BytesIO(text), dtype=kinds, na_values=absent, **options)
                break
            except pd.errors.ParserError as error:
                raise InputError(f"the table cannot be parsed: {str(error).split('error: ')[-1].strip()}") from error
            except ValueError as error:
                if not numeric:
                    raise InputError(f"the table cannot be parsed: {error}") from error
        frame.columns = pd.Index(used, dtype=object)
        if shifting:
            frame["short"] = frame[last].isna()
        return frame

    def _decimal(self, column: Column) -> str:
        if mark := self._decimals[column.number - 1]:
            return mark
        numbers = [cell for cell in self._samples[column.number - 1] if cells.is_value(cell)]
        for mark in ",.":
            marked = [cell for cell in numbers if mark in cell]
            # Numbers with three decimals have them all; grouped ones have no mark below a thousand.
            if marked and (len(marked) < len(numbers) or (mark == ",") != (self._layout.delimiter == ";")):
                raise InputError(
                    f"the {mark} in {marked[0]!r} ({column.label}) could mark decimals or thousands: "
                    "say which marks decimals, with --decimal . or --decimal ,"
                )
        return "," if any("," in cell for cell in numbers) else "."

    @staticmethod
    def _cells(rows: list[list[str]], index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in rows]

    def _column(self, index: int) -> Column:
        mark = self._decimals[index] or (
            "," if self._layout.delimiter == ";" and any("," in cell for cell in self._samples[index]) else "."
        )
        sample = [cell for cell in self._samples[index] if re.search(r"\d", cell)]
        names = [header[index] for header in self._layout.headers if index < len(header)]
        some = sample[:: len(sample) // 100 + 1]
        if sum(cells.number(cell, mark) is not None for cell in some) > len(some) / 2:
            head = np.array(
                [cells.number(cell, mark) for cell in self._cells(self._layout.head[:500], index)],
                dtype=float,
            )
            return Column(index + 1, names, "number", head, len(set(sample)) > 1)
        if sum(map(cells.is_date, some)) > len(some) / 2:
            return Column(index + 1, names, "date", np.empty(0), len(set(sample)) > 1)
        kind: Literal["clock", "text"] = "clock" if sum(map(cells.is_clock, some)) > len(some) / 2 else "text"
        return Column(index + 1, names, kind, np.empty(0), True)


def _numbers(texts: NDArray[Any], decimal: str, missing: list[str], column: Column, result: Cells) -> Floats:
    """A column that is more than plain numbers. Words are missing values; anything else is refused."""
    plain = pd.Series(texts, dtype=object)
    if decimal == ",":
        plain = plain.map(lambda text: text.replace(".", "_").replace(",", "."), na_action="ignore")
    values = np.array(pd.to_numeric(plain, errors="coerce"), dtype=float)
    parsed = ~np.isnan(values)
    values[parsed] = plain.to_numpy()[parsed].astype(float)  # Unlike pandas, this rounds to the last bit.
    odd = np.flatnonzero(~parsed & pd.notna(texts))
    which, kinds = pd.factorize(texts[odd])
    readings, words = np.full(len(kinds), np.nan), []
    for i, text in enumerate(kinds):
        if text.strip() in missing or cells.is_missing(text):
            continue
        if (reading := cells.number(text, decimal)) is not None:
            readings[i] = reading
        elif re.search(r"\d", text):
            line, shown = result.lines[odd[np.argmax(which == i)]], text.strip()[:40]
            raise InputError(
                f"line {line}: {shown!r} in {column.label} is not a number; mend it, "
                f"or skip it with --missing {shown!r}"
            )
        else:
            words.append(repr(text.strip()[:20]))
    if words:
        result.warnings.append(
            f"Words in {column.label} count as missing: {', '.join(words[:5])}{', …' * (len(words) > 5)}."
        )
    values[odd] = readings[which]
    return values
