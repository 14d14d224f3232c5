"""Where each count is stored in the tally's arrays. A change here needs a new version of the checkpoint.

A *census* counts the clusters in one window of the ring, and a *tick* is the interval from one census to the next.
A *batch* is a stretch of consecutive ticks; the scatter between batches gives the statistical errors. A *jump* is
the change of the occupancy from just after one avalanche to just after the next. A *row of density* is a range of
occupancies whose counts are pooled. A *row of load* is such a range too, but is narrower the fuller the ring is.
A *level* stands for the avalanches of at least one of `large_sizes`.
"""

import numpy as np

from engine.arrays import Ints

# The entries of `counters`. The first three run from step 0, and the others from the end of the burn-in.
STEP = 0  # The number of steps so far.
OCCUPIED = 1  # The occupancy.
EVENTS = 2  # The number of avalanches so far.
AFTER_LAST = 3  # The occupancy just after the last avalanche, or NO_AVALANCHE_YET.
ORIGIN = 4  # The lowest occupancy in the first row of density.
SHIFT = 5  # Row r of density holds the 2^SHIFT occupancies that begin at ORIGIN + r·2^SHIFT.
BATCH = 6  # The index of the batch that is being filled.
BATCH_TICKS = 7  # The number of censuses in a full batch.
TICKS = 8  # The number of censuses so far in the batch that is being filled.
COUNTERS = 9  # The number of entries.

NO_AVALANCHE_YET = -1

# The columns of `flow`, which has a row for each batch.
STEPS = 0
AREA_HIGH = 1  # The area outgrows 64 bits, so it is stored as AREA_HIGH · 2³² + AREA_LOW.
AREA_LOW = 2
AVALANCHES = 3
LOST = 4  # The number of cells that the avalanches emptied.
FLOW_COLUMNS = 5

AREA_LOW_BITS = 32
AREA_LOW_MASK = (1 << AREA_LOW_BITS) - 1

# The columns of `census` and `by_density`, which are sums over censuses.
CELLS = 0  # The number of cells that were looked at.
CLUSTERS = 1  # The number of occupied clusters.
MASS = 2  # The sum of their sizes.
SQUARES = 3  # The sum of the squares of their sizes.
HOLES = 4  # The number of empty clusters of one cell.
SMALL = 5  # The first of the columns that count the occupied clusters of size 1, 2, … SMALL_SIZES.
SMALL_SIZES = 8
CENSUS_COLUMNS = SMALL + SMALL_SIZES

# The columns of `jumps` count the jumps JUMP_LOW, JUMP_LOW + 1, and so on. Any other jump is called far.
JUMP_LOW = -32
JUMPS = 88  # The number of columns.

# The columns of `far_jumps`.
FAR_COUNT = 0  # The number of far jumps.
FAR_FIRST = 1  # Their sum.
FAR_SECOND = 2  # The sum of their squares.
FAR_FOURTH = 3  # The sum of their fourth powers.
FAR_COLUMNS = 4

# The rows of `recent`, which has a column for each avalanche.
WHEN = 0  # Its step.
OCCUPANCY = 1  # The occupancy just after it.
SIZE = 2
RECENT_ROWS = 3

# The entries of `largest`.
LARGEST_SIZE = 0
LARGEST_STEP = 1

# The entries of `load_rows`. Row r holds the 2^LOAD_SHIFT loads that begin at r·2^LOAD_SHIFT.
FIRST_LOAD_ROW = 0  # The row that is stored at index 0 of `by_load`. It is the lowest with any count.
USED_LOAD_ROWS = 1  # The number of rows from there to the highest with any count.
LOAD_SHIFT = 2
LOAD_ROW_ENTRIES = 3

# The columns of `by_load`.
LOAD_CENSUSES = 0
LOAD_EVENTS = 1  # The first of the columns that count the avalanches whose highest level is 0, 1, and so on.

# The histograms of `size_totals`. The first two are also the rows of `clusters`, and equal the state of a cell.
EMPTY_CLUSTERS = 0
OCCUPIED_CLUSTERS = 1
AVALANCHE_SIZES = 2
HISTOGRAMS = 3

# This stands for the `size_totals` of a batch that ended before a checkpoint of version 1 was written.
UNKNOWN = -1

BATCHES = 128  # The number of batches. When they are all full, they are merged in pairs.
ROWS = 512  # The number of rows of density.
LOAD_ROWS = 1024  # The number of rows of load.
RECENT = 1 << 14  # The number of avalanches that `recent` holds.
TRACE = 1 << 12  # The number of occupancies that `trace` holds.
WINDOW = 1024  # The number of cells in one census.
LARGE_BITS = 4  # Waiting times are counted between avalanches of at least 2⁴ cells.

