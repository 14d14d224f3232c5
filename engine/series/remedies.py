"""What can be done to a series before it is fitted: its logarithm, a trend or a cycle removed, an angle unwound."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from engine.arrays import Floats
from engine.checks import within
from engine.errors import InputError

HARMONICS, _FITTED_SAMPLES = 3, 200_000


@dataclass(frozen=True)
class Remedies:
    """The width of `detrend` and the periods of `cycle` are in the unit of time, and `wrap` is in that of x."""

    log: bool = False
    detrend: str | float | None = None
    cycle: tuple[float, ...] = ()
    wrap: float | None = None

    @classmethod
    def of(cls, log: Any, detrend: Any, cycle: Any, wrap: Any) -> Self:
        if detrend is not None and not (isinstance(detrend, str) and detrend == "linear"):
            detrend = within("detrend, unless it is linear,", detrend, 1e-30, 1e30)
        cycles = () if cycle is None else cycle if isinstance(cycle, tuple | list) else (cycle,)
        wrap = None if wrap is None else within("wrap", wrap, 1e-30, 1e30)
        if wrap and (log or detrend or cycles):
            raise InputError("an angle has no logarithm, trend or cycle to remove: use --wrap alone")
        return cls(bool(log), detrend, tuple(within("cycle", each, 1e-30, 1e30) for each in cycles), wrap)

    def __str__(self) -> str:
        trend = "a straight line" if self.detrend == "linear" else f"a running mean over {self.detrend or 0:g}"
        parts = [trend] if self.detrend else []
        parts += [f"a cycle of {period:.10g}" for period in self.cycle]
        done = ["the natural logarithm"] if self.log else []
        done += [f"less {' and '.join(parts)}"] if parts else []
        done += [f"on a circle of {self.wrap:g}"] if self.wrap else []
        return ", ".join(done)


def logarithm(values: Floats) -> Floats:
    if count := np.count_nonzero(values <= 0):
        raise InputError(f"--log needs positive values, and {count:,} are not; --missing 0 leaves out zeros")
    return np.log(values)


def slow_part(values: Floats, times: Floats, dt: float, remedies: Remedies) -> Floats:
    """The mean with the trend and the cycles, which are fitted together."""
    (known,) = np.nonzero(np.isfinite(values) & np.isfinite(times))
    times = times - times[known].min()
    length = times[known].max()
    for name, time in (*(("cycle", period) for period in remedies.cycle), ("detrend", remedies.detrend)):
        if isinstance(time, float) and not 2 * dt <= time <= length:
            raise InputError(
                f"--{name} takes a time from {2 * dt:g}, two steps, to {length:g}, the record: not {time:g}"
            )
    multiples = range(1, HARMONICS + 1)
    rates = [2 * np.pi * n / period for period in remedies.cycle for n in multiples if period / n >= 2 * dt]

    def basis(t: Floats) -> Floats:
        waves = [wave(rate * t) for rate in rates for wave in (np.sin, np.cos)]
        return np.column_stack([np.ones(len(t)), t / length if remedies.detrend else 0 * t, *waves])

    some = known if len(known) <= _FITTED_SAMPLES else np.random.default_rng(0).choice(known, _FITTED_SAMPLES)
    weights = np.linalg.lstsq(basis(times[some]), values[some], rcond=1e-6)[0]
    removed = np.concatenate([basis(part) @ weights for part in np.array_split(times, len(times) // 10**5 + 1)])
    if isinstance(remedies.detrend, float):
        known = known[np.argsort(times[known], kind="stable")]
        when, totals = times[known], np.append(0, np.cumsum((values - removed)[known]))
        first = np.searchsorted(when, when - remedies.detrend / 2)
        after = np.searchsorted(when, when + remedies.detrend / 2, side="right")
        removed[known] += (totals[after] - totals[first]) / (after - first)
    return removed


def on_a_circle(values: Floats, period: float) -> Floats:
    """Within half a period of the mean direction, so that the seam lies where the series is seldom."""
    middle = np.angle(np.nanmean(np.exp(2j * np.pi * values / period))) * period / (2 * np.pi)
    low, high = np.nanmin(values), np.nanmax(values)
    if high - low > 1.05 * period and np.nanmax(np.abs(np.diff(values))) > 1.05 * period:
        raise InputError(f"the values run from {low:g} to {high:g}, so they are not on a circle of {period:g}")
    middle += period * np.rint(((low + high) / 2 - middle) / period)
    return np.asarray((values - middle + period / 2) % period + middle - period / 2)


def across_the_seam(values: Floats, times: Floats, period: float, lag: int) -> tuple[Floats, Floats]:
    """Where the series crosses the seam, it goes on past it for one pair, breaks, and resumes on the other side.

    So every pair starts on the circle, and has its true step.
    """
    steps = np.diff(values, prepend=np.nan)
    turns = np.where(np.abs(steps) > period / 2, -np.sign(steps), 0)
    (crossings,) = np.nonzero(turns)
    ahead, unwound = crossings[:, None] + np.arange(lag + 1), period * np.cumsum(turns)
    is_inside, ahead = ahead < len(values), np.minimum(ahead, len(values) - 1)
    onward = np.where(is_inside, (values + unwound)[ahead] - unwound[crossings - 1, None], np.nan)
    onward[:, -1] = np.nan
    places = np.repeat(crossings, lag + 1)
    return np.insert(values, places, onward.ravel()), np.insert(times, places, times[ahead].ravel())
