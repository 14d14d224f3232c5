"""The distribution of the density just after an avalanche, with errors that allow for correlation."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.macro.measured import jump_sums_by_row
from engine.meso.measured import DensityBins
from engine.micro import layout
from engine.micro.tally import Tally


class DensityHistogram(NamedTuple):
    """The probability density p at each ρ, and its standard error."""

    rho: Floats
    p: Floats
    error: Floats


def density_histogram(tally: Tally, size: int, bins: int, min_share: float = 0) -> DensityHistogram:
    """Return p(ρ) in at most `bins` bins. They span the densities at which p is at least `min_share` of its peak."""
    sums = jump_sums_by_row(tally)
    counts = sums[:, layout.FAR_COUNT]
    density_bins = DensityBins.of(counts, min_weight=max(1, min_share * counts.max()), max_bins=bins)
    cells_per_row = 2.0 ** tally.counters[layout.SHIFT]
    cells_per_bin = density_bins.sums(np.full(layout.ROWS, cells_per_row))
    bin_counts = density_bins.sums(counts)
    p = bin_counts / counts.sum() / (cells_per_bin / size)

    bin_squares = density_bins.sums(sums[:, layout.FAR_SECOND])
    relative_variance = 1 / bin_counts + _variance_from_memory(bin_counts, bin_squares, cells_per_bin)
    return DensityHistogram(density_bins.densities(tally, size, counts), p, p * np.sqrt(relative_variance))


def _variance_from_memory(counts: Floats, squared_jumps: Floats, widths: Floats) -> Floats:
    """Return the relative variance that each bin's count has because ρ stays near a value for many avalanches.

    For a diffusion with the stationary density p, its integral F and the coefficient b, the time that is spent near x
    out of a total T has the relative variance

        (4/T) ∫ (F(y) − [y > x])²/(b(y)·p(y)) dy.

    In a bin, T·b·p is the sum of the squared jumps that start there, divided by its width. Both are in cells.
    """
    shares = counts / counts.sum()
    share_below = np.cumsum(shares) - shares / 2  # F, at the middle of each bin.
    weights = widths**2 / np.where(squared_jumps > 0, squared_jumps, np.inf)
    from_below = share_below**2 * weights
    from_above = (1 - share_below) ** 2 * weights
    sum_below = np.cumsum(from_below) - from_below
    sum_above = from_above.sum() - np.cumsum(from_above)
    return 4 * np.maximum(sum_below + sum_above, 0)
