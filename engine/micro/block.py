"""The kernel's working space for one block of steps. No result depends on what an earlier block left in it."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints, Words

BLOCK = 4096
# The steps of a block are prepared so many at a time, which stay in the fastest cache.
PART = 256


class Block(NamedTuple):
    # An entry for each step:
    sites: NDArray[np.uint32]  # The cell that is hit.
    word_indices: NDArray[np.uint32]  # That cell's word, and
    masks: Words  # its bit, for one part of the block.
    scratch: Words  # The same and more, for other rules.
    # An entry for each avalanche:
    running_totals: Words  # The steps so far times 2³⁰, plus Σ(w + 1) so far; from entry 1.
    times: NDArray[np.int32]  # The steps so far.
    sizes: NDArray[np.int32]
    occupancies: NDArray[np.int32]  # The occupied cells just after; from entry 1.
    jump_indices: NDArray[np.uint32]  # Where the jump is counted, in the tally's flattened table.
    # For the census, at 2·length + state:
    length_counts: Ints
    # As the tally's `last_large`, for the first such avalanches. Joining a piece to a run needs them.
    first_large: Ints

    @classmethod
    def new(cls) -> Self:
        length = BLOCK + PART
        return cls(
            sites=np.zeros(length, np.uint32),
            word_indices=np.zeros(length, np.uint32),
            masks=np.zeros(length, np.uint64),
            scratch=_on_a_cache_line(np.zeros(length, np.uint64)),
            running_totals=np.zeros(length, np.uint64),
            times=np.zeros(length, np.int32),
            sizes=np.zeros(length, np.int32),
            occupancies=np.zeros(length, np.int32),
            jump_indices=np.zeros(length, np.uint32),
            length_counts=np.zeros(length, np.int64),
            first_large=np.zeros(32, np.int64),
        )


def _on_a_cache_line(words: Words) -> Words:
    """The words from the first that begins a line of the cache, so that no vector is stored across two."""
    return words[-words.ctypes.data % 64 // 8 :]
