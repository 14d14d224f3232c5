"""Adding a block's avalanches, and a census of the lattice, to the tally."""

import numpy as np

from engine.arrays import Floats, Ints, Words
from engine.jit import helper
from engine.micro import tally as t
from engine.micro.bits import ALL, ONE, Word, down, signed, top_bit, trailing_zeros, up
from engine.micro.block import Block
from engine.micro.ring import is_occupied, run_right
from engine.micro.tally import Tally


@helper
def _slot(value: int, exact_bits: int) -> int:
    """The compiled twin of `tally.slot`."""
    if value < 1 << exact_bits:
        return value
    octave = top_bit(value)
    return (1 << exact_bits) + 8 * (octave - exact_bits) + (value >> (octave - 3) & 7)


@helper
def count_block(tally: Tally, block: Block, size: int, steps: int, avalanches: int, occupied: int, area: int) -> None:
    """Add a block of steps, after which `occupied` cells are occupied; `area` is their sum over it."""
    counters = tally.counters
    block.levels[0] = counters[t.AFTER_LAST]
    large_bits = min(t.LARGE_BITS, top_bit(size))
    notable = min(1 << large_bits, tally.largest[t.LARGEST_SIZE] + 1)
    lost, usual = _place(block, avalanches, counters[t.ORIGIN], counters[t.SHIFT], notable)
    if usual and counters[t.AFTER_LAST] >= 0:
        jumps, sizes = tally.jumps.flat, tally.avalanches
        for j in range(avalanches):
            jumps[block.places[j]] += 1
            sizes[np.uint32(block.sizes[j])] += 1
    else:
        _count_carefully(tally, block, avalanches, large_bits)

    flow = tally.flow[counters[t.BATCH]]
    flow[t.STEPS] += steps
    flow[t.AREA_HIGH] += (flow[t.AREA_LOW] + area) >> 32
    flow[t.AREA_LOW] = (flow[t.AREA_LOW] + area) & 0xFFFFFFFF
    flow[t.AVALANCHES] += avalanches
    flow[t.LOST] += lost
    counters[t.STEP] += steps
    counters[t.OCCUPIED] = occupied
    counters[t.EVENTS] += avalanches
    counters[t.AFTER_LAST] = block.levels[avalanches]


@helper
def _place(block: Block, avalanches: int, origin: int, shift: int, notable: int) -> tuple[int, bool]:
    """Find each jump's place in the flattened table, in a loop that vectorises.

    Returns the cells lost, and whether all jumps are on the table and all sizes are below `notable`.
    """
    lost, unusual = 0, False
    for j in range(avalanches):
        row = np.uint32(np.uint32(block.levels[j] - origin) >> np.uint32(shift & 31))
        column = np.uint32(block.levels[j + 1] - block.levels[j] - t.JUMP_LOW)
        block.places[j] = row * t.JUMPS + column
        unusual |= (row >= t.ROWS) | (column >= t.JUMPS) | (block.sizes[j] >= np.int32(notable))
        lost += block.sizes[j]
    return lost, not unusual


@helper
def _count_carefully(tally: Tally, block: Block, avalanches: int, large_bits: int) -> None:
    for j in range(avalanches):
        before, size = signed(block.levels[j]), signed(block.sizes[j])
        if before >= 0:
            row, jump = _row(tally, before), block.levels[j + 1] - before
            if 0 <= jump - t.JUMP_LOW < t.JUMPS:
                tally.jumps[row, jump - t.JUMP_LOW] += 1
            else:
                square = float(jump * jump)
                for column, power in enumerate((1.0, float(jump), square, square * square)):
                    tally.far_jumps[row, column] += power
        tally.avalanches[_slot(size, t.EXACT_BITS)] += 1
        step = tally.counters[t.STEP] + block.times[j]
        if size > tally.largest[t.LARGEST_SIZE]:
            tally.largest[t.LARGEST_SIZE], tally.largest[t.LARGEST_STEP] = size, step
        for level in range(top_bit(size) + 1 - large_bits):
            if tally.last_large[level]:
                tally.waits[level, _slot(step - tally.last_large[level], t.WAIT_BITS)] += 1
            tally.last_large[level] = step


