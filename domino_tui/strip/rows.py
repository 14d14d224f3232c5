"""The strip's rows as they are recorded, and their conversion to the marks that the screen shows.

A recorded row holds only changes. The state of the lattice in each row is worked out backwards from the last one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from domino_tui.charts.strip import Event, Mark, StripRow
from domino_tui.strip import marking
from domino_tui.strip.columns import Columns
from engine.arrays import Ints
from engine.micro.window import GAINED, LARGEST

# The ring line shows the avalanches of the last row, and the large avalanches of this many rows.
RING_LINE_ROWS = 5


@dataclass
class Row:
    """What the steps after `start`, up to and including `end`, did in the window and on the whole ring."""

    start: int
    end: int
    window_table: Ints
    ring_table: Ints
    largest_avalanche: Event | None = None  # Of those that touched the window.
    last_event: Event | None = None

    @property
    def stride(self) -> int:
        """The number of steps in the row."""
        return self.end - self.start

    def add_steps(self, log: Ints, window: Columns, ring: Columns | None) -> None:
        """Extend the row by the logged steps that follow `end`.

        `window` and `ring` are the columns of its tables. Without `ring`, the ring's table is left as it is.
        """
        if not len(log):
            return
        if ring is not None:
            ring.add_steps(log, self.ring_table)
        index = window.add_steps(log, self.window_table)
        if index is not None:
            avalanche = Event(self.end + index + 1, *log[index].tolist())
            # An avalanche's change is minus its size.
            if self.largest_avalanche is None or avalanche.change <= self.largest_avalanche.change:
                self.largest_avalanche = avalanche
        self.end += len(log)
        self.last_event = Event(self.end, *log[-1].tolist())


def largest_avalanche_in(rows: Sequence[Row]) -> Event | None:
    """Return the largest avalanche that touched the window in these rows, or the latest of several as large."""
    newest_first = [row.largest_avalanche for row in reversed(rows) if row.largest_avalanche]
    return max(newest_first, key=lambda avalanche: -avalanche.change, default=None)


def mark_rows(
    rows: Sequence[Row], window: Columns, last_occupied: Ints, shades: tuple[float, float], min_size: int
) -> tuple[StripRow, ...]:
    """Return the marks of consecutive rows, oldest first.

    `last_occupied` is the number of occupied cells in each column at the end of the last row. Avalanches below
    `min_size` are not marked, except in a row of one step, which always shows its event.
    """
    newest_first = []
    occupied = last_occupied
    for row in reversed(rows):
        states = marking.mark_states(window.fullness(occupied), shades)
        if row.stride == 1:
            marks = marking.mark_every_event(states, row.window_table)
        else:
            hits_per_column = row.stride * window.grain / window.size
            marks = marking.mark_events(states, row.window_table, min_size, hits_per_column)
        newest_first.append(StripRow(row.end, row.stride, marks))
        occupied = occupied - row.window_table[GAINED]
    return tuple(reversed(newest_first))


def mark_ring_line(rows: Sequence[Row], ring: Columns, large_size: int) -> bytes:
    """Return the marks of what has just happened on the whole ring. They are EMPTY where nothing has.

    After a single step, that is its event. Otherwise it is the avalanches of the last row, together with those of
    `large_size` cells or more in the last few rows.
    """
    last_row = rows[-1]
    marks = np.full(ring.width, Mark.EMPTY, dtype=np.uint8)
    if last_row.stride == 1:
        return marking.mark_every_event(marks, last_row.ring_table)
    recent_sizes = np.max([row.ring_table[LARGEST] for row in rows[-RING_LINE_ROWS:]], axis=0)
    sizes = np.where(recent_sizes >= large_size, recent_sizes, last_row.ring_table[LARGEST])
    min_size = marking.choose_min_marked_size(sizes, area=len(sizes))
    marks[sizes >= min_size] = Mark.LOST
    return marks.tobytes()
