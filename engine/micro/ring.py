"""The ring, 64 cells a word: cell i is bit i % 64 of word i // 64. Spare bits of the last word are 0."""

import numpy as np

from engine.arrays import Ints, Words
from engine.jit import helper, kernel
from engine.micro.bits import ALL, NONE, ONE, Word, count_ones, down, leading_zeros, trailing_zeros, up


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


@helper
def _count(words: Words, first: int, end: int) -> int:
    head = min(end - first, 64 - (first & 63))
    total = count_ones(words[first >> 6] & _span(first, head))
    if first + head < end:
        whole = words[(first >> 6) + 1 : end >> 6]
        for i in range(len(whole)):
            total += count_ones(whole[i])
        if end & 63:
            total += count_ones(words[end >> 6] & _span(0, end & 63))
    return total


@kernel
def profile(words: Words, size: int, first: int, grain: int, counts: Ints) -> None:
    """The occupied cells in each group of `grain` cells from `first`. All groups start on the ring."""
    for i in range(len(counts)):
        counts[i] = _count(words, first + i * grain, min(first + (i + 1) * grain, size))
