"""Laws for a distribution of sizes: their values, and how far a measured distribution lies from one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.meso.distribution import Distribution, PowerLaw
from engine.rule import Rule

# With fewer counts than this, the counting error would hide a difference of a few per cent.
_ENOUGH_COUNTS = 4000
# Early in a run, a size needs only as many counts as the rarest of this many smallest sizes.
_SMALLEST_SIZES = 4

# A fitted law describes a value that lies within this share of it, and this many standard errors.
FIT_TOLERANCE = 0.15
_FIT_SIGMAS = 3
# As in Fig. 3 of the paper, an exponential is fitted from this size up.
_FIRST_FITTED_SIZE = 3
# It must describe at least this many sizes in a row, and this share of the clusters that it was fitted to.
_MIN_DESCRIBED_SIZES = 4
_MIN_DESCRIBED_SHARE = 0.95


class Residuals(NamedTuple):
    """By how many per cent the measured value exceeds the predicted one at each size k, with its standard error."""

    k: Ints
    percent: Floats
    error: Floats


class ExponentialLaw(NamedTuple):
    """A fitted density scale·ratio^k, which describes the sizes from `low` to `high` inclusive."""

    scale: float
    ratio: float
    low: int
    high: int


def exponential_law(measured: Distribution) -> ExponentialLaw | None:
    """Fit an exponential, and find up to which size it describes the distribution. Return None if it does not."""
    scale, ratio = measured.exponential_fit(_FIRST_FITTED_SIZE)
    if not np.isfinite(ratio):
        return None
    fitted = slice(_FIRST_FITTED_SIZE - 1, None)
    is_described = _is_described(measured, exponential_values(scale, ratio, measured.k))[fitted]
    size_count = int(np.logical_and.accumulate(is_described).sum())

    counts = measured.counts[fitted]
    if size_count < _MIN_DESCRIBED_SIZES or counts[:size_count].sum() < _MIN_DESCRIBED_SHARE * counts.sum():
        return None
    return ExponentialLaw(scale, ratio, low=_FIRST_FITTED_SIZE, high=_FIRST_FITTED_SIZE + size_count - 1)


def power_law_describes(law: PowerLaw, measured: Distribution) -> bool:
    """Return whether a power law describes every octave of the range that it was fitted to."""
    octaves = measured.logarithmic(per_octave=1)
    is_fitted = (octaves.k >= law.low) & (octaves.k <= law.high)
    return bool(_is_described(octaves, power_law_values(law, octaves.k))[is_fitted].all())


def _is_described(measured: Distribution, law: Floats) -> NDArray[np.bool_]:
    """Return whether each bin agrees with a law's value. A count is at least as uncertain as the law's would be."""
    counting_error = np.sqrt(law / np.diff(measured.edges) / measured.total)
    error = np.maximum(measured.error, counting_error)
    return np.abs(measured.density - law) <= FIT_TOLERANCE * law + _FIT_SIGMAS * error


def binning_errors(values: Floats, edges: Ints) -> Floats:
    """Return, for each k from 1, the share by which the mean of `values` over its bin differs from that at the middle.

    The bins are those of a `Distribution` with these edges. The result is 0 for a size that has a bin to itself.
    """
    errors = np.zeros(len(values))
    log_k = np.log(np.arange(1, len(values) + 1))
    with np.errstate(divide="ignore"):
        log_values = np.log(values)
    is_wide = (np.diff(edges) > 1) & (edges[:-1] <= len(values))
    for start, end in zip(edges[:-1][is_wide], edges[1:][is_wide], strict=True):
        middle = np.sqrt(start * (end - 1.0))
        at_middle = np.exp(np.interp(np.log(middle), log_k, log_values))
        in_bin = slice(start - 1, end - 1)
        errors[in_bin] = abs(values[in_bin].mean() / at_middle - 1) if at_middle > 0 else np.inf
    return errors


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
