"""Time as numbers: reading dates, and putting the rows in order on an even grid."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from engine.arrays import Floats, Ints
from engine.errors import InputError
from engine.series.reading.table import Cells, Column

_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SHORT_YEARS = [
    f"{mark.join(order)}{clock}"
    for mark in "/.-"
    for order in (("%d", "%m", "%y"), ("%m", "%d", "%y"), ("%d", "%b", "%y"))
    for clock in ("", " %H:%M", " %H:%M:%S")
]
# A gap is filled with this many missing values at most: enough for the autocorrelation to see it.
_LONGEST_FILL, _FILL_BUDGET = 2000, 10**7


def read(cells: Cells, columns: list[Column]) -> tuple[Floats, bool]:
    """Each row's time, NaN if it has none; and whether that is in seconds, as it is for dates."""
    parts = [cells.values[column.number] for column in columns]
    kinds = [column.kind for column in columns]
    if kinds == ["number"]:
        compact = _compact_dates(parts[0])
        return (parts[0], False) if compact is None else (compact, True)
    if set(kinds) == {"number"} and len(parts) <= 6:
        fields = {"day": 1} | dict(zip(("year", "month", "day", "hour", "minute", "second"), parts, strict=False))
        return _seconds(pd.to_datetime(pd.DataFrame(fields), errors="coerce", utc=True)), True
    if kinds in (["date"], ["date", "clock"]):
        return _dates(parts[0]) + (_clocks(parts[1]) if len(parts) == 2 else 0), True
    if kinds == ["clock"]:
        clock = _clocks(parts[0])
        return clock + 86400 * np.cumsum(np.diff(clock, prepend=0) < -43200), True
    names = ", ".join(column.label for column in columns)
    raise InputError(f"{names} cannot be read as a time: name another with --time-column, or none")


def _seconds(stamps: Any) -> Floats:
    """From the first known time, so that a float keeps the fractions of a second."""
    return np.asarray((stamps - stamps.min()) / pd.Timedelta(seconds=1), dtype=float)


def _clocks(texts: NDArray[Any]) -> Floats:
    which, kinds = pd.factorize(texts)
    stamps = pd.to_datetime(pd.Series(kinds).str.replace("^ *24:", "00:", regex=True), format="mixed", errors="coerce")
    seconds = (stamps - stamps.dt.normalize()).dt.total_seconds().to_numpy() + [86400 * (k[:3] == "24:") for k in kinds]
    return np.append(seconds, np.nan)[which]


def _compact_dates(numbers: Floats) -> Floats | None:
    """Dates such as 20240131, which as numbers would show a gap at the end of each month."""
    known = numbers[np.isfinite(numbers)]
    pattern = _COMPACT.get(len(f"{known[0]:.0f}")) if len(known) else None
    if not pattern or np.any(known != np.floor(known)) or np.abs(known).max() > 1e15:
        return None
    for part in (known[:200], known):
        stamps = pd.to_datetime(pd.Series(part.astype(np.int64).astype(str)), format=pattern, errors="coerce", utc=True)
        if stamps.isna().any() or not stamps.dt.year.between(1600, 2200).all():
            return None
    seconds = np.full(len(numbers), np.nan)
    seconds[np.isfinite(numbers)] = _seconds(stamps)
    return seconds


