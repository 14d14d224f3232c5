"""Clusters counted on the last few rows, for the panes to show until the run has statistics of its own."""

from collections import deque

import numpy as np

from domino_tui.charts.scene import ProvisionalClusters
from engine.arrays import Ints
from engine.run import Run

# At most so many cells of a row are counted. Rows are pooled up to the second number of cells, or the third of rows.
_CELLS, _ENOUGH_CELLS, _ROWS = 1 << 17, 15_000, 30


class ClusterCounter:
    def __init__(self) -> None:
        self._counts: deque[tuple[int, Ints]] = deque(maxlen=_ROWS)

    def count(self, simulation: Run) -> ProvisionalClusters:
        """Count the present lattice, or the start of a large one, and pool it with the last few counts."""
        while self._counts and self._counts[-1][0] >= simulation.step:
            self._counts.pop()
        cells = simulation.first_cells(_CELLS)
        self._counts.append((simulation.step, _cluster_sizes(cells, is_ring=len(cells) == simulation.size)))
        while len(self._counts) > 1 and (len(self._counts) - 1) * len(cells) >= _ENOUGH_CELLS:
            self._counts.popleft()
        sizes = np.concatenate([sizes for _, sizes in self._counts])
        return ProvisionalClusters(
            np.bincount(sizes, minlength=1)[1:], len(cells) * len(self._counts), tuple(step for step, _ in self._counts)
        )

    def forget(self) -> None:
        self._counts.clear()


def _cluster_sizes(cells: np.ndarray, is_ring: bool) -> Ints:
    if is_ring:  # Cut it at an empty cell, if there is one.
        cells = np.roll(cells, -int(np.argmin(cells)))
    (edges,) = np.diff(cells, prepend=False, append=False).nonzero()
    return edges[1::2] - edges[::2]
