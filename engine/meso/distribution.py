"""A measured distribution of sizes, with errors that allow for correlation.

The tally counts sizes in slots (see `layout.slot`): one for each small size, and then eight an octave. It also keeps
the counts of each batch, in coarser slots, and their scatter gives the errors.
"""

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
# A power law is fitted through at least this many octaves.
_MIN_OCTAVES = 3


class BatchCounts(NamedTuple):
    """The counts of a distribution, batch by batch."""

    counts: Floats  # [batch, coarse slot]
    totals: Floats  # [batch]: its part of the distribution's `total`.
    correlated: bool  # Whether neighbouring batches may resemble each other.


class PowerLaw(NamedTuple):
    """A fitted density at_low·(k/low)^−exponent, for k from `low` to `high` inclusive."""

    exponent: float
    error: float  # The standard error of the exponent.
    low: int
    high: int
    at_low: float


@dataclass(frozen=True)
class Distribution:
    """A histogram of whole numbers k from 1 up. Bin i holds `edges[i]` ≤ k < `edges[i + 1]`.

    `total` is what the counts are divided by: the cells that were examined for n_k, and the avalanches for w_k.
    Without `batches`, the errors are those of independent counts.
    """

    edges: Ints
    counts: Floats
    total: float
    batches: BatchCounts | None = field(default=None, repr=False)

    @classmethod
    def of_slots(
        cls, counts: Ints, exact_bits: int, total: float, largest: int, batches: BatchCounts | None = None
    ) -> Self:
        """Make a distribution from counts in the slots of `layout.slot`, up to the last slot that has any.

        Slot 0 is left out. No value exceeds `largest`, so the last bin ends there at the latest.
        """
        bin_count = len(np.trim_zeros(counts[1:], "b"))
        edges = slot_edges(bin_count + 1, exact_bits)[1:]
        return cls(np.minimum(edges, largest + 1), counts[1 : bin_count + 1].astype(float), total, batches)

    @classmethod
    def of_sample(cls, sizes: Ints) -> Self:
        """Make the distribution of these sizes, with a bin for each size and wider bins for very large ones."""
        largest = int(sizes.max(initial=0))
        slot_count = layout.slot(largest, EXACT_BITS) + 1
        counts, _ = np.histogram(sizes, slot_edges(slot_count, EXACT_BITS))
        return cls.of_slots(counts, EXACT_BITS, len(sizes), largest)

    @property
    def k(self) -> Floats:
        """The geometric mean of the smallest and the largest value of each bin."""
        return np.sqrt(self.edges[:-1] * (self.edges[1:] - 1.0))

    @property
    def density(self) -> Floats:
        """The count for each value in the bin, divided by `total`."""
        return self.counts / self._widths / self.total

    @cached_property
    def error(self) -> Floats:
        """The standard error of `density`.

        One long-lived cluster is counted many times, so this can far exceed the counting error, √counts.
        """
        return np.sqrt(self.counts) * self._error_inflation() / self._widths / self.total

    @property
    def by_value(self) -> Floats:
        """`density` at k = 1, 2, …, for as long as each value has a bin of its own."""
        return self.density[self._widths == 1]

    @property
    def largest(self) -> int:
        """The largest value of the last bin."""
        return int(self.edges[-1]) - 1

    def moment(self, order: int) -> float:
        """Return Σ k^order·counts/total, or NaN if the total is 0."""
        if not self.total:
            return np.nan
        return float(self.counts @ self.k**order / self.total)

    def logarithmic(self, per_octave: int = 4, exact_below: int = 1) -> Self:
        """Return the same counts in 1, 2, 4 or 8 bins an octave. Bins below `exact_below` stay as they are."""
        if len(self.counts) == 0:
            return self
        starts = self.edges[:-1]
        octave = np.floor(np.log2(starts))
        share_of_octave = starts / 2**octave - 1
        logarithmic_label = per_octave * octave + np.floor(share_of_octave * per_octave)
        exact_label = starts - exact_below  # Where it is used, it is negative, and so below every other label.
        labels = np.where(starts < exact_below, exact_label, logarithmic_label)

        # The bins that have the same label are merged.
        _, first_bins = np.unique(labels, return_index=True)
        edges = np.append(starts[first_bins], self.edges[-1])
        return replace(self, edges=edges, counts=np.add.reduceat(self.counts, first_bins))

    def exponential_fit(self, start: int = 3) -> tuple[float, float]:
        """Fit density = A·r^k for k ≥ `start`, as in Fig. 3 of the paper, and return A and r.

        The excess e = k − `start` is then geometric, and the maximum-likelihood estimate is r = <e>/(<e> + 1).
        A makes the sum of the fitted tail, A·r^start/(1 − r), equal to the measured one. Both are NaN if no value
        exceeds `start`.
        """
        counts = self.counts[start - 1 :]
        excess = self.k[start - 1 :] - start
        total_excess = counts @ excess
        if total_excess == 0:
            return np.nan, np.nan
        ratio = total_excess / (counts @ (excess + 1))
        tail_sum = counts.sum() / self.total
        amplitude = tail_sum * (1 - ratio) / ratio**start
        return float(amplitude), float(ratio)

    def power_law(self, low: int, high: int) -> PowerLaw | None:
        """Fit a straight line on log–log axes to the octaves from `low` up to `high`, which are powers of two.

        The octaves have equal weights, so that the line describes the whole range. The error of its slope is from the
        jackknife. Returns None while there are too few batches or octaves, or an octave has too few counts.
        """
        edges = octave_edges(low, high)
        octave_count = len(edges) - 1
        batches = self._usable_batches
        if batches is None or octave_count < _MIN_OCTAVES or self.largest < high:
            return None

        slots = [layout.slot(int(edge), COARSE_BITS) for edge in edges]
        counts_by_batch = np.add.reduceat(batches.counts[:, : slots[-1]], slots[:-1], axis=1)  # [batch, octave]
        leave_one_out = counts_by_batch.sum(axis=0) - counts_by_batch
        if not (leave_one_out > 0).all():
            return None

        log_k = np.log(octave_middles(edges))
        widths = np.diff(edges)
        density = self._counts_between(edges) / widths / self.total
        slope, intercept = np.polyfit(log_k, np.log(density), 1)
        leave_one_out_slopes, _ = np.polyfit(log_k, np.log(leave_one_out / widths).T, 1)
        return PowerLaw(
            exponent=-float(slope),
            error=float(jackknife_error(leave_one_out_slopes, batches.correlated)),
            low=low,
            high=high - 1,
            at_low=math.exp(intercept + slope * math.log(low)),
        )

    @property
    def _widths(self) -> Ints:
        return np.diff(self.edges)

    @property
    def _usable_batches(self) -> BatchCounts | None:
        """The batches, or None if there are too few for an error."""
        if self.batches is None or len(self.batches.totals) < MIN_BATCHES:
            return None
        return self.batches

    def _counts_between(self, edges: Ints) -> Floats:
        """Return the counts in wider bins, whose edges are among this distribution's."""
        counts_below_edge = np.append(0, np.cumsum(self.counts))
        return np.diff(counts_below_edge[np.searchsorted(self.edges, edges)])

    def _error_inflation(self) -> Floats:
        """Return, for each bin, its jackknife error divided by its counting error.

        The batches have coarse slots only. So the bins that begin in one coarse slot form a group, and share a ratio.
        """
        batches = self._usable_batches
        if batches is None or len(self.counts) == 0:
            return np.ones(len(self.counts))

        coarse_edges = slot_edges(batches.counts.shape[1], COARSE_BITS)
        slot_of_bin = np.searchsorted(coarse_edges, self.edges[:-1], side="right") - 1
        first_slots, group_of_bin = np.unique(slot_of_bin, return_inverse=True)
        counts_by_batch = np.add.reduceat(batches.counts, first_slots, axis=1)  # [batch, group]
        counts = counts_by_batch.sum(axis=0)
        total = batches.totals.sum()

        with np.errstate(divide="ignore", invalid="ignore"):
            leave_one_out = (counts - counts_by_batch) / (total - batches.totals)[:, None]
            error_of_counts = jackknife_error(leave_one_out, batches.correlated) * total
            ratios = error_of_counts / np.sqrt(counts)
        ratios = np.where(np.isfinite(ratios), ratios, 1)
        ratios = np.where(counts < _MANY_COUNTS, np.maximum(ratios, 1), ratios)
        return ratios[group_of_bin]


def octave_edges(low: int, high: int) -> Ints:
    """Return the powers of two from `low` to `high`, which are powers of two themselves."""
    return low << np.arange((high // low).bit_length())


def octave_middles(edges: Ints) -> Floats:
    """Return the geometric middle of each octave, where a whole number k stands for the range k ± 1/2.

    A power law takes its mean over the octave near there, and exactly there if its exponent is 2.
    """
    return np.sqrt((edges[:-1] - 0.5) * (edges[1:] - 0.5))