def _dates(texts: NDArray[Any]) -> Floats:
    if len(texts) and isinstance(texts[0], bytes):
        # ISO dates, a piece at a time. numpy's own cast from bytes crashes on a bad one.
        pieces = (
            b"\0".join(piece.tolist()).decode("latin-1").split("\0")
            for piece in np.array_split(texts, len(texts) // 10**5 + 1)
        )
        stamps = [
            pd.to_datetime(pd.Series(piece, dtype=object), format="ISO8601", errors="coerce", utc=True)
            for piece in pieces
        ]
        return _seconds(pd.concat(stamps))
    series = pd.Series(texts, dtype=object)
    known = series.dropna()
    if len(known) and known.iloc[0] != known.iloc[0].strip():
        series, known = series.str.strip(), known.str.strip()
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
    # 01/02/2024 reads both ways. The wrong way fails on some dates, or makes the steps uneven.
    merits = [(np.isfinite(times).sum(), _evenness(np.abs(np.diff(times[np.isfinite(times)])))) for times in readings]
    best = [times for times, merit in zip(readings, merits, strict=True) if merit == max(merits)]
    if not all(np.allclose(times, best[0], equal_nan=True) for times in best):
        raise InputError(
            f"dates such as {known.iloc[0]!r} could have the day or the month first: write them as 2024-01-31, "
            "or use --time-column none"
        )
    return best[0]


def _regular(steps: Floats, step: float) -> NDArray[np.bool_]:
    """Months, and decimal years rounded to three places, are even within this margin."""
    return np.abs(steps - step) < 0.45 * step


def _evenness(steps: Floats) -> float:
    return float(_regular(steps, float(np.median(steps))).mean()) if len(steps) else 0.0


@dataclass(frozen=True)
class TimeGrid:
    """Where each row belongs among evenly spaced times. For events at uneven times, `step` is None."""

    places: Ints
    step: float | None
    gaps: int
    warnings: list[str]


def order(times: Floats, lines: Ints, label: str) -> tuple[Ints, list[str]]:
    """The rows from the earliest to the latest."""
    rows, steps = np.arange(len(times)), np.diff(times)
    if (steps < 0).sum() > (steps > 0).sum():
        rows, steps = rows[::-1], -steps[::-1]
    if (steps > 0).all():
        return rows, []
    ranked = rows[np.argsort(times[rows], kind="stable")]
    repeated = np.flatnonzero(np.diff(times[ranked]) == 0)
    if not len(repeated):
        return ranked, [f"The rows were not in the order of {label}, and have been sorted."]
    line = lines[ranked[repeated[0] + 1]]
    if len(repeated) > len(times) / 5:
        raise InputError(
            f"{label} repeats {len(repeated):,} times, first on line {line}, so it is not the time of one series: "
            "name the right columns with --time-column, or take the rows as they stand with --time-column none"
        )
    return rows, [f"{label} repeats {len(repeated):,} time(s), first on line {line}."]


def grid(times: Floats, label: str, spacing: str | None) -> TimeGrid:
    """`spacing` is "even", "events", or None to tell from the times, which are in order."""
    steps = np.diff(times)
    if spacing == "events" or not (steps > 0).any():
        return TimeGrid(np.arange(len(times)), None, 0, [])
    forward = steps[steps > 0]
    step = float(np.quantile(forward, 0.5, method="lower"))
    if spacing == "even":
        sizes, counts = np.unique(np.round(forward / step, 2), return_counts=True)
        step *= float(sizes[counts.argmax()]) or 1
    regular = _regular(steps, step)
    kept = steps[regular]
    jitter = float(kept.std() / kept.mean())
    # Steps of two sizes alone come from rounding; steps of many sizes are really uneven.
    shaky = jitter > 0.1 and len(np.unique(np.round(kept[:10_000] / step, 3))) > 2
    if spacing is None and regular.mean() < (0.9 if shaky else 0.5):
        advice = (
            f"The steps of {label} are uneven, like those between events, so time is counted in rows: "
            "a and b are per event. "
            "If this is an even series with many gaps, use --spacing even."
        )
        return TimeGrid(np.arange(len(times)), None, 0, [advice])
    step, gaps = float(f"{kept.mean():.10g}"), int((~regular).sum())
    longest = max(2, min(_LONGEST_FILL, _FILL_BUDGET // max(gaps, 1)))
    advance = np.where(regular, 1, np.clip(np.rint(steps / step), 2, longest)).astype(np.int64)
    notes = [f"The time steps in {label} are uneven by {jitter:.0%}; their mean is used."] * shaky
    return TimeGrid(np.append(0, np.cumsum(advance)), step, gaps, notes)
