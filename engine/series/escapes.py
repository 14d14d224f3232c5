"""The time that x takes from the bottom of one well to that of another: by the equation, and counted in the data."""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from engine.arrays import Floats, Ints

# b is kept above this share of its largest value, as it is a divisor.
_MIN_SHARE_OF_B = 1e-6
# An exponent is clipped to this size, so that a product of two exponentials does not overflow.
_MAX_EXPONENT = 300
# This stands for the well that a series is in, until it has reached the bottom of one.
_UNKNOWN_WELL = -1


def mean_escape_times(x: Floats, a: Floats, b: Floats, start: float, wells: list[float]) -> Floats:
    """Return the mean time from the well at `start` to a neighbouring one, for each row of a and b on the grid `x`.

    The time T solves aT′ + bT″/2 = −1, with T = 0 at the neighbouring wells, and T′ = 0 at an end of the grid that has
    none. With the scale density s(x) = exp(−∫ 2a/b dx), and its integrals L(x) from the left end and R(x) to the right,

        T = ∫ 2·G(x)/(b(x)·s(x)) dx,    G(x) = L(min(x, start))·R(max(x, start)) / (L(start) + R(start)).

    This G is the Green's function of Karlin and Taylor, A Second Course in Stochastic Processes, ch. 15. On a side that
    has no well, L or R is replaced by 1, and so is the divisor.
    """
    wells_below = [well for well in wells if well < start]
    wells_above = [well for well in wells if well > start]
    is_inside = (x >= max(wells_below, default=x[0])) & (x <= min(wells_above, default=x[-1]))
    x = x[is_inside]
    a = a[:, is_inside]
    b = np.maximum(b[:, is_inside], _MIN_SHARE_OF_B * b[0].max())
    at_start = int(np.searchsorted(x, start))

    exponent = cumulative_trapezoid(-2 * a / b, x, initial=0)
    scale_density = np.exp(np.clip(exponent - exponent[:, [at_start]], -_MAX_EXPONENT, _MAX_EXPONENT))
    left = np.ones_like(scale_density)
    if wells_below:
        left = cumulative_trapezoid(scale_density, x, initial=0)
    right = np.ones_like(scale_density)
    if wells_above:
        right = -cumulative_trapezoid(scale_density[:, ::-1], x[::-1], initial=0)[:, ::-1]

    green = np.where(x < x[at_start], left * right[:, [at_start]], left[:, [at_start]] * right)
    times = np.asarray(np.trapezoid(2 * green / (b * scale_density), x))
    if wells_below and wells_above:
        return times / (left[:, at_start] + right[:, at_start])
    return times


class Escapes(NamedTuple):
    """The escapes that a series makes from one well."""

    number: int
    mean_time: float  # The time spent in the well over their number, or NaN if there are none.


def count_escapes(wells: list[float], values: Floats, times: Floats) -> dict[float, Escapes]:
    """Return the escapes from each of the wells, whose bottoms are given from the lowest x up.

    A series leaves a well when it next reaches the bottom of another. Missing values do not make it forget its well.
    """
    is_valid = np.isfinite(values + times)
    time_steps = np.diff(times[is_valid])
    well_of_step = _well_last_reached(wells, values[is_valid], time_steps)

    escapes_by_well = {}
    for index, well in enumerate(wells):
        is_inside = well_of_step == index
        is_in_another = ~is_inside & (well_of_step != _UNKNOWN_WELL)
        number = int(np.sum(is_inside[:-1] & is_in_another[1:]))
        mean_time = time_steps[is_inside].sum() / number if number else math.nan
        escapes_by_well[well] = Escapes(number, mean_time)
    return escapes_by_well


def _well_last_reached(wells: list[float], values: Floats, time_steps: Floats) -> Ints:
    """Return, for each step, the index of the well whose bottom was last crossed. A new track begins with none."""
    bottoms_below = np.searchsorted(wells, values)
    crossings = np.diff(bottoms_below)
    # A step upwards has last crossed the bottom below its end, and a step downwards the one above.
    last_crossed = np.where(crossings > 0, bottoms_below[1:] - 1, bottoms_below[1:])

    crosses_a_bottom = crossings != 0
    begins_a_track = time_steps <= 0
    well_after_event = np.where(crosses_a_bottom & ~begins_a_track, last_crossed, _UNKNOWN_WELL)
    is_event = crosses_a_bottom | begins_a_track
    latest_event = np.maximum.accumulate(np.where(is_event, np.arange(len(time_steps)), 0))
    return well_after_event[latest_event]
