"""A distribution of sizes, as measured, with errors that allow for correlation."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.meso.batches import MIN_BATCHES, jackknife_error
from engine.micro import layout
from engine.micro.layout import COARSE_BITS, EXACT_BITS, slot_edges

# With fewer counts in a bin, its batches say too little to bring its error below the counting error.
_MANY_COUNTS = 200


class Batches(NamedTuple):
    """The same counts batch by batch, in the tally's coarse slots, and each batch's share of the total."""

    counts: Floats
    totals: Floats
    correlated: bool


class PowerLaw(NamedTuple):
    """The density falls as k^−`exponent` from `low` to `high`."""

    exponent: float
    error: float
    low: int
    high: int
    at_low: float


@dataclass(frozen=True)
class Distribution:
    """Counts of whole numbers from 1 up, bin i being `edges[i]` ≤ k < `edges[i + 1]`."""

    edges: Ints
    counts: Floats
    total: float
    batches: Batches | None = field(default=None, repr=False)

    @classmethod
    def of_slots(
        cls, counts: Ints, exact_bits: int, total: float, largest: int, batches: Batches | None = None
    ) -> Self:
        used = len(np.trim_zeros(counts[1:], "b"))
        edges = np.minimum(slot_edges(used + 1, exact_bits)[1:], largest + 1)
        return cls(edges, counts[1 : used + 1].astype(float), total, batches)

    @classmethod
    def of_sample(cls, sizes: Ints) -> Self:
        """The share of these sizes at each value, with wider bins for very large ones."""
        largest = int(sizes.max(initial=0))
        edges = slot_edges(layout.slot(largest, EXACT_BITS) + 1, EXACT_BITS)
        return cls.of_slots(np.histogram(sizes, edges)[0], EXACT_BITS, len(sizes), largest)

    @property
    def k(self) -> Floats:
        """The geometric middle of each bin."""
        return np.sqrt(self.edges[:-1] * (self.edges[1:] - 1.0))

    @property
    def density(self) -> Floats:
        """The share of the total for each value in the bin."""
        return self.counts / np.diff(self.edges) / self.total

    @cached_property
    def error(self) -> Floats:
        """The standard error of `density`. One cluster can be counted many times, so it can far exceed √counts."""
        return np.sqrt(self.counts) * self._inflation() / np.diff(self.edges) / self.total

    @property
    def by_value(self) -> Floats:
        """`density` at k = 1, 2, …, as far as each has a bin of its own."""
        return self.density[np.diff(self.edges) == 1]

    @property
    def largest(self) -> int:
        return int(self.edges[-1]) - 1

    def moment(self, order: int) -> float:
        return float(self.counts @ self.k**order / self.total) if self.total else np.nan

    def logarithmic(self, per_octave: int = 4, exact_below: int = 1) -> Self:
        """The same counts with 1, 2, 4 or 8 bins an octave, from `exact_below` up."""
        if not len(self.counts):
            return self
        lows = self.edges[:-1]
        octave = np.floor(np.log2(lows))
        bins = np.where(
            lows < exact_below, lows - exact_below, per_octave * octave + (lows / 2**octave - 1) * per_octave // 1
        )
        _, firsts = np.unique(bins, return_index=True)
        return replace(self, edges=np.append(lows[firsts], self.edges[-1]), counts=np.add.reduceat(self.counts, firsts))

    def exponential_fit(self, start: int = 3) -> tuple[float, float]:
        """A and r of the most likely A·r^k for k ≥ `start`, as in Fig. 3."""
        counts, excess = self.counts[start - 1 :], self.k[start - 1 :] - start
        if not counts @ excess:
            return np.nan, np.nan
        ratio = counts @ excess / (counts @ (excess + 1))
        return float(counts.sum() / self.total * (1 - ratio) / ratio**start), float(ratio)

    def power_law(self, low: int, high: int) -> PowerLaw | None:
        """The straight line through the octaves from `low` up to `high`, powers of two, on log–log axes.

        The octaves weigh equally, so that it describes the whole range. None while any has too few counts.
        """
        edges = low << np.arange((high // low).bit_length())
        if self.batches is None or len(self.batches.totals) < MIN_BATCHES or len(edges) < 4 or self.largest < high:
            return None
        slots = [layout.slot(int(edge), COARSE_BITS) for edge in edges]
        by_batch = np.add.reduceat(self.batches.counts[:, : slots[-1]], slots[:-1], axis=1)
        counts = np.diff(np.append(0, np.cumsum(self.counts))[np.searchsorted(self.edges, edges)])
        left_out = by_batch.sum(axis=0) - by_batch
        if not (left_out > 0).all():
            return None
        # Over an octave, a power law has its mean at the geometric middle; exactly so for the exponent 2.
        log_k, widths = np.log(np.sqrt((edges[:-1] - 0.5) * (edges[1:] - 0.5))), np.diff(edges)
        slope, intercept = np.polyfit(log_k, np.log(counts / widths / self.total), 1)
        slopes = np.polyfit(log_k, np.log(left_out / widths).T, 1)[0]
        error = float(jackknife_error(slopes, self.batches.correlated))
        return PowerLaw(-float(slope), error, low, high - 1, at_low=math.exp(intercept + slope * math.log(low)))

    def _inflation(self) -> Floats:
        """For each bin, the scatter among the batches over the counting error, in the coarse slots that it lies in."""
        if self.batches is None or len(self.batches.totals) < MIN_BATCHES or not len(self.counts):
            return np.ones(len(self.counts))
        by_slot, totals, correlated = self.batches
        slots = np.searchsorted(slot_edges(by_slot.shape[1], COARSE_BITS), self.edges[:-1], side="right") - 1
        firsts, which = np.unique(slots, return_inverse=True)
        by_batch = np.add.reduceat(by_slot, firsts, axis=1)
        counts = by_batch.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            without_each = (counts - by_batch) / (totals.sum() - totals)[:, None]
            ratios = jackknife_error(without_each, correlated) * totals.sum() / np.sqrt(counts)
        ratios = np.where(np.isfinite(ratios), ratios, 1)
        return np.where(counts < _MANY_COUNTS, np.maximum(ratios, 1), ratios)[which]
