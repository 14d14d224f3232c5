"""Recognising a series of angles, which jumps from one end of its range to the other whenever it completes a turn."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

# Steps are small, halfway or across the range by these shares of the range.
_SMALL_STEP = 0.25
_SHORTEST_HALFWAY_STEP = 0.4
_LONGEST_HALFWAY_STEP = 0.6
_STEP_ACROSS = 0.75
# A value is near an end if it is over this share of the range from the middle.
_NEAR_END = 0.4
# A continuous signal has at least this many levels among its first values.
_MIN_LEVELS = 8
_VALUES_FOR_LEVELS = 5000

# The usual lengths of a circle: in radians, degrees, hours, months, days and turns, and half circles for axes.
_USUAL_PERIODS = (2 * math.pi, math.pi, 360, 180, 24, 12, 365, 1)
# One of those is taken if the range of the values lies between these shares of it.
_MIN_SHARE_OF_PERIOD = 0.9
_MAX_SHARE_OF_PERIOD = 1.001


class Wrapping(NamedTuple):
    """The evidence that a series is an angle."""

    steps_across: int  # The number of steps from one end of the range to the other.
    period: float  # The likely length of the circle.


def find_wrapping(values: Floats) -> Wrapping | None:
    """Return the evidence that the values are angles, or None if they do not seem to be.

    An angle's steps are small, or else span nearly its whole range. Few of them go halfway.
    """
    lowest = np.nanmin(values)
    extent = float(np.nanmax(values) - lowest) or 1
    steps = np.abs(np.diff(values)) / extent
    is_small = steps < _SMALL_STEP
    across = int(np.sum(steps > _STEP_ACROSS))
    halfway = np.sum((steps > _SHORTEST_HALFWAY_STEP) & (steps < _LONGEST_HALFWAY_STEP))

    crosses_the_range = across >= 2 and halfway < across / 2
    moves_mostly_by_small_steps = is_small.sum() >= 2 * across
    if not (crosses_the_range and moves_mostly_by_small_steps):
        return None

    # An angle also comes near both ends by small steps, which a code for missing values or a burst does not.
    from_middle = values[1:] - lowest - extent / 2
    reached_by_small_steps = from_middle[is_small & (steps > 0)]
    nears_low_end = np.any(reached_by_small_steps < -_NEAR_END * extent)
    nears_high_end = np.any(reached_by_small_steps > _NEAR_END * extent)
    # A signal of a few levels also goes from end to end.
    is_continuous = len(np.unique(values[:_VALUES_FOR_LEVELS])) >= _MIN_LEVELS
    if nears_low_end and nears_high_end and is_continuous:
        return Wrapping(across, _likely_period(extent))
    return None


def _likely_period(extent: float) -> float:
    """Return the usual period that this range nearly fills, or else the range itself, to seven digits."""
    filled = (each for each in _USUAL_PERIODS if _MIN_SHARE_OF_PERIOD * each < extent <= _MAX_SHARE_OF_PERIOD * each)
    period = next(filled, extent)
    return float(f"{period:.7g}")
