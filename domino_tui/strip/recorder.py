"""Recording the strip. Each row is a true state of the lattice, with all that happened since the row above.

These terms are used throughout:

- The window is the part of the ring that the rows show. Its zoom is the number of cells in a column.
- The ring line, above the rows, shows the whole ring.
- A stretch is a paneful of consecutive rows that is made all at once, as after a jump.
- A break is the line above a stretch that counts the steps not shown.
- Boundaries are the steps at which consecutive rows begin and end, in increasing order.
"""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from domino_tui.charts.strip import RingLine, StripView
from domino_tui.strip import marking
from domino_tui.strip.columns import Columns
from domino_tui.strip.rows import RING_LINE_ROWS, Row, largest_avalanche_in, mark_ring_line, mark_rows
from domino_tui.strip.tape import MAX_TAPE_STEPS, Tape
from engine.arrays import Ints
from engine.micro.history import DEPTH
from engine.micro.window import GAINED, LARGEST
from engine.run import Run

# A stretch has this many rows, or as many as the pane if that is taller.
_MIN_STRETCH_ROWS = 45
_MAX_KEPT_ROWS = 200
# While the strip is hidden, its view has this many rows. Only an export uses them.
_ROWS_WHILE_HIDDEN = 20
# It takes this many presses of an arrow key to pan by the width of the window.
_PANS_PER_WINDOW = 4

# Under a rule that is over this many times slower than the paper's rule, the ring is mostly full.
_DENSE_RULE_SLOWNESS = 3
# The shades then change at these shares of occupied cells, so that they show how nearly full a column is.
_DENSE_RULE_SHADES = (0.6, 0.95)


class Pane(NamedTuple):
    """The room that the strip has on the screen."""

    columns: int = 80
    rows: int = 0  # It has none while it is hidden.
    ring_columns: int = 1  # The width of the ring line.


