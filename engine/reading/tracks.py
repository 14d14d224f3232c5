"""From rows to tracks of values, evenly spaced, with NaN wherever no pair may cross."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.reading import grid, order
from engine.reading.account import Account, Kind
from engine.reading.grid import MANY_REPEATS, Mask, Spacing
from engine.reading.order import Rows, by_label

# A gap is filled with this many missing values at most: enough for the autocorrelation to see it.
_LONGEST_FILL, _FILL_BUDGET = 2000, 10**7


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
    spacing: str | None = None


class Axis(NamedTuple):
    """What is known of the time beside its values."""

    label: str
    has_dates: bool
    may_count: bool  # Nothing says that it is measured in seconds.


FindStation = Callable[[Rows], Station | None]


def without_time(rows: Rows, account: Account, find_station: FindStation) -> Tracks:
    _warn_of_stations(find_station(rows), account)
    rows = _broken_by(rows, (account.kinds == Kind.PROSE) | (account.kinds == Kind.UNASKED))
    return _filled(rows, np.flatnonzero(rows.begins[1:]), np.full(rows.begins.sum(), np.inf), None, gaps=0)


def in_time(rows: Rows, axis: Axis, asked: str | None, account: Account, find_station: FindStation) -> Tracks:
    rows = order.forwards(rows)
    station = find_station(rows)
    if step := asked != "events" and not rows.begins.any() and grid.constant_step(rows.times):
        spacing = Spacing(step, np.ones(len(rows.lines) - 1, bool))
    else:
        rows = order.in_order(rows, axis.label, axis.has_dates, account)
        count = len(rows.lines)
        if station and order.differing_repeats(rows).any():
            raise InputError(f"the file holds several series, one for each {station.name}: {station.advice()}")
        rows, spacing = _spaced(rows, axis, asked, account)
        if asked is None and spacing.step is None and len(rows.lines) < count:
            asked = ""  # --spacing events would keep the rows that come twice, so no flag says what was done.
    _warn_of_stations(station, account)
    # A time shows what --lines took out as a gap. Nothing shows what happened during a remark.
    rows = _broken_by(rows, account.kinds == Kind.PROSE.value)
    if asked == "actual" and not step:
        return _at_their_own_times(rows)._replace(spacing=asked)
    account.warnings += filter(None, [spacing.warning])
    return _on_the_grid(rows, spacing)._replace(spacing=spacing.name if asked is None else asked or None)


def _spaced(rows: Rows, axis: Axis, asked: str | None, account: Account) -> tuple[Rows, Spacing]:
    """A clock with too few digits keeps every row. Otherwise a row that comes twice counts once."""
    steps, differs = rows.steps(), order.differing_repeats(rows)
    may_be_rounded = (differs.any() or not np.any(steps == 0)) and _is_as_written(rows) and not _take_turns(rows, steps)
    if asked == "rounded" or (asked is None and may_be_rounded):
        if spacing := grid.rounded_clock(rows.times, steps, axis.label, axis.may_count and not asked):
            return rows, spacing
        if asked:
            raise InputError(f"{axis.label} is not an even time with too few digits: try --spacing regular")
    if asked != "events" and np.any(steps == 0):
        rows = order.without_copies(rows, differs, axis.label, account)
        steps = rows.steps()
    return rows, grid.spacing_of(steps, axis.label, asked)


def _at_their_own_times(rows: Rows) -> Tracks:
    """No pair has a step of zero."""
    steps = np.where(rows.steps() > 0, rows.steps(), np.nan)
    begins = np.flatnonzero(np.isnan(steps)) + 1
    if rows.values.shape[1] > 1 or not np.isfinite(steps).any():
        raise InputError("--spacing actual takes one column, with several times in a row")
    values, times = (np.insert(each, begins, np.nan) for each in (rows.values[:, 0], rows.times - rows.times[0]))
    return Tracks(values, float(np.nanmean(steps)), gaps=0, number=1 + int(rows.begins.sum()), times=times)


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
    if np.mean(mixed == 0) > MANY_REPEATS:
        return bool(np.mean(steps == 0) < 0.02)
    changes = np.diff(parted.values[:, 0])[~parted.begins[1:]]
    gain = _roughness(changes) / (_roughness(np.diff(rows.values[:, 0])) or np.inf)
    return 0 < gain < (0.3 if grid.evenness(steps) > 0.8 else 0.05)
