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

_CACHED_WORDS = 1 << 16
_AHEAD = 64
_TOP = Word(1 << 63)
# A mark holds two counts, so that one addition and one store record a step. The largest ring and a
# block of fills together stay below 2³⁰ cells.
_TIME = 30
_REMOVED = Word((1 << _TIME) - 1)


@helper
def paper_steps(words: Words, size: int, occupied: int, count: int, block: Block) -> tuple[int, int, int]:
    """Apply the rule to the first `count` sites of the block, and list its avalanches there.

    Returns the avalanches, the occupied cells at the end, and their sum over the steps.
    """
    sites, homes, cells, marks = block.sites, block.homes, block.cells, block.marks
    # With the spare bits set, a cluster at the seam reaches the end of its word like any other.
    spare = up(ALL, size) if size & 63 else NONE
    words[-1] |= spare
    found = mark = NONE
    for start in range(0, count, PART):
        # This loop vectorises. A part at a time, its output stays in the fastest cache.
        part, steps = sites[start:], min(PART, count - start)
        for t in range(steps + _AHEAD * (len(words) > _CACHED_WORDS)):
            homes[t], cells[t] = part[t] >> 6, up(ONE, signed(part[t]))
        done = NONE
        while True:
            # Written twice, so that each is compiled with its own constant and neither tests it in the loop.
            if len(words) > _CACHED_WORDS:
                done, found, mark = _usual_steps(words, homes, cells, marks, done, Word(steps), found, mark, True)
            else:
                done, found, mark = _usual_steps(words, homes, cells, marks, done, Word(steps), found, mark, False)
            if done == Word(steps):
                break
            first, lost = find_cluster(words, size, signed(part[done]), size)
            toggle(words, size, first, lost)
            done, found, mark = done + ONE, found + ONE, mark + Word(lost + 1 + (1 << _TIME))
            marks[found] = mark
    words[-1] ^= spare

    area = occupied * count + count * (count + 1) // 2
    for j in range(signed(found)):
        time, removed = signed(down(marks[j + 1], _TIME)), signed(marks[j + 1] & _REMOVED)
        drop = signed((marks[j + 1] - marks[j]) & _REMOVED)
        block.times[j], block.sizes[j], block.levels[j + 1] = time, drop - 1, occupied + time - removed
        area -= drop * (count + 1 - time)
    return signed(found), occupied + count - signed(mark & _REMOVED), area


@helper
def _usual_steps(
    words: Words,
    homes: NDArray[np.uint32],
    cells: Words,
    marks: Words,
    t: Word,
    end: Word,
    found: Word,
    mark: Word,
    far: bool,
) -> tuple[Word, Word, Word]:
    """The innermost loop. It stops at a cluster that reaches the seam or covers a whole word.

    Whether the cell was occupied is a coin toss, so nothing branches on it: every step stores a mark,
    and only an avalanche moves on to the next. `drop` is w + 1 for an avalanche, and 0 for a fill.
    """
    while t < end:
        if far:
            prefetch(words, signed(homes[t + Word(_AHEAD)]))
        i, cell = Word(homes[t]), cells[t]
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
        mark += Word(drop + (1 << _TIME))
        marks[found + ONE] = mark
        found += Word(drop != 0)
        t += ONE
    return t, found, mark
