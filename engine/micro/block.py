"""The kernels' working arrays for one block of steps.

A kernel cannot allocate, so they are made once and reused. No result depends on what an earlier block left in them,
apart from `first_large`.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints, Words

# A block ends at the next census at the latest, so this is the largest value of `layout.tick_steps`.
_MAX_BLOCK_STEPS = 4096
# The arrays are this much longer than a block, because the loops read and write a little past its end.
_SPARE_ENTRIES = 256
# There is a level for each doubling of an avalanche's size, so no ring has more than this many.
_MAX_LEVELS = 32

_CACHE_LINE_BYTES = 64


class Outcome(NamedTuple):
    """The totals of a block's steps so far."""

    avalanches: int  # The number of avalanches, which are listed in the block's arrays.
    occupied: int  # The occupancy after the last step.
    area: int  # The sum of the occupancies after each step.


class Block(NamedTuple):
    """The arrays in which a block's steps are prepared and its avalanches are listed."""

    # These have an entry for each step.
    sites: NDArray[np.uint32]  # The cell that is hit.
    word_indices: NDArray[np.uint32]  # The index of that cell's word, for one part of the block at a time.
    masks: Words  # That cell's bit in its word, for the same part.
    scratch: Words  # Other rules use this in place of the three above. See `draws`.

    # These have an entry for each avalanche. Those of avalanche j are at j, or at j + 1 where that is noted.
    running_totals: Words  # At j + 1, the steps and the deficit so far, packed into one word. See `paper`.
    times: NDArray[np.int32]  # The avalanche's step, where the block's first step is 1.
    sizes: NDArray[np.int32]  # The number of cells that it emptied.
    occupancies: NDArray[np.int32]  # At j + 1, the occupancy just after it.
    jump_indices: NDArray[np.uint32]  # Where its jump is counted, as an index into the flattened `Tally.jumps`.

    # A census counts clusters here, at 2·length + state, and leaves zeros behind.
    length_counts: Ints
    # For each level of `Tally.last_large`, the step of the first such avalanche since the tally was restarted.
    # Joining a segment to a run needs them.
    first_large: Ints

    @classmethod
    def new(cls) -> Self:
        """Return a block whose arrays hold zeros."""
        length = _MAX_BLOCK_STEPS + _SPARE_ENTRIES
        return cls(
            sites=np.zeros(length, np.uint32),
            word_indices=np.zeros(length, np.uint32),
            masks=np.zeros(length, np.uint64),
            scratch=_aligned_to_a_cache_line(np.zeros(length, np.uint64)),
            running_totals=np.zeros(length, np.uint64),
            times=np.zeros(length, np.int32),
            sizes=np.zeros(length, np.int32),
            occupancies=np.zeros(length, np.int32),
            jump_indices=np.zeros(length, np.uint32),
            length_counts=np.zeros(length, np.int64),
            first_large=np.zeros(_MAX_LEVELS, np.int64),
        )


def _aligned_to_a_cache_line(array: Words) -> Words:
    """Return the array from its first entry that begins a cache line, so that no vector is stored across two lines."""
    address = array.ctypes.data
    bytes_to_next_line = -address % _CACHE_LINE_BYTES
    return array[bytes_to_next_line // array.itemsize :]
