"""How a file is read: what the user says, checked; and the whole of it once the rest is guessed."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np

from engine.checks import whole
from engine.errors import InputError
from engine.reading.splitting import MAX_COLUMNS, MAX_ROWS, WHOLE_LINE

LAST_LINE = 10**9
SPACINGS = ("even", "events", "actual", "regular", "rounded")
DELIMITERS = {"tab": "\t", "space": " ", "none": WHOLE_LINE}


@dataclass(frozen=True)
class Layout:
    """How the file becomes a table. `lines` has ranges, first and last, counted from 1."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_blank: bool = False
    lines: tuple[tuple[int, int], ...] = ()
    header_line: int | None = None
    widths: tuple[int, ...] = ()
    sheet: str | None = None

    @classmethod
    def of(
        cls, *, delimiter: Any = None, lines: Any = None, header_line: Any = None, widths: Any = None, **others: Any
    ) -> Self:
        others["delimiter"] = next((mark for name, mark in DELIMITERS.items() if name == delimiter), delimiter)
        header_line = None if header_line is None else whole("the header line", header_line, 0, MAX_ROWS)
        layout = cls(lines=_ranges(lines), header_line=header_line, widths=_widths(widths), **others)
        if layout.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is . or , and not {layout.decimal!r}")
        if layout.encoding is not None and not isinstance(layout.encoding, str):
            raise InputError(f"the encoding is a name such as cp1250, not {layout.encoding!r}")
        if layout.delimiter not in (None, WHOLE_LINE, *" \t,;|:~&/"):
            raise InputError(f"the delimiter is a tab, a space or one of , ; | : ~ & / and not {layout.delimiter!r}")
        if layout.delimiter and layout.widths:
            raise InputError("cells have either a delimiter or widths, not both")
        return layout


@dataclass(frozen=True)
class Reading:
    """Everything that was said or guessed about a file. The columns are numbers, from 1."""

    layout: Layout
    columns: list[int]
    time_columns: list[int]
    spacing: str | None
    age: bool
    dt: float | None
    missing: list[str]
    where: list[tuple[int, str]]
    track: list[int]

    def flags(self) -> list[str]:
        """Those of `domino-tui fit` that read the same series."""
        layout, names = self.layout, {mark: name for name, mark in DELIMITERS.items()}
        options = [
            ("column", as_a_range(self.columns)),
            ("time-column", as_a_range(self.time_columns) or "none"),
            ("spacing", self.spacing),
            ("age" if self.age else "no-age", bool(self.time_columns)),
            ("dt", self.dt),
            *(("missing", code) for code in self.missing),
            *(("where", f"{column}={value}") for column, value in self.where),
            ("track", as_a_range(self.track) or None),
            ("sheet", layout.sheet),
            ("header-line", layout.header_line),
            ("lines", ",".join(f"{a}-{b if b < LAST_LINE else ''}" for a, b in layout.lines) or None),
            ("delimiter", layout.delimiter and names.get(layout.delimiter, layout.delimiter)),
            ("widths", widths_in_brief(layout.widths) or None),
            ("decimal", layout.decimal),
            ("encoding", layout.encoding),
            ("skip-blank", layout.skip_blank),
        ]
        return [word for name, value in options if value is not None for word in flag(name, value)]


def flag(name: str, value: object) -> list[str]:
    """As words of a command line, on which a value that begins with a dash may pass for a flag."""
    if isinstance(value, bool):
        return [f"--{name}"] * value
    is_safe = not str(value).startswith("-") or re.fullmatch(r"-\d*\.?\d+", str(value))
    return [f"--{name}", str(value)] if is_safe else [f"--{name}={value}"]


def as_a_range(numbers: list[int]) -> str:
    is_a_run = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1))
    return f"{numbers[0]}-{numbers[-1]}" if is_a_run else ",".join(map(str, numbers))


def widths_in_brief(widths: Iterable[int]) -> str:
    runs = ((width, len(list(run))) for width, run in groupby(widths))
    return ",".join(f"{count}x{width}" if count > 1 else str(width) for width, count in runs)


def _ranges(lines: Any) -> tuple[tuple[int, int], ...]:
    if lines is None:
        return ()
    written = "-".join(map(str, lines)) if isinstance(lines, tuple | list) else str(lines)
    matches = [re.fullmatch(r"(\d{0,9})-(\d{0,9})|(\d{1,9})", part.strip(), re.ASCII) for part in written.split(",")]
    ranges = [(int(m[1] or m[3] or 1), int(m[2] or m[3] or LAST_LINE)) for m in matches if m]
    if len(ranges) < len(matches) or not all(1 <= first <= last for first, last in ranges):
        raise InputError(f"the lines are ranges such as 5-120 or 2-60,62-, counted from 1, not {written[:40]!r}")
    return tuple(sorted(ranges))


def _widths(widths: Any) -> tuple[int, ...]:
    if widths is None:
        return ()
    written = ",".join(map(str, widths)) if isinstance(widths, tuple | list | np.ndarray) else str(widths)
    matches = [
        re.fullmatch(r"(?:([1-9]\d{0,3})x)?([1-9]\d{0,4})", part.strip(), re.ASCII) for part in written.split(",")
    ]
    found = tuple(int(m[2]) for m in matches[: MAX_COLUMNS + 1] if m for _ in range(int(m[1] or 1)))
    if not all(matches) or len(found) > MAX_COLUMNS:
        raise InputError(f"the widths are up to {MAX_COLUMNS} numbers, such as 16,4,24x4, not {written[:40]!r}")
    return found


def conditions(where: Any) -> list[tuple[str, str]]:
    """Columns and values, from COLUMN=VALUE, a list of those, or a mapping."""
    if isinstance(where, Mapping):
        return [(str(column), str(value)) for column, value in where.items()]
    listed = [] if where is None else where if isinstance(where, tuple | list) else [where]
    if bad := [each for each in listed if not isinstance(each, str) or "=" not in each[1:]]:
        raise InputError(f"--where takes COLUMN=VALUE, such as sensor=A, not {bad[0]!r}")
    return [(column.strip(), value.strip()) for column, _, value in (each.partition("=") for each in listed)]


def codes(missing: Any) -> list[str]:
    """One code or several, as text."""
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes) and getattr(missing, "ndim", 1) > 0
    listed = list(missing) if several else [missing]
    if not all(isinstance(code, str | int | float | np.number) for code in listed):
        raise InputError(f"missing is a code such as -999, or a list of them, not {missing!r}")
    return [str(code).strip() for code in listed]
