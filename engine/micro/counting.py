"""Adding a block's steps and avalanches to the tally.

Most avalanches are *routine*: each adds 1 to an entry of `Tally.jumps` and 1 to an entry of `Tally.avalanches`, and
does nothing else. They are counted by a short loop. Any other is counted by `_count_any_avalanche`.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit import helper
from engine.micro import layout
from engine.micro.bits import floor_log2, likely, signed
from engine.micro.block import Block, Outcome
from engine.micro.load import count_by_load
from engine.micro.tally import Tally

# This stands in `Block.jump_indices` for an avalanche that is not routine.
_NOT_ROUTINE = np.uint32(2**32 - 1)


@helper
def compiled_slot(value: int, exact_bits: int) -> int:
    """Return `layout.slot(value, exact_bits)` in a kernel.

    That function is kept apart from this one, so that reading statistics does not load numba.
    """
    exact_slots = 1 << exact_bits
    if value < exact_slots:
        return value
    octave = floor_log2(value)
    eighth = (value >> (octave - layout.OCTAVE_BITS)) & (layout.SLOTS_PER_OCTAVE - 1)
    return exact_slots + layout.SLOTS_PER_OCTAVE * (octave - exact_bits) + eighth


@helper
def count_block(tally: Tally, block: Block, size: int, steps: int, outcome: Outcome) -> None:
    """Add a block of `steps` steps to the tally's histograms, to its current batch and to its counters."""
    counters = tally.counters
    avalanches = outcome.avalanches
    # With this entry, the jump that ends with avalanche j goes from occupancies[j] to occupancies[j + 1].
    block.occupancies[0] = counters[layout.AFTER_LAST]

    # An avalanche is not routine if it has a waiting time, or if it is the largest so far.
    large_bits = min(layout.LARGE_BITS, floor_log2(size))
    routine_size_limit = min(1 << large_bits, tally.largest[layout.LARGEST_SIZE] + 1)
    lost, all_within_rows, all_routine = _index_jumps(
        block, avalanches, counters[layout.ORIGIN], counters[layout.SHIFT], routine_size_limit
    )
    # A jump outside the rows of density widens them, which changes every index. And the very first avalanche has
    # no jump.
    indices_are_valid = all_within_rows and counters[layout.AFTER_LAST] >= 0

    jump_counts = tally.jumps.flat
    size_counts = tally.avalanches
    if indices_are_valid and all_routine:
        # The loop below would do the same. Leaving out its test makes the paper's rule a tenth faster overall.
        for j in range(avalanches):
            jump_counts[block.jump_indices[j]] += 1
            size_counts[np.uint32(block.sizes[j])] += 1
    else:
        for j in range(avalanches):
            index = block.jump_indices[j]
            if likely(indices_are_valid and index != _NOT_ROUTINE):
                jump_counts[index] += 1
                size_counts[np.uint32(block.sizes[j])] += 1
            else:
                _count_any_avalanche(tally, block, j, size, large_bits)

    flow = tally.flow[counters[layout.BATCH]]
    flow[layout.STEPS] += steps
    area_low = flow[layout.AREA_LOW] + outcome.area
    flow[layout.AREA_HIGH] += area_low >> layout.AREA_LOW_BITS
    flow[layout.AREA_LOW] = area_low & layout.AREA_LOW_MASK
    flow[layout.AVALANCHES] += avalanches
    flow[layout.LOST] += lost

    counters[layout.STEP] += steps
    counters[layout.OCCUPIED] = outcome.occupied
    counters[layout.EVENTS] += avalanches
    counters[layout.AFTER_LAST] = block.occupancies[avalanches]


@helper
def _index_jumps(block: Block, avalanches: int, origin: int, shift: int, size_limit: int) -> tuple[int, bool, bool]:
    """Fill `block.jump_indices`, given the origin and the shift of the rows of density.

    An avalanche is routine if its jump has a column in the table, and its size is below `size_limit`. Returns the
    number of cells that the avalanches emptied, whether all jumps start within the rows, and whether all are routine.

    The loop is written so that it vectorises. It has no branch, and so uses | in place of `or`. Its numbers are
    unsigned 32-bit integers, in which a negative row or column is a huge one, so one comparison checks both ends.
    """
    lost = 0
    any_outside_rows = False
    any_not_routine = False
    row_shift = np.uint32(shift & 31)  # The mask changes nothing, but tells the compiler that 32 bits are enough.
    for j in range(avalanches):
        before = block.occupancies[j]
        after = block.occupancies[j + 1]
        row = np.uint32(np.uint32(before - origin) >> row_shift)
        column = np.uint32(after - before - layout.JUMP_LOW)
        is_not_routine = (column >= layout.JUMPS) | (block.sizes[j] >= np.int32(size_limit))
        block.jump_indices[j] = _NOT_ROUTINE if is_not_routine else np.uint32(row * layout.JUMPS + column)
        any_outside_rows |= bool(row >= layout.ROWS)
        any_not_routine |= bool(is_not_routine)
        lost += signed(block.sizes[j])
    return lost, not any_outside_rows, not any_not_routine


