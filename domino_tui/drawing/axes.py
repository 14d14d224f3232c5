"""Round ticks for an axis that has room for only a few."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

from domino_tui.text.notation import short

# What 0, 1, … 5 ticks are worth, against the log of the share of the height that the data fill.
_TICKS_WORTH = (-9, -9, 0, 0.25, 0.33, 0.38)


@dataclass(frozen=True)
class Axis:
    """Limits and ticks as they are plotted: on a log axis, as powers of ten."""

    low: float
    high: float
    ticks: list[float]
    labels: list[str]


def vertical(low: float, high: float, rows: int, log: bool) -> Axis:
    """An axis whose ticks fall exactly on rows, evenly, with as little room unused as that allows."""
    low, high = _widened(low, high)
    choices = []
    for step in islice(_steps((high - low) / 12, log and high - low > 1), 14):
        for apart in range(1 if rows < 7 else 2, rows):
            row = step / apart
            first, last = math.floor(low / row + 1e-9), math.ceil(high / row - 1e-9)
            spare = rows - 1 - (last - first)
            # An axis of positive values does not reach below zero.
            most = min(spare, first) if first >= 0 and not log else spare
            for below in {0, min(spare // 2, most), most} if spare >= 0 else ():
                bottom, top = first - below, first - below + rows - 1
                ticks = top // apart + -bottom // apart + 1
                worth = _TICKS_WORTH[min(ticks, 5)] - 0.03 * max(0, ticks - 7) - 0.002 * abs(below - spare // 2)
                choices.append((math.log((high - low) / row / (rows - 1)) + worth, bottom * row, top * row, step))
    return _axis(*max(choices)[1:], log) if choices else _axis(low, high, high - low, log)


def horizontal(low: float, high: float, columns: int, log: bool, whole: bool = False) -> Axis:
    """As many ticks as leave a gap between their labels. With `whole`, they are whole numbers."""
    low, high = _widened(low, high)
    for step in _steps(max((high - low) / 9, whole and not log), log and high - low > 1):
        axis = _axis(low, high, step, log)
        room = step / (high - low) * (columns - 1)
        if room >= max(map(len, axis.labels), default=0) + 2 + columns / 30 or len(axis.ticks) < 2:
            if len(axis.ticks) >= 2:
                return axis
            return _axis(math.floor(low / step) * step, math.ceil(high / step) * step, step, log)
    raise AssertionError("the steps grow without end")


def _widened(low: float, high: float) -> tuple[float, float]:
    if high - low > 1e-12 * max(abs(low), abs(high), 1e-280):
        return low, high
    margin = abs(low) / 10 or 1
    return low - margin, high + margin


def _steps(least: float, whole: bool) -> Iterator[float]:
    """1, 2, 5, 10, … from `least` up; on a log axis that spans decades, any whole number."""
    if whole:
        yield from count(max(1, math.ceil(least)))
    for power in count(math.floor(math.log10(least))):
        yield from (step for digit in (1, 2, 5) if (step := digit * 10.0**power) >= least)


def _axis(low: float, high: float, step: float, log: bool) -> Axis:
    if log and step < 1:
        # Within a decade, round values read better than round logarithms.
        plain = _axis(10**low, 10**high, next(_steps(step * (10**high - 10**low) / (high - low) * 0.999, False)), False)
        kept = [(math.log10(tick), label) for tick, label in zip(plain.ticks, plain.labels, strict=True) if tick > 0]
        return Axis(low, high, [min(max(tick, low), high) for tick, _ in kept], [label for _, label in kept])
    ticks = [i * step for i in range(math.ceil(low / step - 1e-5), math.floor(high / step + 1e-5) + 1)]
    labels = [_power(round(tick)) if log else _label(tick, step, max(abs(low), abs(high))) for tick in ticks]
    return Axis(low, high, [min(max(tick, low), high) for tick in ticks], labels)


def _power(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -2 <= exponent <= 3 else f"1e{exponent}"


def _label(tick: float, step: float, largest: float) -> str:
    places = -math.floor(math.log10(step) + 1e-9)
    if tick == 0:
        return "0"
    if 1e4 <= largest < 1e15 and step >= largest / 100:
        return short(tick)
    if largest < 1e-3 or largest >= 1e7:
        mantissa, exponent = f"{tick:.{max(0, math.floor(math.log10(abs(tick)) + 1e-9) + places)}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{tick:.{max(places, 0)}f}"
