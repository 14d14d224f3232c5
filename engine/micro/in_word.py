"""Finding and toppling a cluster within one 64-cell word, without a loop or a branch.

A cell is given as a mask, which is a word with only that cell's bit set. Here a particle hits a cluster of three
cells. The high bits are on the left:

    word                            1 0 1 1 1 0 0 1
    cell                            0 0 0 1 0 0 0 0
    empty_cells_below(word, cell)   0 0 0 0 0 1 1 0
    below = highest_bit(of those)   0 0 0 0 0 1 0 0
    above = empty_cell_above(...)   0 1 0 0 0 0 0 0
    above - below                   0 0 1 1 1 1 0 0
    after_hit(word, below, above)   1 0 0 0 0 0 0 1

The number of bits in `above - below` is called the *span*. It is w + 1 for a cluster of w cells. If the cell is
empty, then `below` and `above` are both the cell itself, the span is 0, and `after_hit` fills the cell. So a fill
and an avalanche take the same instructions, and the span is the step's deficit.
"""

from engine.jit import inlined
from engine.micro.bits import ONE, Word, leading_zeros, shift_down

_TOP_BIT = Word(1 << 63)


@inlined
def empty_cells_below(word: Word, cell: Word) -> Word:
    """Return a mask of all empty cells at or below `cell`. It is 0 if the cluster reaches the word's low end."""
    cells_up_to_here = cell + cell - ONE
    return ~word & cells_up_to_here


@inlined
def empty_cell_above(word: Word, cell: Word) -> Word:
    """Return a mask of the nearest empty cell at or above `cell`, or 0 if the cluster reaches the word's high end."""
    # The addition carries through the occupied cells, and sets the bit of the first empty one.
    return ~word & (word + cell)


@inlined
def highest_bit(mask: Word) -> Word:
    """Return a mask of the highest set bit. The argument must not be 0."""
    return shift_down(_TOP_BIT, leading_zeros(mask))


@inlined
def after_hit(word: Word, below: Word, above: Word) -> Word:
    """Return the word after a hit under the paper's rule, given the nearest empty cell on each side of the hit."""
    # Adding `below` fills that cell. The subtraction then empties it again, with the cluster, if there is a cluster.
    return word + below - (above - below)
