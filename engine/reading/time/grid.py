"""The step of a time axis, and which of the steps between rows are gaps."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, thinned
from engine.reading.array_types import Mask
from engine.reading.time.patterns import known_steps

MAX_SAMPLED_STEPS = 200_000
# A column that stands still in more than this share of its steps is not the time of one series.
MAX_REPEATED_SHARE = 0.2
# With fewer odd steps than this, a rounded clock cannot be told from gaps that happen to be evenly spread.
MIN_ODD_STEPS = 10

# A step is regular if it is within 45% of the usual one. Months are even within this margin, and so are days that are
# written as decimal years with three places.
_SHORTEST_REGULAR_STEP = 0.55
_LONGEST_REGULAR_STEP = 1.45
# Times that are coarse enough to repeat also skip a digit now and then, so up to this multiple a step is no gap.
_LONGEST_COARSE_STEP = 2.5
_CONSTANT_STEP_TOLERANCE = 0.01
_STEPS_PER_CHUNK = 200_000

_MAX_JITTER = 0.1  # The standard deviation of the regular steps over their mean, beyond which they count as uneven.
# Rows are taken as events if less than this share of their steps is regular.
_MIN_REGULAR_SHARE = 0.5
_MIN_REGULAR_SHARE_WITH_JITTER = 0.9


class Spacing(NamedTuple):
    """How the rows are spaced in time."""

    step: float | None  # It is None for events at uneven times.
    is_regular: Mask  # For each step between rows, whether it is no gap.
    warning: str = ""
    is_rounded: bool = False

    @property
    def name(self) -> str:
        """The value of --spacing that gives this spacing."""
        if self.step is None:
            return "events"
        return "rounded" if self.is_rounded else "regular"


class Plausibility(NamedTuple):
    """How good one way of reading a time is. A wrong way fails on some rows, or makes the steps uneven.

    These are compared as tuples, so the readable rows count first.
    """

    readable_rows: int
    evenness: float


def plausibility(times: Floats) -> Plausibility:
    """Return how much these numbers look like the times of a series: how many are known, and how even they are."""
    steps = np.abs(known_steps(times))
    return Plausibility(int(np.isfinite(times).sum()), evenness(steps[steps > 0]))


def evenness(steps: Floats) -> float:
    """Return the share of the steps that are within 45% of their median, or 0 if there are none."""
    if not len(steps):
        return 0.0
    return float(are_regular(steps, float(np.median(steps))).mean())


def are_regular(steps: Floats, usual_step: float) -> Mask:
    """Mark the steps that are within 45% of the usual one."""
    return (steps > _SHORTEST_REGULAR_STEP * usual_step) & (steps < _LONGEST_REGULAR_STEP * usual_step)


def constant_step(times: Floats) -> float | None:
    """Return the step of times that rise with no gap or repeat, or None if they do not.

    This is the common case, and the times may be very many, so their steps are only ever made a chunk at a time.
    """
    if len(times) < 2:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    for start in range(0, len(times), _STEPS_PER_CHUNK):
        steps = np.diff(times[start : start + _STEPS_PER_CHUNK + 1])
        if not np.all(np.abs(steps - step) < _CONSTANT_STEP_TOLERANCE * step):
            return None
    return _without_float_noise(step)


def spacing_of(steps: Floats, label: str, requested: str | None) -> Spacing:
    """Return the spacing of rows with these steps, among which NaN marks the start of a track.

    `requested` is the value of --spacing, or None to let the steps decide. `label` names the time in warnings.
    """
    sample = thinned(steps, MAX_SAMPLED_STEPS)
    sample = sample[sample > 0]
    if requested == "events" or not len(sample):
        return _events(steps)

    usual_step = float(np.quantile(sample, 0.5, method="lower"))
    if requested == "even":
        usual_step = _most_common_step(sample, median=usual_step)
    regular_sample = sample[are_regular(sample, usual_step)]
    jitter = float(regular_sample.std() / regular_sample.mean())
    # Steps of only two sizes come from rounding. Steps of many sizes are really uneven.
    has_jitter = jitter > _MAX_JITTER and len(np.unique(np.round(regular_sample / usual_step, 3))) > 2

    min_regular_share = _MIN_REGULAR_SHARE_WITH_JITTER if has_jitter else _MIN_REGULAR_SHARE
    if requested is None and len(regular_sample) < len(sample) * min_regular_share:
        return _events(
            steps,
            warning=f"The steps of {label} are uneven, like those between events, so time is counted in rows: "
            "a and b are per event. For a and b per unit of time, use --spacing actual; "
            "for an even series with many gaps, --spacing even.",
        )
    warning = f"The time steps in {label} are uneven by {jitter:.0%}; their mean is used." if has_jitter else ""
    return _regular_spacing(steps, usual_step, warning)


def _events(steps: Floats, warning: str = "") -> Spacing:
    """Return the spacing in which each row is one step, and there are no gaps."""
    return Spacing(step=None, is_regular=np.ones(len(steps), bool), warning=warning)


def _regular_spacing(steps: Floats, usual_step: float, warning: str) -> Spacing:
    """Return the spacing whose step is the mean of the regular steps. Rows that share a time make no gap."""
    has_coarse_times = np.count_nonzero(steps == 0) >= MIN_ODD_STEPS
    is_regular = steps < _LONGEST_COARSE_STEP * usual_step if has_coarse_times else are_regular(steps, usual_step)
    mean_step = _without_float_noise(steps.mean(where=is_regular))
    return Spacing(mean_step, is_regular | (steps == 0), warning)


def _most_common_step(steps: Floats, median: float) -> float:
    """Return the most common step, to a hundredth of the median step. If that comes out as zero, return the median."""
    ratios, counts = np.unique(np.round(steps / median, 2), return_counts=True)
    ratio = float(ratios[counts.argmax()])
    return median * ratio if ratio else median


def _without_float_noise(step: float) -> float:
    """Return the step to ten significant digits, so that 0.09999999999999998 becomes 0.1."""
    return float(f"{step:.10g}")
