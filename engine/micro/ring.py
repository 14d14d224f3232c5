"""The ring of cells, packed into 64-bit words.

Cell i is bit i % 64 of word i // 64, and is 1 if the cell is occupied. The kernels write these as `i & 63` and
`i >> 6`, which spares them the handling of negative numbers. Right means towards higher cells, and so towards the
high bits of a word. The last word may have spare bits, past the end of the ring. They are 0 between kernel calls.
"""

from itertools import pairwise

import numpy as np

from engine.arrays import Ints, Words
from engine.jit import helper, inlined
from engine.micro.bits import ALL_BITS, ONE, ZERO, Word, leading_zeros, shift_down, shift_up, trailing_zeros

# A ring of more words than this does not fit in the processor's cache, so the kernels prefetch its words.
MAX_CACHED_WORDS = 1 << 16


def empty(size: int) -> Words:
    """Return the words of an empty ring of `size` cells."""
    return np.zeros((size + 63) // 64, dtype=np.uint64)


@inlined
def spare_bits(size: int) -> Word:
    """Return a mask of the bits in the last word that lie past the end of the ring."""
    if size & 63 == 0:
        return ZERO
    return shift_up(ALL_BITS, size)


@helper
def is_occupied(words: Words, cell: int) -> bool:
    """Return whether this cell is occupied."""
    return bool(shift_down(words[cell >> 6], cell) & ONE)


@helper
def count_rightwards(words: Words, size: int, cell: int, occupied: bool, limit: int) -> int:
    """Count the consecutive cells, from `cell` rightwards, that are all occupied or all empty. Stop at `limit`."""
    # After an exclusive or with this, the cells in the wanted state are zeros.
    flip = ALL_BITS if occupied else ZERO
    length = 0
    while length < limit:
        cells_in_word = min(64 - (cell & 63), size - cell)  # From this cell to the end of its word, or of the ring.
        matching = trailing_zeros(shift_down(words[cell >> 6] ^ flip, cell))
        if matching < cells_in_word:
            return min(length + matching, limit)
        length += cells_in_word
        cell += cells_in_word
        if cell == size:
            cell = 0
    return limit


@helper
def _count_occupied_leftwards(words: Words, size: int, cell: int, limit: int) -> int:
    """Count the consecutive occupied cells from `cell` leftwards. Stop at `limit`."""
    length = 0
    while length < limit:
        cells_in_word = (cell & 63) + 1  # From this cell to the start of its word.
        # The shift brings this cell to the top bit, because ~cell is 63 − cell modulo 64.
        matching = leading_zeros(shift_up(~words[cell >> 6], ~cell))
        if matching < cells_in_word:
            return min(length + matching, limit)
        length += cells_in_word
        cell -= cells_in_word
        if cell < 0:
            cell = size - 1
    return limit


@helper
def find_cluster(words: Words, size: int, cell: int, limit: int) -> tuple[int, int]:
    """Return the first cell and the length of the cluster around an occupied cell.

    The search ends once it has found `limit` cells. The limit must not exceed `size`.
    """
    cells_to_the_left = _count_occupied_leftwards(words, size, cell, limit) - 1
    first = cell - cells_to_the_left
    if first < 0:
        first += size
    cells_from_here = count_rightwards(words, size, cell, True, limit - cells_to_the_left)
    return first, cells_to_the_left + cells_from_here


@helper
def toggle(words: Words, size: int, cell: int, count: int) -> None:
    """Flip `count` cells, from `cell` rightwards. This makes a fill or an avalanche, and it also undoes one."""
    while count > 0:
        cells_in_word = min(count, 64 - (cell & 63), size - cell)
        that_many_ones = shift_down(ALL_BITS, 64 - cells_in_word)
        words[cell >> 6] ^= shift_up(that_many_ones, cell)
        count -= cells_in_word
        cell += cells_in_word
        if cell == size:
            cell = 0


def occupied_between(words: Words, edges: Ints) -> Ints:
    """Count the occupied cells from each of the cells in `edges` up to, but not including, the next.

    The edges must ascend, and the last one may be N.
    """
    word_indices = np.minimum(edges >> 6, len(words) - 1)
    # First count whole words, from the start of one edge's word to the start of the next edge's word.
    in_whole_words = np.zeros(len(edges) - 1, dtype=np.int64)
    for i, (low, high) in enumerate(pairwise(word_indices.tolist())):
        if low < high:
            in_whole_words[i] = np.bitwise_count(words[low:high]).sum(dtype=np.int64)

    # Then correct for the cells that lie below each edge in its own word.
    positions = (edges - 64 * word_indices).astype(np.uint64)
    masks_below_edges = ~(ALL_BITS << positions)  # The edge N may have position 64, for which numpy's shift gives 0.
    below_edges = np.bitwise_count(words[word_indices] & masks_below_edges).astype(np.int64)
    return in_whole_words + np.diff(below_edges)
