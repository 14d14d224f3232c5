"""Round ticks for an axis that has room for only a few. Every axis gets two at least."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from domino_tui.charts.base import ANYTHING, Limits
from domino_tui.text.notation import short
from engine.arrays import Floats

# What 2, 3, 4 and more ticks are worth, against the log of the share of the height that the data fill.
_TICKS_WORTH = {2: 0, 3: 0.2, 4: 0.26, 5: 0.3}
_COMFORTABLE_TICKS, _CROWDING_COST, _OFF_CENTRE_COST = 7, 0.03, 0.002
# Data may reach so far into the top and the bottom row beyond their middles, as glyphs have thirds of a cell.
_OVERHANG = 0.36
# A short axis may tick in these steps too, at this cost, if the data then fill it much better.
_OTHER_DIGITS, _OTHER_DIGIT_COST = (3, 4, 6, 8), 0.2
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Axis:
    """Limits and ticks as they are plotted: on a log axis, as powers of ten."""

    low: float
    high: float
    ticks: list[float]
    labels: list[str]

    def place(self, values: Any, cells: int) -> Floats:
        """In cells, from the middle of the first."""
        with np.errstate(all="ignore"):
            return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low) * (cells - 1)

    def tick_cells(self, cells: int) -> list[int]:
        return np.floor(self.place(self.ticks, cells) + 0.5).astype(int).tolist()


class _Candidate(NamedTuple):
    worth: float
    low: float
    high: float
    step: float


def vertical(low: float, high: float, rows: int, log: bool, limits: Limits = ANYTHING) -> Axis:
    """An axis whose ticks fall exactly on rows, evenly, with as little room unused as that allows."""
    low, high = _widened(low, high, limits)
    if low >= 0 and not log:  # An axis of positive values does not reach below zero.
        limits = (max(limits[0], 0), limits[1])
    for candidate in sorted(_candidates(low, high, rows, log, limits), reverse=True)[:5]:
        axis = _axis(candidate.low, candidate.high, candidate.step, log)
        if len(set(axis.tick_cells(rows))) == len(axis.ticks) >= 2:
            return axis
    return _ends_only(low, high, log)


def horizontal(
    low: float, high: float, columns: int, log: bool, whole: bool = False, limits: Limits = ANYTHING
) -> Axis:
    """As many ticks as leave a gap between their labels. With `whole`, they are whole numbers."""
    low, high = _widened(low, high, limits)
    least_step = max((high - low) / 9, 1 if whole and not log else 0)

    def has_room(axis: Axis) -> bool:
        return bool(min(np.diff(axis.place(axis.ticks, columns))) >= max(map(len, axis.labels)) + 2 + columns / 30)

    outermost = None
    for step in _steps(least_step, whole=log and high - low > 1):
        axis = _axis(low, high, step, log)
        if len(axis.ticks) < 2:
            break
        if has_room(axis):
            return axis
        ends = Axis(low, high, [axis.ticks[0], axis.ticks[-1]], [axis.labels[0], axis.labels[-1]])
        outermost = ends if has_room(ends) else outermost
    if outermost:
        return outermost
    # Reach out to the round values on either side.
    wider = _axis(
        max(math.floor(low / step) * step, limits[0]), min(math.ceil(high / step) * step, limits[1]), step, log
    )
    return wider if len(wider.ticks) >= 2 and wider.high > wider.low else _ends_only(low, high, log)


def under_bars(first: int, last: int, columns: int) -> Axis:
    """Whole numbers, each a whole number of columns from the next, with ticks at round ones."""
    pitch = columns // (last - first + 1)
    step = next(int(step) for step in _steps(1, whole=False) if step * pitch >= len(str(last)) + 2)
    ticks = sorted(
        {first, *range(step * math.ceil((first + step / 2) / step), last + 1, step)} if step < last else {first, last}
    )
    low = first - (pitch // 2) / pitch
    return Axis(low, low + (columns - 1) / pitch, [float(tick) for tick in ticks], [str(tick) for tick in ticks])


def _candidates(low: float, high: float, rows: int, log: bool, limits: Limits) -> Iterator[_Candidate]:
    """Each puts a tick on every few rows. Rows are counted from the one where the value would be zero."""
    costs = dict.fromkeys(islice(_steps((high - low) / 12, whole=log and high - low > 1), 14 if log else 6), 0.0)
    if not log:
        costs |= dict.fromkeys(islice(_steps((high - low) / 6, False, _OTHER_DIGITS), 4), _OTHER_DIGIT_COST)
    for step, cost in costs.items():
        for rows_a_tick in range(1 if rows < 7 else 2, rows):
            row = step / rows_a_tick
            first, last = math.floor(low / row + _OVERHANG), math.ceil(high / row - _OVERHANG)
            spare = rows - 1 - (last - first)
            if spare < 0:
                break  # Finer rows fit still less.
            for below in {0, spare // 2, spare, min(spare, max(first, 0))}:
                bottom, top = first - below, first - below + rows - 1
                ticks = math.floor(top / rows_a_tick) - math.ceil(bottom / rows_a_tick) + 1
                is_possible = limits[0] / row - _ROUNDING <= bottom and top <= limits[1] / row + _ROUNDING
                if ticks >= 2 and is_possible:
                    worth = math.log((high - low) / row / (rows - 1)) + _TICKS_WORTH[min(ticks, 5)] - cost
                    worth -= _CROWDING_COST * max(0, ticks - _COMFORTABLE_TICKS)
                    worth -= _OFF_CENTRE_COST * abs(below - spare // 2)
                    yield _Candidate(worth, bottom * row, top * row, step)


def _widened(low: float, high: float, limits: Limits) -> tuple[float, float]:
    if high - low > 1e-12 * max(abs(low), abs(high), 1e-280):
        return low, high
    margin = abs(low) / 10 if abs(low) > 1e-280 else 1
    return max(low - margin, limits[0]), min(high + margin, limits[1])


def _steps(least: float, whole: bool, digits: tuple[int, ...] = (1, 2, 5)) -> Iterator[float]:
    """1, 2, 5, 10, … from `least` up; or any whole number, for a log axis that spans decades."""
    if whole:
        yield from count(max(1, math.ceil(least)))
    for power in count(math.floor(math.log10(least))):
        yield from (step for digit in digits if (step := digit * 10.0**power) >= least)


def _axis(low: float, high: float, step: float, log: bool) -> Axis:
    if log and step < 1 and max(abs(low), abs(high)) < 300:
        return _within_a_decade(low, high, step)
    ticks = [i * step for i in range(math.ceil(low / step - 1e-5), math.floor(high / step + 1e-5) + 1)]
    labels = [_power(round(tick)) if log else _label(tick, step, max(abs(low), abs(high))) for tick in ticks]
    return Axis(low, high, [min(max(tick, low), high) for tick in ticks], labels)


def _within_a_decade(low: float, high: float, step: float) -> Axis:
    """Here round values read better than round logarithms. There are about as many as `step` would give."""
    least_step = 0.999 * step / (high - low) * (10**high - 10**low)
    linear = _axis(10**low, 10**high, next(_steps(least_step, whole=False)), log=False)
    kept = [(math.log10(tick), label) for tick, label in zip(linear.ticks, linear.labels, strict=True) if tick > 0]
    return Axis(low, high, [min(max(tick, low), high) for tick, _ in kept], [label for _, label in kept])


def _ends_only(low: float, high: float, log: bool) -> Axis:
    """With as few digits as tell the two ends apart."""
    ends = [10 ** min(end, 308) if log else end for end in (low, high)]
    digits = next((digits for digits in range(2, 17) if f"{ends[0]:.{digits - 1}g}" != f"{ends[1]:.{digits - 1}g}"), 17)
    return Axis(low, high, [low, high], [f"{end:.{digits}g}" for end in ends])


def _power(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -2 <= exponent <= 3 else f"1e{exponent}"


def _label(tick: float, step: float, largest: float) -> str:
    places = -math.floor(math.log10(step) + _ROUNDING)
    if tick == 0:
        return "0"
    if 1e4 <= largest < 1e15 and step >= largest / 100:
        return short(tick)
    if largest < 1e-3 or largest >= 1e7:
        digits = max(0, math.floor(math.log10(abs(tick)) + _ROUNDING) + places)
        mantissa, exponent = f"{tick:.{digits}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{tick:.{max(places, 0)}f}"
