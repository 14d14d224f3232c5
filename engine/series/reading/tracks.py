"""From rows to tracks of values: each in order of time, every time once, and NaN wherever no pair may cross."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.series.reading import grid
from engine.series.reading.account import Account, Kind
from engine.series.reading.grid import Mask, Spacing
from engine.series.reading.splitting import Numbers

# A gap is filled with this many missing values at most: enough for the autocorrelation to see it.
_LONGEST_FILL, _FILL_BUDGET = 2000, 10**7
_SHUFFLED, _MANY_REPEATS = 0.3, 0.2  # As shares of the steps.


@dataclass(frozen=True, eq=False)
class Rows:
    """`values` has a column for each that was chosen, and `begins` marks the first row of each later track."""

    lines: Numbers
    values: Floats
    times: Floats
    begins: Mask

    def take(self, which: Any) -> Self:
        """These rows, in this order. It must keep each track together."""
        tracks = np.cumsum(self.begins, dtype=np.int32)[which]
        begins = np.diff(tracks, prepend=tracks[:1]) != 0
        return type(self)(self.lines[which], self.values[which], self.times[which], begins)

    def steps(self) -> Floats:
        """NaN where a track begins."""
        steps = np.diff(self.times)
        steps[self.begins[1:]] = np.nan
        return steps


class Station(NamedTuple):
    """A column that tells several series in one file apart, and its first value."""

    name: str
    value: str

    def advice(self) -> str:
        one = shlex.quote(f"{self.name}={self.value}")
        return f"take one with --where {one}, or all as tracks with --track {shlex.quote(self.name)}"


class Tracks(NamedTuple):
    values: Floats
    step: float | None
    gaps: int
    number: int
    times: Floats | None = None  # Where the values' places do not tell them. NaN where there is no value.


FindStation = Callable[[Rows], Station | None]


def by_label(rows: Rows, labels: np.ndarray) -> Rows:
    """A track for each label, in the order in which they first come."""
    _, firsts, which = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(firsts[which], kind="stable")
    begins = np.diff(which[order], prepend=which[:1]) != 0
    return Rows(rows.lines[order], rows.values[order], rows.times[order], begins)


def without_time(rows: Rows, account: Account, find_station: FindStation) -> Tracks:
    _warn_of_stations(find_station(rows), account)
    rows = _broken_by(rows, (account.kinds == Kind.PROSE) | (account.kinds == Kind.UNASKED))
    return _filled(rows, np.flatnonzero(rows.begins[1:]), np.full(rows.begins.sum(), np.inf), None, gaps=0)


def in_time(rows: Rows, label: str, asked: str | None, account: Account, find_station: FindStation) -> Tracks:
    if np.count_nonzero(rows.times[1:] < rows.times[:-1]) > np.count_nonzero(rows.times[1:] > rows.times[:-1]):
        is_one_track = not rows.begins.any()
        backwards = Rows(rows.lines[::-1], rows.values[::-1], rows.times[::-1], rows.begins)
        rows = backwards if is_one_track else rows.take(slice(None, None, -1))
    station, spacing = find_station(rows), None
    # A time shows what --lines took out as a gap. Nothing shows what happened during a remark.
    is_a_remark = account.kinds == Kind.PROSE.value
    if asked != "events" and not rows.begins.any() and (step := grid.constant_step(rows.times)):
        _warn_of_stations(station, account)
        rows = _broken_by(rows, is_a_remark)
        return _on_the_grid(rows, Spacing(step, np.ones(len(rows.lines) - 1, bool)))
    if np.any(rows.steps() < 0):
        rows = _sorted(_with_restarts(rows, label, account), label, account)
    steps = rows.steps()
    is_repeat = steps == 0
    is_new = is_repeat.copy()
    is_new[is_repeat] = ~_are_equal(rows.values[1:][is_repeat], rows.values[:-1][is_repeat])
    if station and is_new.any():
        raise InputError(f"the file holds several series, one for each {station.name}: {station.advice()}")
    _warn_of_stations(station, account)
    if (
        asked is None
        and (is_new.any() or not is_repeat.any())
        and _is_as_written(rows)
        and not _take_turns(rows, steps)
    ):
        spacing = grid.rounded_clock(rows.times, steps, label)
    if spacing is None:
        if is_repeat.any() and asked != "events":
            # Two events can fall on one time.
            are_events = asked is None and grid.spacing_of(steps, label, None).step is None
            rows = _each_time_once(rows, is_repeat, is_new, are_events, label, account)
            steps = rows.steps()
        if asked == "actual":
            return _at_their_own_times(_broken_by(rows, is_a_remark))
        spacing = grid.spacing_of(steps, label, asked)
    account.warnings += filter(None, [spacing.warning])
    return _on_the_grid(_broken_by(rows, is_a_remark), spacing)


def _at_their_own_times(rows: Rows) -> Tracks:
    (begins,), steps = np.nonzero(rows.begins), rows.steps()
    if rows.values.shape[1] > 1 or not np.isfinite(steps).any():
        raise InputError("--spacing actual takes one column, with several times in a row")
    values, times = (np.insert(each, begins, np.nan) for each in (rows.values[:, 0], rows.times - rows.times[0]))
    return Tracks(values, float(np.nanmean(steps)), gaps=0, number=len(begins) + 1, times=times)


def _broken_by(rows: Rows, interrupts: Mask) -> Rows:
    """A track also ends at each of these lines."""
    if not (interrupts.any() and len(rows.lines) and _is_as_written(rows)):
        return rows
    passed = np.cumsum(interrupts, dtype=np.int32)[rows.lines]
    return replace(rows, begins=rows.begins | np.append(False, passed[1:] != passed[:-1]))


def _warn_of_stations(station: Station | None, account: Account) -> None:
    if station:
        account.warnings.append(
            f"The file seems to hold several series, one for each {station.name}: {station.advice()}"
        )


def _with_restarts(rows: Rows, label: str, account: Account) -> Rows:
    """Where time goes back, the rows that follow are a new track if they cover the same times with other values.

    A short overlap is rather a run that was resumed from an earlier point, and its times are counted once.
    """
    times, (backs,) = rows.times, np.nonzero(rows.steps() < 0)
    if len(backs) > _SHUFFLED * len(times):
        return rows
    bounds = np.union1d([0, len(times)], np.append(backs + 1, np.flatnonzero(rows.begins)))
    begins = rows.begins.copy()
    for before, first, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        if min(first - before, after - first) < 3 or begins[first]:
            continue
        low = before + np.searchsorted(times[before:first], times[first])
        high = before + np.searchsorted(times[before:first], times[after - 1], side="right")
        covered = np.searchsorted(times[first:after], times[first - 1], side="right")
        overlap = min(high - low, covered)
        is_a_copy = _are_equal(rows.values[low : low + overlap], rows.values[first : first + overlap]).all()
        starts_again = low - before <= 0.1 * (first - before) or covered == after - first
        begins[first] = overlap >= 3 and starts_again and not is_a_copy
    if len(new := np.flatnonzero(begins & ~rows.begins)):
        account.warnings.append(
            f"{label} starts again {len(new):,} time(s), first on line {rows.lines[new].min() + 1}. "
            "Each start begins a new track, and no pair crosses tracks."
        )
    return replace(rows, begins=begins)


def _sorted(rows: Rows, label: str, account: Account) -> Rows:
    if not np.any(rows.steps() < 0):
        return rows
    account.warnings.append(f"The rows were not in the order of {label}, and have been sorted.")
    return rows.take(np.lexsort((rows.times, np.cumsum(rows.begins))))


def _are_equal(one: Floats, other: Floats) -> Mask:
    return np.asarray(((one == other) | np.isnan(one) & np.isnan(other)).all(axis=1))


def _is_as_written(rows: Rows) -> bool:
    """Whether the rows have the file's order, or its reverse, but for where a track begins."""
    is_later = (rows.lines[1:] > rows.lines[:-1])[~rows.begins[1:]]
    return bool(is_later.all() or not is_later.any())


