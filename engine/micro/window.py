"""What a stretch of logged steps did to a window of the ring, column by column."""

from engine.arrays import Ints
from engine.jit import helper, kernel
from engine.micro.history import CHANGE, FIRST, SITE

# Rows of a table, which has a column for each `grain` cells of the window.
GAINED = 0  # Cells filled, less cells emptied.
FILLS = 1
LARGEST = 2  # The size of the largest avalanche that emptied a cell there.
TRIGGERED = 3  # The size of the largest avalanche that a hit there set off.
OFF_CLUSTER, OFF_EMPTY = 4, 5  # Rebounds.
TABLE_ROWS = 6


@kernel
def add_steps(log: Ints, size: int, first: int, grain: int, table: Ints) -> int:
    """Add the steps to `table`, for the window that begins at cell `first`.

    Returns the row of the log that has the largest avalanche in the window, or −1 if there is none.
    """
    end = min(size, first + grain * table.shape[1])
    largest, largest_at = 0, -1
    for t in range(len(log)):
        site, start, change = log[t, SITE], log[t, FIRST], log[t, CHANGE]
        if first <= site < end:
            column = (site - first) // grain
            if change > 0:
                table[GAINED, column] += 1
                table[FILLS, column] += 1
            elif change < 0:
                table[TRIGGERED, column] = max(table[TRIGGERED, column], -change)
            else:
                table[OFF_CLUSTER if start else OFF_EMPTY, column] += 1
        # An avalanche that crosses the seam is two spans; for any other, the second is empty.
        lost = max(-change, 0)
        low, high, wrapped = max(start, first), min(start + lost, end), min(start + lost - size, end)
        if low < high or first < wrapped:
            _add_avalanche(table, low - first, high - first, grain, lost)
            _add_avalanche(table, 0, wrapped - first, grain, lost)
            if lost >= largest:
                largest, largest_at = lost, t
    return largest_at


@helper
def _add_avalanche(table: Ints, low: int, high: int, grain: int, lost: int) -> None:
    """Mark the cells from `low` up to `high`, counted from the window's start."""
    while low < high:
        column = low // grain
        next_column = min(high, (column + 1) * grain)
        table[GAINED, column] -= next_column - low
        table[LARGEST, column] = max(table[LARGEST, column], lost)
        low = next_column
