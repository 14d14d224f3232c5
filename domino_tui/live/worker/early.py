"""Clusters counted on the last few rows, for the panes to show until the run has statistics of its own."""

from collections import deque

import numpy as np

from domino_tui.charts.scene import Glimpse
from engine import Simulation
from engine.arrays import Ints

_CELLS = 1 << 14
_ROWS = 30


class EarlyCensus:
    def __init__(self) -> None:
        self._counts: deque[tuple[int, Ints]] = deque(maxlen=_ROWS)

    def glimpse(self, simulation: Simulation) -> Glimpse:
        """Count the present lattice, or the start of a large one, and pool it with the last few counts."""
        while self._counts and self._counts[-1][0] >= simulation.step:
            self._counts.pop()
        cells = simulation.first_cells(_CELLS)
        self._counts.append((simulation.step, _cluster_sizes(cells, is_ring=len(cells) == simulation.size)))
        sizes = np.concatenate([sizes for _, sizes in self._counts])
        return Glimpse(np.bincount(sizes, minlength=1)[1:], len(cells) * len(self._counts))

    def forget(self) -> None:
        self._counts.clear()


def _cluster_sizes(cells: np.ndarray, is_ring: bool) -> Ints:
    if is_ring:  # Cut it at an empty cell, if there is one.
        cells = np.roll(cells, -int(np.argmin(cells)))
    (edges,) = np.diff(cells, prepend=False, append=False).nonzero()
    return edges[1::2] - edges[::2]
