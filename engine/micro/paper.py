"""Steps under the paper's rule, at full speed.

Whether a hit cell is occupied is as unpredictable as a coin toss, so a branch on it would often be mispredicted.
The innermost loop has none: a fill and an avalanche are the same few instructions on a word (see `in_word`).

That loop does not even follow the occupancy. It keeps one running total,

    total = steps so far · 2³⁰ + deficit so far,

so that one addition and one store record a step. Everything else follows afterwards from the totals at the
avalanches, because

    occupancy after t steps = occupancy at the start + t − deficit so far.

The deficit cannot spill into the steps: it is at most the largest ring plus a block of fills, which is below 2³⁰.
"""

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Words
from engine.jit import helper, inlined
from engine.micro.bits import (
    ALL_BITS,
    ONE,
    ZERO,
    Word,
    count_ones,
    leading_zeros,
    prefetch,
    shift_down,
    shift_up,
    signed,
    trailing_zeros,
    unlikely,
)
from engine.micro.block import Block, Outcome
from engine.micro.in_word import after_hit, empty_cell_above, empty_cells_below, highest_bit
from engine.micro.ring import MAX_CACHED_WORDS, find_cluster, spare_bits, toggle

# A block's steps are prepared in parts of this many, so that what is prepared stays in the fastest cache.
_PART_STEPS = 256
# On a ring that does not fit in the cache, each word is prefetched this many steps before it is hit.
_PREFETCH_STEPS = 64

# The two halves of a running total.
_DEFICIT_BITS = 30
_DEFICIT_MASK = Word((1 << _DEFICIT_BITS) - 1)
_ONE_STEP = 1 << _DEFICIT_BITS


@helper
def take_paper_steps(words: Words, size: int, occupied: int, count: int, block: Block) -> Outcome:
    """Apply the paper's rule to the first `count` sites of the block, and list the avalanches in the block.

    `occupied` is the occupancy before these steps.
    """
    word_indices = block.word_indices
    masks = block.masks
    totals = block.running_totals
    prefetch_steps = _PREFETCH_STEPS if len(words) > MAX_CACHED_WORDS else 0

    # With the spare bits set, a cluster at the end of the ring reaches the end of its word like any other.
    spare = spare_bits(size)
    words[-1] |= spare
    avalanches = ZERO
    total = ZERO
    for start in range(0, count, _PART_STEPS):
        sites = block.sites[start:]
        steps = min(_PART_STEPS, count - start)
        for i in range(steps + prefetch_steps):  # This loop vectorises.
            site = sites[i]
            word_indices[i] = site >> 6
            masks[i] = shift_up(ONE, signed(site))

        t = ZERO
        end = Word(steps)
        while True:
            # Each of these calls is compiled for its constant last argument, so that the loop need not test it.
            if prefetch_steps:
                t, avalanches, total = _step_quickly(
                    words, word_indices, masks, totals, t, end, avalanches, total, True
                )
            else:
                t, avalanches, total = _step_quickly(
                    words, word_indices, masks, totals, t, end, avalanches, total, False
                )
            if t == end:
                break
            # Step t sets off an avalanche that the quick loop cannot handle.
            first, lost = find_cluster(words, size, signed(sites[t]), size)
            toggle(words, size, first, lost)
            t += ONE
            avalanches += ONE
            total += Word(lost + 1 + _ONE_STEP)
            totals[avalanches] = total
    words[-1] ^= spare

    area = _list_avalanches(block, signed(avalanches), occupied, count)
    deficit = signed(total & _DEFICIT_MASK)
    return Outcome(signed(avalanches), occupied + count - deficit, area)


@helper
def _step_quickly(
    words: Words,
    word_indices: NDArray[np.uint32],
    masks: Words,
    totals: Words,
    t: Word,
    end: Word,
    avalanches: Word,
    total: Word,
    prefetching: bool,
) -> tuple[Word, Word, Word]:
    """Take the prepared steps from `t` up to `end`, and return the new values of `t`, `avalanches` and `total`.

    This is the innermost loop. It handles clusters that lie within one word or two. It stops early, before a step
    whose cluster covers a whole word or reaches an end of the ring.
    """
    while t < end:
        if prefetching:
            prefetch(words, signed(word_indices[t + Word(_PREFETCH_STEPS)]))
        i = Word(word_indices[t])
        cell = masks[t]
        word = words[i]
        all_below = empty_cells_below(word, cell)
        above = empty_cell_above(word, cell)

        if unlikely(all_below == ZERO):
            # The cluster reaches the low end of its word, and may go on in the previous one.
            if i == ZERO or above == ZERO or words[i - ONE] == ALL_BITS:
                break
            cells_in_previous = leading_zeros(~words[i - ONE])
            deficit = cells_in_previous + trailing_zeros(above) + 1
            words[i - ONE] &= shift_down(ALL_BITS, cells_in_previous)
            words[i] = word & ~(above - ONE)  # This empties every cell below `above`.
        elif unlikely(above == ZERO):
            # The cluster reaches the high end of its word, and may go on in the next one.
            if i + ONE == Word(len(words)) or words[i + ONE] == ALL_BITS:
                break
            cells_in_this = leading_zeros(all_below)
            deficit = cells_in_this + trailing_zeros(~words[i + ONE]) + 1
            words[i + ONE] &= words[i + ONE] + ONE  # The carry clears the ones at the low end of the word.
            words[i] = word & shift_down(ALL_BITS, cells_in_this)
        else:
            # This is a fill, or an avalanche within the word.
            below = highest_bit(all_below)
            words[i] = after_hit(word, below, above)
            deficit = count_ones(above - below)

        # In place of a branch, every step stores its total in the next free entry, and only an avalanche keeps it.
        total += Word(deficit + _ONE_STEP)
        totals[avalanches + ONE] = total
        avalanches += Word(deficit != 0)
        t += ONE
    return t, avalanches, total


@inlined
def _list_avalanches(block: Block, avalanches: int, occupied: int, count: int) -> int:
    """Unpack the block's running totals into its list of avalanches, and return the area of its `count` steps.

    `occupied` is the occupancy before those steps.
    """
    totals = block.running_totals  # Entry 0 is never written, and so is the total before the first step.
    # This would be the area if every step were a fill. A deficit lowers the occupancy from its own step to the last.
    area = occupied * count + count * (count + 1) // 2
    for j in range(avalanches):
        total = totals[j + 1]
        time = signed(shift_down(total, _DEFICIT_BITS))
        deficit_so_far = signed(total & _DEFICIT_MASK)
        deficit = signed((total - totals[j]) & _DEFICIT_MASK)
        block.times[j] = time
        block.sizes[j] = deficit - 1
        block.occupancies[j + 1] = occupied + time - deficit_so_far
        area -= deficit * (count + 1 - time)
    return area
