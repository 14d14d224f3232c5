"""Time as numbers: from dates, clocks, and calendars that are spread over columns."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from engine.arrays import Floats
from engine.errors import InputError
from engine.reading.grid import evenness
from engine.reading.table import Column

DAY = 86400.0

_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SHORT_YEARS = [
    f"{mark.join(order)}{clock}"
    for mark in "/.-"
    for order in (("%d", "%m", "%y"), ("%m", "%d", "%y"), ("%d", "%b", "%y"))
    for clock in ("", " %H:%M", " %H:%M:%S")
]
_DATES = {"date", "time", "datetime", "timestamp", "month", "day", "year", "yyyymm"}
_CLOCKS = {"time", "hhmm", "hhmmss", "clock", "hour", "ut", "utc", "gmt"}
_COUNTERS = {"step", "steps", "frame", "index", "idx", "id", "i", "k", "n", "no", "nr", "count", "counter", "cycle"}
_COUNTERS |= {"sample", "iter", "iteration", "record", "row", "trial", "tick", "seq", "number"}
_DAY_OF_YEAR = ("doy", "jday", "yday", "dayofyear", "day_of_year", "julian")


def read(columns: list[Column], parts: Sequence[NDArray[Any]]) -> tuple[Floats, bool]:
    """Each row's time, NaN if it has none; and whether that is in seconds, as it is for dates."""
    kinds = [column.kind for column in columns]
    if kinds == ["number"]:
        found = _packed(parts[0], columns[0])
        return (parts[0], False) if found is None else (found, True)
    if kinds == ["clock"]:
        return _through_midnight(_clocks(parts[0])), True
    if kinds == ["date"]:
        return _dates(parts[0]), True
    readings = [
        day + clock
        for day, used in _days(columns, parts)
        for clock in _times_of_day(kinds[used:], parts[used:])
    ]  # fmt: skip
    if not readings:
        names = ", ".join(column.label for column in columns)
        raise InputError(f"{names} cannot be read as a time: name another with --time-column, or none")
    return max(readings, key=_merit), True


def _merit(times: Floats) -> tuple[int, float]:
    """A wrong reading fails on some rows, or makes the steps uneven."""
    steps = np.abs(np.diff(times[np.isfinite(times)]))
    return int(np.isfinite(times).sum()), evenness(steps[steps > 0])


def _days(columns: list[Column], parts: Sequence[NDArray[Any]]) -> Iterator[tuple[Floats, int]]:
    """Each way to read a day from the first columns, and how many of them it takes."""
    kinds = [column.kind for column in columns]
    if kinds[0] == "date":
        yield _dates(parts[0]), 1
    elif kinds[0] == "number" and (compact := _compact_dates(parts[0])) is not None:
        yield compact, 1
    elif kinds[:2] == ["number", "number"]:
        if not columns[1].label.lower().startswith(_DAY_OF_YEAR):
            if kinds[2:3] == ["number"]:
                yield _calendar(parts[0], parts[1], parts[2]), 3
            elif len(parts) == 2:
                yield _calendar(parts[0], parts[1], 1), 2
        yield _calendar(parts[0], 1, 1) + DAY * (_between(parts[1], 1, 366.9999) - 1), 2


def _times_of_day(kinds: Sequence[str], parts: Sequence[NDArray[Any]]) -> list[Any]:
    """Each way to read seconds from the remaining columns."""
    if not parts:
        return [0]
    if kinds == ["clock"]:
        return [_clocks(parts[0])]
    if set(kinds) != {"number"} or len(parts) > 3:
        return []
    apart = sum(
        _between(part, 0, top) * unit for part, top, unit in zip(parts, (24, 59.9999, 61), (3600, 60, 1), strict=False)
    )
    if len(parts) == 1:
        return [apart, _unpacked(100 * parts[0]), _unpacked(parts[0]), _between(parts[0], 0, DAY)]
    return [apart, _unpacked(100 * parts[0] + _between(parts[1], 0, 60))] if len(parts) == 2 else [apart]


def _between(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)


