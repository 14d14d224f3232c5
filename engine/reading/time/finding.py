"""Guessing which columns hold the time, from their names and their first rows."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.reading.table import Column
from engine.reading.time.grid import MAX_REPEATED_SHARE, evenness
from engine.reading.time.parsing import parse_times
from engine.reading.time.patterns import are_years, is_a_counter, is_monotonic, known_steps
from engine.reading.time.rounding import rounded_spacing

CALENDAR_NAMES = ("year", "month", "day", "hour", "minute", "second")

# A column with just this name is the time, even if its rows are in no order.
_CERTAIN_TIME_NAMES = {"time", "date", "datetime", "timestamp"}
# A column with one of these in its name is the time if its numbers bear that out.
_TIME_NAMES = (
    _CERTAIN_TIME_NAMES
    | {"t", "step", "epoch", "sec", "seconds", "hhmm", "hhmmss"}
    | {"year", "yr", "years", "day", "days", "jd", "mjd"}
    | {"age", "bp", "ka"}
)
_TIME_OR_FRAME_NAMES = _TIME_NAMES | {"frame", "frames"}
_AGE_NAMES = {"age", "ages", "bp", "b2k", "ka", "kyr", "kyrbp", "yrbp", "calbp", "ago"}

_MAX_TIME_OF_DAY_COLUMNS = 3  # Hour, minute and second.
_MIN_READABLE_SHARE = 0.9  # Columns make a calendar only if more than this share of their rows can be read as one.
# A calendar that several stations share must have even steps, and must advance in more than this share of the rows.
_MIN_SHARED_EVENNESS = 0.9
_MIN_ADVANCING_SHARE = 0.05


def find_time(columns: list[Column], values: list[Column], is_grouped: bool = False) -> list[Column]:
    """Return the columns of the likeliest time, or [] if there is none. docs/reading.md lists the order of preference.

    `values` are the columns of the series, if they are known yet.
    If the rows are grouped into tracks or stations, the time may repeat or start again.
    """
    length = values[0].length if values else max(column.length for column in columns)
    free = [column for column in columns if column not in values and column.length == length]
    numeric = _of_kind("number", free)
    # The time may take this many columns of numbers, as one must be left to be the series.
    spare_count = len(numeric) + len(values) - 1

    date = _written_date(free, spare_count) or _date_in_numbers(free, spare_count)
    if date:
        return date
    candidates = _single_column_times(numeric if spare_count > 0 else [], _of_kind("clock", free), is_grouped)
    best = next(candidates, None)
    return [best] if best else []


def runs_like_a_time(column: Column) -> bool:
    """Return whether a column of numbers counts the rows, or is named like a time and runs one way."""
    return is_a_counter(column.head) or _is_named_and_monotonic(column)


def is_named_like_an_age(column: Column) -> bool:
    """Return whether the column's name or unit says that it counts back from the present."""
    is_in_millions_of_years = re.search(r"\bMa\b", " ".join(column.names))  # Only its case tells Ma from mA.
    return column.kind == "number" and bool(column.name_parts & _AGE_NAMES or is_in_millions_of_years)


def overlooked_times(columns: list[Column], used: list[Column], time: list[Column]) -> list[Column]:
    """Return the unused columns that are named like a time, unless the chosen `time` is plainly one itself."""
    is_plainly_a_time = len(time) > 1 or any(
        column.kind != "number" or _is_named_like_a_time_or_frame(column) for column in time
    )
    if is_plainly_a_time:
        return []
    return [column for column in columns if column not in used and _is_named_like_a_time_or_frame(column)]


def _of_kind(kind: str, columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.kind == kind]


def _written_date(free: list[Column], spare_count: int) -> list[Column]:
    """Return the first column of dates such as 2024-01-31, with any time of day in the columns after it, or []."""
    dates = _of_kind("date", free)
    if not dates:
        return []
    date = dates[0]
    clocks = _of_kind("clock", free)
    for clock in clocks:
        if clock.number == date.number + 1:
            return [date, clock]

    following = [column for column in free if column.number > date.number]
    calendar = _leading_calendar([date, *following[: min(spare_count, _MAX_TIME_OF_DAY_COLUMNS)]])
    if calendar:
        return calendar
    return [date] if date.varies or clocks else []


