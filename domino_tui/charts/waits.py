"""The chart of the waiting times between large avalanches."""

from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import POSITIVE, Accuracy, Chart, Layer, reference_curve
from domino_tui.charts.large_size import forecast_of
from domino_tui.charts.scene import Scene
from engine.macro.waits import are_regular, coefficient_of_variation, poisson_density, waits_among
from engine.meso.distribution import Distribution

# The chart stays empty with fewer waits than these.
_MIN_WAITS = 20
_MIN_PROVISIONAL_WAITS = 3
# With more waits than these, regular ones get finer bins, and finer still.
_MANY_WAITS = 100
_VERY_MANY_WAITS = 2000
# Among many waits, a bin is shown if it holds this many, or else a tenth as many as the fullest.
_ENOUGH_WAITS_IN_A_BIN = 5
_CURVE_POINTS = 60  # Enough for the Poisson curve to look smooth.


class _Waits(NamedTuple):
    """The waiting times between large avalanches."""

    min_size: int  # The size from which an avalanche counts as large.
    steps: Distribution  # How often each number of steps has passed between two of them.
    is_provisional: bool


def waiting_times(scene: Scene) -> Chart:
    """Return p(t), the distribution of the waiting times, beside that of a Poisson process with the same mean.

    Regular waits stand out as a peak on linear axes. Others span decades, and get log–log axes.
    """
    min_size, waits, is_provisional = _waits_to_plot(scene)
    title = f"Waits for w ≥ {min_size:,},"
    min_waits = _MIN_PROVISIONAL_WAITS if is_provisional else _MIN_WAITS
    if waits.total < min_waits:
        return Chart(title, x_label="t, steps", y_label="p(t)", layers=[], waiting=True)

    is_regular = are_regular(waits)
    variation = coefficient_of_variation(waits)
    binned = waits.logarithmic(_bins_per_octave(waits.total, is_regular))
    shown = _bins_to_show(binned)
    points = Layer(
        f"measured, CV {variation:.2f}",
        binned.k[shown],
        binned.density[shown],
        kind="points",
        error=binned.error[shown],
        legend="provisional" if is_provisional else "measured",
    )

    if is_regular:
        times = np.linspace(0, points.x[-1], _CURVE_POINTS)
    else:
        times = np.geomspace(points.x[0], points.x[-1], _CURVE_POINTS)
    poisson = reference_curve("Poisson", times, poisson_density(times, mean_wait=waits.moment(1)))
    return Chart(
        title,
        x_label="t, steps",
        y_label="p(t)",
        layers=[poisson, points],
        log_x=not is_regular,
        log_y=not is_regular,
        y_range=(0,) if is_regular else (),
        x_limits=POSITIVE,
        theory=Accuracy("if random", "a Poisson process"),
        remark=f"Their standard deviation is {variation:.0%} of the mean (Poisson: 100%).",
    )


def _waits_to_plot(scene: Scene) -> _Waits:
    """Return the run's waiting times. While they are few, the screen shows those among the recent avalanches."""
    forecast = forecast_of(scene)
    if forecast.waits.total >= _MIN_WAITS or scene.is_export:
        return _Waits(forecast.size, forecast.waits, is_provisional=False)
    # The recent avalanches include those of the burn-in, but reach back only so far.
    recent = scene.snapshot.recent
    recent_waits = waits_among(recent.step, recent.size, forecast.size)
    fuller = max(forecast.waits, recent_waits, key=lambda waits: waits.total)
    return _Waits(forecast.size, fuller, is_provisional=True)


def _bins_per_octave(wait_count: float, is_regular: bool) -> int:
    """Return how finely to bin the waits. Regular ones have a narrow peak, which many of them can resolve."""
    if is_regular and wait_count > _VERY_MANY_WAITS:
        return 8
    if is_regular and wait_count > _MANY_WAITS:
        return 4
    return 2


def _bins_to_show(binned: Distribution) -> np.ndarray:
    """Return which bins to plot: all that hold a wait or, among many waits, those that are not nearly empty."""
    if binned.total > _MANY_WAITS:
        return binned.counts >= min(_ENOUGH_WAITS_IN_A_BIN, binned.counts.max() / 10)
    return binned.counts > 0