def _calendar(year: Floats, month: Floats | int, day: Floats | int) -> Floats:
    """Seconds since 1970, and NaN for a day that does not exist."""
    year, month, day = np.broadcast_arrays(year, month, day)
    exists = (np.abs(year) < 1e5) & (year % 1 == 0) & (month >= 1) & (month <= 12) & (month % 1 == 0) & (day >= 1)
    months = np.where(exists, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    first, next_first = (each.astype("M8[D]").astype(float) for each in (months, months + 1))
    return np.where(exists & (first + day - 1 < next_first), DAY * (first + day - 1), np.nan)


def _unpacked(hhmmss: Floats) -> Floats:
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    return 3600 * _between(hours, 0, 24) + 60 * _between(minutes, 0, 59) + _between(seconds, 0, 59.9999)


def _packed(numbers: Floats, column: Column) -> Floats | None:
    """The seconds of a date or a clock in digits, such as 20240131 or 2350; None for a plain number.

    The column's name decides. If that says nothing, it takes eight digits of a date, leading zeros, or numbers that
    carry over as months and hours do.
    """
    words = set(re.findall(r"[a-z]+", " ".join(column.names).lower()))
    if words & _COUNTERS and not words & (_DATES | _CLOCKS):
        return None
    head = numbers[:10_000][np.isfinite(numbers[:10_000])]
    if (dates := _compact_dates(numbers)) is not None:
        is_a_date = words & _DATES or head[0] > 1e7 or len(np.unique(head % 100)) > 1
        return dates if is_a_date else None
    is_declared = bool(words & {"hhmm", "hhmmss"})
    if np.any(head % 1) or not (is_declared or np.any(head % 100)):
        return None
    may_count = np.any(np.abs(np.diff(head)) == 1) and np.count_nonzero(np.diff(head // 100)) < 3
    if may_count and not (words & _CLOCKS or column.has_leading_zeros):
        return None
    for scale in (1,) if "hhmmss" in words else (100, 1):
        is_a_clock = np.isfinite(seconds := _unpacked(scale * head)).all()
        if is_a_clock and (is_declared or _merit(_through_midnight(seconds)) > _merit(head)):
            return _through_midnight(_unpacked(scale * numbers))
    return None


def _through_midnight(clock: Floats) -> Floats:
    known, times = np.isfinite(clock), clock.copy()
    steps = np.diff(clock[known], prepend=clock[known][:1])
    times[known] += DAY * (np.cumsum(steps < -DAY / 2) - np.cumsum(steps > DAY / 2) * (np.sum(np.sign(steps)) < 0))
    return times


def _seconds(stamps: Any) -> Floats:
    """From the first known time, so that a float keeps the fractions of a second."""
    return np.asarray((stamps - stamps.min()) / pd.Timedelta(seconds=1), dtype=float)


def _clocks(texts: NDArray[Any]) -> Floats:
    which, kinds = pd.factorize(texts)
    written = pd.Series(kinds, dtype=str)
    # A duration has seconds, and any number of hours.
    hours = written.str.extract(r"^ *(24(?=:)|\d+(?=:\d\d:[\d.,]+$))")[0].astype(float).fillna(0)
    within_the_hour = written.str.replace(r"^ *\d+", "00", regex=True).where(hours > 0, written)
    stamps = pd.to_datetime(within_the_hour, format="mixed", errors="coerce")
    seconds = ((stamps - stamps.dt.normalize()).dt.total_seconds() + 3600 * hours).to_numpy()
    return np.append(seconds, np.nan)[which]


def _compact_dates(numbers: Floats) -> Floats | None:
    """Dates such as 20240131, which as numbers would show a gap at the end of each month."""
    is_known = np.isfinite(numbers)
    if not is_known.any() or not (pattern := _COMPACT.get(len(f"{numbers[is_known.argmax()]:.0f}"))):
        return None
    known = numbers[is_known]
    if np.any(known[:200] % 1) or np.any(known % 1) or np.abs(known).max() > 1e15:
        return None
    for part in (known[:200], known):
        stamps = pd.to_datetime(pd.Series(part.astype(np.int64).astype(str)), format=pattern, errors="coerce", utc=True)
        if stamps.isna().any() or not stamps.dt.year.between(1600, 2200).all():
            return None
    seconds = np.full(len(numbers), np.nan)
    seconds[is_known] = _seconds(stamps)
    return seconds


def _dates(texts: NDArray[Any]) -> Floats:
    if texts.dtype.kind == "f":
        return texts
    if texts.dtype.kind == "M":
        return np.asarray((texts - np.fmin.reduce(texts, initial=np.datetime64("NaT"))) / np.timedelta64(1, "s"))
    series = pd.Series(texts, dtype=object).replace("", None)
    known = series.dropna()
    some = known.iloc[:: len(known) // 50 + 1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns of the very doubts that are settled below.
        guesses = {guess_datetime_format(text, dayfirst=first) for text in some for first in (False, True)}

        def parsed(part: "pd.Series[Any]", pattern: str, **options: Any) -> Any:
            with suppress(ValueError, OverflowError):
                return pd.to_datetime(part, format=pattern, errors="coerce", utc=True, **options)
            return pd.Series(pd.NaT, index=part.index, dtype="datetime64[s, UTC]")

        for family in (["ISO8601"], [*sorted(filter(None, guesses)), *_SHORT_YEARS]):
            fitting = [pattern for pattern in family if parsed(some, pattern).notna().mean() > 0.9]
            if readings := [_seconds(parsed(series, pattern)) for pattern in fitting]:
                break
        else:
            readings = [_seconds(parsed(series, "mixed", dayfirst=first)) for first in (False, True)]
    if len(readings) == 1:
        return readings[0]
    merits = [_merit(times) for times in readings]  # 01/02/2024 reads both ways.
    best = [times for times, merit in zip(readings, merits, strict=True) if merit == max(merits)]
    if not all(np.allclose(times, best[0], equal_nan=True) for times in best):
        raise InputError(
            f"dates such as {known.iloc[0]!r} could have the day or the month first: write them as 2024-01-31, "
            "or use --time-column none"
        )
    return best[0]
