"""Putting rows in the order of their time, where that runs backwards, starts again or stands still."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.reading import grid
from engine.reading.account import Account, Kind
from engine.reading.grid import MANY_REPEATS, Mask
from engine.reading.splitting import Numbers
from engine.text import counted

_SHUFFLED = 0.3  # The share of steps that go back.
_HOUR = 3600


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


def by_label(rows: Rows, labels: np.ndarray) -> Rows:
    """A track for each label, in the order in which they first come."""
    _, firsts, which = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(firsts[which], kind="stable")
    begins = np.diff(which[order], prepend=which[:1]) != 0
    return Rows(rows.lines[order], rows.values[order], rows.times[order], begins)


def forwards(rows: Rows) -> Rows:
    if np.count_nonzero(rows.times[1:] < rows.times[:-1]) <= np.count_nonzero(rows.times[1:] > rows.times[:-1]):
        return rows
    backwards = Rows(rows.lines[::-1], rows.values[::-1], rows.times[::-1], rows.begins)
    return rows.take(slice(None, None, -1)) if rows.begins.any() else backwards


def in_order(rows: Rows, label: str, has_dates: bool, account: Account) -> Rows:
    if not np.any(rows.steps() < 0):
        return rows
    rows = _through_winter_time(rows, label, account) if has_dates else rows
    return _sorted(_with_restarts(rows, label, account), label, account)


def _through_winter_time(rows: Rows, label: str, account: Account) -> Rows:
    """Where a date's clock is put back by just an hour, the rows go on in the file's order."""
    steps = rows.steps()
    usual = float(np.median(np.append(steps[steps > 0], _HOUR)))
    (backs,) = np.nonzero((steps < 0) & (np.abs(steps - usual + _HOUR) < usual / 2))
    # That happens once a year, and the hour that comes again has new values.
    again = np.minimum(backs[:, None] + np.arange(1, 4), len(steps)).ravel()
    is_a_copy = _are_equal(rows.values[again], rows.values[np.maximum(again - round(_HOUR / usual), 0)]).all()
    if is_a_copy or np.any(np.diff(rows.times[backs]) < 300 * 24 * _HOUR):
        return rows
    account.warnings.append(
        f"{label} goes back an hour on line {rows.lines[backs[0] + 1] + 1}, as at the end of daylight saving. "
        "The rows keep their order."
    )
    return replace(rows, times=rows.times + _HOUR * np.searchsorted(backs, np.arange(len(rows.times))))


def _with_restarts(rows: Rows, label: str, account: Account) -> Rows:
    """Where time goes back, the rows that follow are a new track if they cover the same times with other values.

    A short overlap is rather a run that was resumed from an earlier point, and there the later rows stand.
    """
    times, (backs,) = rows.times, np.nonzero(rows.steps() < 0)
    if len(backs) > _SHUFFLED * len(times):
        return rows
    bounds = np.union1d([0, len(times)], np.append(backs + 1, np.flatnonzero(rows.begins)))
    begins, is_redone = rows.begins.copy(), np.zeros(len(times), bool)
    for before, first, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        if min(first - before, after - first) < 2 or begins[first]:
            continue
        low = before + np.searchsorted(times[before:first], times[first])
        high = before + np.searchsorted(times[before:first], times[after - 1], side="right")
        covered = np.searchsorted(times[first:after], times[first - 1], side="right")
        overlap = min(high - low, covered)
        is_a_copy = _are_equal(rows.values[low : low + overlap], rows.values[first : first + overlap]).all()
        starts_again = low - before <= 0.1 * (first - before) or covered == after - first
        begins[first] = overlap >= 3 and starts_again and not is_a_copy
        if overlap >= 2 and not begins[first]:
            is_redone[low:high] = np.isin(times[low:high], times[first:after])
    if len(new := np.flatnonzero(begins & ~rows.begins)):
        account.warnings.append(
            f"{label} starts again {counted(len(new), 'time')}, first on line {rows.lines[new].min() + 1}. "
            "Each start begins a new track, and no pair crosses tracks."
        )
    if is_redone.any():
        account.kinds[rows.lines[is_redone]] = Kind.REPEATED
        account.warnings.append(
            f"{label} goes back and repeats {counted(int(is_redone.sum()), 'time')}, from line "
            f"{rows.lines[is_redone].min() + 1}, as after a restart. The later rows stand."
        )
    return replace(rows, begins=begins).take(~is_redone)


def _sorted(rows: Rows, label: str, account: Account) -> Rows:
    if not np.any(rows.steps() < 0):
        return rows
    account.warnings.append(f"The rows were not in the order of {label}, and have been sorted.")
    return rows.take(np.lexsort((rows.times, np.cumsum(rows.begins))))


def differing_repeats(rows: Rows) -> Mask:
    differs = rows.steps() == 0
    differs[differs] = ~_are_equal(rows.values[1:][differs], rows.values[:-1][differs])
    return np.asarray(differs)


def without_copies(rows: Rows, differs: Mask, label: str, account: Account) -> Rows:
    """Rows that share a time all stay, unless their values are the same too."""
    is_repeat = rows.steps() == 0
    line = rows.lines[1:][is_repeat].min() + 1
    if differs.sum() > MANY_REPEATS * len(differs):
        raise InputError(
            f"{label} repeats {differs.sum():,} times, first on line {line}, so it is not the time of one series: "
            "name the right columns with --time-column, or take the rows as they stand with --time-column none"
        )
    is_copy = np.append(is_repeat & ~differs, False)
    # Among many ties, an equal value now and then is chance.
    is_copy &= differs.sum() < max(grid.FEWEST_ODD_STEPS, 2 * is_copy.sum())
    account.kinds[rows.lines[is_copy]] = Kind.REPEATED
    outcome = (
        f"{counted(int(is_copy.sum()), 'row')} with the same values left out" if is_copy.any() else "every row is kept"
    )
    account.warnings.append(
        f"{label} repeats {counted(int(is_repeat.sum()), 'time')}, first on line {line}; {outcome}. "
        "--time-column none takes the rows as they stand."
    )
    return rows.take(~is_copy)


def _are_equal(one: Floats, other: Floats) -> Mask:
    return np.asarray(((one == other) | np.isnan(one) & np.isnan(other)).all(axis=1))
