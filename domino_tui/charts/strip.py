"""The strip as data: rows of marks, one for each column."""

from enum import IntEnum
from typing import NamedTuple


class Mark(IntEnum):
    EMPTY = 0
    SPARSE = 1  # These three are for a column of several cells.
    MIXED = 2
    DENSE = 3
    OCCUPIED = 4
    DROPPED = 5
    LOST = 6
    TRIGGER = 7
    OFF_CLUSTER = 8
    OFF_EMPTY = 9


class Event(NamedTuple):
    """A row of `Simulation.last_steps`."""

    site: int
    first: int
    change: int


class StripRow(NamedTuple):
    step: int
    stride: int  # Steps since the row above.
    marks: bytes


class StripView(NamedTuple):
    first: int = 0
    zoom: int = 1
    rows: tuple[StripRow, ...] = ()
    event: Event | None = None  # The last row's last step.
