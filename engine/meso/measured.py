"""The clusters as measured at each density of the ring.

The tally sorts its counts into rows by the density at that moment. `DensityBins` merges those rows into bins.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.tally import Tally

# A bin in which fewer cells were examined is left out.
_MIN_CELLS_PER_BIN = 2000
# Early in a run, when no row has enough weight yet, the bins span the rows with this share of the heaviest one's.
_EARLY_WEIGHT_SHARE = 0.02


@dataclass(frozen=True)
class ByDensity:
    """Clusters counted on the lattice, in bins of the ring's density at that moment. The bin is the first axis."""

    rho: Floats  # The mean density in the bin.
    cells: Floats  # How many cells were examined.
    n_k: Floats  # [bin, k − 1], for k up to 8.
    n: Floats  # Σ n_k
    mean_cluster: Floats  # Σ k n_k / Σ n_k
    mean_avalanche: Floats  # Σ k² n_k / Σ k n_k, which is the mean avalanche by eq. (44).

    @classmethod
    def of(cls, tally: Tally, size: int, max_bins: int) -> Self:
        """Work out the averages in at most `max_bins` bins. Bins with few cells or no cluster are left out."""
        cells_by_row = tally.by_density[:, layout.CELLS]
        bins = DensityBins.of(cells_by_row, _MIN_CELLS_PER_BIN, max_bins)
        rho = bins.densities(tally, size, cells_by_row)
        sums = bins.sums(tally.by_density)

        has_clusters = sums[:, layout.CLUSTERS] > 0
        sums = sums[has_clusters]
        cells = sums[:, layout.CELLS]
        clusters = sums[:, layout.CLUSTERS]
        mass = sums[:, layout.MASS]
        return cls(
            rho=rho[has_clusters],
            cells=cells,
            n_k=sums[:, layout.SMALL :] / cells[:, None],
            n=clusters / cells,
            mean_cluster=mass / clusters,
            mean_avalanche=sums[:, layout.SQUARES] / mass,
        )


@dataclass(frozen=True)
class DensityBins:
    """The tally's rows of density, merged into bins of equal width. The last bin may be narrower."""

    rows: slice  # The rows that the bins span.
    first_rows: Ints  # The first row of each bin, counted from the start of `rows`.
    is_kept: NDArray[np.bool_]  # Whether each bin has enough weight to appear in the results.

    @classmethod
    def of(cls, weights: Floats, min_weight: float, max_bins: int) -> Self:
        """Lay at most `max_bins` bins over the rows that matter, given the weight of each row, such as its count.

        Bins with less than `min_weight` are left out.
        """
        early_threshold = max(weights.max() * _EARLY_WEIGHT_SHARE, 1)
        heavy_rows = np.flatnonzero(weights >= min(min_weight, early_threshold))
        rows = slice(heavy_rows[0], heavy_rows[-1] + 1) if len(heavy_rows) else slice(0, 1)

        row_count = len(weights[rows])
        rows_per_bin = math.ceil(row_count / max_bins)
        first_rows = np.arange(0, row_count, rows_per_bin)
        bin_weights = np.add.reduceat(weights[rows], first_rows)
        return cls(rows, first_rows, is_kept=bin_weights >= min_weight)

    def sums(self, by_row: Floats) -> Floats:
        """Return the sum over each bin of an array whose first axis is the row of density."""
        return np.add.reduceat(by_row[self.rows], self.first_rows)[self.is_kept]

    def densities(self, tally: Tally, size: int, weights: Floats) -> Floats:
        """Return the mean density of each bin, with these weights for the rows."""
        mean_occupancy = self.sums(weights * tally.row_occupancies()) / self.sums(weights)
        return np.clip(mean_occupancy / size, 0, 1)
