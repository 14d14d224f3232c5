"""The rows of a series once they have been read: their lines, values, times and tracks.

A track is a stretch of rows that belong together, such as one run of an experiment. No pair of values crosses tracks.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.reading.array_types import LineNumbers, Mask


@dataclass(frozen=True, eq=False)
class Rows:
    """Four arrays with an item for each row. The rows of a track are always next to each other."""

    lines: LineNumbers
    values: Floats  # It has a column for each column of the series.
    times: Floats
    begins_track: Mask  # It marks the first row of every track but the first.

    @classmethod
    def of_one_track(cls, lines: LineNumbers, values: Floats, times: Floats) -> Self:
        return cls(lines, values, times, begins_track=np.zeros(len(lines), bool))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def track_count(self) -> int:
        return 1 + int(self.begins_track.sum())

    def steps(self) -> Floats:
        """Return the time from each row to the next, or NaN where the next begins a track."""
        steps = np.diff(self.times)
        steps[self.begins_track[1:]] = np.nan
        return steps

    def take(self, selection: Any) -> Self:
        """Return the rows that a mask, a slice or an array of indices selects. It must keep each track together."""
        track_numbers = np.cumsum(self.begins_track, dtype=np.int32)[selection]
        return type(self)(
            self.lines[selection], self.values[selection], self.times[selection], _changes_in(track_numbers)
        )

    def grouped_by(self, labels: NDArray[Any]) -> Self:
        """Return the rows with a track for each distinct label, in the order in which the labels first occur."""
        _, first_rows, label_indices = np.unique(labels, return_index=True, return_inverse=True)
        order = np.argsort(first_rows[label_indices], kind="stable")
        return type(self)(self.lines[order], self.values[order], self.times[order], _changes_in(label_indices[order]))


def _changes_in(numbers: NDArray[Any]) -> Mask:
    """Mark the numbers that differ from the one before. The first is never marked."""
    return np.asarray(np.diff(numbers, prepend=numbers[:1]) != 0)
