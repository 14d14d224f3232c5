"""The raw counts that the kernel keeps: their layout, and how they start.

Their size is bounded whatever the length of the run. They are integers, or floats added in a fixed
order, so they do not depend on how the steps are split into calls. A checkpoint stores them as they
are: changing the layout needs a new format version (docs/formats.md).
"""

import math
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints

# `counters`. The first three and the two series run from step 0; all else starts at the burn-in's end.
STEP, OCCUPIED, EVENTS, AFTER_LAST, ORIGIN, SHIFT, BATCH, BATCH_TICKS, TICKS = range(9)
# Columns of `flow`. The sum of occupied cells over steps outgrows 64 bits, and has two limbs.
STEPS, AREA_HIGH, AREA_LOW, AVALANCHES, LOST = range(5)
# Columns of `census` and `by_density`; those from SMALL on count clusters of size 1, 2, … SMALL_SIZES.
CELLS, CLUSTERS, MASS, SQUARES, HOLES, SMALL = range(6)
SMALL_SIZES = 8
# Rows of `recent`.
WHEN, LEVEL, SIZE = range(3)
# Entries of `largest`.
LARGEST_SIZE, LARGEST_STEP = range(2)
# The three histograms of `size_totals`.
EMPTY_CLUSTERS, OCCUPIED_CLUSTERS, AVALANCHE_SIZES = range(3)
# Stands for the totals of a batch that ended before a checkpoint of version 1 was written.
UNKNOWN = -1

BATCHES = 128
ROWS = 512
JUMP_LOW, JUMPS = -32, 88
RECENT = 1 << 14
TRACE = 1 << 12
EXACT_BITS = 14
WINDOW = 1024
LARGE_BITS = 4
WAIT_BITS = 4
COARSE_BITS = 4

_SIGNED = ("counters", "far_jumps", "size_totals")


def slot(value: int, exact_bits: int) -> int:
    """A value's place in a histogram with a bin for each value below 2^exact_bits, then 8 an octave."""
    if value < 1 << exact_bits:
        return value
    octave = value.bit_length() - 1
    return (1 << exact_bits) + 8 * (octave - exact_bits) + (value >> (octave - 3) & 7)


