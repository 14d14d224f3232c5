"""The autocorrelation of a run's density, as it is measured.

Lags are given in avalanches, which is the time of the Ito equation. The series is normally the paper's ρ(i), the
density just after each avalanche. For γ = 1 avalanches come in bunches, and the chain's curve is known only against
steps. So a large ring is then sampled at even steps, and a lag is the mean number of avalanches in that many steps.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.macro import measured
from engine.macro.lag_sums import BATCHES, LagSums
from engine.micro import layout
from engine.rule import Rule
from engine.snapshot import Snapshot
from engine.theories import ito_solution

# A series is thinned so that this many lags cover what is asked for.
_LAGS = 256
# A lag is measured only if the series is at least this many times as long.
_MIN_LENGTH_IN_LAGS = 4
# A series must have this many values in each of its batches.
_MIN_BATCH_LENGTH = 8

# Up to this size the chain gives the autocorrelation of ρ(i) itself, under any rule.
_MAX_SOLVED_SIZE = 20
# For γ = 1 the density is sampled this many times in a correlation time, and no more than this many times in all.
_SAMPLES_PER_CORRELATION_TIME = 16
_MAX_SAMPLES = 1 << 15
# The trace serves instead if it has this many entries in a correlation time.
_MIN_TRACE_ENTRIES = 4
# Without the trace, the fills between two avalanches are interpolated. That hides about this variance, in cells².
_UNSEEN_VARIANCE = 0.5
# A ring that is so empty that this would put C off by more keeps the series ρ(i).
_MAX_SAMPLING_ERROR = 0.05

# A measured value differs significantly from a curve if it is this many standard errors away.
_SIGNIFICANT_ERRORS = 3


class MeasuredMemory(NamedTuple):
    """The measured autocorrelation, with an entry in each array for each lag."""

    lags: Floats  # In avalanches.
    values: Floats
    errors: Floats

    def largest_miss(self, curve: Floats) -> float:
        """Return the largest significant distance from a curve that has a value at each lag, or 0 if none is."""
        distance = np.abs(self.values - curve)
        is_significant = (distance > _SIGNIFICANT_ERRORS * self.errors) & (self.lags > 0)
        return float(distance[is_significant].max(initial=0))


@dataclass(frozen=True, eq=False)
class PooledMemory:
    """The sums of all the stretches of a run's series that have been seen. A snapshot holds only the latest."""

    run: tuple[int, int, Rule, int]  # The size, the seed, the rule and the burn-in.
    stride: int  # The series was thinned to one value in this many.
    last_step: int
    sums: LagSums

    def fits(self, snapshot: Snapshot, stride: int) -> bool:
        """Return whether these sums are from the past of this snapshot's run, and are thinned by this stride."""
        return self.run == _run_of(snapshot) and self.last_step <= snapshot.step and self.stride == stride


