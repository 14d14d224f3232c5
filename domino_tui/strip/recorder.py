"""The rows of the strip. Each is a true state of the lattice, with all that happened since the row above."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from domino_tui.charts.strip import Event, Mark, RingLine, StripRow, StripView
from domino_tui.strip import marking
from domino_tui.strip.tape import LONGEST, Tape
from engine.arrays import Floats, Ints
from engine.micro import window
from engine.micro.history import DEPTH
from engine.run import Run

# A stretch has so many rows, or more for a taller pane.
_STRETCH_ROWS = 45
_KEPT_ROWS = 200
_HIDDEN_ROWS = 20
# The ring's line shows the avalanches of the last row, and the large ones of so many.
_RING_ROWS = 5
# Under a rule this many times slower than the paper's, the ring is mostly full, and the shades tell how nearly.
_DENSE_RULE, _DENSE_SHADES = 3, (0.6, 0.95)


class Pane(NamedTuple):
    """The room on the screen."""

    columns: int = 80
    rows: int = 0  # 0 while the strip is hidden; its view is then only for an export.
    ring_columns: int = 1


class _Columns(NamedTuple):
    """`number` columns of `grain` cells, from cell `first`. The last may be cut short by the seam."""

    size: int
    first: int
    grain: int
    number: int

    @classmethod
    def of(cls, size: int, first: int, grain: int, most: int) -> Self:
        return cls(size, first, grain, min(most, math.ceil((size - first) / grain)))

    def occupied_in(self, simulation: Run) -> Ints:
        return simulation.profile(self.first, self.grain, self.number)

    def fullness(self, occupied: Ints) -> Floats:
        edges = np.minimum(self.first + self.grain * np.arange(self.number + 1), self.size)
        return occupied / np.diff(edges)

    def new_table(self) -> Ints:
        return np.zeros((window.TABLE_ROWS, self.number), dtype=np.int64)

    def add(self, log: Ints, table: Ints) -> int:
        return window.add_steps(log, self.size, self.first, self.grain, table)


@dataclass
class _Row:
    """What the steps after `start`, up to `end`, did in the window and on the whole ring."""

    start: int
    end: int
    table: Ints
    ring_table: Ints
    largest: Event | None = None
    last: Event | None = None


class Recorder:
    """Steps a simulation, keeps its recent rows, and has a view of them that pans and zooms.

    Rows hold changes. Their states are worked out backwards from the present one.
    """

    _open: _Row  # The steps since the last row.
    _occupied: Ints  # In each column at the last row, of the window and of the ring's line.
    _ring_occupied: Ints

    def __init__(self, simulation: Run, pane: Pane | None = None, first: int = 0, zoom: int = 1) -> None:
        self.simulation, self.pane = simulation, pane or Pane()
        self.first, self.wanted_zoom = first, zoom
        self._tape = Tape(simulation.step)
        self._rows: deque[_Row] = deque(maxlen=_KEPT_ROWS)
        self._least_marked = 1
        self._before_break: int | None = None  # The last step shown before the latest break,
        self._rows_since_break = 0  # and the rows that have been added since.
        self._large = simulation.rule.large_avalanche(simulation.size)
        is_dense = simulation.rule.slowest_time(simulation.size) > _DENSE_RULE * simulation.size
        self._shades = _DENSE_SHADES if is_dense else StripView().shades
        self._place_window()
        self._paint([simulation.step])

    @property
    def last_step(self) -> int:
        return self._rows[-1].end

    @property
    def is_up_to_date(self) -> bool:
        """Whether every step since the last row went through `advance`."""
        return self._open.end == self.simulation.step

    def of_another(self, simulation: Run) -> "Recorder":
        """A recorder with the same window on another run."""
        return Recorder(simulation, self.pane, self.first, self.wanted_zoom)

    def advance(self, steps: int) -> None:
        """Take steps that will be part of the next row."""
        log = self.simulation.advance_logged(steps)
        self._tape.append(log)
        self._tape.forget_before(self._rows[0].start)
        self._add(self._open, log)

    def add_row(self) -> None:
        row = self._open
        if row.end > row.start:
            self._occupied += row.table[window.GAINED]
            self._ring_occupied += row.ring_table[window.GAINED]
            self._rows.append(row)
            self._rows_since_break += 1
            self._open = self._new_row(row.end)

    def stretch_steps(self, stride: int) -> int:
        """The steps that fill the pane at this stride, as far as the tape can hold them."""
        return min(stride * max(_STRETCH_ROWS, self.pane.rows), LONGEST)

    def run_unseen(self, steps: int) -> Ints:
        """Take steps that get no rows until `show_stretch`. Returns their log."""
        if self._tape.end != self.simulation.step:
            self._tape = Tape(self.simulation.step)
        log = self.simulation.advance_logged(steps)
        self._tape.append(log)
        self._tape.forget_before(0)
        return log

    def show_stretch(self, stride: int, last_alone: bool = False) -> None:
        """Catch up with the simulation, in rows of at most `stride` steps; the last step has its own if `last_alone`.

        If the tape does not reach back to the last row, the new rows replace the old, under a break.
        """
        now, shown, tape = self.simulation.step, self.last_step, self._tape
        if tape.start <= now <= tape.end:
            tape.rewind_to(now)
        if tape.end != now or now - tape.start < min(self.simulation.steps_kept, DEPTH):
            self._tape = tape = Tape(now, self.simulation.last_steps(DEPTH))
        rows = max(_STRETCH_ROWS, self.pane.rows)
        joins_on = tape.start <= shown < now <= shown + stride * rows
        if not joins_on:
            stride = max(1, min(stride, (now - tape.start) // rows))
        start = shown if joins_on else max(tape.start, now - stride * rows)
        last = now - 1 if last_alone and now > start else now
        ends = sorted({start, *range(last, start, -stride), now})
        if joins_on:
            self._rows_since_break += len(ends) - 1
            ends = [*self._ends_on_tape()[:-1], *ends]
        else:
            self._before_break, self._rows_since_break = (shown if shown < start else None), 0
        self._paint(ends)

    def forget_break(self) -> None:
        """The rows are the first that are shown, so no steps lie between them and earlier ones."""
        self._before_break = None

    def resize(self, pane: Pane) -> None:
        before, self.pane = self.pane, pane
        if (pane.columns, pane.ring_columns) != (before.columns, before.ring_columns):
            self._look(self.first, self.wanted_zoom)

    def pan(self, direction: int) -> None:
        self._look(self.first + direction * max(1, self.pane.columns // 4) * self._window.grain, self.wanted_zoom)

    def zoom(self, inwards: bool) -> None:
        """Cells a column go by powers of two, up to what just fits the whole ring."""
        grain = self._window.grain
        wanted = 1 << max(0, (grain - 1).bit_length() - 1) if inwards else 1 << grain.bit_length()
        self._centre_on(self.first + self._window.number * grain // 2, wanted)

    def look_at(self, first: int, cells: int) -> None:
        """Bring these cells into the window, unless they are there, zooming out as far as that takes."""
        size, zoom = self.simulation.size, self.wanted_zoom
        if self.first <= first and first + cells <= self.first + self._window.number * self._window.grain:
            return
        if first + cells > size:  # Across the seam, the longer part has to do.
            first, cells = (first, size - first) if 2 * (size - first) > cells else (0, first + cells - size)
        while zoom * (self.pane.columns - 1) < cells and zoom < size:
            zoom *= 2
        self._centre_on(first + cells // 2, zoom)

    def view(self) -> StripView:
        grain, height = self._window.grain, self.pane.rows or _HIDDEN_ROWS
        shows_break = self._before_break is not None and self._rows_since_break < height - 1 and height > 1
        rows = list(self._rows)[-(height - 1 if shows_break else height) :]
        sizes = np.array([row.table[window.LARGEST] for row in rows])
        self._least_marked = marking.least_size_to_mark(sizes, height * self._window.number, self._least_marked)
        drawn, occupied = [], self._occupied
        for row in reversed(rows):
            drawn.append(self._draw(row, occupied))
            occupied = occupied - row.table[window.GAINED]
        avalanches = [row.largest for row in reversed(rows) if row.largest]
        return StripView(
            self.first,
            grain,
            rows=tuple(reversed(drawn)),
            skipped=max(0, rows[0].start - (self._before_break or 0)) if shows_break else 0,
            least_marked=self._least_marked,
            shades=self._shades,
            last_step=rows[-1].last if rows[-1].end - rows[-1].start == 1 else None,
            largest=min(avalanches, key=lambda event: event.change, default=None),
            ring=self._ring_line(),
        )

    def _draw(self, row: _Row, occupied: Ints) -> StripRow:
        stride = row.end - row.start
        states = marking.states(self._window.fullness(occupied), self._shades)
        if stride == 1:  # One step is always shown whole.
            return StripRow(row.end, 1, marking.with_events(states, row.table, 1, hits_a_column=0))
        hits = stride * self._window.grain / self.simulation.size
        return StripRow(row.end, stride, marking.with_events(states, row.table, self._least_marked, hits))

    def _ring_line(self) -> RingLine:
        last, blank = self._rows[-1], np.full(self._ring.number, Mark.EMPTY, dtype=np.uint8)
        if last.end - last.start == 1:
            marks = marking.with_events(blank, last.ring_table, 1, hits_a_column=0)
        else:
            lately = np.max([row.ring_table[window.LARGEST] for row in list(self._rows)[-_RING_ROWS:]], axis=0)
            sizes = np.where(lately >= self._large, lately, last.ring_table[window.LARGEST])
            blank[sizes >= marking.least_size_to_mark(sizes, len(sizes))] = Mark.LOST
            marks = blank.tobytes()
        return RingLine(self._ring.grain, tuple(self._ring.fullness(self._ring_occupied).tolist()), marks)

    def _centre_on(self, cell: int, zoom: int) -> None:
        self._look(cell - self.pane.columns // 2 * zoom, zoom)

    def _look(self, first: int, zoom: int) -> None:
        before = self._window, self._ring
        self.first, self.wanted_zoom = first, zoom
        self._place_window()
        if (self._window, self._ring) == before:
            return
        if self.is_up_to_date:
            self._paint(sorted({*self._ends_on_tape(), self.simulation.step}))
        else:
            self._paint([self.simulation.step])
            self.show_stretch(stride=1)

    def _place_window(self) -> None:
        size, columns = self.simulation.size, self.pane.columns
        grain = min(self.wanted_zoom, math.ceil(size / columns))
        self.first = max(0, min(self.first // grain, math.ceil(size / grain) - columns)) * grain
        self._window = _Columns.of(size, self.first, grain, columns)
        self._ring = _Columns.of(size, 0, math.ceil(size / self.pane.ring_columns), self.pane.ring_columns)

    def _ends_on_tape(self) -> list[int]:
        """The steps at which the rows begin and end, as far back as they can be painted again."""
        steps = {self._rows[0].start, *(row.end for row in self._rows)}
        return sorted(step for step in steps if step >= self._tape.start)

    def _paint(self, ends: Iterable[int]) -> None:
        """Replace the rows by those between these steps, of which the last is the present one."""
        ends = list(ends)[-max(_STRETCH_ROWS, self.pane.rows) - 1 :]
        log, offset = self._tape.whole(), self._tape.start
        self._rows.clear()
        self._rows.append(self._new_row(ends[0]))  # The state that the first steps start from.
        for start, end in pairwise(ends):
            self._rows.append(self._new_row(start))
            self._add(self._rows[-1], log[start - offset : end - offset])
        self._open = self._new_row(ends[-1])
        self._occupied = self._window.occupied_in(self.simulation)
        self._ring_occupied = self._ring.occupied_in(self.simulation)

    def _new_row(self, step: int) -> _Row:
        return _Row(step, step, self._window.new_table(), self._ring.new_table())

    def _add(self, row: _Row, log: Ints) -> None:
        if not len(log):
            return
        self._ring.add(log, row.ring_table)
        index = self._window.add(log, row.table)
        if index >= 0:
            event = Event(row.end + index + 1, *log[index].tolist())
            if row.largest is None or event.change <= row.largest.change:
                row.largest = event
        row.end += len(log)
        row.last = Event(row.end, *log[-1].tolist())
