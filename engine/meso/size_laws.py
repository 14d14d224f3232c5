"""Laws for a distribution of sizes: their values, and how far a measured distribution lies from one."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.meso.distribution import Distribution, PowerLaw
from engine.rule import Rule

# With fewer counts than this, the counting error would hide a difference of a few per cent.
_ENOUGH_COUNTS = 4000
# Early in a run, a size needs only as many counts as the rarest of this many smallest sizes.
_SMALLEST_SIZES = 4


class Residuals(NamedTuple):
    """By how many per cent the measured value exceeds the predicted one at each size k, with its standard error."""

    k: Ints
    percent: Floats
    error: Floats


def exponential_values(scale: float, ratio: float, k: Floats) -> Floats:
    """Return A r^k, with the scale A and the ratio r that `Distribution.exponential_fit` gives."""
    return scale * ratio**k


def power_law_values(law: PowerLaw, k: Floats) -> Floats:
    """Return A (k/k₀)^−τ, where the fitted law has the exponent τ, and the value A at its lowest size k₀."""
    return law.at_low * (k / law.low) ** -law.exponent


def avalanche_shares(n_k: Floats, k: Ints, rule: Rule, steps: int, avalanches: int) -> Floats:
    """Return w_k, the share of avalanches that have size k, for a run with this many steps and avalanches.

    A step sets off an avalanche of size k with the probability μ_k k n_k. So w_k = μ_k k n_k × steps/avalanches.
    """
    return n_k * (rule.toppling(k) * k * steps / avalanches)


def residuals(measured: Distribution, predicted: Floats) -> Residuals:
    """Return 100 (measured/predicted − 1), where `predicted` begins at k = 1.

    The result stops before the first size that has too few counts, no prediction, or no bin of its own.
    """
    min_counts = min(_ENOUGH_COUNTS, measured.counts[:_SMALLEST_SIZES].min(initial=np.inf))
    is_well_counted = (measured.counts >= min_counts) & (measured.counts > 0)
    well_counted_sizes = int(np.count_nonzero(np.logical_and.accumulate(is_well_counted)))
    max_k = min(well_counted_sizes, len(predicted), len(measured.by_value))

    expected = predicted[:max_k]
    return Residuals(
        k=np.arange(1, max_k + 1),
        percent=100 * (measured.density[:max_k] / expected - 1),
        error=100 * measured.error[:max_k] / expected,
    )