def _date_in_numbers(free: list[Column], spare_count: int) -> list[Column]:
    """Return a column of years, or of days such as 20240131, with the columns that complete its time, or []."""
    for columns in _possible_calendars(free, spare_count):
        if columns and _can_begin_a_date(columns[0].head):
            calendar = _leading_calendar(columns)
            if calendar:
                return calendar
    return []


def _possible_calendars(free: list[Column], spare_count: int) -> Iterator[list[Column]]:
    """Yield the sequences of columns that may begin with a calendar, likeliest first."""
    numeric = _of_kind("number", free)
    max_length = min(spare_count, len(CALENDAR_NAMES))

    by_name = [column for name in CALENDAR_NAMES for column in numeric if column.label.lower() == name]
    yield by_name[:max_length]
    for start in range(len(numeric)):
        yield numeric[start:][:max_length]
    if spare_count > 0:
        for day, clock in pairwise(free):
            if day.kind == "number" and clock.kind == "clock":
                yield [day, clock]


def _can_begin_a_date(numbers: Floats) -> bool:
    """Return whether the numbers are years, or days such as 20240131."""
    if are_years(numbers):
        return True
    return are_years(numbers // 10_000) and not np.any(numbers % 1 > 0)


def _leading_calendar(columns: list[Column]) -> list[Column]:
    """Return the fewest leading columns that, read as one time, put the rows in order. Return [] if there are none.

    Where rows always share a time, as when several stations report at once, return the most that make an even time.
    A single column of numbers is no calendar: it competes with the others in `_single_column_times`.
    """
    shared_calendar: list[Column] = []
    for count in range(1, len(columns) + 1):
        leading = columns[:count]
        try:
            times = parse_times(leading, [column.head for column in leading]).values
        except InputError:
            continue
        if np.isfinite(times).mean() > _MIN_READABLE_SHARE and is_monotonic(times):
            is_a_single_number = count == 1 and columns[0].kind != "date"
            return [] if is_a_single_number else leading
        if count > 1 and leading[-1].varies and _is_even_with_ties(times):
            shared_calendar = leading
    return shared_calendar


def _is_even_with_ties(times: Floats) -> bool:
    """Return whether the times advance evenly, although each may come several times over."""
    if not np.isfinite(times).all() or not is_monotonic(times, allow_ties=True):
        return False
    steps = np.abs(known_steps(times))
    is_even = evenness(steps[steps > 0]) > _MIN_SHARED_EVENNESS
    return is_even and bool(np.mean(steps > 0) > _MIN_ADVANCING_SHARE)


def _single_column_times(numeric: list[Column], clocks: list[Column], is_grouped: bool) -> Iterator[Column]:
    """Yield the columns that could be the time on their own, likeliest first."""
    yield from filter(_is_named_and_monotonic, numeric)
    yield from clocks
    yield from (column for column in numeric if column.label.lower() in _CERTAIN_TIME_NAMES)
    yield from (column for column in numeric if _is_named_and_runs_with_ties(column, is_grouped))
    yield from filter(_is_first_or_an_index, numeric)
    yield from filter(_is_a_named_rounded_clock, numeric)


def _is_named_like_a_time_or_frame(column: Column) -> bool:
    return bool(column.name_parts & _TIME_OR_FRAME_NAMES)


def _is_named_and_monotonic(column: Column) -> bool:
    return bool(column.name_parts & _TIME_NAMES) and is_monotonic(column.head)


def _is_named_and_runs_with_ties(column: Column, is_grouped: bool) -> bool:
    """Return whether the column is named like a time or a frame, and runs one way although some values repeat."""
    if not _is_named_like_a_time_or_frame(column):
        return False
    steps = known_steps(column.head)
    runs_one_way = is_monotonic(column.head, allow_ties=True)
    if is_grouped:  # The time may start again with each group, so it is enough that it mostly rises.
        mostly_rises = bool(np.sum(steps > 0) > 2 * np.sum(steps < 0))
        return runs_one_way or mostly_rises
    return runs_one_way and bool(np.mean(steps == 0) < MAX_REPEATED_SHARE)


def _is_first_or_an_index(column: Column) -> bool:
    """Return whether the column runs one way, and either comes first in the table or counts the rows."""
    return is_monotonic(column.head) and (column.number == 1 or is_a_counter(column.head))


def _is_a_named_rounded_clock(column: Column) -> bool:
    if not column.name_parts & _TIME_NAMES:
        return False
    return rounded_spacing(column.head, np.diff(column.head)) is not None