class Recorder:
    """Steps a run, keeps its recent rows, and offers a view of them that pans and zooms.

    There are two ways to make rows. `advance` and `finish_row` add one at a time. `show_stretch` catches up with
    a run that has moved in any other way.

    `first` is the first cell of the window. `zoom` is the wanted number of cells per column; fewer are used if the
    whole ring fits with fewer. A recorder must be used only by the thread that owns its run.
    """

    _window: Columns
    _ring: Columns  # The columns of the ring line.
    _unfinished_row: Row  # The steps that `advance` has taken since the last row.
    # The number of occupied cells in each column, at the end of the last row.
    _window_occupied: Ints
    _ring_occupied: Ints

    def __init__(self, run: Run, pane: Pane | None = None, first: int = 0, zoom: int = 1) -> None:
        self.run = run
        self.pane = pane or Pane()
        self.first = first
        self.wanted_zoom = zoom

        self._tape = Tape(run.step)
        self._rows: deque[Row] = deque(maxlen=_MAX_KEPT_ROWS)
        self._step_before_break: int | None = None  # The last step that was shown before the latest break.
        self._rows_since_break = 0  # The rows that were added after the stretch under that break.
        self._view: StripView | None = None  # It is kept until the rows, the break or the pane change.

        self._min_marked_size = 1
        self._large_size = run.rule.large_avalanche(run.size)
        is_dense = run.rule.slowest_time(run.size) > _DENSE_RULE_SLOWNESS * run.size
        self._shades = _DENSE_RULE_SHADES if is_dense else StripView().shades

        self._lay_out_columns()
        self._rebuild_rows([run.step])

    @property
    def last_step(self) -> int:
        """The step at which the last finished row ends."""
        return self._rows[-1].end

    @property
    def is_up_to_date(self) -> bool:
        """Whether every step since the last row was taken by `advance`."""
        return self._unfinished_row.end == self.run.step

    def for_another_run(self, run: Run) -> "Recorder":
        """Return a new recorder with the same pane and window."""
        return Recorder(run, self.pane, self.first, self.wanted_zoom)

    # One row at a time

    def advance(self, steps: int) -> None:
        """Take steps that will be part of the next row."""
        log = self.run.advance_logged(steps)
        self._tape.append(log)
        self._tape.trim(needed_after=self._rows[0].start)
        self._unfinished_row.add_steps(log, self._window, self._ring)

    def finish_row(self) -> None:
        """Make a row of the steps that `advance` has taken since the last row, if there are any."""
        row = self._unfinished_row
        if not row.stride:
            return
        self._window_occupied += row.window_table[GAINED]
        self._ring_occupied += row.ring_table[GAINED]
        self._rows.append(row)
        self._rows_since_break += 1
        self._view = None
        self._unfinished_row = self._empty_row(row.end)

    # A stretch at a time

    def stretch_steps(self, stride: int) -> int:
        """Return the number of steps in a stretch at this stride, or as many as the tape holds if that is fewer."""
        return min(stride * self._stretch_rows, MAX_TAPE_STEPS)

    def run_unseen(self, steps: int) -> Ints:
        """Take steps that get no rows until `show_stretch` is called, and return their log."""
        if self._tape.end != self.run.step:
            self._tape = Tape(self.run.step)
        log = self.run.advance_logged(steps)
        self._tape.append(log)
        self._tape.trim()
        return log

    def show_stretch(self, stride: int, last_step_alone: bool = False) -> None:
        """Catch up with the run, in rows of at most `stride` steps.

        The new rows follow on from the old ones if the steps in between are on the tape and fit in one stretch.
        Otherwise they replace the old ones, under a break if steps were passed over. With `last_step_alone`, the
        run's last step gets a row of its own.
        """
        self._align_tape_with_run()
        now = self.run.step
        last_shown = self.last_step
        tape_has_the_gap = self._tape.start <= last_shown < now
        gap_fits_in_a_stretch = now - last_shown <= stride * self._stretch_rows

        if tape_has_the_gap and gap_fits_in_a_stretch:
            new_boundaries = _boundaries_between(last_shown, now, stride, last_step_alone)
            self._rows_since_break += len(new_boundaries) - 1
            # The last of the old boundaries is also the first of the new ones.
            self._rebuild_rows(self._boundaries_on_tape()[:-1] + new_boundaries)
        else:
            # A short tape is spread over more rows, so that it still fills the pane.
            stride_that_fills_the_pane = (now - self._tape.start) // self._stretch_rows
            stride = max(1, min(stride, stride_that_fills_the_pane))
            start = max(self._tape.start, now - stride * self._stretch_rows)
            self._step_before_break = last_shown if last_shown < start else None
            self._rows_since_break = 0
            self._rebuild_rows(_boundaries_between(start, now, stride, last_step_alone))

    def remove_break(self) -> None:
        """Show no break above the rows. This is for rows that are the first to be shown."""
        self._step_before_break = None
        self._view = None

    @property
    def _stretch_rows(self) -> int:
        return max(_MIN_STRETCH_ROWS, self.pane.rows)

    def _align_tape_with_run(self) -> None:
        """Make the tape end at the run's step, and refill it from the run's history if that reaches further back."""
        now = self.run.step
        if self._tape.start <= now <= self._tape.end:
            self._tape.rewind_to(now)
        steps_in_history = min(self.run.steps_kept, DEPTH)
        if self._tape.end != now or now - self._tape.start < steps_in_history:
            self._tape = Tape(now, self.run.last_steps(DEPTH))

    # Moving the window

    def resize(self, pane: Pane) -> None:
        """Fit the window and the ring line to this pane."""
        width_changed = pane.columns != self.pane.columns or pane.ring_columns != self.pane.ring_columns
        self.pane = pane
        self._view = None
        if width_changed:
            self._move_window(self.first, self.wanted_zoom)

    def pan(self, direction: int) -> None:
        """Move the window by a quarter of its width: to the left for −1, and to the right for +1."""
        columns = max(1, self.pane.columns // _PANS_PER_WINDOW)
        cells = columns * self._window.grain
        self._move_window(self.first + direction * cells, self.wanted_zoom)

    def zoom(self, inwards: bool) -> None:
        """Go to the next power of two of cells per column, from one cell up to what just fits the whole ring."""
        grain = self._window.grain
        zoom = _power_of_two_below(grain) if inwards else _power_of_two_above(grain)
        centre = self.first + self._window.span // 2
        self._centre_window(centre, zoom)

    def bring_into_view(self, first: int, cells: int) -> None:
        """Move the window to this many cells from `first`, unless it shows them already. Zoom out if necessary."""
        is_in_view = self.first <= first and first + cells <= self.first + self._window.span
        if is_in_view:
            return

        size = self.run.size
        cells_before_seam = size - first
        cells_after_seam = cells - cells_before_seam
        if cells_after_seam > 0:
            # The window cannot span the seam, so it shows the longer part.
            if cells_before_seam > cells_after_seam:
                cells = cells_before_seam
            else:
                first = 0
                cells = cells_after_seam

        zoom = self.wanted_zoom
        while zoom * (self.pane.columns - 1) < cells and zoom < size:
            zoom *= 2
        self._centre_window(first + cells // 2, zoom)

    def _centre_window(self, cell: int, zoom: int) -> None:
        half_width_in_cells = self.pane.columns // 2 * zoom
        self._move_window(cell - half_width_in_cells, zoom)

    def _move_window(self, first: int, zoom: int) -> None:
        """Place the window, and make the rows again from the tape if their columns have changed."""
        window_before = self._window
        ring_before = self._ring
        self.first = first
        self.wanted_zoom = zoom
        self._lay_out_columns()
        if self._window == window_before and self._ring == ring_before:
            return
        if self.is_up_to_date:
            # This also finishes the unfinished row, if it has any steps.
            self._rebuild_rows(sorted({*self._boundaries_on_tape(), self.run.step}))
        else:
            self._rebuild_rows([self.run.step])
            self.show_stretch(stride=1)

    def _lay_out_columns(self) -> None:
        """Set the columns of the window and the ring line. `first` moves to a column's edge, within the ring."""
        size = self.run.size
        grain_of_whole_ring = math.ceil(size / self.pane.columns)
        grain = min(self.wanted_zoom, grain_of_whole_ring)
        max_first_column = math.ceil(size / grain) - self.pane.columns
        first_column = max(0, min(self.first // grain, max_first_column))
        self.first = first_column * grain
        self._window = Columns.up_to(self.pane.columns, size, self.first, grain)

        ring_grain = math.ceil(size / self.pane.ring_columns)
        self._ring = Columns.up_to(self.pane.ring_columns, size, 0, ring_grain)

    # Making rows from the tape

    def _boundaries_on_tape(self) -> list[int]:
        """Return the boundaries of the rows, as far back as the tape reaches."""
        boundaries = {self._rows[0].start, *(row.end for row in self._rows)}
        return sorted(step for step in boundaries if step >= self._tape.start)

    def _rebuild_rows(self, boundaries: list[int]) -> None:
        """Replace the rows by those between these boundaries, keeping at most a stretch of them.

        The last boundary must be the run's step.
        """
        boundaries = boundaries[-(self._stretch_rows + 1) :]
        log = self._tape.to_array()
        log_start = self._tape.start

        self._rows.clear()
        self._view = None
        # A first row of no steps shows the state from which the others start.
        self._rows.append(self._empty_row(boundaries[0]))
        # The ring line shows only the last few rows, and a table of the whole ring takes long to fill.
        starts_on_ring_line = boundaries[-(RING_LINE_ROWS + 1) :]
        for start, end in pairwise(boundaries):
            row = self._empty_row(start)
            ring = self._ring if start in starts_on_ring_line else None
            row.add_steps(log[start - log_start : end - log_start], self._window, ring)
            self._rows.append(row)

        self._unfinished_row = self._empty_row(boundaries[-1])
        self._window_occupied = self._window.count_occupied(self.run)
        self._ring_occupied = self._ring.count_occupied(self.run)

    def _empty_row(self, step: int) -> Row:
        return Row(start=step, end=step, window_table=self._window.new_table(), ring_table=self._ring.new_table())

    # The view

    def view(self) -> StripView:
        """Return the last rows that fit in the pane, with the ring line, as a value that later steps do not change."""
        if self._view is None:
            self._view = self._make_view()
        return self._view

    def _make_view(self) -> StripView:
        height = self.pane.rows or _ROWS_WHILE_HIDDEN
        all_rows = list(self._rows)
        # A break takes one line of the pane, until the rows after it have pushed it out.
        rows_under_break = height - 1
        if self._step_before_break is not None and self._rows_since_break < rows_under_break:
            rows = all_rows[-rows_under_break:]
            skipped = max(0, rows[0].start - self._step_before_break)
        else:
            rows = all_rows[-height:]
            skipped = 0

        sizes = np.array([row.window_table[LARGEST] for row in rows])
        area = height * self._window.width
        self._min_marked_size = marking.choose_min_marked_size(sizes, area, self._min_marked_size)

        last_row = rows[-1]
        return StripView(
            self.first,
            self._window.grain,
            rows=mark_rows(rows, self._window, self._window_occupied, self._shades, self._min_marked_size),
            skipped=skipped,
            min_marked_size=self._min_marked_size,
            shades=self._shades,
            last_step=last_row.last_event if last_row.stride == 1 else None,
            largest=largest_avalanche_in(rows),
            ring=self._ring_line(all_rows),
        )

    def _ring_line(self, rows: list[Row]) -> RingLine:
        fullness = self._ring.fullness(self._ring_occupied)
        marks = mark_ring_line(rows, self._ring, self._large_size)
        return RingLine(self._ring.grain, tuple(fullness.tolist()), marks)


def _boundaries_between(start: int, end: int, stride: int, last_step_alone: bool) -> list[int]:
    """Return the boundaries of rows of `stride` steps, counted back from `end`, so that the first may be shorter.

    With `last_step_alone`, the last step gets a row of its own, and the others are counted back from there.
    """
    end_of_full_rows = end
    if last_step_alone and end > start:
        end_of_full_rows = end - 1
    return sorted({start, *range(end_of_full_rows, start, -stride), end})


def _power_of_two_below(number: int) -> int:
    """Return the largest power of two that is less than this number, or 1 if the number is 1."""
    if number == 1:
        return 1
    return 2 ** ((number - 1).bit_length() - 1)


def _power_of_two_above(number: int) -> int:
    """Return the smallest power of two that is greater than this number."""
    return 2 ** number.bit_length()
