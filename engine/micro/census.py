"""Counting the clusters on the lattice, one window at a time, and ending a batch after enough censuses.

A cluster here is a maximal run of cells in one state, which is 1 for occupied and 0 for empty. It belongs to the
window in which it starts, even if it ends in a later one.
"""

from engine.arrays import Ints, Words
from engine.jit import helper
from engine.micro import layout
from engine.micro.bits import ALL_BITS, ONE, Word, floor_log2, shift_down, shift_up, signed, trailing_zeros
from engine.micro.counting import compiled_slot, find_density_row, merge_row_pairs
from engine.micro.load import count_by_load
from engine.micro.ring import count_rightwards, is_occupied
from engine.micro.tally import Tally

# The states of a cell.
_EMPTY = layout.EMPTY_CLUSTERS
_OCCUPIED = layout.OCCUPIED_CLUSTERS


@helper
def take_census(words: Words, size: int, tally: Tally, tick: int, length_counts: Ints) -> None:
    """Add to the tally the clusters of the window whose turn it is at this tick. The windows take turns in order.

    Counting one window at a time keeps the cost of a step the same on any ring, and never stalls a large one.
    `length_counts` is working space, indexed by 2·length + state. It holds zeros before and after.
    """
    counters = tally.counters
    occupancy = counters[layout.OCCUPIED]
    windows = (size + layout.WINDOW - 1) // layout.WINDOW
    first = (tick % windows) * layout.WINDOW
    end = min(first + layout.WINDOW, size)
    max_length, last_state, last_length = _count_lengths(words, size, first, end, occupancy, length_counts)

    # Add the clusters to the histograms, and sum 1, k and k² over the occupied ones. The window's last cluster may
    # be too long for `length_counts`, and so comes separately.
    clusters = 0
    mass = 0
    squares = 0
    if last_length > 0:
        tally.clusters[last_state, compiled_slot(last_length, layout.EXACT_BITS)] += 1
    if last_state == _OCCUPIED:
        clusters = 1
        mass = last_length
        squares = last_length * last_length
    for k in range(1, max_length + 1):
        empty_clusters = length_counts[2 * k + _EMPTY]
        occupied_clusters = length_counts[2 * k + _OCCUPIED]
        tally.clusters[_EMPTY, k] += empty_clusters
        tally.clusters[_OCCUPIED, k] += occupied_clusters
        clusters += occupied_clusters
        mass += occupied_clusters * k
        squares += occupied_clusters * k * k

    # Add the sums, and the counts of small clusters, to the current batch and to the current row of density.
    if last_length <= layout.SMALL_SIZES:
        length_counts[2 * last_length + last_state] += 1
    batch_row = tally.census[counters[layout.BATCH]]
    density_row = tally.by_density[find_density_row(tally, occupancy)]
    for row in (batch_row, density_row):
        row[layout.CELLS] += end - first
        row[layout.CLUSTERS] += clusters
        row[layout.MASS] += mass
        row[layout.SQUARES] += squares
        row[layout.HOLES] += length_counts[2 * 1 + _EMPTY]
        for k in range(1, layout.SMALL_SIZES + 1):
            row[layout.SMALL + k - 1] += length_counts[2 * k + _OCCUPIED]

    used_entries = 2 * (max(max_length, layout.SMALL_SIZES) + 1)
    for i in range(used_entries):
        length_counts[i] = 0

    count_by_load(tally.by_load, tally.load_rows, size - occupancy, layout.LOAD_CENSUSES)

    counters[layout.TICKS] += 1
    if counters[layout.TICKS] == counters[layout.BATCH_TICKS]:
        _end_batch(tally)


