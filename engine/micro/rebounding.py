"""Other rules at full speed, on whole words.

What limits such a loop is its number of instructions, and the branches that the processor guesses wrongly.
So there are three, and each branches only on what is rare under the rules that it serves. All give the
same trajectory.
"""

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Words
from engine.jit import helper, inlined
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
from engine.micro.block import Block
from engine.micro.general import Odds, toppled
from engine.micro.paper import CACHED_WORDS
from engine.micro.ring import find_cluster, toggle
from engine.micro.stream import CHANCE_UNIT, STRIDE, chance_at, position_after, site_at
from engine.rule import Rule

# Avalanches are common, and every size has one μ; they are seldom; or few draws could set one off at all.
ONE_MU, SELDOM, SELDOM_POSSIBLE = range(3)

# Steps are prepared so many at a time, which stay in the fastest cache.
_PART = 512
# Where things begin in the block's `scratch`. Keeping them in one array leaves the loops enough registers.
_ROW = _PART + 8
# For each step of a part:
_INDEX, _CELL, _CHANCE = Word(0), Word(_ROW), Word(2 * _ROW)  # The hit's word, its bit, and the draw.
_FILL = Word(3 * _ROW)  # That bit again if the step may fill it; for ONE_MU, if it may do nothing but fill it.
_DEFICIT = Word(4 * _ROW)  # For ONE_MU, Σ(1 − change) over the steps before.
# The draws below which a cluster might topple: by its span within its word, and by the occupied cells of the word.
_BOUND, _WORD_BOUND = Word(5 * _ROW), Word(6 * _ROW)
_TOP = Word(1 << 63)


def loop_for(rule: Rule, odds: Odds) -> int:
    """The loop that was measured to be fastest for such a rule."""
    if rule.nu == 1 and not (rule.gamma or rule.table) and rule.mu >= 0.17:
        return ONE_MU
    return SELDOM_POSSIBLE if odds.ceilings[0] <= 0.06 else SELDOM


@helper
def rebounding_steps(
    words: Words, size: int, occupied: int, step: int, count: int, keys: Words, odds: Odds, loop: int, block: Block
) -> tuple[int, int, int]:
    """As `paper_steps`, for any rule."""
    scratch, found, area = block.scratch, 0, 0
    for i in range(len(odds.bounds)):
        scratch[_BOUND + Word(i)] = odds.bounds[i]
        scratch[_WORD_BOUND + Word(i)] = max(1, odds.bounds[65 if i == 64 else 1])
    for start in range(0, count, _PART):
        steps = min(_PART, count - start)
        _prepare(scratch, size, keys, step + start, steps, odds, loop)
        if len(words) > CACHED_WORDS:
            for t in range(steps):
                prefetch(words, signed(scratch[_INDEX + Word(t)]))
        if loop == ONE_MU:
            found, occupied, area = _part_with_one_mu(words, size, block, start, steps, found, occupied, area)
            continue
        t = 0
        while True:
            # Each of these calls is compiled for its own last argument, so that the loop need not test it.
            if loop == SELDOM:
                t, occupied, area = _until_a_candidate(words, scratch, t, steps, occupied, area, False)
            else:
                t, occupied, area = _until_a_candidate(words, scratch, t, steps, occupied, area, True)
            if t == steps:
                break
            lost = _hit_on_a_cluster(words, size, odds, scratch, Word(t))
            t, occupied = t + 1, occupied - lost
            area += occupied
            j = Word(found)
            block.times[j], block.sizes[j], block.occupancies[j + ONE] = start + t, lost, occupied
            found += signed(lost > 0)
    return found, occupied, area


@helper
def _prepare(scratch: Words, size: int, keys: Words, step: int, steps: int, odds: Odds, loop: int) -> None:
    """This loop vectorises."""
    low, high = (odds.bounds[1], 1 << 53) if loop == ONE_MU else (0, odds.thresholds[0])
    for_site, for_chance = position_after(keys[0], step), position_after(keys[1], step)
    for i in range(steps):
        for_site, for_chance = for_site + STRIDE, for_chance + STRIDE
        t, site, chance = Word(i), site_at(for_site, size), chance_at(for_chance)
        cell = up(ONE, signed(site))
        scratch[_INDEX + t], scratch[_CELL + t], scratch[_CHANCE + t] = down(site, 6), cell, chance
        scratch[_FILL + t] = cell if (low <= chance) & (chance < high) else NONE
    # One more draw, which could topple anything, ends a loop that has no other test for its end.
    scratch[_INDEX + Word(steps)] = scratch[_CHANCE + Word(steps)] = 0


