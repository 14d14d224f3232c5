"""The strip as data: rows of marks, one for each column of a window on the ring, and a line for the whole ring."""

from enum import IntEnum
from typing import NamedTuple


class Mark(IntEnum):
    """Of the events in one column and row, the highest is the one shown."""

    EMPTY = 0
    SPARSE = 1  # These three are for a column of several cells.
    MIXED = 2
    DENSE = 3
    OCCUPIED = 4
    OFF_EMPTY = 5
    OFF_CLUSTER = 6
    DROPPED = 7
    LOST = 8
    TRIGGER = 9


class Event(NamedTuple):
    """What one step did: the cell hit, the first cell of its avalanche, and the change in occupied cells.

    For a rebound the change is 0, and `first` is 1 if the cell was occupied.
    """

    step: int
    site: int
    first: int
    change: int


class StripRow(NamedTuple):
    step: int
    stride: int  # The steps that led to it, since the row above.
    marks: bytes


class RingLine(NamedTuple):
    """The whole ring, at `grain` cells a column."""

    grain: int
    fullness: tuple[float, ...]
    marks: bytes  # EMPTY where nothing has just happened.


class StripView(NamedTuple):
    """The rows follow each other with no step left out. A break in time can only lie above the first."""

    first: int = 0
    zoom: int = 1
    rows: tuple[StripRow, ...] = ()
    skipped: int = 0  # The steps in such a break.
    least_marked: int = 1  # Smaller avalanches would paint everything, and are not marked.
    shades: tuple[float, float] = (1 / 3, 2 / 3)  # The fullest that a SPARSE and a MIXED column can be.
    last_step: Event | None = None  # If the last row is one step.
    largest: Event | None = None  # Of the avalanches in view.
    ring: RingLine | None = None