@helper
def _count_any_avalanche(tally: Tally, block: Block, j: int, ring_size: int, large_bits: int) -> None:
    """Count the jump, the size and the waiting times of the block's avalanche j, whether or not it is routine.

    Waiting times, and the load before the step, are counted for avalanches of at least 2^large_bits cells.
    """
    size = signed(block.sizes[j])
    before = signed(block.occupancies[j])
    if before >= 0:  # Otherwise this is the first avalanche, which has no jump.
        row = find_density_row(tally, before)
        jump = signed(block.occupancies[j + 1]) - before
        column = jump - layout.JUMP_LOW
        if 0 <= column < layout.JUMPS:
            tally.jumps[row, column] += 1
        else:
            square = float(jump * jump)
            tally.far_jumps[row, layout.FAR_COUNT] += 1.0
            tally.far_jumps[row, layout.FAR_FIRST] += float(jump)
            tally.far_jumps[row, layout.FAR_SECOND] += square
            tally.far_jumps[row, layout.FAR_FOURTH] += square * square

    tally.avalanches[compiled_slot(size, layout.EXACT_BITS)] += 1
    step = tally.counters[layout.STEP] + block.times[j]
    if size > tally.largest[layout.LARGEST_SIZE]:
        tally.largest[layout.LARGEST_SIZE] = size
        tally.largest[layout.LARGEST_STEP] = step

    levels_reached = floor_log2(size) + 1 - large_bits
    if levels_reached > 0:
        empty_before = ring_size - signed(block.occupancies[j + 1]) - size
        count_by_load(tally.by_load, tally.load_rows, empty_before, layout.LOAD_EVENTS + levels_reached - 1)
    for level in range(levels_reached):
        previous_step = tally.last_large[level]
        if previous_step > 0:
            tally.waits[level, compiled_slot(step - previous_step, layout.WAIT_BITS)] += 1
        else:
            block.first_large[level] = step
        tally.last_large[level] = step


@helper
def add_to_recent(recent: Ints, block: Block, step: int, earlier_avalanches: int, avalanches: int) -> None:
    """Add the avalanches of the block that begins after `step` to the circular buffer of recent ones."""
    for j in range(avalanches):
        column = (earlier_avalanches + j) & (layout.RECENT - 1)  # This is modulo RECENT, which is a power of two.
        recent[layout.WHEN, column] = step + block.times[j]
        recent[layout.OCCUPANCY, column] = block.occupancies[j + 1]
        recent[layout.SIZE, column] = block.sizes[j]


@helper
def find_density_row(tally: Tally, occupied: int) -> int:
    """Return the row of density for this occupancy. If it lies outside the rows, first widen them until it does not."""
    counters = tally.counters
    while True:
        offset = occupied - counters[layout.ORIGIN]
        width_of_all_rows = layout.ROWS << counters[layout.SHIFT]
        if 0 <= offset < width_of_all_rows:
            return signed(offset >> counters[layout.SHIFT])

        # Double the width of each row. The present counts go into the half of each table that is far from `occupied`.
        extends_downwards = offset < 0
        merge_row_pairs(tally.jumps, extends_downwards)
        merge_row_pairs(tally.far_jumps, extends_downwards)
        merge_row_pairs(tally.by_density, extends_downwards)
        if extends_downwards:
            counters[layout.ORIGIN] -= width_of_all_rows
        counters[layout.SHIFT] += 1


@helper
def merge_row_pairs(table: Ints | Floats, into_last_half: bool) -> None:
    """Add up the table's rows in pairs, put the sums into its first or last half, and clear the other half."""
    last = len(table) - 1
    for i in range(1, last + 1):
        if into_last_half:
            source = last - i
            target = last - i // 2
        else:
            source = i
            target = i // 2
        for column in range(table.shape[1]):
            table[target, column] += table[source, column]
            table[source, column] = 0
