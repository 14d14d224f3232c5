"""Adding a block's avalanches to the tally."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit import helper
from engine.micro import layout
from engine.micro.bits import likely, signed, top_bit
from engine.micro.block import Block
from engine.micro.tally import Tally

_UNUSUAL = np.uint32(2**32 - 1)


@helper
def compiled_slot(value: int, exact_bits: int) -> int:
    """`layout.slot` for kernels. That one stands apart so that reading statistics does not load numba."""
    if value < 1 << exact_bits:
        return value
    octave = top_bit(value)
    return (1 << exact_bits) + 8 * (octave - exact_bits) + (value >> (octave - 3) & 7)


@helper
def count_block(tally: Tally, block: Block, size: int, steps: int, avalanches: int, occupied: int, area: int) -> None:
    """Add a block of steps, after which `occupied` cells are occupied; `area` is their sum over it."""
    counters = tally.counters
    block.occupancies[0] = counters[layout.AFTER_LAST]
    large_bits = min(layout.LARGE_BITS, top_bit(size))
    notable = min(1 << large_bits, tally.largest[layout.LARGEST_SIZE] + 1)
    lost, rows_fit, all_usual = _index_jumps(
        block, avalanches, counters[layout.ORIGIN], counters[layout.SHIFT], notable
    )
    # If the rows of density must widen, the indices no longer hold.
    indices_hold = rows_fit and counters[layout.AFTER_LAST] >= 0
    jumps, sizes = tally.jumps.flat, tally.avalanches
    if indices_hold and all_usual:  # The same as below, and a tenth faster overall under the paper's rule.
        for j in range(avalanches):
            jumps[block.jump_indices[j]] += 1
            sizes[np.uint32(block.sizes[j])] += 1
    else:
        for j in range(avalanches):
            index = block.jump_indices[j]
            if likely(indices_hold and index != _UNUSUAL):
                jumps[index] += 1
                sizes[np.uint32(block.sizes[j])] += 1
            else:
                _count_carefully(tally, block, j, large_bits)

    flow = tally.flow[counters[layout.BATCH]]
    flow[layout.STEPS] += steps
    flow[layout.AREA_HIGH] += (flow[layout.AREA_LOW] + area) >> 32
    flow[layout.AREA_LOW] = (flow[layout.AREA_LOW] + area) & 0xFFFFFFFF
    flow[layout.AVALANCHES] += avalanches
    flow[layout.LOST] += lost
    counters[layout.STEP] += steps
    counters[layout.OCCUPIED] = occupied
    counters[layout.EVENTS] += avalanches
    counters[layout.AFTER_LAST] = block.occupancies[avalanches]


@helper
def _index_jumps(block: Block, avalanches: int, origin: int, shift: int, notable: int) -> tuple[int, bool, bool]:
    """Find each jump's index in the flattened table, in a loop that vectorises.

    It is _UNUSUAL for a jump that is off the table, or an avalanche of at least `notable` cells. Returns the
    cells lost, whether every jump starts within the rows of density, and whether none is unusual.
    """
    lost, outside, any_unusual = 0, False, False
    for j in range(avalanches):
        row = np.uint32(np.uint32(block.occupancies[j] - origin) >> np.uint32(shift & 31))
        column = np.uint32(block.occupancies[j + 1] - block.occupancies[j] - layout.JUMP_LOW)
        unusual = (column >= layout.JUMPS) | (block.sizes[j] >= np.int32(notable))
        block.jump_indices[j] = _UNUSUAL if unusual else np.uint32(row * layout.JUMPS + column)
        outside |= bool(row >= layout.ROWS)
        any_unusual |= bool(unusual)
        lost += signed(block.sizes[j])
    return lost, not outside, not any_unusual


@helper
def _count_carefully(tally: Tally, block: Block, j: int, large_bits: int) -> None:
    """Count avalanche j of the block, whatever it is."""
    before, size = signed(block.occupancies[j]), signed(block.sizes[j])
    if before >= 0:
        row, jump = density_row(tally, before), signed(block.occupancies[j + 1]) - before
        if 0 <= jump - layout.JUMP_LOW < layout.JUMPS:
            tally.jumps[row, jump - layout.JUMP_LOW] += 1
        else:
            square = float(jump * jump)
            tally.far_jumps[row, layout.FAR_COUNT] += 1.0
            tally.far_jumps[row, layout.FAR_FIRST] += float(jump)
            tally.far_jumps[row, layout.FAR_SECOND] += square
            tally.far_jumps[row, layout.FAR_FOURTH] += square * square
    tally.avalanches[compiled_slot(size, layout.EXACT_BITS)] += 1
    step = tally.counters[layout.STEP] + block.times[j]
    if size > tally.largest[layout.LARGEST_SIZE]:
        tally.largest[layout.LARGEST_SIZE], tally.largest[layout.LARGEST_STEP] = size, step
    for threshold in range(top_bit(size) + 1 - large_bits):
        last = tally.last_large[threshold]
        if last > 0:
            tally.waits[threshold, compiled_slot(step - last, layout.WAIT_BITS)] += 1
        else:
            block.first_large[threshold] = step
        tally.last_large[threshold] = step


@helper
def remember(recent: Ints, block: Block, step: int, events: int, avalanches: int) -> None:
    """Add a block's avalanches to the recent ones."""
    for j in range(avalanches):
        i = (events + j) & (layout.RECENT - 1)
        recent[layout.WHEN, i] = step + block.times[j]
        recent[layout.OCCUPANCY, i], recent[layout.SIZE, i] = block.occupancies[j + 1], block.sizes[j]


@helper
def density_row(tally: Tally, occupied: int) -> int:
    """The row of this occupancy, after doubling the rows' width as often as that takes."""
    counters = tally.counters
    while not 0 <= occupied - counters[layout.ORIGIN] < layout.ROWS << counters[layout.SHIFT]:
        downwards = occupied < counters[layout.ORIGIN]
        merge_pairs(tally.jumps, downwards)
        merge_pairs(tally.far_jumps, downwards)
        merge_pairs(tally.by_density, downwards)
        if downwards:
            counters[layout.ORIGIN] -= layout.ROWS << counters[layout.SHIFT]
        counters[layout.SHIFT] += 1
    return signed((occupied - counters[layout.ORIGIN]) >> counters[layout.SHIFT])


@helper
def merge_pairs(table: Ints | Floats, to_end: bool) -> None:
    """Add the rows in pairs, into the first or the last half of the table, and clear the other."""
    last = len(table) - 1
    for i in range(1, last + 1):
        source, target = (last - i, last - i // 2) if to_end else (i, i // 2)
        for column in range(table.shape[1]):
            table[target, column] += table[source, column]
            table[source, column] = 0
