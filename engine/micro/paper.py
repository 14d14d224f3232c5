"""The paper's rule at full speed: a fill and an avalanche are the same few instructions on a word."""

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Words
from engine.jit import helper
from engine.micro.bits import (
    ALL,
    NONE,
    ONE,
    Word,
    count_ones,
    down,
    leading_zeros,
    likely,
    prefetch,
    signed,
    trailing_zeros,
    up,
)
from engine.micro.block import PART, Block
from engine.micro.ring import find_cluster, toggle

# A ring of more words than this is not in the cache, so each word is fetched so many steps ahead.
CACHED_WORDS, AHEAD = 1 << 16, 64
_TOP = Word(1 << 63)
# A running total holds two counts, so that one addition and one store record a step. The largest ring and a
# block of fills together stay below 2³⁰ cells.
_TIME_SHIFT = 30
_REMOVED = Word((1 << _TIME_SHIFT) - 1)


@helper
def paper_steps(words: Words, size: int, occupied: int, count: int, block: Block) -> tuple[int, int, int]:
    """Apply the rule to the first `count` sites of the block, and list its avalanches there.

    Returns the avalanches, the occupied cells at the end, and their sum over the steps.
    """
    sites, word_indices, masks, running_totals = block.sites, block.word_indices, block.masks, block.running_totals
    # With the spare bits set, a cluster at the seam reaches the end of its word like any other.
    spare = up(ALL, size) if size & 63 else NONE
    words[-1] |= spare
    found = total = NONE
    ahead = AHEAD if len(words) > CACHED_WORDS else 0
    for start in range(0, count, PART):
        # This loop vectorises. A part at a time, its output stays in the fastest cache.
        part, steps = sites[start:], min(PART, count - start)
        for t in range(steps + ahead):
            word_indices[t], masks[t] = part[t] >> 6, up(ONE, signed(part[t]))
        done = NONE
        while True:
            # Each of these calls is compiled for its own last argument, so that the loop need not test it.
            if ahead:
                done, found, total = _usual_steps(
                    words, word_indices, masks, running_totals, done, Word(steps), found, total, True
                )
            else:
                done, found, total = _usual_steps(
                    words, word_indices, masks, running_totals, done, Word(steps), found, total, False
                )
            if done == Word(steps):
                break
            first, lost = find_cluster(words, size, signed(part[done]), size)
            toggle(words, size, first, lost)
            done, found, total = done + ONE, found + ONE, total + Word(lost + 1 + (1 << _TIME_SHIFT))
            running_totals[found] = total
    words[-1] ^= spare

    area = occupied * count + count * (count + 1) // 2
    for j in range(signed(found)):
        time, removed = signed(down(running_totals[j + 1], _TIME_SHIFT)), signed(running_totals[j + 1] & _REMOVED)
        drop = signed((running_totals[j + 1] - running_totals[j]) & _REMOVED)
        block.times[j], block.sizes[j], block.occupancies[j + 1] = time, drop - 1, occupied + time - removed
        area -= drop * (count + 1 - time)
    return signed(found), occupied + count - signed(total & _REMOVED), area


@helper
def _usual_steps(
    words: Words,
    word_indices: NDArray[np.uint32],
    masks: Words,
    running_totals: Words,
    t: Word,
    end: Word,
    found: Word,
    total: Word,
    prefetching: bool,
) -> tuple[Word, Word, Word]:
    """The innermost loop. It stops at a cluster that reaches the seam or covers a whole word.

    Whether the cell was occupied is a coin toss, so nothing branches on it: every step stores its total,
    and only an avalanche moves on to the next. `drop` is w + 1 for an avalanche, and 0 for a fill.
    """
    while t < end:
        if prefetching:
            prefetch(words, signed(word_indices[t + Word(AHEAD)]))
        i, cell = Word(word_indices[t]), masks[t]
        word = words[i]
        # `below` and `above` are the nearest empty cells each way; both are `cell` if that is empty.
        empty_below, above = ~word & (cell + cell - ONE), ~word & (word + cell)
        if not likely(empty_below != NONE):
            if i == NONE or above == NONE or words[i - ONE] == ALL:
                break
            beyond = leading_zeros(~words[i - ONE])
            drop = beyond + trailing_zeros(above) + 1
            words[i - ONE] &= down(ALL, beyond)
            words[i] = word & ~(above - ONE)
        elif not likely(above != NONE):
            if i + ONE == Word(len(words)) or words[i + ONE] == ALL:
                break
            within = leading_zeros(empty_below)
            drop = within + trailing_zeros(~words[i + ONE]) + 1
            words[i + ONE] &= words[i + ONE] + ONE
            words[i] = word & down(ALL, within)
        else:
            below = down(_TOP, leading_zeros(empty_below))
            # This takes away the cells between the two, or adds the one.
            words[i] = word + below - (above - below)
            drop = count_ones(above - below)
        total += Word(drop + (1 << _TIME_SHIFT))
        running_totals[found + ONE] = total
        found += Word(drop != 0)
        t += ONE
    return t, found, total
