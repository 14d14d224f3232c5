"""Where each count stands in the tally's arrays. A change here needs a new version of the checkpoint."""

import numpy as np

from engine.arrays import Ints

# Entries of `counters`. The first three run from step 0, and the others from the end of the burn-in.
STEP, OCCUPIED = 0, 1
EVENTS = 2  # Avalanches so far.
AFTER_LAST = 3  # Occupied cells just after the last avalanche, or −1.
ORIGIN, SHIFT = 4, 5  # Row r of density holds 2^SHIFT values of the occupancy, from ORIGIN + r·2^SHIFT.
BATCH = 6  # The one being filled.
BATCH_TICKS, TICKS = 7, 8  # Censuses in a batch, and so far in this one.
COUNTERS = 9
# Columns of `flow`. The sum of occupied cells over steps outgrows 64 bits, and has two limbs.
STEPS, AREA_HIGH, AREA_LOW, AVALANCHES, LOST = range(5)
# Columns of `census` and `by_density`; those from SMALL on count clusters of size 1, 2, … SMALL_SIZES.
CELLS, CLUSTERS, MASS, SQUARES, HOLES, SMALL = range(6)
SMALL_SIZES = 8
# Columns of `far_jumps`: their number, and the sums of their first, second and fourth powers.
FAR_COUNT, FAR_FIRST, FAR_SECOND, FAR_FOURTH = range(4)
# Rows of `recent`.
WHEN, OCCUPANCY, SIZE = range(3)
# Entries of `largest`.
LARGEST_SIZE, LARGEST_STEP = range(2)
# The three histograms of `size_totals`. The first two are the rows of `clusters` too.
EMPTY_CLUSTERS, OCCUPIED_CLUSTERS, AVALANCHE_SIZES = range(3)
# Stands for the totals of a batch that ended before a checkpoint of version 1 was written.
UNKNOWN = -1

BATCHES = 128
ROWS = 512  # Of density.
JUMP_LOW, JUMPS = -32, 88  # The lowest jump that has a column of its own, and how many have.
RECENT = 1 << 14  # Avalanches that are remembered.
TRACE = 1 << 12  # Densities that are remembered.
WINDOW = 1024  # Cells in one census.
LARGE_BITS = 4  # Waits are counted between avalanches of 2⁴ cells and more.
# The `exact_bits` of the histograms of sizes, of their totals by batch, and of waits.
EXACT_BITS, COARSE_BITS, WAIT_BITS = 14, 4, 4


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
