"""Finding the steps that are too large for a diffusion."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from engine.arrays import Floats
from engine.series.diagnostics import SIGNIFICANCE_LEVEL

# The local standard deviation of the innovations is taken over this many of them.
_VOLATILITY_WINDOW = 200
# The standard deviation of a Gaussian is this many times its mean absolute value.
_SIGMAS_PER_MEAN_SIZE = math.sqrt(math.pi / 2)
# The tail of the simulated steps is this share of them.
_TAIL_SHARE = 0.002
# A jump stands apart if it is this many times as large as every step that stays in the record.
_GAP_FACTOR = 1.5
# At most one step in so many may stand apart, but any record may have a few that do.
_STEPS_PER_JUMP = 100
_JUMPS_IN_ANY_RECORD = 3


def lee_mykland_statistics(innovations: Floats) -> Floats:
    """Return the size of each innovation, in standard deviations of those around it (Lee and Mykland, 2008).

    That standard deviation comes from their mean absolute value, which jumps hardly inflate. The size is 0 for a value
    that ends no pair.
    """
    is_pair_end = np.isfinite(innovations)
    absolute = np.abs(innovations[is_pair_end])
    local_deviation = uniform_filter1d(absolute, _VOLATILITY_WINDOW) * _SIGMAS_PER_MEAN_SIZE
    sizes = np.zeros(len(innovations))
    sizes[is_pair_end] = absolute / np.maximum(local_deviation, 1e-9)
    return sizes


def largest_expected_size(simulated_sizes: Floats, step_count: int) -> float:
    """Return the size that a record of so many steps exceeds once in 500 records, if they are like the simulated ones.

    Above a high threshold, the tail is taken to be exponential (Pickands, 1975). If a share s of the steps lies above
    the threshold, by m on average, then n steps exceed threshold + m·ln(s·n/p) with the small probability p.
    """
    threshold = np.quantile(simulated_sizes, 1 - _TAIL_SHARE)
    mean_excess = np.mean(simulated_sizes[simulated_sizes >= threshold] - threshold)
    return float(threshold + mean_excess * math.log(_TAIL_SHARE * step_count / SIGNIFICANCE_LEVEL))


def isolated_jumps(sizes: Floats, limit: float) -> NDArray[np.bool_]:
    """Return, for each step, whether it is over the limit and far larger than all the steps that are not returned.

    Without such a gap, the largest steps are the top of a long tail. That is part of a and b, and must stay.
    """
    over_limit_count = int(np.sum(sizes > limit))
    max_count = max(_JUMPS_IN_ANY_RECORD, len(sizes) // _STEPS_PER_JUMP)
    candidate_count = min(over_limit_count, max_count)
    largest_first = -np.sort(-sizes)[: candidate_count + 1]
    (above_gaps,) = np.nonzero(largest_first[:-1] > _GAP_FACTOR * largest_first[1:])
    smallest_jump = largest_first[above_gaps[-1]] if len(above_gaps) else np.inf
    return np.asarray(sizes >= smallest_jump)