def _take_turns(rows: Rows, steps: Floats) -> bool:
    """Whether the rows of each time are from several sources, so that a value is most like that of the last time."""
    turns, values = round(len(steps) / max(int(np.count_nonzero(steps)), 1)), rows.values[:10_000, 0]
    return 1 < turns < len(values) and _roughness(values[turns:] - values[:-turns]) < _roughness(np.diff(values)) / 2


def _roughness(changes: Floats) -> float:
    return float(np.nansum(changes**2) / max(np.isfinite(changes).sum(), 1))


def _each_time_once(rows: Rows, is_repeat: Mask, is_new: Mask, are_events: bool, label: str, account: Account) -> Rows:
    """Of the rows with one time, the last in the file stands."""
    line = rows.lines[1:][is_repeat].min() + 1
    if is_new.sum() > _MANY_REPEATS * len(is_new):
        raise InputError(
            f"{label} repeats {is_new.sum():,} times, first on line {line}, so it is not the time of one series: "
            "name the right columns with --time-column, or take the rows as they stand with --time-column none"
        )
    if are_events:
        is_repeat, is_new = is_repeat & ~is_new, np.zeros_like(is_new)
        if not is_repeat.any():
            return rows
    firsts = np.flatnonzero(np.append(True, ~is_repeat))
    is_kept = np.isin(rows.lines, np.maximum.reduceat(rows.lines, firsts))
    account.kinds[rows.lines[~is_kept]] = Kind.REPEATED
    differing = f" {is_new.sum():,} have other values, and the later row stands." if is_new.any() else ""
    account.warnings.append(
        f"{label} repeats {is_repeat.sum():,} time(s), first on line {line}; each is counted once.{differing}"
    )
    return rows.take(is_kept)


