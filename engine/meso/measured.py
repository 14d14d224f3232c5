"""Clusters as measured at each density."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.tally import Tally

_MIN_CELLS = 2000
# Early in a run, rows with this share of the fullest one's weight mark the range to bin.
_FAINT_SHARE = 0.02


@dataclass(frozen=True)
class ByDensity:
    """Clusters counted on the lattice, sorted by the density of the ring at that moment."""

    rho: Floats
    cells: Floats
    n_k: Floats  # [bin, k − 1], for k up to 8
    n: Floats
    mean_cluster: Floats
    mean_avalanche: Floats  # Σk²n_k / Σk n_k, which (44) says is the mean avalanche.

    @classmethod
    def of(cls, tally: Tally, size: int, bins: int) -> Self:
        cells = tally.by_density[:, layout.CELLS]
        groups = RowGroups.of(cells, _MIN_CELLS, bins)
        table, rho = groups.sums(tally.by_density), groups.densities(tally, size, cells)
        has_clusters = table[:, layout.CLUSTERS] > 0
        table = table[has_clusters]
        cells, clusters, mass = table[:, layout.CELLS], table[:, layout.CLUSTERS], table[:, layout.MASS]
        return cls(
            rho=rho[has_clusters],
            cells=cells,
            n_k=table[:, layout.SMALL :] / cells[:, None],
            n=clusters / cells,
            mean_cluster=mass / clusters,
            mean_avalanche=table[:, layout.SQUARES] / mass,
        )


@dataclass(frozen=True)
class RowGroups:
    """The tally's rows of density, gathered into bins of equal width."""

    rows: slice
    firsts: Ints
    kept: NDArray[np.bool_]

    @classmethod
    def of(cls, weights: Floats, least: float, bins: int) -> Self:
        """At most `bins` bins over the rows that matter. Those with less weight than `least` are left out."""
        heavy = np.flatnonzero(weights >= min(least, max(weights.max() * _FAINT_SHARE, 1)))
        rows = slice(heavy[0], heavy[-1] + 1) if len(heavy) else slice(0, 1)
        count = len(weights[rows])
        firsts = np.arange(0, count, math.ceil(count / bins))
        return cls(rows, firsts, np.add.reduceat(weights[rows], firsts) >= least)

    def sums(self, table: Floats) -> Floats:
        return np.add.reduceat(table[self.rows], self.firsts)[self.kept]

    def densities(self, tally: Tally, size: int, weights: Floats) -> Floats:
        """The weighted mean density of each bin."""
        return np.clip(self.sums(weights * tally.row_occupancies()) / self.sums(weights) / size, 0, 1)
