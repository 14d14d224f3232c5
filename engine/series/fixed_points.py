"""The fixed points of an equation, where its drift a significantly changes sign, and how long x stays near them."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.series.escapes import count_escapes, mean_escape_times

# These quantiles of a Gaussian lie one standard deviation to either side of its mean.
_ONE_SIGMA_QUANTILES = (0.16, 0.84)


class FixedPoint(NamedTuple):
    """A root of the drift a. A time that is not known is NaN."""

    x: float
    x_error: float
    stable: bool
    relaxation_time: float  # It is −1/a′, and so negative at an unstable point.
    relaxation_time_error: float
    escape_time: float = math.nan  # The equation's mean time from this stable point to another.
    escapes: int = 0  # The number of such escapes in the data.
    counted_escape_time: float = math.nan  # The time that the data spend in this well, over that number.
    escape_time_error: float = math.nan


def wells_among(points: list[FixedPoint]) -> list[FixedPoint]:
    """Return the stable points, which are the bottoms of the potential's wells."""
    return [point for point in points if point.stable]


def find_fixed_points(x: Floats, a: Floats, b: Floats, sigmas: float) -> list[FixedPoint]:
    """Return a point between each two ranges of x in which a has opposite signs, by over `sigmas` standard errors.

    Row 0 of `a` and of `b` is the estimate on the even grid `x`. The other rows are draws from its errors.
    """
    significance = np.abs(a[0]) / a[1:].std(axis=0)
    (significant,) = np.nonzero(significance > sigmas)
    sign_changes = np.flatnonzero(np.diff(a[0, significant] > 0)) + 1
    ranges = np.split(significant, sign_changes)
    points = [_point_between(x, a, significance, left, right) for left, right in pairwise(ranges)]
    return _with_escape_times(points, x, a, b)


def _point_between(x: Floats, a: Floats, significance: Floats, left: Ints, right: Ints) -> FixedPoint:
    """Return the fixed point between two ranges of the grid's indices, in which a has opposite signs."""
    is_stable = bool(a[0, left[0]] > 0)
    gap = slice(left[-1], right[0] + 1)
    is_monotonic = np.ptp(np.sign(np.diff(a[0, gap]))) == 0
    if is_monotonic:
        return _root(x, a, gap, is_stable)

    # Here a wavers within its errors of zero. A straight line stands in, between its two most significant places.
    first = left[significance[left].argmax()]
    last = right[significance[right].argmax()]
    bracket = slice(first, last + 1)
    slope, height = np.polyfit(x[bracket] - x.mean(), a[:, bracket].T, 1)
    lines = height[:, None] + slope[:, None] * (x - x.mean())
    return _root(x, lines, bracket, is_stable)


def _root(x: Floats, a: Floats, bracket: slice, is_stable: bool) -> FixedPoint:
    """Return the root of a within a bracket of the grid, in which a is monotonic.

    The errors are carried to first order. A draw that changes a by δa moves the root by δx = −δa/a′, and changes the
    slope there by δa′ + a″·δx. The relaxation time τ = −1/a′ then has the error τ²·(error of a′).
    """
    spacing = x[1] - x[0]
    count_before_root = int(np.sum((a[0, bracket] > 0) == is_stable))
    above = min(bracket.start + max(count_before_root, 1), bracket.stop - 1)
    below = above - 1
    fraction = float(np.clip(a[0, below] / (a[0, below] - a[0, above]), 0, 1))
    root = float(x[below] + fraction * spacing)

    slopes = np.gradient(a, x, axis=1)
    a_at_root = (1 - fraction) * a[:, below] + fraction * a[:, above]
    slope_at_root = (1 - fraction) * slopes[:, below] + fraction * slopes[:, above]
    slope = float(slope_at_root[0])

    root_shifts = -a_at_root[1:] / slope
    half_bracket = float(np.ptp(x[bracket])) / 2
    root_error = min(float(root_shifts.std()), half_bracket)
    slope_changes = root_shifts * (slopes[0, above] - slopes[0, below]) / spacing
    slope_error = float((slope_at_root[1:] + slope_changes).std())

    # A slope that may be zero, as that of a = −x³ is, gives no relaxation time.
    relaxation_time = -1 / slope if abs(slope) > slope_error else math.nan
    return FixedPoint(root, root_error, is_stable, relaxation_time, slope_error * relaxation_time**2)


def _with_escape_times(points: list[FixedPoint], x: Floats, a: Floats, b: Floats) -> list[FixedPoint]:
    """Return the points with the equation's escape time for each stable one, if there are several of those."""
    wells = [well.x for well in wells_among(points)]
    if len(wells) < 2:
        return points

    def completed(well: FixedPoint) -> FixedPoint:
        times = mean_escape_times(x, a, b, well.x, wells)
        low, high = np.quantile(times[1:], _ONE_SIGMA_QUANTILES)
        return well._replace(escape_time=float(times[0]), escape_time_error=float(high - low) / 2)

    return [completed(point) if point.stable else point for point in points]


def with_counted_escapes(points: list[FixedPoint], values: Floats, times: Floats) -> list[FixedPoint]:
    """Return the points with the escapes that a series makes from each stable one, if there are several of those."""
    wells = [well.x for well in wells_among(points)]
    if len(wells) < 2:
        return points
    escapes_by_well = count_escapes(wells, values, times)

    def completed(well: FixedPoint) -> FixedPoint:
        escapes = escapes_by_well[well.x]
        return well._replace(escapes=escapes.number, counted_escape_time=escapes.mean_time)

    return [completed(point) if point.stable else point for point in points]
