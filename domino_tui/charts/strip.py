"""The strip as data: rows of marks for a window on the ring, and one more line for the whole ring.

A column of the strip stands for one cell or, when zoomed out, for several. It has one mark in each row.
"""

from enum import IntEnum
from typing import NamedTuple


class Mark(IntEnum):
    """What a column shows in one row: its state, or an event. If several apply, the highest is shown."""

    EMPTY = 0
    # How full a column of several cells is, if it is neither empty nor full.
    SPARSE = 1
    MIXED = 2
    DENSE = 3
    OCCUPIED = 4
    OFF_EMPTY = 5  # A particle rebounded from an empty cell.
    OFF_CLUSTER = 6  # A particle rebounded from a cluster.
    DROPPED = 7  # A particle filled an empty cell.
    LOST = 8  # An avalanche emptied a cell.
    TRIGGER = 9  # A particle hit a cell, and set off an avalanche.


class Event(NamedTuple):
    """What one step did."""

    step: int
    site: int  # The cell that was hit.
    first: int  # The first cell of the avalanche. For a rebound it is 1 if the cell was occupied, and 0 if not.
    change: int  # The change in occupied cells: +1 for a fill, 0 for a rebound, and −w for an avalanche.


class StripRow(NamedTuple):
    """The window on the lattice at one step."""

    step: int
    stride: int  # The number of steps since the row above.
    marks: bytes  # A `Mark` for each column.


class RingLine(NamedTuple):
    """The whole ring in one line."""

    grain: int  # The number of cells in a column. The last column may have fewer.
    fullness: tuple[float, ...]  # The share of each column's cells that are occupied.
    marks: bytes  # What has just happened in each column, or EMPTY if nothing has.


class StripView(NamedTuple):
    """Everything that the strip's pane shows.

    The rows follow each other with no step left out. A break in time can only lie above the first row.
    """

    first: int = 0  # The first cell of the window.
    zoom: int = 1  # The number of cells in a column.
    rows: tuple[StripRow, ...] = ()
    skipped: int = 0  # The number of steps in the break above the first row.
    min_marked_size: int = 1  # Avalanches below this size are not marked, because they would cover everything.
    shades: tuple[float, float] = (1 / 3, 2 / 3)  # The fullest that a SPARSE and a MIXED column can be.
    last_step: Event | None = None  # What the last row's step did, if that row is a single step.
    largest: Event | None = None  # The largest avalanche in view.
    ring: RingLine | None = None
