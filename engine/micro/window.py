"""A summary of what some logged steps did to a window of the ring, from which the app draws its strip."""

from engine.arrays import Ints
from engine.jit import helper, kernel
from engine.micro.history import CHANGE, FIRST, REBOUND_OFF_EMPTY, SITE

# The rows of the summary table, which has a column for each `grain` cells of the window.
GAINED = 0  # The number of cells that were filled, minus the number that were emptied.
FILLS = 1  # The number of cells that were filled.
LARGEST = 2  # The size of the largest avalanche that emptied a cell there.
TRIGGERED = 3  # The size of the largest avalanche that a hit there set off.
OFF_CLUSTER = 4  # The number of particles that rebounded off a cluster.
OFF_EMPTY = 5  # The number of particles that rebounded off an empty cell.
TABLE_ROWS = 6


@kernel
def add_steps(log: Ints, size: int, first: int, grain: int, table: Ints) -> int:
    """Add the logged steps to `table`, for the window that begins at the cell `first`.

    Returns the index of the log's row that has the largest avalanche in the window, or −1 if there is no avalanche.
    Of several equally large ones, it is the last.
    """
    end = min(size, first + grain * table.shape[1])
    largest_size = 0
    largest_row = -1
    for t in range(len(log)):
        site = log[t, SITE]
        change = log[t, CHANGE]
        if first <= site < end:
            column = (site - first) // grain
            if change > 0:
                table[GAINED, column] += 1
                table[FILLS, column] += 1
            elif change < 0:
                table[TRIGGERED, column] = max(table[TRIGGERED, column], -change)
            else:
                row = OFF_EMPTY if log[t, FIRST] == REBOUND_OFF_EMPTY else OFF_CLUSTER
                table[row, column] += 1

        # An avalanche may reach into the window wherever its hit was. In the window it covers the cells from `low`
        # up to `high`. If it wraps round the end of the ring, it also covers those from `first` up to `wrapped_high`.
        lost = max(-change, 0)
        avalanche_start = log[t, FIRST]
        avalanche_end = avalanche_start + lost
        low = max(avalanche_start, first)
        high = min(avalanche_end, end)
        wrapped_high = min(avalanche_end - size, end)
        if low < high or first < wrapped_high:
            _mark_emptied(table, low - first, high - first, grain, lost)
            _mark_emptied(table, 0, wrapped_high - first, grain, lost)
            if lost >= largest_size:
                largest_size = lost
                largest_row = t
    return largest_row


@helper
def _mark_emptied(table: Ints, low: int, high: int, grain: int, avalanche_size: int) -> None:
    """Record that an avalanche emptied the cells from `low` up to `high`, counted from the window's start."""
    while low < high:
        column = low // grain
        end_in_column = min(high, (column + 1) * grain)
        table[GAINED, column] -= end_in_column - low
        table[LARGEST, column] = max(table[LARGEST, column], avalanche_size)
        low = end_in_column