# The `exact_bits` of each kind of histogram. See `slot`.
EXACT_BITS = 14  # For the sizes of clusters and avalanches.
COARSE_BITS = 4  # For the same sizes in `size_totals`.
WAIT_BITS = 4  # For waiting times.

# Above its exact range, a histogram has 2³ slots for each doubling of the value.
OCTAVE_BITS = 3
SLOTS_PER_OCTAVE = 1 << OCTAVE_BITS

# A load has this many binary places, which tell any two occupancies apart on the largest ring.
LOAD_BITS = 30
LOAD_PER_OCTAVE = 1 << LOAD_BITS

_MIN_TICK_STEPS = 64
_MAX_TICK_STEPS = 4 * WINDOW
# `trace` gets an entry at every census on a small ring. Its interval grows by a tick for each this many cells.
_CELLS_PER_TRACE_TICK = 64 * WINDOW


def slot(value: int, exact_bits: int) -> int:
    """Return the index of the histogram's bin that holds this value.

    Each value below 2^exact_bits has a bin to itself. Above that, each octave is divided into eight equal bins.
    """
    exact_slots = 1 << exact_bits
    if value < exact_slots:
        return value
    octave = value.bit_length() - 1
    # The three bits after the leading one say in which eighth of its octave the value lies.
    eighth = (value >> (octave - OCTAVE_BITS)) & (SLOTS_PER_OCTAVE - 1)
    return exact_slots + SLOTS_PER_OCTAVE * (octave - exact_bits) + eighth


def slot_edges(slots: int, exact_bits: int) -> Ints:
    """Return the lowest value in each of a histogram's first `slots` bins, and then the lowest value past them."""
    index = np.arange(slots + 1)
    slots_past_exact = np.maximum(index - (1 << exact_bits), 0)
    octave = exact_bits + slots_past_exact // SLOTS_PER_OCTAVE
    eighth = slots_past_exact % SLOTS_PER_OCTAVE
    logarithmic_edges = (SLOTS_PER_OCTAVE + eighth) << (octave - OCTAVE_BITS)
    return np.where(slots_past_exact == 0, index, logarithmic_edges)


def large_sizes(size: int) -> tuple[int, ...]:
    """Return the lowest size of avalanche at each level: 16, 32, 64, …, as far as they fit on a ring of this size.

    A ring of fewer than 16 cells has one level, for the largest power of two that fits on it.
    """
    highest_octave = size.bit_length() - 1
    lowest_octave = min(LARGE_BITS, highest_octave)
    return tuple(1 << octave for octave in range(lowest_octave, highest_octave + 1))


def load(empty_cells: int) -> int:
    """Return the load of a ring with this many empty cells. It rises with the density, up to 0 for a full ring.

    It is −log₂(1 + empty cells), taken as a straight line between powers of two, in units of 2⁻³⁰. A ring that is
    nearly full waits longest for its last cells, so equal ranges of load take about equal times to fill.
    """
    octave = (empty_cells + 1).bit_length() - 1
    fraction = ((empty_cells + 1) << (LOAD_BITS - octave)) - LOAD_PER_OCTAVE
    return -(octave * LOAD_PER_OCTAVE + fraction)


def lowest_occupancies(rows: Ints, shift: int, size: int) -> Ints:
    """Return the lowest occupancy that lies in each of these rows of load or above it. Above row 0, it is N + 1."""
    octave, fraction = np.divmod(-(np.minimum(rows, 0) << shift), LOAD_PER_OCTAVE)
    most_empty_cells = ((LOAD_PER_OCTAVE + fraction) >> (LOAD_BITS - octave)) - 1
    return np.where(rows > 0, size + 1, np.maximum(size - most_empty_cells, 0))


def tick_steps(size: int) -> int:
    """Return the number of steps from one census to the next.

    It is 8 N rounded up to a power of two, and kept between 64 and 4,096. So on any ring of four cells or more,
    each cell is counted once in 4 N to 16 N steps.
    """
    power_of_two = 1 << (8 * size - 1).bit_length()
    return min(max(power_of_two, _MIN_TICK_STEPS), _MAX_TICK_STEPS)


def trace_steps(size: int) -> int:
    """Return the number of steps from one entry of `trace` to the next. It is a whole number of ticks."""
    ticks = max(1, size // _CELLS_PER_TRACE_TICK)
    return ticks * tick_steps(size)
