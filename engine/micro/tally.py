"""The raw counts that the kernel keeps: how they start, and how their batches are kept.

Their size is bounded whatever the length of the run. They are integers, or floats added in a fixed
order, so they do not depend on how the steps are split into calls. A checkpoint stores them as they
are: changing the layout needs a new format version (docs/formats.md).
"""

import math
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.layout import slot, slot_edges

_SIGNED = ("counters", "far_jumps", "size_totals")


@cache
def _coarse_firsts(coarse_slots: int) -> Ints:
    """The fine slot at which each coarse one begins."""
    return np.array(
        [slot(size, layout.EXACT_BITS) for size in slot_edges(coarse_slots, layout.COARSE_BITS)[:-1].tolist()]
    )


class Tally(NamedTuple):
    counters: Ints
    flow: Ints  # [batch, column]
    census: Floats  # [batch, column]
    by_density: Floats  # [row of density, column]
    jumps: Ints  # [row of density, change − JUMP_LOW], from one avalanche to the next
    far_jumps: Floats  # [row of density, (count, Σd, Σd², Σd⁴)], of changes outside `jumps`
    clusters: Ints  # [(empty, occupied), slot of size]: clusters counted on the lattice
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
        slots = slot(size, layout.EXACT_BITS) + 1
        thresholds = max(size.bit_length() - layout.LARGE_BITS, 1)

        def ints(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        tally = cls(
            counters=ints(layout.COUNTERS),
            flow=ints(layout.BATCHES, layout.LOST + 1),
            census=np.zeros((layout.BATCHES, layout.SMALL + layout.SMALL_SIZES)),
            by_density=np.zeros((layout.ROWS, layout.SMALL + layout.SMALL_SIZES)),
            jumps=ints(layout.ROWS, layout.JUMPS),
            far_jumps=np.zeros((layout.ROWS, 4)),
            clusters=ints(2, slots),
            avalanches=ints(slots),
            waits=ints(thresholds, slot(2**60, layout.WAIT_BITS)),
            last_large=ints(thresholds),
            recent=ints(3, layout.RECENT),
            trace=ints(layout.TRACE),
            largest=ints(2),
            size_totals=ints(layout.BATCHES, layout.AVALANCHE_SIZES + 1, slot(size, layout.COARSE_BITS) + 1),
        )
        tally.restart(size)
        return tally

    def restart(self, size: int) -> None:
        """Forget the statistics, and centre the rows of density on the present state."""
        for name, array in self._asdict().items():
            if name not in ("counters", "recent", "trace"):
                array.fill(0)
        counters = self.counters
        counters[layout.AFTER_LAST :] = 0
        counters[layout.AFTER_LAST], counters[layout.BATCH_TICKS] = -1, 1
        # The rows start out ±7 standard deviations wide, and the kernel doubles them when the density leaves them.
        shift = (8 * math.isqrt(size) // layout.ROWS).bit_length()
        counters[layout.SHIFT] = shift
        counters[layout.ORIGIN] = (
            0 if size < layout.ROWS else max(0, (counters[layout.OCCUPIED] >> shift) - layout.ROWS // 2) << shift
        )

    def carry_areas(self) -> None:
        """Keep the low limb of each area below 2³², so that equal areas are equal arrays however they were summed."""
        self.flow[:, layout.AREA_HIGH] += self.flow[:, layout.AREA_LOW] >> 32
        self.flow[:, layout.AREA_LOW] &= 0xFFFFFFFF

    def coarse_sizes(self) -> Ints:
        """The three histograms of sizes so far, in the slots of `size_totals`."""
        firsts = _coarse_firsts(self.size_totals.shape[-1])
        return np.add.reduceat(np.vstack([self.clusters, self.avalanches]), firsts, axis=1)

    def fill_in_after_version_1(self, size: int) -> None:
        """Work out what a checkpoint of version 1 lacks, as far as its other arrays tell."""
        self.size_totals[: self.counters[layout.BATCH]] = layout.UNKNOWN
        (used,) = self.avalanches.nonzero()
        if not len(used):
            return
        low, high = slot_edges(len(self.avalanches), layout.EXACT_BITS)[used[-1] : used[-1] + 2]
        counted = min(int(self.flow[:, layout.AVALANCHES].sum()), layout.RECENT)
        steps, _, sizes = self.recent.take(np.arange(-counted, 0) + self.counters[layout.EVENTS], axis=1, mode="wrap")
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
            and 0 <= batch < layout.BATCHES
            and 0 <= ticks < batch_ticks <= 2**60
            and np.all((self.last_large >= 0) & (self.last_large <= step))
            and all(np.isfinite(array).all() for array in (self.census, self.by_density, self.far_jumps))
            and self.largest[layout.LARGEST_SIZE] <= size
            and self.largest[layout.LARGEST_STEP] <= step
            and (self.size_totals >= layout.UNKNOWN).all()
            and all((array >= 0).all() for name, array in self._asdict().items() if name not in _SIGNED)
        )

    def row_occupancies(self) -> Floats:
        """The occupied cells at the middle of each row of density."""
        width = 1 << int(self.counters[layout.SHIFT])
        return int(self.counters[layout.ORIGIN]) + np.arange(layout.ROWS, dtype=np.float64) * width + (width - 1) / 2