@helper
def remember(recent: Ints, block: Block, step: int, events: int, avalanches: int) -> None:
    """Add a block's avalanches to the recent ones."""
    for j in range(avalanches):
        i = (events + j) & (t.RECENT - 1)
        recent[t.WHEN, i] = step + block.times[j]
        recent[t.LEVEL, i], recent[t.SIZE, i] = block.levels[j + 1], block.sizes[j]


@helper
def _row(tally: Tally, occupied: int) -> int:
    """The row of this occupancy, after doubling the rows' width as often as that takes."""
    counters = tally.counters
    while not 0 <= occupied - counters[t.ORIGIN] < t.ROWS << counters[t.SHIFT]:
        downwards = occupied < counters[t.ORIGIN]
        _merge_pairs(tally.jumps, downwards)
        _merge_pairs(tally.far_jumps, downwards)
        _merge_pairs(tally.by_density, downwards)
        if downwards:
            counters[t.ORIGIN] -= t.ROWS << counters[t.SHIFT]
        counters[t.SHIFT] += 1
    return signed((occupied - counters[t.ORIGIN]) >> counters[t.SHIFT])


@helper
def _merge_pairs(table: Ints | Floats, to_end: bool) -> None:
    """Add the rows in pairs, into the first or the last half of the table, and clear the other."""
    last = len(table) - 1
    for i in range(1, last + 1):
        source, target = (last - i, last - i // 2) if to_end else (i, i // 2)
        for column in range(table.shape[1]):
            table[target, column] += table[source, column]
            table[source, column] = 0


@helper
def tick(words: Words, size: int, tally: Tally, number: int, seen: Ints) -> None:
    """Count the clusters that start in the next window of the ring.

    A window at a time keeps the cost of a step the same on any ring, and never stalls a large one.
    """
    counters, runs = tally.counters, tally.runs
    first = number % ((size + t.WINDOW - 1) // t.WINDOW) * t.WINDOW
    end = min(first + t.WINDOW, size)
    batch, level = tally.census[counters[t.BATCH]], tally.by_density[_row(tally, counters[t.OCCUPIED])]
    longest, state, last = _census(words, size, first, end, counters[t.OCCUPIED], seen)
    clusters, mass, squares = state, state * last, state * last * last
    if last:
        runs[state, _slot(last, t.EXACT_BITS)] += 1
    for k in range(1, longest + 1):
        runs[0, k] += seen[2 * k]
        runs[1, k] += seen[2 * k + 1]
        clusters += seen[2 * k + 1]
        mass += seen[2 * k + 1] * k
        squares += seen[2 * k + 1] * k * k
    if last <= t.SMALL_SIZES:
        seen[2 * last + state] += 1
    for row in (batch, level):
        row[t.CELLS] += end - first
        row[t.CLUSTERS] += clusters
        row[t.MASS] += mass
        row[t.SQUARES] += squares
        row[t.HOLES] += seen[2]
        for k in range(t.SMALL_SIZES):
            row[t.SMALL + k] += seen[2 * k + 3]
    for k in range(2 * max(longest, t.SMALL_SIZES) + 2):
        seen[k] = 0

    counters[t.TICKS] += 1


@helper
def _census(words: Words, size: int, first: int, end: int, occupied: int, seen: Ints) -> tuple[int, int, int]:
    """Count the runs that start in [first, end) at `seen[2·length + state]`, except the last.

    Returns a bound on their lengths, and the state and length of the last, which may be very long.
    """
    state = signed(is_occupied(words, (first if first else size) - 1))
    carry, start, bound = Word(state), -1, 0
    for cell in range(first, end, 64):
        word = words[cell >> 6]
        edges = (word ^ (up(word, 1) | carry)) & down(ALL, 64 - min(64, end - cell))
        carry = down(word, 63)
        if start < 0 and edges:
            start, state = cell + trailing_zeros(edges), state ^ 1
            edges &= edges - ONE
        previous = start - cell
        while edges:
            edge = trailing_zeros(edges)
            edges &= edges - ONE
            seen[Word(2 * (edge - previous) + state)] += 1
            bound |= edge - previous
            previous, state = edge, state ^ 1
        start = previous + cell
    if start >= 0:
        return min(bound, end - first), state, run_right(words, size, start, state == 1, size)
    return (0, state, size) if first == 0 and occupied in (0, size) else (0, 0, 0)