@helper
def _until_a_candidate(
    words: Words, scratch: Words, first: int, last: int, occupied: int, area: int, draw_first: bool
) -> tuple[int, int, int]:
    """Fills and rebounds, up to a hit that might topple its cluster, going by the part of that within the word.

    With `draw_first`, the cluster is not even measured if the draw could topple nothing.
    """
    t, end = Word(first), Word(last)
    while draw_first or t < end:
        i, chance = scratch[_INDEX + t], scratch[_CHANCE + t]
        word = words[i]
        if not (draw_first and likely(chance >= scratch[_WORD_BOUND + Word(count_ones(word))])):
            if draw_first and t == end:
                break
            # From the nearest empty cell below to the nearest above: the size plus one, or 0 if the cell is empty.
            cell = scratch[_CELL + t]
            span = leading_zeros(~word & (cell + cell - ONE)) + trailing_zeros(~word & (word + cell)) - 63
            if not likely(chance >= scratch[_BOUND + Word(span)]):
                break
        fill = scratch[_FILL + t]
        words[i] = word | fill
        occupied += signed((fill & ~word) != NONE)
        area += occupied
        t += ONE
    return signed(t), occupied, area


@helper
def _site(scratch: Words, t: Word) -> int:
    return 64 * signed(scratch[_INDEX + t]) + trailing_zeros(scratch[_CELL + t])


@inlined
def _hit_on_a_cluster(words: Words, size: int, odds: Odds, scratch: Words, t: Word) -> int:
    """Topple the cluster if the draw says so, and return the cells lost."""
    i, cell, chance = scratch[_INDEX + t], scratch[_CELL + t], signed(scratch[_CHANCE + t])
    word = words[i]
    empty_below, above = ~word & (cell + cell - ONE), ~word & (word + cell)
    is_at_the_seam = 64 * signed(i) + trailing_zeros(above) == size
    if not likely((empty_below != NONE) & (above != NONE) & (not is_at_the_seam)):
        first, lost = toppled(words, size, _site(scratch, t), chance * CHANCE_UNIT, odds)
        toggle(words, size, first, lost)
        return lost
    below = down(_TOP, leading_zeros(empty_below))
    span = count_ones(above - below)
    if chance >= odds.thresholds[Word(span)]:
        return 0
    words[i] = word + below - (above - below)
    return span - 1


@helper
def _part_with_one_mu(
    words: Words, size: int, block: Block, start: int, steps: int, found: int, occupied: int, area: int
) -> tuple[int, int, int]:
    """Returns the avalanches so far, the occupied cells, and their sum over the steps so far."""
    scratch, times = block.scratch, block.times
    # With the spare bits set, a cluster at the seam reaches the end of its word like any other.
    spare = up(ALL, size) if size & 63 else NONE
    words[-1] |= spare
    t, j, end = NONE, Word(found), Word(steps)
    while True:
        t, j = _like_the_paper(words, scratch, times, t, end, j)
        if t == end:
            break
        first, lost = find_cluster(words, size, _site(scratch, t), size)
        toggle(words, size, first, lost)
        scratch[_DEFICIT + t + ONE] = scratch[_DEFICIT + t] + Word(lost + 1)
        times[j] = t
        t, j = t + ONE, j + ONE
    words[-1] ^= spare

    # After t steps, the occupied cells are those at the start, plus t, less the deficit.
    for k in range(found, signed(j)):
        t = Word(times[Word(k)])
        before, after = signed(scratch[_DEFICIT + t]), signed(scratch[_DEFICIT + t + ONE])
        times[Word(k)], block.sizes[Word(k)] = start + signed(t) + 1, after - before - 1
        block.occupancies[Word(k + 1)] = occupied + signed(t) + 1 - after
    area += occupied * steps + steps * (steps + 1) // 2
    for k in range(steps):
        area -= signed(scratch[_DEFICIT + ONE + Word(k)])
    return signed(j), occupied + steps - signed(scratch[_DEFICIT + end]), area


@helper
def _like_the_paper(
    words: Words, scratch: Words, times: NDArray[np.int32], t: Word, end: Word, j: Word
) -> tuple[Word, Word]:
    """The paper's loop, in which a step that may only fill takes its cell for empty, and so fills it again.

    It notes the steps of avalanches in `times` from entry j on, and stops at one that reaches the end of its word.
    """
    deficit = scratch[_DEFICIT + t]
    while t < end:
        i, cell = scratch[_INDEX + t], scratch[_CELL + t]
        rebound = words[i] & scratch[_FILL + t]
        word = words[i] ^ rebound
        empty_below, above = ~word & (cell + cell - ONE), ~word & (word + cell)
        if not likely(empty_below != NONE):
            break
        if not likely(above != NONE):
            break
        below = down(_TOP, leading_zeros(empty_below))
        words[i] = word + below - (above - below)
        span = Word(count_ones(above - below))
        deficit += span + Word(rebound != NONE)
        times[j] = t
        j += Word(span != NONE)
        t += ONE
        scratch[_DEFICIT + t] = deficit
    return t, j
