"""Choosing the mark of each column, from its state and from what happened there."""

import numpy as np
from numpy.typing import NDArray

from domino_tui.charts.strip import Mark
from engine.arrays import Floats, Ints
from engine.micro import window

# Drops and rebounds are marked while a column gets no more hits than this in a row. More would bury the lattice.
_HITS_FOR_DROPS, _HITS_FOR_REBOUNDS = 0.15, 0.05
# The least size that is marked changes when the share of the strip that is red leaves these bounds, and then aims here.
_TOO_LITTLE, _AIM, _TOO_MUCH = 0.02, 0.15, 0.4


def states(fullness: Floats, shades: tuple[float, float]) -> NDArray[np.uint8]:
    marks = np.digitize(fullness, [0, *shades], right=True).astype(np.uint8)
    marks[fullness == 1] = Mark.OCCUPIED
    return marks


def with_events(marks: NDArray[np.uint8], table: Ints, least_marked: int, hits_a_column: float) -> bytes:
    """The marks with events over them, each kind outranking those before it."""
    marks = marks.copy()
    if hits_a_column <= _HITS_FOR_REBOUNDS:
        marks[table[window.OFF_EMPTY] > 0] = Mark.OFF_EMPTY
        marks[table[window.OFF_CLUSTER] > 0] = Mark.OFF_CLUSTER
    if hits_a_column <= _HITS_FOR_DROPS:
        marks[table[window.FILLS] > 0] = Mark.DROPPED
    marks[table[window.LARGEST] >= least_marked] = Mark.LOST
    marks[table[window.TRIGGERED] >= least_marked] = Mark.TRIGGER
    return marks.tobytes()


def least_size_to_mark(largest: Ints, room: int, present: int = 1) -> int:
    """1, unless that would paint too much of the `room` red. `largest` has each place's largest avalanche.

    The `present` answer is kept while it serves, so that it does not flicker. The largest avalanches are
    always marked, however much they cover.
    """
    sizes = largest[largest > 0]

    def share(least: int) -> float:
        return np.count_nonzero(sizes >= least) / room

    if share(1) <= (_TOO_MUCH if present == 1 else _TOO_MUCH / 2):
        return 1
    if _TOO_LITTLE <= share(present) <= _TOO_MUCH:
        return present
    return next((size for size in np.unique(sizes).tolist() if share(size) <= _AIM), int(sizes.max()))
