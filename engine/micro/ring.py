"""The ring, 64 cells a word: cell i is bit i % 64 of word i // 64. Spare bits of the last word are 0."""

from itertools import pairwise

import numpy as np

from engine.arrays import Ints, Words
from engine.jit import helper
from engine.micro.bits import ALL, NONE, ONE, Word, down, leading_zeros, trailing_zeros, up


def empty(size: int) -> Words:
    return np.zeros((size + 63) // 64, dtype=np.uint64)


@helper
def is_occupied(words: Words, cell: int) -> bool:
    return bool(down(words[cell >> 6], cell) & ONE)


@helper
def run_right(words: Words, size: int, cell: int, occupied: bool, limit: int) -> int:
    """How many cells in a row, from `cell` rightwards, are in this state; at most `limit`."""
    flip = ALL if occupied else NONE
    length = 0
    while length < limit:
        room = min(64 - (cell & 63), size - cell)
        same = trailing_zeros(down(words[cell >> 6] ^ flip, cell))
        if same < room:
            return min(length + same, limit)
        length += room
        cell = 0 if cell + room == size else cell + room
    return limit


@helper
def _run_left(words: Words, size: int, cell: int, limit: int) -> int:
    length = 0
    while length < limit:
        room = (cell & 63) + 1
        same = leading_zeros(up(~words[cell >> 6], ~cell))
        if same < room:
            return min(length + same, limit)
        length += room
        cell = size - 1 if cell < room else cell - room
    return limit


@helper
def find_cluster(words: Words, size: int, cell: int, limit: int) -> tuple[int, int]:
    """The first cell and the size of the cluster around an occupied cell.

    The search ends at `limit` cells, which is at most `size`.
    """
    left = _run_left(words, size, cell, limit) - 1
    first = cell - left if cell >= left else cell - left + size
    return first, left + run_right(words, size, cell, True, limit - left)


@helper
def _span(cell: int, count: int) -> Word:
    return up(down(ALL, 64 - count), cell)


@helper
def toggle(words: Words, size: int, cell: int, count: int) -> None:
    """Flip `count` cells from `cell` rightwards: this makes a fill or an avalanche, and undoes it."""
    while count > 0:
        part = min(count, 64 - (cell & 63), size - cell)
        words[cell >> 6] ^= _span(cell, part)
        count -= part
        cell = 0 if cell + part == size else cell + part


def occupied_between(words: Words, edges: Ints) -> Ints:
    """The occupied cells from each of these cells up to the next. They ascend, and the last may be N."""
    indices = np.minimum(edges >> 6, len(words) - 1)
    # Those in whole words from one edge's word to the next one's, and those below each edge in its own word.
    whole = [
        np.bitwise_count(words[low:high]).sum(dtype=np.int64) if low < high else 0
        for low, high in pairwise(indices.tolist())
    ]
    below = np.bitwise_count(words[indices] & ~(ALL << (edges - 64 * indices).astype(np.uint64))).astype(np.int64)
    return np.array(whole, dtype=np.int64) + np.diff(below)
