"""Combining the results of independent runs."""

import math
from collections.abc import Sequence

from engine.macro.estimate import Estimate


def mean_of_repeats(estimates: Sequence[Estimate]) -> Estimate:
    """Return the mean Σx/n of n independent estimates x ± σ, with its standard error √(Σσ²)/n."""
    count = len(estimates)
    mean = sum(estimate.value for estimate in estimates) / count
    error = math.hypot(*(estimate.error for estimate in estimates)) / count
    return Estimate(mean, error)
