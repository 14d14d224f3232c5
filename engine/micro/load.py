"""Counting censuses and large avalanches by the ring's load, for the alarm by density. `layout.load` defines it.

The rows of load are always the narrowest that span all that has been counted. So they do not depend on the order of
the counts, and any two tallies can be added.
"""

from engine.arrays import Ints
from engine.jit import helper, inlined
from engine.micro import layout
from engine.micro.bits import floor_log2


@inlined
def compiled_load(empty_cells: int) -> int:
    """Return `layout.load(empty_cells)` in a kernel."""
    octave = floor_log2(empty_cells + 1)
    fraction = ((empty_cells + 1) << (layout.LOAD_BITS - octave)) - layout.LOAD_PER_OCTAVE
    return -(octave * layout.LOAD_PER_OCTAVE + fraction)


@helper
def count_by_load(by_load: Ints, rows: Ints, empty_cells: int, column: int) -> None:
    """Add 1 to a column of `Tally.by_load`, in the row for this many empty cells. `rows` is `Tally.load_rows`."""
    load = compiled_load(empty_cells)
    index = (load >> rows[layout.LOAD_SHIFT]) - rows[layout.FIRST_LOAD_ROW]
    if not 0 <= index < rows[layout.USED_LOAD_ROWS]:
        _make_room(by_load, rows, load)
        index = (load >> rows[layout.LOAD_SHIFT]) - rows[layout.FIRST_LOAD_ROW]
    by_load[index, column] += 1


@helper
def _make_room(by_load: Ints, rows: Ints, load: int) -> None:
    """Extend the rows that are in use to this load. If they would be too many, first merge them in pairs."""
    shift = rows[layout.LOAD_SHIFT]
    row = load >> shift
    first = rows[layout.FIRST_LOAD_ROW]
    last = first + rows[layout.USED_LOAD_ROWS] - 1
    if rows[layout.USED_LOAD_ROWS] == 0:
        first = last = row

    while max(last, row) - min(first, row) >= layout.LOAD_ROWS:
        for old_row in range(first, last + 1):
            _move_counts(by_load, old_row - first, (old_row >> 1) - (first >> 1))
        first >>= 1
        last >>= 1
        row >>= 1
        shift += 1

    if row < first:
        for old_row in range(last, first - 1, -1):
            _move_counts(by_load, old_row - first, old_row - row)
        first = row
    rows[layout.FIRST_LOAD_ROW] = first
    rows[layout.USED_LOAD_ROWS] = max(last, row) - first + 1
    rows[layout.LOAD_SHIFT] = shift


@helper
def _move_counts(table: Ints, source: int, target: int) -> None:
    """Take the counts out of one row of a table and add them to another, which may be the same row."""
    for column in range(table.shape[1]):
        count = table[source, column]
        table[source, column] = 0
        table[target, column] += count