@helper
def _count_lengths(words: Words, size: int, first: int, end: int, occupancy: int, counts: Ints) -> tuple[int, int, int]:
    """Count the clusters that start in the cells from `first` up to `end`, at `counts[2·length + state]`.

    The last of these clusters is left out, because it may be very long. Returns an upper bound on the lengths that
    were counted, and then the state and the length of the last cluster. If no cluster starts here, all three are 0.
    """
    cell_before_window = first - 1 if first > 0 else size - 1
    # The state and the first cell of the cluster that is being measured. `start` is negative until one has started.
    state = signed(is_occupied(words, cell_before_window))
    start = -1
    previous_top_bit = Word(state)
    # The bitwise or of the lengths is at least their maximum, and takes only one instruction for each cluster.
    length_bound = 0

    for word_start in range(first, end, 64):
        word = words[word_start >> 6]
        # A cluster starts at each cell that differs from its left neighbour. `edges` has a bit for each such cell.
        left_neighbours = shift_up(word, 1) | previous_top_bit
        cells_in_window = shift_down(ALL_BITS, 64 - min(64, end - word_start))
        edges = (word ^ left_neighbours) & cells_in_window
        previous_top_bit = shift_down(word, 63)

        if start < 0 and edges:
            # The cluster that ends at the window's first edge belongs to an earlier window.
            start = word_start + trailing_zeros(edges)
            state ^= 1
            edges &= edges - ONE  # This clears the lowest set bit.
        previous_edge = start - word_start
        while edges:
            edge = trailing_zeros(edges)
            edges &= edges - ONE
            length = edge - previous_edge
            counts[Word(2 * length + state)] += 1
            length_bound |= length
            previous_edge = edge
            state ^= 1
        start = previous_edge + word_start

    if start >= 0:
        last_length = count_rightwards(words, size, start, state == _OCCUPIED, size)
        return min(length_bound, end - first), state, last_length
    # A cluster that covers the whole ring starts nowhere, so it is given to the first window.
    ring_is_one_cluster = occupancy == 0 or occupancy == size
    if first == 0 and ring_is_one_cluster:
        return 0, state, size
    return 0, 0, 0


@helper
def _end_batch(tally: Tally) -> None:
    """Store the histograms as they stand at the end of the current batch, and begin the next batch."""
    counters = tally.counters
    totals = tally.size_totals
    batch = counters[layout.BATCH]
    for histogram in range(totals.shape[1]):
        fine = tally.avalanches if histogram == layout.AVALANCHE_SIZES else tally.clusters[histogram]
        _coarsen(fine, totals[batch, histogram])
    counters[layout.TICKS] = 0
    counters[layout.BATCH] = batch + 1
    if batch + 1 < layout.BATCHES:
        return

    # All batches are full. So merge them in pairs, which doubles their length and frees half of them.
    half = layout.BATCHES // 2
    counters[layout.BATCH] = half
    counters[layout.BATCH_TICKS] *= 2
    merge_row_pairs(tally.census, False)
    merge_row_pairs(tally.flow, False)
    for i in range(half):  # This is `Tally.carry_areas`, which a kernel cannot call.
        tally.flow[i, layout.AREA_HIGH] += tally.flow[i, layout.AREA_LOW] >> layout.AREA_LOW_BITS
        tally.flow[i, layout.AREA_LOW] &= layout.AREA_LOW_MASK

    # The merged batch b ends where batch 2b + 1 did. So it takes the totals that are b + 1 batches further on.
    flat_totals = totals.flat
    entries_per_batch = totals[0].size
    for i in range(totals.size):
        merged_batch = i // entries_per_batch
        if merged_batch < half:
            flat_totals[i] = flat_totals[i + (merged_batch + 1) * entries_per_batch]
        else:
            flat_totals[i] = 0


@helper
def _coarsen(fine: Ints, coarse: Ints) -> None:
    """Sum a histogram of sizes into the coarse slots of `size_totals`, as `Tally.coarse_sizes` does."""
    next_size = 0  # The lowest size past the coarse slot that is being summed.
    first_fine_slot = 0
    for slot in range(len(coarse)):
        if next_size < 1 << layout.COARSE_BITS:
            next_size += 1
        else:
            next_size += 1 << (floor_log2(next_size) - layout.OCTAVE_BITS)
        end_fine_slot = min(compiled_slot(next_size, layout.EXACT_BITS), len(fine))
        total = 0
        for i in range(first_fine_slot, end_fine_slot):
            total += fine[Word(i)]
        coarse[slot] = total
        first_fine_slot = end_fine_slot