def slot_edges(slots: int, exact_bits: int) -> Ints:
    """The lowest value of each bin, and one past the last."""
    index = np.arange(slots + 1)
    above = np.maximum(index - (1 << exact_bits), 0)
    return np.where(above == 0, index, (8 + above % 8) << (exact_bits - 3 + above // 8))


def tick_steps(size: int) -> int:
    """Steps between two counts of the clusters: each cell is counted once in 4 N to 16 N steps."""
    return min(max(1 << (8 * size - 1).bit_length(), 64), 4 * WINDOW)


def trace_steps(size: int) -> int:
    """Steps between two entries of `trace`."""
    return tick_steps(size) * max(1, size // (64 * WINDOW))


@cache
def _coarse_firsts(coarse_slots: int) -> Ints:
    """The fine slot at which each coarse one begins."""
    return np.array([slot(size, EXACT_BITS) for size in slot_edges(coarse_slots, COARSE_BITS)[:-1].tolist()])


class Tally(NamedTuple):
    counters: Ints
    flow: Ints  # [batch, column]
    census: Floats  # [batch, column]
    by_density: Floats  # [row of density, column]
    jumps: Ints  # [row of density, change − JUMP_LOW], from one avalanche to the next
    far_jumps: Floats  # [row of density, (count, Σd, Σd², Σd⁴)], of changes outside `jumps`
    runs: Ints  # [(empty, occupied), slot of size]: clusters counted on the lattice
    avalanches: Ints  # [slot of size]
    waits: Ints  # [j, slot of steps]: between avalanches of at least 16·2^j cells (fewer on a tiny ring)
    last_large: Ints  # [j]: the step of the last such avalanche, or 0
    recent: Ints  # [row, avalanche % RECENT]
    trace: Ints  # [step / trace_steps % TRACE]: occupied cells
    largest: Ints  # The largest avalanche's size, and the step at which it first came; 0 if that is unknown
    size_totals: Ints  # [batch, histogram, coarse slot of size]: the counts so far, at the end of each batch

    @classmethod
    def new(cls, size: int) -> Self:
        """The tally of an empty ring at step 0."""
        slots = slot(size, EXACT_BITS) + 1
        levels = max(size.bit_length() - LARGE_BITS, 1)

        def ints(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        tally = cls(
            counters=ints(TICKS + 1),
            flow=ints(BATCHES, LOST + 1),
            census=np.zeros((BATCHES, SMALL + SMALL_SIZES)),
            by_density=np.zeros((ROWS, SMALL + SMALL_SIZES)),
            jumps=ints(ROWS, JUMPS),
            far_jumps=np.zeros((ROWS, 4)),
            runs=ints(2, slots),
            avalanches=ints(slots),
            waits=ints(levels, slot(2**60, WAIT_BITS)),
            last_large=ints(levels),
            recent=ints(3, RECENT),
            trace=ints(TRACE),
            largest=ints(2),
            size_totals=ints(BATCHES, AVALANCHE_SIZES + 1, slot(size, COARSE_BITS) + 1),
        )
        tally.restart(size)
        return tally

    def restart(self, size: int) -> None:
        """Forget the statistics, and centre the rows of density on the present state."""
        for name, array in self._asdict().items():
            if name not in ("counters", "recent", "trace"):
                array.fill(0)
        counters = self.counters
        counters[AFTER_LAST:] = 0
        counters[AFTER_LAST], counters[BATCH_TICKS] = -1, 1
        # Row r holds 2^SHIFT values of the occupancy, from ORIGIN + r·2^SHIFT. The rows start out
        # ±7 standard deviations wide, and the kernel doubles them when the density leaves them.
        shift = (8 * math.isqrt(size) // ROWS).bit_length()
        counters[SHIFT] = shift
        counters[ORIGIN] = 0 if size < ROWS else max(0, (counters[OCCUPIED] >> shift) - ROWS // 2) << shift

    def steps_left_in_batch(self, size: int) -> int:
        step, ticks, batch_ticks = (int(self.counters[index]) for index in (STEP, TICKS, BATCH_TICKS))
        return (batch_ticks - ticks) * tick_steps(size) - step % tick_steps(size)

    def close_batch(self) -> None:
        """Begin the next batch. When the table is full, batches are joined in pairs, and so double in length."""
        counters = self.counters
        self.size_totals[counters[BATCH]] = self.coarse_sizes()
        counters[TICKS] = 0
        counters[BATCH] += 1
        if counters[BATCH] == BATCHES:
            half = BATCHES // 2
            for table in (self.flow, self.census):
                table[:half], table[half:] = table[::2] + table[1::2], 0
            self.size_totals[:half], self.size_totals[half:] = self.size_totals[1::2].copy(), 0
            counters[BATCH] = half
            counters[BATCH_TICKS] *= 2

    def coarse_sizes(self) -> Ints:
        """The three histograms of sizes so far, in the slots of `size_totals`."""
        firsts = _coarse_firsts(self.size_totals.shape[-1])
        return np.add.reduceat(np.vstack([self.runs, self.avalanches]), firsts, axis=1)

    def fill_in_after_version_1(self, size: int) -> None:
        """Work out what a checkpoint of version 1 lacks, as far as its other arrays tell."""
        self.size_totals[: self.counters[BATCH]] = UNKNOWN
        (used,) = self.avalanches.nonzero()
        if not len(used):
            return
        low, high = slot_edges(len(self.avalanches), EXACT_BITS)[used[-1] : used[-1] + 2]
        counted = min(int(self.flow[:, AVALANCHES].sum()), RECENT)
        steps, _, sizes = self.recent.take(np.arange(-counted, 0) + self.counters[EVENTS], axis=1, mode="wrap")
        if np.count_nonzero(sizes >= low) == self.avalanches[used[-1]]:
            self.largest[:] = sizes.max(), steps[sizes.argmax()]
        else:
            self.largest[:] = min(high - 1, size), 0

    def copy(self) -> Self:
        return type(self)._make(array.copy() for array in self)

    def freeze(self) -> Self:
        for array in self:
            array.flags.writeable = False
        return self

    def is_consistent(self, size: int) -> bool:
        """Whether the kernel can go on from here: it checks no index, so a file's tally must pass."""
        step, occupied, events, after, origin, shift, batch, batch_ticks, ticks = self.counters.tolist()
        return bool(
            0 <= events <= step
            and 0 <= occupied <= size
            and -1 <= after <= size
            and -(2**30) < origin <= size
            and 0 <= shift <= 23
            and 0 <= batch < BATCHES
            and 0 <= ticks < batch_ticks <= 2**60
            and np.all((self.last_large >= 0) & (self.last_large <= step))
            and all(np.isfinite(array).all() for array in (self.census, self.by_density, self.far_jumps))
            and self.largest[LARGEST_SIZE] <= size
            and self.largest[LARGEST_STEP] <= step
            and (self.size_totals >= UNKNOWN).all()
            and all((array >= 0).all() for name, array in self._asdict().items() if name not in _SIGNED)
        )

    def levels(self) -> Floats:
        """The occupied cells at the middle of each row of density."""
        width = 1 << int(self.counters[SHIFT])
        return int(self.counters[ORIGIN]) + np.arange(ROWS, dtype=np.float64) * width + (width - 1) / 2