def measure(snapshot: Snapshot, max_lag: float, pooled: PooledMemory | None = None) -> MeasuredMemory | None:
    """Return the autocorrelation up to a lag of `max_lag` avalanches, or None while the series is too short.

    It is taken from the snapshot's own series, or from `pooled` if that has more values.
    """
    series = _series(snapshot, snapshot.burn_in, max_lag)
    if not series.is_long_enough:
        return None
    if pooled is not None and pooled.fits(snapshot, series.stride) and pooled.sums.count > len(series.rho):
        sums = pooled.sums
    else:
        sums = LagSums.of(series.rho, _LAGS)

    last_lag = min(int(max_lag / series.spacing), len(series.rho) // _MIN_LENGTH_IN_LAGS)
    lags = np.arange(last_lag + 1, dtype=np.float64) * series.spacing
    return MeasuredMemory(lags, *sums.correlations(last_lag))


def pool(pooled: PooledMemory | None, snapshot: Snapshot, max_lag: float) -> PooledMemory | None:
    """Return `pooled` with the snapshot's new values added, once they are at least half of its series.

    The pool begins afresh if it is from another run, or if the run has gone back.
    """
    whole = _series(snapshot, snapshot.burn_in, max_lag)
    if not whole.is_long_enough:
        return None
    if pooled is None or not pooled.fits(snapshot, whole.stride):
        return PooledMemory(_run_of(snapshot), whole.stride, snapshot.step, LagSums.of(whole.rho, _LAGS))

    new = _series(snapshot, pooled.last_step, max_lag)
    if 2 * len(new.rho) < len(whole.rho):
        return pooled
    return replace(pooled, last_step=snapshot.step, sums=pooled.sums.with_stretch(new.rho))


def avalanches_per_step(snapshot: Snapshot) -> float:
    """Return the measured rate of avalanches. In the burn-in it is taken over all steps, and is never zero."""
    if snapshot.avalanches:
        return snapshot.avalanches / (snapshot.step - snapshot.burn_in)
    events = int(snapshot.tally.counters[layout.EVENTS])
    return (events + 1) / (snapshot.step + 1)


def _run_of(snapshot: Snapshot) -> tuple[int, int, Rule, int]:
    return snapshot.size, snapshot.seed, snapshot.rule, snapshot.burn_in


class _Series(NamedTuple):
    """Evenly spaced values of the density."""

    rho: Floats
    spacing: float  # The mean number of avalanches between two values.
    stride: int = 1

    @property
    def is_long_enough(self) -> bool:
        """Whether it has enough values for errors, and they are not all the same."""
        return len(self.rho) >= BATCHES * _MIN_BATCH_LENGTH and bool(np.ptp(self.rho) > 0)


def _series(snapshot: Snapshot, after_step: int, max_lag: float) -> _Series:
    """Return the run's recent densities after a step, thinned by a power of two so that _LAGS reach `max_lag`."""
    if is_sampled_in_steps(snapshot.size, snapshot.rule):
        rho, steps_apart = _densities_in_steps(snapshot, after_step)
        spacing = steps_apart * avalanches_per_step(snapshot)
    else:
        rho = measured.settled_series(snapshot.tally, snapshot.size, snapshot.rule, after_step)
        spacing = ito_solution.measured_spacing(snapshot)
    stride = 1 << int(max_lag / spacing / _LAGS).bit_length()
    return _Series(rho[::stride], spacing * stride, stride)


def is_sampled_in_steps(size: int, rule: Rule) -> bool:
    """Return whether the series is taken at even steps because of the rule, rather than after each avalanche."""
    return rule.gamma == 1 and size > _MAX_SOLVED_SIZE and sampling_error(size, rule) <= _MAX_SAMPLING_ERROR


def sampling_error(size: int, rule: Rule) -> float:
    """Return how far C may be off for γ = 1, because a series in steps leaves out the scatter of the fills.

    That scatter is a fraction of one cell², and the whole variance is at least of the order of the occupancy Nρ.
    """
    mean_occupancy = size * rule.nu / (rule.nu + rule.mu)
    return _UNSEEN_VARIANCE / mean_occupancy


def _densities_in_steps(snapshot: Snapshot, after_step: int) -> tuple[Floats, int]:
    """Return the recent densities of a run with γ = 1 at even steps, and the number of steps between two of them."""
    correlation_steps = snapshot.size / (snapshot.rule.nu + snapshot.rule.mu)
    trace_steps = layout.trace_steps(snapshot.size)
    if correlation_steps >= _MIN_TRACE_ENTRIES * trace_steps:
        last_entry = snapshot.step // trace_steps
        entries = np.arange(max(after_step // trace_steps, last_entry - layout.TRACE) + 1, last_entry + 1)
        return snapshot.tally.trace[entries % layout.TRACE] / snapshot.size, trace_steps

    steps_apart = math.ceil(correlation_steps / _SAMPLES_PER_CORRELATION_TIME)
    return _between_avalanches(snapshot, after_step, steps_apart), steps_apart


def _between_avalanches(snapshot: Snapshot, after_step: int, steps_apart: int) -> Floats:
    """Return the density at even steps, from the recent avalanches.

    It is known just after one avalanche and just before the next. In between it climbs on average as 1 − exp(−νt/N).
    """
    events = snapshot.recent
    if len(events.step) < 2:
        return np.empty(0)
    end = int(events.step[-1])
    start = max(after_step + 1, int(events.step[0]), end - _MAX_SAMPLES * steps_apart)
    steps = np.arange(start, end, steps_apart)

    following = events.step.searchsorted(steps, side="right")
    previous = following - 1
    rise = events.rho[following] + events.size[following] / snapshot.size - events.rho[previous]
    steps_of_climb = np.maximum(events.step[following] - 1 - events.step[previous], 1)
    fill_rate = snapshot.rule.nu / snapshot.size
    share_of_rise = np.expm1(-fill_rate * (steps - events.step[previous])) / np.expm1(-fill_rate * steps_of_climb)
    return np.asarray(events.rho[previous] + rise * share_of_rise)