def _on_the_grid(rows: Rows, spacing: Spacing) -> Tracks:
    (breaks,) = np.nonzero(~spacing.is_regular | rows.begins[1:])
    steps = rows.times[breaks + 1] - rows.times[breaks]
    advances = np.where(steps > 0, np.rint(steps / (spacing.step or np.inf)), np.inf)
    return _filled(rows, breaks, advances, spacing.step, gaps=len(breaks) - int(rows.begins.sum()))


def _filled(rows: Rows, breaks: np.ndarray, advances: Floats, step: float | None, gaps: int) -> Tracks:
    """After row `breaks[i]` the next comes `advances[i]` steps later, with NaN in between."""
    count = 1 + int(rows.begins.sum())
    if not len(breaks):
        return Tracks(rows.values.ravel(), step, gaps, count)
    longest = max(2, min(_LONGEST_FILL, _FILL_BUDGET // len(breaks) // rows.values.shape[1]))
    advance = np.ones(len(rows.lines), np.int32)
    advance[breaks + 1] = np.clip(np.where(np.isinf(advances), len(advance) // count, advances), 2, longest)
    places = np.cumsum(advance, out=advance)
    values = np.full((places[-1] + 1, rows.values.shape[1]), np.nan)
    values[places] = rows.values
    times = None
    if step and np.any(advances != np.diff(places)[breaks]):  # A gap was cut short, or a track begins.
        shifts = np.zeros(len(values))
        shifts[places[breaks + 1]] = (
            np.rint((rows.times[breaks + 1] - rows.times[breaks]) / step) - np.diff(places)[breaks]
        )
        across = np.arange(values.shape[1]) / values.shape[1]
        times = step * ((np.arange(len(values)) + np.cumsum(shifts))[1:, None] + across - 1).ravel()
    return Tracks(values[1:].ravel(), step, gaps, count, times)


def interleaves(rows: Rows, labels: np.ndarray) -> bool:
    """Whether these labels part the rows, which are in order of time, into series that take turns."""
    levels, which = np.unique(labels, return_inverse=True)
    if not 2 <= len(levels) <= len(labels) / 5 or np.mean(np.diff(which) != 0) < 0.3:
        return False
    parted, mixed = by_label(rows, labels), rows.steps()
    steps = parted.steps()[~parted.begins[1:]]
    if np.mean(mixed == 0) > _MANY_REPEATS:
        return bool(np.mean(steps == 0) < 0.02)
    changes = np.diff(parted.values[:, 0])[~parted.begins[1:]]
    gain = _roughness(changes) / (_roughness(np.diff(rows.values[:, 0])) or np.inf)
    return 0 < gain < (0.3 if grid.evenness(steps) > 0.8 else 0.05)
