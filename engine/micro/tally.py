"""The raw counts that the kernels keep, from which all statistics are worked out.

Their size is bounded, however long the run is. They are integers, or floats that are added in a fixed order, so
they do not depend on how the steps are split into calls. A checkpoint stores them as they are, so changing the
layout needs a new format version (docs/formats.md). `layout` names the indices and explains the terms.
"""

import math
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.layout import slot, slot_edges

# The arrays that `restart` does not fill with zeros.
_KEPT_AT_RESTART = ("counters", "recent", "trace")
# The arrays that may hold negative numbers.
_SIGNED = ("counters", "far_jumps", "size_totals", "load_rows")

# No run is this long, so this bounds a waiting time and the length of a batch.
_STEP_LIMIT = 2**60
# A checkpoint's rows of density must begin above this occupancy.
_ORIGIN_LIMIT = -(2**30)
# With this shift, the rows of density together span 2³² occupancies.
_MAX_SHIFT = 23
# With this shift, the rows of load together span the 30 octaves of the largest ring.
_MAX_LOAD_SHIFT = 25


class Tally(NamedTuple):
    """The arrays of raw counts. The comments give the indices of each in brackets."""

    # [entry]: the step, the occupancy, and the state of the batches and of the rows of density.
    counters: Ints
    # [batch, column]: sums over the steps.
    flow: Ints
    # [batch, column]: sums over the censuses.
    census: Floats
    # [row of density, column]: the same sums, by the occupancy at the time of the census.
    by_density: Floats
    # [row of density, jump − JUMP_LOW]: the number of jumps, by the occupancy at which they began.
    jumps: Ints
    # [row of density, column]: the moments of the jumps that have no column in `jumps`.
    far_jumps: Floats
    # [empty or occupied, slot of size]: the number of clusters that the censuses found.
    clusters: Ints
    # [slot of size]: the number of avalanches.
    avalanches: Ints
    # [level, slot of steps]: the waiting times between avalanches of at least 16·2^level cells.
    # A ring of fewer than 16 cells has one level, for the largest power of two that fits in it.
    waits: Ints
    # [level]: the step of the last such avalanche, or 0 if there has been none.
    last_large: Ints
    # [row, number of the avalanche % RECENT]: the most recent avalanches.
    recent: Ints
    # [step / trace_steps % TRACE]: the most recent occupancies, at regular intervals.
    trace: Ints
    # [entry]: the size of the largest avalanche, and the step at which it first came, or 0 if that is unknown.
    largest: Ints
    # [batch, histogram, coarse slot of size]: `clusters` and `avalanches` as they stood at the end of each batch.
    size_totals: Ints
    # [row of load, column]: the censuses, and the large avalanches by their level, by the load just before the step.
    by_load: Ints
    # [entry]: the place, the number and the width of the rows of load that are in use.
    load_rows: Ints

    @classmethod
    def new(cls, size: int) -> Self:
        """Return the tally of an empty ring at step 0."""
        size_slots = slot(size, layout.EXACT_BITS) + 1
        coarse_slots = slot(size, layout.COARSE_BITS) + 1
        wait_slots = slot(_STEP_LIMIT, layout.WAIT_BITS)
        levels = len(layout.large_sizes(size))

        def integers(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        tally = cls(
            counters=integers(layout.COUNTERS),
            flow=integers(layout.BATCHES, layout.FLOW_COLUMNS),
            census=np.zeros((layout.BATCHES, layout.CENSUS_COLUMNS)),
            by_density=np.zeros((layout.ROWS, layout.CENSUS_COLUMNS)),
            jumps=integers(layout.ROWS, layout.JUMPS),
            far_jumps=np.zeros((layout.ROWS, layout.FAR_COLUMNS)),
            clusters=integers(2, size_slots),
            avalanches=integers(size_slots),
            waits=integers(levels, wait_slots),
            last_large=integers(levels),
            recent=integers(layout.RECENT_ROWS, layout.RECENT),
            trace=integers(layout.TRACE),
            largest=integers(2),
            size_totals=integers(layout.BATCHES, layout.HISTOGRAMS, coarse_slots),
            by_load=integers(layout.LOAD_ROWS, layout.LOAD_EVENTS + levels),
            load_rows=integers(layout.LOAD_ROW_ENTRIES),
        )
        tally.restart(size)
        return tally

    def restart(self, size: int) -> None:
        """Forget the statistics, and centre the rows of density on the present occupancy."""
        for name, array in self._asdict().items():
            if name not in _KEPT_AT_RESTART:
                array.fill(0)

        counters = self.counters
        counters[layout.AFTER_LAST] = layout.NO_AVALANCHE_YET
        counters[layout.BATCH] = 0
        counters[layout.BATCH_TICKS] = 1
        counters[layout.TICKS] = 0

        # At first the rows span at least 8 √N occupancies, which is ±7 standard deviations under the paper's rule.
        # The kernel doubles their width whenever the occupancy leaves them.
        shift = (8 * math.isqrt(size) // layout.ROWS).bit_length()
        counters[layout.SHIFT] = shift
        if size < layout.ROWS:
            counters[layout.ORIGIN] = 0  # Every occupancy has a row.
        else:
            rows_below_origin = max(0, (counters[layout.OCCUPIED] >> shift) - layout.ROWS // 2)
            counters[layout.ORIGIN] = rows_below_origin << shift

    def copy(self) -> Self:
        """Return a tally with a copy of each array."""
        return type(self)._make(array.copy() for array in self)

    def freeze(self) -> Self:
        """Make the arrays read-only, and return this tally."""
        for array in self:
            array.flags.writeable = False
        return self

    def carry_areas(self) -> None:
        """Bring the low part of each area below 2³², so that equal areas are stored alike however they were summed."""
        self.flow[:, layout.AREA_HIGH] += self.flow[:, layout.AREA_LOW] >> layout.AREA_LOW_BITS
        self.flow[:, layout.AREA_LOW] &= layout.AREA_LOW_MASK

    def coarse_sizes(self) -> Ints:
        """Return the three histograms of sizes as they stand now, in the coarse slots of `size_totals`."""
        fine_histograms = np.vstack([self.clusters, self.avalanches])
        coarse_slots = self.size_totals.shape[-1]
        return np.add.reduceat(fine_histograms, _first_fine_slots(coarse_slots), axis=1)

    def row_occupancies(self) -> Floats:
        """Return the occupancy at the middle of each row of density."""
        origin = int(self.counters[layout.ORIGIN])
        width = 1 << int(self.counters[layout.SHIFT])
        lowest_occupancies = origin + np.arange(layout.ROWS, dtype=np.float64) * width
        return lowest_occupancies + (width - 1) / 2

    # Tallies that come from a checkpoint

    def fill_in_after_version_1(self, size: int) -> None:
        """Work out `size_totals` and `largest`, which a checkpoint of version 1 lacks, as far as that is possible."""
        finished_batches = self.counters[layout.BATCH]
        self.size_totals[:finished_batches] = layout.UNKNOWN

        used_slots = np.flatnonzero(self.avalanches)
        if len(used_slots) == 0:
            return
        top_slot = used_slots[-1]
        edges = slot_edges(len(self.avalanches), layout.EXACT_BITS)

        recent = self._recent_since_restart()
        sizes = recent[layout.SIZE]
        recent_in_top_slot = np.count_nonzero(sizes >= edges[top_slot])
        if recent_in_top_slot == self.avalanches[top_slot]:
            # The largest avalanche is among the recent ones.
            self.largest[layout.LARGEST_SIZE] = sizes.max()
            self.largest[layout.LARGEST_STEP] = recent[layout.WHEN, sizes.argmax()]
        else:
            # Only its slot is known, so take the largest size that fits there.
            self.largest[layout.LARGEST_SIZE] = min(edges[top_slot + 1] - 1, size)
            self.largest[layout.LARGEST_STEP] = 0

    def _recent_since_restart(self) -> Ints:
        """Return the columns of `recent` whose avalanches are counted in the statistics, oldest first."""
        count = min(int(self.flow[:, layout.AVALANCHES].sum()), layout.RECENT)
        end = self.counters[layout.EVENTS]
        return self.recent.take(np.arange(end - count, end), axis=1, mode="wrap")

    def is_consistent(self, size: int) -> bool:
        """Return whether every value is in range. The kernels check no index, so a file's tally must pass this."""
        indices_are_in_range = self._counters_are_in_range(size) and self._load_rows_are_in_range(size)
        return indices_are_in_range and self._records_are_in_range(size) and self._counts_are_in_range()

    def _counters_are_in_range(self, size: int) -> bool:
        """Return whether each entry of `counters` has a value that a run could have given it."""
        counters = self.counters.tolist()
        checks = (
            0 <= counters[layout.EVENTS] <= counters[layout.STEP],
            0 <= counters[layout.OCCUPIED] <= size,
            layout.NO_AVALANCHE_YET <= counters[layout.AFTER_LAST] <= size,
            _ORIGIN_LIMIT < counters[layout.ORIGIN] <= size,
            0 <= counters[layout.SHIFT] <= _MAX_SHIFT,
            0 <= counters[layout.BATCH] < layout.BATCHES,
            0 <= counters[layout.TICKS] < counters[layout.BATCH_TICKS] <= _STEP_LIMIT,
        )
        return all(checks)

    def _load_rows_are_in_range(self, size: int) -> bool:
        """Return whether the rows of load lie between the empty ring and the full one, and hold all of `by_load`."""
        first = int(self.load_rows[layout.FIRST_LOAD_ROW])
        used = int(self.load_rows[layout.USED_LOAD_ROWS])
        shift = int(self.load_rows[layout.LOAD_SHIFT])
        if not (0 <= shift <= _MAX_LOAD_SHIFT and 0 <= used <= layout.LOAD_ROWS):
            return False
        lie_on_the_ring = first >= layout.load(empty_cells=size) >> shift and first + used <= 1
        return lie_on_the_ring and not self.by_load[used:].any()

    def _records_are_in_range(self, size: int) -> bool:
        """Return whether the large avalanches on record lie in the past, and the largest fits on the ring."""
        step = self.counters[layout.STEP]
        are_in_the_past = self.last_large.max() <= step and self.largest[layout.LARGEST_STEP] <= step
        fits_on_the_ring = self.largest[layout.LARGEST_SIZE] <= size
        return bool(are_in_the_past and fits_on_the_ring)

    def _counts_are_in_range(self) -> bool:
        """Return whether all sums are finite, and no count is negative."""
        are_finite = all(np.isfinite(array).all() for array in (self.census, self.by_density, self.far_jumps))
        unsigned_arrays = [array for name, array in self._asdict().items() if name not in _SIGNED]
        are_not_negative = all((array >= 0).all() for array in unsigned_arrays)
        totals_are_counts_or_unknown = bool((self.size_totals >= layout.UNKNOWN).all())
        return are_finite and are_not_negative and totals_are_counts_or_unknown


@cache
def _first_fine_slots(coarse_slots: int) -> Ints:
    """Return, for each coarse slot of size, the fine slot at which it begins."""
    lowest_sizes = slot_edges(coarse_slots, layout.COARSE_BITS)[:-1]
    return np.array([slot(size, layout.EXACT_BITS) for size in lowest_sizes.tolist()])
