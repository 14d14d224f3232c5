"""Which columns hold the time, and which the values."""

import re

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.series.reading.table import Column
from engine.text import printable

_SURELY_TIME = {"t", "time", "date", "datetime", "timestamp", "age"}
_PERHAPS_TIME = _SURELY_TIME | {
    "year",
    "yr",
    "years",
    "day",
    "days",
    "step",
    "epoch",
    "jd",
    "mjd",
    "sec",
    "seconds",
    "bp",
    "ka",
}
_AGE = {"age", "ages", "bp", "b2k", "ka", "kyr", "kyrbp", "yrbp", "calbp", "ago"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
# The ranges of month, day, hour, minute and second.
_PARTS = ((1, 12), (1, 31), (0, 24), (0, 59), (0, 60))


class SeveralColumns(InputError):
    """More than one column could be the series."""

    def __init__(self, choices: list[Column]) -> None:
        super().__init__(
            f"several columns could be the series: choose one with --column, by name or number: {listing(choices)}"
        )
        self.choices = choices


def listing(columns: list[Column]) -> str:
    named = [f"{column.number} ({column.label})" if any(column.names) else str(column.number) for column in columns]
    return ", ".join(named[:30]) + ", …" * (len(named) > 30)


def named(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that a flag names: one name or number, a range such as 2-13, or a comma list."""

    def plain(name: str) -> str:
        return re.sub(r"\s*[\[(].*", "", name).strip().casefold()

    if wanted.isascii() and wanted.isdigit() and len(wanted) < 9 and 1 <= int(wanted) <= len(columns):
        return [columns[int(wanted) - 1]]
    for found in (
        [column for column in columns if wanted in (*column.names[:1], column.label)],
        [column for column in columns if wanted.strip().casefold() in map(str.casefold, column.names)],
        [column for column in columns if plain(wanted) and wanted.casefold() in map(plain, column.names)],
    ):
        if len(found) > 1:
            raise InputError(f"several columns are called {wanted!r}: choose by number from {listing(found)}")
        if found:
            return found
    if (span := re.fullmatch(r"(\d{1,4})-(\d{1,4})", wanted)) and 1 <= int(span[1]) < int(span[2]) <= len(columns):
        return columns[int(span[1]) - 1 : int(span[2])]
    if "," in wanted.strip(","):
        return [column for part in wanted.split(",") for column in named(columns, part)]
    raise InputError(f"there is no column {printable(wanted)[:60]!r}: the columns are {listing(columns)}")


def find_time(columns: list[Column], values: list[Column]) -> list[Column]:
    """The likeliest time: a date with its time of day, a date spread over columns, or a number."""
    free = [column for column in columns if column not in values]
    dates, clocks = ([column for column in free if column.kind == kind] for kind in ("date", "clock"))
    if dates and (dates[0].varies or clocks):
        return [dates[0], *[clock for clock in clocks if clock.number == dates[0].number + 1]]
    numbers = [column for column in free if column.kind == "number"]
    spare = len(numbers) + len(values) - 1  # One column must be left to be the series.
    titled = [column for name in _CALENDAR for column in numbers if column.label.lower() == name]
    for run in filter(None, [titled, *(numbers[first:] for first in range(len(numbers)))]):
        if 2 <= len(parts := _calendar(run)) <= spare:
            return parts
    if spare < 1:
        return clocks[:1]
    ordered = [column for column in numbers if _is_ordered(column.head)]
    return (
        [column for column in ordered if _words(column) & _PERHAPS_TIME][:1]
        or clocks[:1]
        or [column for column in numbers if column.label.lower() in _SURELY_TIME - {"t", "age"}][:1]
        or [column for column in ordered if column.number == 1 or _counts(column.head)][:1]
    )


def candidates(columns: list[Column], time: list[Column]) -> list[Column]:
    """The columns that could be the series: numbers that vary, and are not a count of rows or another clock."""
    numbers = [column for column in columns if column.kind == "number" and column not in time]
    if not numbers:
        raise InputError(
            f"no column holds numbers{' beside the time' * bool(time)}: the columns are {listing(columns)}"
        )
    clocks = [
        column
        for column in numbers
        if _counts(column.head) or (_is_ordered(column.head) and _words(column) & _PERHAPS_TIME)
    ]
    return [column for column in numbers if column.varies and column not in clocks] or numbers


def months(columns: list[Column]) -> list[Column]:
    """The twelve columns of a table with a row for each year, if this is one."""
    if len(columns) < 13 or not _are_years(columns[0].head) or not _counts(columns[0].head):
        return []
    twelve = columns[1:13]
    if any(any(column.names) for column in twelve):
        titled = all(
            c.label.lower().startswith(name) or c.label == str(i)
            for i, (c, name) in enumerate(zip(twelve, _MONTHS, strict=True), 1)
        )
        return twelve * titled
    return twelve * (len(columns) == 13)


def is_counter(column: Column) -> bool:
    return _counts(column.head)


def is_age(column: Column) -> bool:
    return column.kind == "number" and bool(_words(column) & _AGE)


def _words(column: Column) -> set[str]:
    spaced = re.sub(r"([a-z])([A-Z])", r"\1 \2", " ".join(column.names))
    return set(re.findall(r"[a-z0-9]+", spaced.lower()))


def _steps(head: Floats) -> Floats:
    return np.diff(head[np.isfinite(head)])


def _is_ordered(head: Floats) -> bool:
    """Whether it runs one way, but for the odd slip."""
    steps = _steps(head)
    return len(steps) > 1 and bool(max((steps > 0).mean(), (steps < 0).mean()) > 0.95)


def _counts(head: Floats) -> bool:
    steps = _steps(head)
    return len(steps) > 1 and bool(
        steps[0] and np.isclose(steps, np.median(steps), rtol=1e-6, atol=0).mean() > 0.95 and _is_ordered(head)
    )


def _are_years(head: Floats) -> bool:
    return _within(head, 1000, 2999)


def _within(head: Floats, low: int, high: int) -> bool:
    known = head[np.isfinite(head)]
    return bool(len(known) and np.all((known >= low) & (known <= high) & (known == np.floor(known))))


def _calendar(columns: list[Column]) -> list[Column]:
    """Year, month, day, …: as many columns from the first as it takes to tell the rows apart."""
    if not _are_years(columns[0].head) or _is_ordered(columns[0].head):
        return []
    stamp = columns[0].head
    for used, (column, (low, high)) in enumerate(zip(columns[1:], _PARTS, strict=False), 2):
        if not _within(column.head, low, high):
            break
        stamp = stamp * 100 + column.head
        if _is_ordered(stamp):
            return columns[:used]
    return []
