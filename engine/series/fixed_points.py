"""Where the drift surely changes sign, and how long x stays there."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from engine.arrays import Floats

# a has a sign where it is so many standard errors from zero.
SURE = 2.5


class FixedPoint(NamedTuple):
    """A root of a. `relaxation_time` is −1/a′, and `escape_time` the mean time to another stable point, or NaN."""

    x: float
    x_error: float
    stable: bool
    relaxation_time: float
    relaxation_time_error: float
    escape_time: float = math.nan
    escapes: int = 0  # Those in the data, and
    counted_escape_time: float = math.nan  # the time spent in this well over their number.
    escape_time_error: float = math.nan


def find(x: Floats, a: Floats, b: Floats, sure: float = SURE) -> list[FixedPoint]:
    """One point between each two stretches in which a surely has opposite signs.

    Row 0 of `a` and `b` is the estimate on the even grid `x`. The other rows are draws from its errors.
    """
    sureness = np.abs(a[0]) / a[1:].std(axis=0)
    (signed,) = np.nonzero(sureness > sure)
    stretches = np.split(signed, np.flatnonzero(np.diff(a[0, signed] > 0)) + 1)
    points = []
    for left, right in pairwise(stretches):
        bracket, curves = slice(left[-1], right[0] + 1), a
        if np.ptp(np.sign(np.diff(a[0, bracket]))):
            # a wavers within its errors of zero. A straight line stands in, between the places where it is surest.
            bracket = slice(left[sureness[left].argmax()], right[sureness[right].argmax()] + 1)
            slope, height = np.polyfit(x[bracket] - x.mean(), a[:, bracket].T, 1)
            curves = height[:, None] + slope[:, None] * (x - x.mean())
        points.append(_root(x, curves, bracket, is_stable=bool(a[0, left[0]] > 0)))
    wells = [point.x for point in points if point.stable]
    for number, point in enumerate(points):
        if point.stable and len(wells) > 1:
            times = _escape_times(x, a, b, point.x, wells)
            low, high = np.quantile(times[1:], [0.16, 0.84])
            points[number] = point._replace(escape_time=float(times[0]), escape_time_error=float(high - low) / 2)
    return points


def _root(x: Floats, a: Floats, bracket: slice, is_stable: bool) -> FixedPoint:
    """Its errors are those of a and a′ there, carried to first order."""
    slopes = np.gradient(a, x, axis=1)
    i = min(bracket.start + max(int(np.sum((a[0, bracket] > 0) == is_stable)), 1), bracket.stop - 1) - 1
    part = float(np.clip(a[0, i] / (a[0, i] - a[0, i + 1]), 0, 1))
    value, slope = ((1 - part) * table[:, i] + part * table[:, i + 1] for table in (a, slopes))
    moves = -value[1:] / slope[0]
    slope_error = float((slope[1:] + moves * (slopes[0, i + 1] - slopes[0, i]) / (x[1] - x[0])).std())
    root, widest = float(x[i] + part * (x[1] - x[0])), float(np.ptp(x[bracket])) / 2
    time = -1 / float(slope[0]) if abs(slope[0]) > slope_error else math.nan  # As for a = −x³, which has none.
    return FixedPoint(root, min(float(moves.std()), widest), is_stable, time, slope_error * time**2)


def _escape_times(x: Floats, a: Floats, b: Floats, well: float, wells: list[float]) -> Floats:
    """T of aT′ + bT″/2 = −1, with T = 0 at the wells on both sides, and T′ = 0 at an end without one.

    It is the integral of the Green's function of Karlin and Taylor, A Second Course in Stochastic Processes, ch. 15.
    """
    below, above = [each for each in wells if each < well], [each for each in wells if each > well]
    inside = (x >= max(below, default=x[0])) & (x <= min(above, default=x[-1]))
    x, a, b = x[inside], a[:, inside], np.maximum(b[:, inside], 1e-6 * b[0].max())
    start, potential = int(np.searchsorted(x, well)), cumulative_trapezoid(-2 * a / b, x, initial=0)
    scale = np.exp(np.clip(potential - potential[:, [start]], -300, 300))
    to_left = cumulative_trapezoid(scale, x, initial=0) if below else np.ones_like(scale)
    to_right = -cumulative_trapezoid(scale[:, ::-1], x[::-1], initial=0)[:, ::-1] if above else np.ones_like(scale)
    green = np.where(x < x[start], to_left * to_right[:, [start]], to_left[:, [start]] * to_right)
    whole = to_left[:, start] + to_right[:, start] if below and above else 1
    return np.asarray(np.trapezoid(2 * green / (b * scale), x) / whole)


def with_counted_escapes(points: list[FixedPoint], values: Floats, times: Floats) -> list[FixedPoint]:
    """A well is left when the series next reaches another's bottom. It is remembered across missing values."""
    wells, known = np.array([point.x for point in points if point.stable]), np.isfinite(values + times)
    if len(wells) < 2:
        return points
    between, steps = np.searchsorted(wells, values[known]), np.diff(times[known])
    # The well last reached, from each crossing of a well's bottom on; unknown again where a new track begins.
    reached = np.where(np.diff(between) > 0, between[1:] - 1, between[1:])
    is_news = (np.diff(between) != 0) | (steps <= 0)
    state = np.where(is_news & (steps > 0), reached, -1)[np.maximum.accumulate(np.arange(len(steps)) * is_news)]
    counted = []
    for point in points:
        is_in = (state == np.searchsorted(wells, point.x)) & point.stable
        escapes = int(np.sum(is_in[:-1] & ~is_in[1:] & (state[1:] >= 0)))
        counted.append(point._replace(escapes=escapes, counted_escape_time=steps[is_in].sum() / (escapes or math.nan)))
    return counted
