"""Counting the clusters in the last few lattices, for the panes to show until the run has statistics of its own."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domino_tui.charts.scene import ProvisionalClusters
from engine.arrays import Ints
from engine.run import Run

# Of a larger lattice, only this many cells are counted.
_MAX_CELLS_PER_LATTICE = 1 << 17
# Earlier lattices are pooled with the current one until together they have this many cells.
_POOLED_CELLS = 15_000
_MAX_POOLED_LATTICES = 30


class _Sample(NamedTuple):
    """The size of each cluster in the lattice at one step."""

    step: int
    sizes: Ints


class ClusterCounter:
    """Pools the clusters of the last few lattices that it was shown."""

    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=_MAX_POOLED_LATTICES)

    def count(self, run: Run) -> ProvisionalClusters:
        """Count the clusters in the run's lattice, and return them pooled with those of the last few calls."""
        # The run may have stood still or stepped back. No step is counted twice, and none that was undone.
        while self._samples and self._samples[-1].step >= run.step:
            self._samples.pop()

        cells = run.first_cells(_MAX_CELLS_PER_LATTICE)
        sizes = _cluster_sizes(cells, is_whole_ring=len(cells) == run.size)
        self._samples.append(_Sample(run.step, sizes))

        # The oldest sample is dropped if the others have enough cells without it.
        while (len(self._samples) - 1) * len(cells) >= _POOLED_CELLS:
            self._samples.popleft()

        pooled_sizes = np.concatenate([sample.sizes for sample in self._samples])
        counts_from_size_1 = np.bincount(pooled_sizes, minlength=1)[1:]
        pooled_cells = len(cells) * len(self._samples)
        steps = tuple(sample.step for sample in self._samples)
        return ProvisionalClusters(counts_from_size_1, pooled_cells, steps)

    def clear(self) -> None:
        """Drop the earlier lattices from the pool."""
        self._samples.clear()


def _cluster_sizes(cells: NDArray[np.bool_], is_whole_ring: bool) -> Ints:
    """Return the length of each unbroken row of occupied cells."""
    if is_whole_ring:
        # The ring is opened at an empty cell, if it has one, so that no cluster is cut in two.
        first_empty = int(np.argmin(cells))
        cells = np.roll(cells, -first_empty)
    edges = np.flatnonzero(np.diff(cells, prepend=False, append=False))
    starts = edges[::2]
    ends = edges[1::2]
    return ends - starts
