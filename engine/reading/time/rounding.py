"""The true step of a clock that is written with too few digits to show it, such as 0.0, 0.1, 0.2, 0.4, 0.5 for 0.12."""

import numpy as np

from engine.arrays import Floats, thinned
from engine.reading.array_types import Mask
from engine.reading.time.grid import MAX_SAMPLED_STEPS, MIN_ODD_STEPS, Spacing, are_regular

# The units to which a time may be rounded, coarsest first: powers of ten, and a minute.
_RESOLUTIONS = (1000, 100, 60, *(10.0**power for power in range(1, -10, -1)))
_TIMES_THAT_SHOW_THE_RESOLUTION = 200

# Rounding makes a step one unit of the last digit longer at most. From this many units on, the step is a gap.
_EXCESS_OF_A_GAP = 1.5
_MEAN_STEP_WITHOUT_SUNDAYS = 7 / 6
# A rounded clock strays by less than one unit of its last digit, in at least this share of the stretches tested.
_MAX_DRIFT = 0.99
_MIN_ACCURATE_SHARE = 0.95
_MAX_SIGNIFICANT_DIGITS = 17  # These give back any float exactly.


def rounded_spacing(times: Floats, steps: Floats, may_count: bool = False) -> Spacing | None:
    """Return the spacing of the rows if their times are even but rounded, and otherwise None.

    Rounding makes some steps odd, just as gaps do. But over any stretch a rounded clock is true to within its last
    digit, which times with gaps at random places would not be.

    Whole numbers that mostly rise by one are taken to have gaps all the same, if they `may_count` something or if
    they skip one day in seven.
    """
    sample = thinned(steps, MAX_SAMPLED_STEPS)
    sample = sample[np.isfinite(sample)]
    if not len(sample) or np.any(sample < 0):
        return None
    resolution = _resolution(times)
    median_step = float(np.median(sample))
    is_no_gap = steps < median_step + _EXCESS_OF_A_GAP * resolution
    odd_count = _count_odd_steps(steps, is_no_gap, median_step)
    if odd_count < MIN_ODD_STEPS:
        return None

    step = float(steps.mean(where=is_no_gap))
    mostly_rises_by_one = resolution == median_step == 1 and sample.min() > 0
    skips_one_day_in_seven = abs(step - _MEAN_STEP_WITHOUT_SUNDAYS) < 0.01
    if mostly_rises_by_one and (may_count or skips_one_day_in_seven):
        return None
    stretch_length = 2 * int(is_no_gap.sum() / odd_count + 1)  # A stretch of this many steps has about two odd ones.
    if not _keeps_time(times, is_no_gap, step, stretch_length, resolution):
        return None

    if is_no_gap.all():
        step = _fitted_step(times)
    # Each run of rows between gaps adds a rounding error of its own to the sum of the steps.
    run_count = 1 + (~is_no_gap).sum()
    uncertainty = resolution * run_count**0.5 / is_no_gap.sum()
    return Spacing(_shortest_near(step, tolerance=uncertainty / 2), is_no_gap, is_rounded=True)


def _resolution(times: Floats) -> float:
    """Return the unit of the last digit to which the largest times are written, or 0 if they are not rounded."""
    if abs(times[-1]) >= abs(times[0]):
        largest = times[-_TIMES_THAT_SHOW_THE_RESOLUTION:]
    else:
        largest = times[:_TIMES_THAT_SHOW_THE_RESOLUTION]
    for unit in _RESOLUTIONS:
        if np.allclose(largest / unit, np.rint(largest / unit), rtol=0, atol=1e-4):
            return unit
    return 0.0


def _count_odd_steps(steps: Floats, is_no_gap: Mask, median_step: float) -> int:
    """Return how many steps are no gaps, and yet differ much from the median step, which may be zero."""
    is_odd = ~are_regular(steps, median_step) if median_step else steps > 0
    return int(np.count_nonzero(is_odd & is_no_gap))


def _keeps_time(times: Floats, is_no_gap: Mask, step: float, length: int, resolution: float) -> bool:
    """Return whether nearly every stretch of `length` steps lasts `length * step`, to within the resolution.

    Only the stretches without a gap are tested, and they must begin at a third of the rows or more.
    """
    gaps_so_far = np.cumsum(np.append(0, ~is_no_gap), dtype=np.int32)
    is_unbroken = gaps_so_far[length:] == gaps_so_far[:-length]
    if is_unbroken.sum() < len(is_no_gap) / 3:
        return False
    drifts = np.abs(times[length:] - times[:-length] - length * step)[is_unbroken]
    return bool(np.mean(drifts < _MAX_DRIFT * resolution) >= _MIN_ACCURATE_SHARE)


def _fitted_step(times: Floats) -> float:
    """Return the slope of the least-squares line through the times, which is truer than their mean step."""
    stride = len(times) // MAX_SAMPLED_STEPS + 1
    indices = np.arange(0, len(times), stride)
    slope, _ = np.polyfit(indices, times[indices], 1)
    return float(slope)


def _shortest_near(step: float, tolerance: float) -> float:
    """Return the number with the fewest digits within this tolerance of the step, as that is the likeliest."""
    for digits in range(1, _MAX_SIGNIFICANT_DIGITS):
        shortened = float(f"{step:.{digits}g}")
        if abs(shortened - step) <= tolerance:
            return shortened
    return step
