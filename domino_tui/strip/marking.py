"""Choosing the mark of each column of the strip, from its state and from what happened there.

A table is the record that `engine.micro.window` keeps of some steps. It has a column for each column of the strip.
"""

import numpy as np
from numpy.typing import NDArray

from domino_tui.charts.strip import Mark
from engine.arrays import Floats, Ints
from engine.micro import window

Marks = NDArray[np.uint8]

# Fills and rebounds are marked only if a column gets at most this many hits per row. More would bury the lattice.
_MAX_HITS_TO_MARK_FILLS = 0.15
_MAX_HITS_TO_MARK_REBOUNDS = 0.05

# The smallest marked size is chosen again when the share of the strip under avalanche marks leaves these bounds.
_MIN_MARKED_SHARE = 0.02
_MAX_MARKED_SHARE = 0.4
# The new size is the smallest that marks no more than this share.
_TARGET_MARKED_SHARE = 0.15


def mark_states(fullness: Floats, shades: tuple[float, float]) -> Marks:
    """Return the mark, from EMPTY to OCCUPIED, for each column's share of occupied cells.

    `shades` holds the largest shares that count as SPARSE and as MIXED.
    """
    marks = np.digitize(fullness, [0, *shades], right=True).astype(np.uint8)
    marks[fullness == 1] = Mark.OCCUPIED
    return marks


def mark_events(states: Marks, table: Ints, min_size: int, hits_per_column: float) -> bytes:
    """Return the marks of the states, with the table's events drawn over them.

    Avalanches below `min_size` are left out. So are rebounds and fills, if `hits_per_column`, the mean number of
    hits that a column gets in this row, is too high. Each kind of event covers the kinds that are drawn before it.
    """
    marks = states.copy()
    if hits_per_column <= _MAX_HITS_TO_MARK_REBOUNDS:
        marks[table[window.OFF_EMPTY] > 0] = Mark.OFF_EMPTY
        marks[table[window.OFF_CLUSTER] > 0] = Mark.OFF_CLUSTER
    if hits_per_column <= _MAX_HITS_TO_MARK_FILLS:
        marks[table[window.FILLS] > 0] = Mark.DROPPED
    marks[table[window.LARGEST] >= min_size] = Mark.LOST
    marks[table[window.TRIGGERED] >= min_size] = Mark.TRIGGER
    return marks.tobytes()


def mark_every_event(states: Marks, table: Ints) -> bytes:
    """Return the marks of the states, with all of the table's events drawn over them."""
    return mark_events(states, table, min_size=1, hits_per_column=0)


def choose_min_marked_size(largest: Ints, area: int, current: int = 1) -> int:
    """Return the size of the smallest avalanche to mark. It is 1, unless the marks would then cover too much.

    `largest` holds the size of the largest avalanche at each character of the strip, or 0 where there was none.
    `area` is the number of characters that the strip has room for. The `current` size is kept as long as it is
    acceptable, so that the strip does not flicker. The largest avalanches are always marked, however much they cover.
    """
    sizes = largest[largest > 0]

    def marked_share(min_size: int) -> float:
        return np.count_nonzero(sizes >= min_size) / area

    # Going back to marking every avalanche takes a lower share than continuing to do so.
    max_share_to_mark_all = _MAX_MARKED_SHARE if current == 1 else _MAX_MARKED_SHARE / 2
    if marked_share(1) <= max_share_to_mark_all:
        return 1
    if _MIN_MARKED_SHARE <= marked_share(current) <= _MAX_MARKED_SHARE:
        return current
    for size in np.unique(sizes).tolist():
        if marked_share(size) <= _TARGET_MARKED_SHARE:
            return size
    return int(sizes.max())
