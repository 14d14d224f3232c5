"""Distributions of sizes, as measured."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.layout import slot_edges
from engine.micro.tally import Tally

_MIN_CELLS = 2000
# Early in a run, rows with this share of the fullest one's weight mark the range to bin.
_FAINT_SHARE = 0.02


@dataclass(frozen=True)
class Distribution:
    """Counts of whole numbers from 1 up, bin i being `edges[i]` ≤ k < `edges[i + 1]`."""

    edges: Ints
    counts: Floats
    total: float

    @classmethod
    def of_slots(cls, counts: Ints, exact_bits: int, total: float, largest: int) -> Self:
        used = len(np.trim_zeros(counts[1:], "b"))
        edges = np.minimum(slot_edges(used + 1, exact_bits)[1:], largest + 1)
        return cls(edges, counts[1 : used + 1].astype(float), total)

    @classmethod
    def of_sample(cls, sizes: Ints) -> Self:
        """The share of these sizes at each value, with wider bins for very large ones."""
        largest = int(sizes.max(initial=0))
        edges = slot_edges(layout.slot(largest, layout.EXACT_BITS) + 1, layout.EXACT_BITS)
        return cls.of_slots(np.histogram(sizes, edges)[0], layout.EXACT_BITS, len(sizes), largest)

    @classmethod
    def of_values(cls, values: Floats) -> Self:
        """A computed distribution, from its values at k = 1, 2, …"""
        return cls(np.arange(1, len(values) + 2), values, 1.0)

    @property
    def k(self) -> Floats:
        """The geometric middle of each bin."""
        return np.sqrt(self.edges[:-1] * (self.edges[1:] - 1.0))

    @property
    def density(self) -> Floats:
        """The share of the total for each value in the bin."""
        return self.counts / np.diff(self.edges) / self.total

    @property
    def error(self) -> Floats:
        """The counting error of `density`."""
        return np.sqrt(self.counts) / np.diff(self.edges) / self.total

    @property
    def by_value(self) -> Floats:
        """`density` at k = 1, 2, …, as far as each has a bin of its own."""
        return self.density[np.diff(self.edges) == 1]

    @property
    def largest(self) -> int:
        return int(self.edges[-1]) - 1

    def moment(self, order: int) -> float:
        return float(self.counts @ self.k**order / self.total) if self.total else np.nan

    def logarithmic(self, per_octave: int = 3) -> Self:
        """The same counts in bins of a constant ratio."""
        if not len(self.counts):
            return self
        _, firsts = np.unique(np.floor(np.log2(self.edges[:-1]) * per_octave), return_index=True)
        return type(self)(
            np.append(self.edges[firsts], self.edges[-1]), np.add.reduceat(self.counts, firsts), self.total
        )

    def exponential_fit(self, start: int = 3) -> tuple[float, float]:
        """A and r of the most likely A·r^k for k ≥ `start`, as in Fig. 3."""
        counts, excess = self.counts[start - 1 :], self.k[start - 1 :] - start
        if not counts @ excess:
            return np.nan, np.nan
        ratio = counts @ excess / (counts @ (excess + 1))
        return float(counts.sum() / self.total * (1 - ratio) / ratio**start), float(ratio)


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
