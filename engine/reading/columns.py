"""Which columns hold the time, and which the values."""

import re
from itertools import chain, islice, pairwise

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.reading import times
from engine.reading.grid import MANY_REPEATS, evenness, rounded_clock
from engine.reading.names import answers_to
from engine.reading.table import Column
from engine.text import printable

_SURELY_TIME = {"t", "time", "date", "datetime", "timestamp", "age"}
_PERHAPS_TIME = _SURELY_TIME | set("year yr years day days step epoch jd mjd sec seconds bp ka hhmm hhmmss".split())  # noqa: SIM905
_AGE = {"age", "ages", "bp", "b2k", "ka", "kyr", "kyrbp", "yrbp", "calbp", "ago"}
_NAMED_TIME = _PERHAPS_TIME | {"frame", "frames"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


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

    if wanted.isascii() and wanted.isdigit() and len(wanted) < 9 and 1 <= int(wanted) <= len(columns):
        return [columns[int(wanted) - 1]]
    for found in (
        [column for column in columns if wanted in (*column.names[:1], column.label)],
        [column for column in columns if wanted.strip().casefold() in map(str.casefold, column.names)],
        [column for column in columns if answers_to(column.names, wanted)],
        [column for column in columns if answers_to(column.upper_names, wanted)],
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


def find_time(columns: list[Column], values: list[Column], is_grouped: bool = False) -> list[Column]:
    """The first form of time that the table has. If it `is_grouped` into tracks or stations, times may repeat."""
    length = values[0].length if values else max(column.length for column in columns)
    free = [column for column in columns if column not in values and column.length == length]
    clocks, numbers = ([column for column in free if column.kind == kind] for kind in ("clock", "number"))
    spare = len(numbers) + len(values) - 1  # One column must be left to be the series.
    if found := _date(free, spare) or _date_in_numbers(free, spare):
        return found
    numbers = numbers if spare > 0 else []
    named_like_one = [column for column in numbers if column.words & _PERHAPS_TIME]
    forms = (
        (column for column in named_like_one if _is_ordered(column.head)),
        clocks,
        (column for column in numbers if column.label.lower() in _SURELY_TIME - {"t", "age"}),
        (column for column in numbers if column.words & _NAMED_TIME and _runs_with_ties(column.head, is_grouped)),
        (column for column in numbers if _is_ordered(column.head) and (column.number == 1 or _counts(column.head))),
        (column for column in named_like_one if rounded_clock(column.head, np.diff(column.head), "")),
    )
    return list(islice(chain(*forms), 1))


def _date(free: list[Column], spare: int) -> list[Column]:
    """A column of dates, with any time of day in the columns after it."""
    date = next((column for column in free if column.kind == "date"), None)
    if date is None:
        return []
    following = [column for column in free if column.number > date.number]
    if following and following[0].kind == "clock" and following[0].number == date.number + 1:
        return [date, following[0]]
    stands_alone = date.varies or any(column.kind == "clock" for column in free)
    return _calendar([date, *following[: min(spare, 3)]]) or [date] * stands_alone


def _date_in_numbers(free: list[Column], spare: int) -> list[Column]:
    """A year, or a day such as 20240131, with the rest of the time in the columns after it."""
    numbers = [column for column in free if column.kind == "number"]
    titled = [column for name in _CALENDAR for column in numbers if column.label.lower() == name]
    runs = [run[: min(spare, len(_CALENDAR))] for run in (titled, *(numbers[i:] for i in range(len(numbers))))]
    runs += [[day, clock] for day, clock in pairwise(free) if day in numbers and clock.kind == "clock" and spare > 0]
    return next(filter(None, (_calendar(run) for run in runs if run and _begins_a_date(run[0].head))), [])


def _runs_with_ties(head: Floats, is_grouped: bool) -> bool:
    steps = _steps(head)
    if is_grouped:  # Each track may start again.
        return bool(np.sum(steps > 0) > 2 * np.sum(steps < 0)) or _is_ordered(head, may_stand=True)
    return _is_ordered(head, may_stand=True) and bool(np.mean(steps == 0) < MANY_REPEATS)


def unused_times(columns: list[Column], used: list[Column], time: list[Column]) -> list[Column]:
    """Those named like a time, where the time that is used is not."""
    if any(column.kind != "number" or column.words & _NAMED_TIME for column in time) or len(time) > 1:
        return []
    return [column for column in columns if column not in used and column.words & _NAMED_TIME]


def candidates(columns: list[Column], time: list[Column]) -> list[Column]:
    """The columns that could be the series: numbers that vary, and are not a count of rows or another clock."""
    numbers = [column for column in columns if column.kind == "number" and column not in time]
    if not numbers:
        raise InputError(
            f"no column holds numbers{' beside the time' * bool(time)}: the columns are {listing(columns)}"
        )
    return [column for column in numbers if column.varies and not is_a_time(column)] or numbers


def is_a_time(column: Column) -> bool:
    return _counts(column.head) or (_is_ordered(column.head) and bool(column.words & _PERHAPS_TIME))


def wrapped(columns: list[Column]) -> str:
    """The range of these columns, if one series runs on along their rows; or nothing."""
    first, last = columns[0].number, columns[-1].number
    if not 1 < len(columns) == last - first + 1 or len({len(column.head) for column in columns}) > 1:
        return ""
    if has_a_summary(columns) and (shorter := wrapped(columns[:-1])):
        return shorter
    table = np.column_stack([column.head for column in columns])
    along, down = table[1:, 0] - table[:-1, -1], table[1:] - table[:-1]
    return f"{first}-{last}" if np.nansum(along**2) < 0.8 * np.nansum(down**2) / len(columns) else ""


def has_a_summary(columns: list[Column]) -> bool:
    """Whether there is one more of them than months in a year, or hours in a day."""
    return len(columns) in (13, 25)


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
    return (column.kind == "text" or is_whole) and not column.words & {*_CALENDAR, "mo", "mm", "hh", "season"}


def is_age(column: Column) -> bool:
    """Ma, for millions of years ago, is told by its case from mA."""
    return column.kind == "number" and bool(column.words & _AGE or re.search(r"\bMa\b", " ".join(column.names)))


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
