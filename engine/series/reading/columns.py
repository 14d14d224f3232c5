"""Which columns hold the time, and which the values."""

import re

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.series.reading import times
from engine.series.reading.grid import evenness, rounded_clock
from engine.series.reading.table import Column
from engine.text import printable

_SURELY_TIME = {"t", "time", "date", "datetime", "timestamp", "age"}
_PERHAPS_TIME = _SURELY_TIME | set("year yr years day days step epoch jd mjd sec seconds bp ka hhmm hhmmss".split())  # noqa: SIM905
_AGE = {"age", "ages", "bp", "b2k", "ka", "kyr", "kyrbp", "yrbp", "calbp", "ago"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_LONGEST_CALENDAR = len(_CALENDAR)


class SeveralColumns(InputError):
    """More than one column could be the series."""

    def __init__(self, choices: list[Column]) -> None:
        across = (
            f"; they look like one series written across them, which --column {span} reads"
            if (span := wrapped(choices))
            else ""
        )
        advice = f"choose one with --column, by name or number: {listing(choices)}"
        super().__init__(f"several columns could be the series: {advice}{across}")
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
    length = values[0].length if values else max(column.length for column in columns)
    free = [column for column in columns if column not in values and column.length == length]
    dates, clocks = ([column for column in free if column.kind == kind] for kind in ("date", "clock"))
    numbers = [column for column in free if column.kind == "number"]
    spare = len(numbers) + len(values) - 1  # One column must be left to be the series.
    if dates:
        following = [column for column in free if column.number > dates[0].number]
        if clocks and clocks[0].number == dates[0].number + 1:
            return [dates[0], clocks[0]]
        if parts := _calendar([dates[0], *following[: min(spare, 3)]]):
            return parts
        if dates[0].varies or clocks:
            return dates[:1]
    titled = [column for name in _CALENDAR for column in numbers if column.label.lower() == name]
    for run in filter(None, [titled, *(numbers[first:] for first in range(len(numbers)))]):
        if _begins_a_date(run[0].head) and (parts := _calendar(run[: min(spare, _LONGEST_CALENDAR)])):
            return parts
    if spare < 1:
        return clocks[:1]
    ordered = [column for column in numbers if _is_ordered(column.head)]
    named_like_one = [column for column in numbers if _words(column) & _PERHAPS_TIME]
    return (
        [column for column in ordered if _words(column) & _PERHAPS_TIME][:1]
        or clocks[:1]
        or [column for column in numbers if column.label.lower() in _SURELY_TIME - {"t", "age"}][:1]
        or [column for column in ordered if column.number == 1 or _counts(column.head)][:1]
        or [column for column in named_like_one if rounded_clock(column.head, np.diff(column.head), "")][:1]
    )


def candidates(columns: list[Column], time: list[Column]) -> list[Column]:
    """The columns that could be the series: numbers that vary, and are not a count of rows or another clock."""
    numbers = [column for column in columns if column.kind == "number" and column not in time]
    if not numbers:
        raise InputError(
            f"no column holds numbers{' beside the time' * bool(time)}: the columns are {listing(columns)}"
        )
    return [column for column in numbers if column.varies and not is_a_time(column)] or numbers


def is_a_time(column: Column) -> bool:
    return _counts(column.head) or (_is_ordered(column.head) and bool(_words(column) & _PERHAPS_TIME))


def wrapped(columns: list[Column]) -> str:
    """The range of these columns, if one series runs on along their rows; or nothing."""
    first, last = columns[0].number, columns[-1].number
    if not 1 < len(columns) == last - first + 1 or len({len(column.head) for column in columns}) > 1:
        return ""
    table = np.column_stack([column.head for column in columns])
    along, down = table[1:, 0] - table[:-1, -1], table[1:] - table[:-1]
    return f"{first}-{last}" if np.nansum(along**2) < 0.8 * np.nansum(down**2) / len(columns) else ""


def months(columns: list[Column]) -> list[Column]:
    """The twelve columns of a table with a row for each year, if this is one."""
    if (
        len(columns) < 13
        or columns[0].kind != "number"
        or not _are_years(columns[0].head)
        or not _counts(columns[0].head)
    ):
        return []
    twelve = columns[1:13]
    if any(any(column.names) for column in twelve):
        titled = all(
            c.label.lower().startswith(name) or c.label == str(i)
            for i, (c, name) in enumerate(zip(twelve, _MONTHS, strict=True), 1)
        )
        return twelve * titled
    return twelve * (len(columns) == 13)


def may_be_a_station(column: Column) -> bool:
    is_whole = column.kind == "number" and not np.any(column.head % 1 > 0)
    return (column.kind == "text" or is_whole) and not _words(column) & {*_CALENDAR, "mo", "mm", "hh", "season"}


def is_age(column: Column) -> bool:
    return column.kind == "number" and bool(_words(column) & _AGE)


def _words(column: Column) -> set[str]:
    spaced = re.sub(r"([a-z])([A-Z])", r"\1 \2", " ".join(column.names))
    return set(re.findall(r"[a-z0-9]+", spaced.lower()))


def _steps(head: Floats) -> Floats:
    return np.diff(head[np.isfinite(head)])


def _is_ordered(head: Floats, may_stand: bool = False) -> bool:
    """Whether it runs one way, but for the odd slip."""
    steps = _steps(head)
    steps = steps[steps != 0] if may_stand else steps
    return len(steps) > 1 and bool(max((steps > 0).mean(), (steps < 0).mean()) > 0.95)


def _counts(head: Floats) -> bool:
    steps = _steps(head)
    return len(steps) > 1 and bool(
        steps[0] and np.isclose(steps, np.median(steps), rtol=1e-6, atol=0).mean() > 0.95 and _is_ordered(head)
    )


def _are_years(head: Floats) -> bool:
    known = head[np.isfinite(head)]
    return bool(len(known) and np.all((known >= 1000) & (known <= 2999) & (known % 1 == 0)))


def _begins_a_date(head: Floats) -> bool:
    """Years, or days such as 20240131."""
    return _are_years(head) or (_are_years(head // 10_000) and not np.any(head % 1 > 0))


def _calendar(columns: list[Column]) -> list[Column]:
    """As many columns from the first as it takes to tell the rows apart, if one is too few.

    Where none do, as when several stations report at once, they are those that tell most rows apart evenly.
    """
    best: list[Column] = []
    for used in range(1, len(columns) + 1):
        try:
            when, _ = times.read(columns[:used], [column.head for column in columns[:used]])
        except InputError:
            continue
        if np.isfinite(when).mean() > 0.9 and _is_ordered(when):
            return columns[:used] if (used == 1 and columns[0].kind == "date") or used > 1 else []
        steps = np.abs(_steps(when))
        is_a_clock = np.isfinite(when).all() and _is_ordered(when, may_stand=True) and evenness(steps[steps > 0]) > 0.9
        if used > 1 and is_a_clock and np.mean(steps > 0) > 0.05 and columns[used - 1].varies:
            best = columns[:used]
    return best
