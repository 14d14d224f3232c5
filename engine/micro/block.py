"""The kernel's working space for one block of steps. Nothing in it outlives the block."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints, Words

BLOCK = 4096
PART = 256


class Block(NamedTuple):
    # An entry for each step:
    sites: NDArray[np.uint32]
    homes: NDArray[np.uint32]  # The site's word, and
    cells: Words  # its bit, for one part of the block.
    # An entry for each avalanche:
    marks: Words  # The steps so far times 2³⁰, plus Σ(w + 1) so far; from entry 1.
    times: NDArray[np.int32]  # The steps so far.
    sizes: NDArray[np.int32]
    levels: NDArray[np.int32]  # The occupied cells just after; from entry 1.
    places: NDArray[np.uint32]  # The jump's place in the tally's table.
    # For the census:
    runs: Ints

    @classmethod
    def new(cls) -> Self:
        kinds = np.uint32, np.uint32, np.uint64, np.uint64, np.int32, np.int32, np.int32, np.uint32, np.int64
        return cls._make(np.zeros(BLOCK + PART, dtype=kind) for kind in kinds)
