"""The division of a part of the ring into the columns of the strip."""

import math
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.micro import window
from engine.run import Run


class Columns(NamedTuple):
    """`width` adjacent columns of `grain` cells each, beginning at the cell `first` of a ring of `size` cells.

    Columns do not wrap around the seam, where the last cell meets cell 0, so the last column may have fewer cells.
    """

    size: int
    first: int
    grain: int
    width: int

    @classmethod
    def up_to(cls, max_width: int, size: int, first: int, grain: int) -> Self:
        """Return `max_width` columns, or fewer if the seam comes sooner."""
        columns_to_the_seam = math.ceil((size - first) / grain)
        return cls(size, first, grain, min(max_width, columns_to_the_seam))

    @property
    def span(self) -> int:
        """The number of cells that the columns cover, if the last one is counted in full."""
        return self.width * self.grain

    def count_occupied(self, run: Run) -> Ints:
        """Return the number of occupied cells in each column of the run's lattice."""
        return run.profile(self.first, self.grain, self.width)

    def fullness(self, occupied: Ints) -> Floats:
        """Convert each column's number of occupied cells to a share of its cells."""
        edges = np.minimum(self.first + self.grain * np.arange(self.width + 1), self.size)
        return occupied / np.diff(edges)

    def new_table(self) -> Ints:
        """Return an empty table of what steps did in each column. `engine.micro.window` names its rows."""
        return np.zeros((window.TABLE_ROWS, self.width), dtype=np.int64)

    def add_steps(self, log: Ints, table: Ints) -> int | None:
        """Add the logged steps to the table.

        Returns the index in the log of the largest avalanche that touched these columns, or None if none did.
        """
        index = window.add_steps(log, self.size, self.first, self.grain, table)
        return index if index >= 0 else None
