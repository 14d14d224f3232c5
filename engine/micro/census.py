"""Counting the clusters on the lattice, a window at a time."""

from engine.arrays import Ints, Words
from engine.jit import helper
from engine.micro import layout
from engine.micro.bits import ALL, ONE, Word, down, signed, top_bit, trailing_zeros, up
from engine.micro.counting import compiled_slot, density_row, merge_pairs
from engine.micro.ring import is_occupied, run_right
from engine.micro.tally import Tally


@helper
def take_census(words: Words, size: int, tally: Tally, number: int, length_counts: Ints) -> None:
    """Count the clusters that start in window `number` of the ring; the windows go round and round.

    A window at a time keeps the cost of a step the same on any ring, and never stalls a large one.
    """
    counters, histograms = tally.counters, tally.clusters
    windows = (size + layout.WINDOW - 1) // layout.WINDOW
    first = number % windows * layout.WINDOW
    end = min(first + layout.WINDOW, size)
    longest, last_state, last = _count_lengths(words, size, first, end, counters[layout.OCCUPIED], length_counts)

    clusters = mass = squares = 0
    if last:
        histograms[last_state, compiled_slot(last, layout.EXACT_BITS)] += 1
    if last_state == layout.OCCUPIED_CLUSTERS:
        clusters, mass, squares = 1, last, last * last
    for k in range(1, longest + 1):
        empty, occupied = length_counts[2 * k], length_counts[2 * k + 1]
        histograms[layout.EMPTY_CLUSTERS, k] += empty
        histograms[layout.OCCUPIED_CLUSTERS, k] += occupied
        clusters += occupied
        mass += occupied * k
        squares += occupied * k * k
    if last <= layout.SMALL_SIZES:
        length_counts[2 * last + last_state] += 1

    by_batch = tally.census[counters[layout.BATCH]]
    by_density = tally.by_density[density_row(tally, counters[layout.OCCUPIED])]
    for row in (by_batch, by_density):
        row[layout.CELLS] += end - first
        row[layout.CLUSTERS] += clusters
        row[layout.MASS] += mass
        row[layout.SQUARES] += squares
        row[layout.HOLES] += length_counts[2]
        for k in range(1, layout.SMALL_SIZES + 1):
            row[layout.SMALL + k - 1] += length_counts[2 * k + 1]
    for i in range(2 * max(longest, layout.SMALL_SIZES) + 2):
        length_counts[i] = 0
    counters[layout.TICKS] += 1
    if counters[layout.TICKS] == counters[layout.BATCH_TICKS]:
        _close_batch(tally)


@helper
def _close_batch(tally: Tally) -> None:
    """Begin the next batch. When the table is full, batches are joined in pairs, and so double in length."""
    counters, totals = tally.counters, tally.size_totals
    batch, half = counters[layout.BATCH], layout.BATCHES // 2
    for histogram in range(totals.shape[1]):
        fine = tally.avalanches if histogram == layout.AVALANCHE_SIZES else tally.clusters[histogram]
        _coarsen(fine, totals[batch, histogram])
    counters[layout.TICKS], counters[layout.BATCH] = 0, batch + 1
    if batch + 1 == layout.BATCHES:
        merge_pairs(tally.flow, False)
        for i in range(half):  # As `Tally.carry_areas`.
            tally.flow[i, layout.AREA_HIGH] += tally.flow[i, layout.AREA_LOW] >> 32
            tally.flow[i, layout.AREA_LOW] &= 0xFFFFFFFF
        merge_pairs(tally.census, False)
        running, row = totals.flat, totals[0].size
        for i in range(totals.size):  # A joined batch ends where the later of its two did.
            running[i] = running[i + (i // row + 1) * row] if i < half * row else 0
        counters[layout.BATCH] = half
        counters[layout.BATCH_TICKS] *= 2


@helper
def _coarsen(fine: Ints, coarse: Ints) -> None:
    """One histogram of `Tally.coarse_sizes`."""
    size = first = 0
    for slot in range(len(coarse)):
        size += 1 if size < 1 << layout.COARSE_BITS else 1 << (top_bit(size) - 3)
        end, total = min(compiled_slot(size, layout.EXACT_BITS), len(fine)), 0
        for i in range(first, end):
            total += fine[Word(i)]
        coarse[slot], first = total, end


@helper
def _count_lengths(words: Words, size: int, first: int, end: int, occupied: int, counts: Ints) -> tuple[int, int, int]:
    """Count the clusters that start in [first, end) at `counts[2·length + state]`, except the last.

    A state is 1 for occupied and 0 for empty. Returns a bound on the lengths, and the state and length
    of the last cluster, which may be very long.
    """
    state = signed(is_occupied(words, (first if first else size) - 1))
    carry, start, bound = Word(state), -1, 0
    for cell in range(first, end, 64):
        word = words[cell >> 6]
        # A bit for each cell that differs from the one before it, and so starts a cluster.
        edges = (word ^ (up(word, 1) | carry)) & down(ALL, 64 - min(64, end - cell))
        carry = down(word, 63)
        if start < 0 and edges:
            start, state = cell + trailing_zeros(edges), state ^ 1
            edges &= edges - ONE
        previous = start - cell
        while edges:
            edge = trailing_zeros(edges)
            edges &= edges - ONE  # This clears the lowest bit.
            counts[Word(2 * (edge - previous) + state)] += 1
            bound |= edge - previous
            previous, state = edge, state ^ 1
        start = previous + cell
    if start >= 0:
        return min(bound, end - first), state, run_right(words, size, start, state == 1, size)
    if first == 0 and (occupied == 0 or occupied == size):  # The whole ring is one cluster, which starts nowhere.
        return 0, state, size
    return 0, 0, 0
