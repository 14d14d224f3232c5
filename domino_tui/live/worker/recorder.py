"""The rows of the strip. Each is a true state of the lattice, with what changed since the row above."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from domino_tui.charts.strip import Event, Mark, StripRow, StripView
from engine import Simulation
from engine.arrays import Ints

_ROWS = 200
# Up to this size a row holds the whole ring; above it, the view and so many columns on either side.
_WHOLE_RING = 8192
_MARGIN = 512
_EVENTS_A_ROW = 32


@dataclass
class _State:
    step: int
    counts: Ints
    events: Ints
    drawn: StripRow | None = None


class Recorder:
    """Keeps the recent rows of one simulation, and a view of them that pans and zooms."""

    def __init__(
        self, simulation: Simulation, columns: int = 80, height: int = 0, first: int = 0, zoom: int = 1
    ) -> None:
        self._simulation, self._size = simulation, simulation.size
        self.columns, self.height = columns, height
        self._zoom = min(zoom, 1 << (self._size - 1).bit_length())
        self._first = min(first, self._size - 1) // self._zoom * self._zoom
        self._states: deque[_State] = deque(maxlen=_ROWS)
        self._window = self._wanted_window()

    @property
    def first(self) -> int:
        return self._first

    @property
    def cells_a_column(self) -> int:
        return self._zoom

    def of_another(self, simulation: Simulation) -> "Recorder":
        """A recorder with the same window on another run."""
        return Recorder(simulation, self.columns, self.height, self._first, self._zoom)

    def follow(self, twin: Simulation) -> None:
        """Keep the rows, and go on with this copy of the simulation."""
        self._simulation = twin

    @property
    def last_step(self) -> int:
        return self._states[-1].step if self._states else -1

    def record(self) -> None:
        """Add a row for the present state."""
        simulation = self._simulation
        if simulation.step != self.last_step:
            # More events than this would bury the lattice under their marks.
            events = min(simulation.step - self.last_step, _EVENTS_A_ROW, max(1, self._size // 32))
            self._states.append(
                _State(simulation.step, simulation.profile(*self._window), simulation.last_steps(events))
            )

    def record_single_steps(self, since: int) -> None:
        """Show each step after `since` in a row of its own, as far as fits, and look at the last one's hit."""
        simulation = self._simulation
        first = max(since, simulation.step - min(max(self.height, 1), simulation.steps_kept))
        while self.last_step > first:
            self._states.pop()
        self._replay(range(first, simulation.step + 1))
        for site, _, _ in simulation.last_steps(1).tolist():
            if not self._first <= site < self._first + self.columns * self._zoom:
                self._look(site - self.columns // 2 * self._zoom, self._zoom)

    def resize(self, columns: int, height: int) -> None:
        self.columns, self.height = columns, height
        self._look(self._first, self._zoom)

    def pan(self, direction: int) -> None:
        self._look(self._first + direction * max(1, self.columns // 4) * self._zoom, self._zoom)

    def zoom(self, inwards: bool) -> None:
        zoom = max(1, self._zoom // 2) if inwards else min(2 * self._zoom, self._widest_zoom())
        self._look(self._first + self.columns // 2 * (self._zoom - zoom), zoom)

    def view(self) -> StripView:
        if not (self.height and self._states):
            return StripView(self._first, self._zoom)
        rows = []
        for above, state in list(pairwise([None, *self._states]))[-self.height :]:
            assert state
            state.drawn = state.drawn or self._draw(state, above)
            rows.append(state.drawn)
        events = self._states[-1].events
        return StripView(self._first, self._zoom, tuple(rows), Event(*events[-1].tolist()) if len(events) else None)

    def _widest_zoom(self) -> int:
        return 1 << ((self._size - 1) // self.columns).bit_length()

    def _wanted_window(self) -> tuple[int, int, int]:
        if self._size <= _WHOLE_RING:
            return 0, 1, self._size
        return max(0, self._first - _MARGIN * self._zoom), self._zoom, self.columns + 2 * _MARGIN

    def _look(self, first: int, zoom: int) -> None:
        self._zoom = zoom = min(zoom, self._widest_zoom())
        self._first = max(0, min(first // zoom, -(-self._size // zoom) - self.columns)) * zoom
        for state in self._states:
            state.drawn = None
        start, grain, groups = self._window
        covered = start <= self._first and min(self._size, self._first + self.columns * zoom) <= start + grain * groups
        if zoom % grain or (self._first - start) % grain or not covered:
            # The rows do not hold this part of the ring. Those that can be replayed are taken again.
            simulation, self._window = self._simulation, self._wanted_window()
            steps = [state.step for state in self._states if state.step >= simulation.step - simulation.steps_kept]
            self._states.clear()
            self._replay([*steps[-self.height - 1 :], simulation.step])

    def _replay(self, steps: Iterable[int]) -> None:
        """Record these steps, the last of which is the present one."""
        simulation = self._simulation
        for step in steps:
            simulation.step_back(max(0, simulation.step - step))
            simulation.advance(step - simulation.step)
            self.record()

    def _draw(self, state: _State, above: _State | None) -> StripRow:
        first, zoom, size = self._first, self._zoom, self._size
        start, grain, _ = self._window
        edges = np.minimum(np.arange(first, min(size, first + self.columns * zoom) + zoom, zoom), size)
        groups = slice((first - start) // grain, -((start - int(edges[-1])) // grain))
        share = np.add.reduceat(state.counts[groups], (edges[:-1] - first) // grain) / np.diff(edges)
        marks = (np.ceil(share * 3) + (share == 1)).astype(np.uint8)
        stride = state.step - above.step if above else 0
        if above and zoom == 1 and stride <= size // 8:
            change = state.counts[groups] - above.counts[groups]
            marks[change > 0], marks[change < 0] = Mark.DROPPED, Mark.LOST

        def mark(low: int, high: int, kind: Mark) -> None:
            if high > first:
                marks[max(0, (low - first) // zoom) : -((first - high) // zoom)] = kind

        # These are the row's last steps, in order, so the mark that stays agrees with the state.
        for site, cell, change in state.events[-max(1, _EVENTS_A_ROW // zoom) :].tolist():
            if change < 0:
                mark(cell, min(size, cell - change), Mark.LOST)
                mark(0, cell - change - size, Mark.LOST)
            rebound = Mark.OFF_CLUSTER if cell else Mark.OFF_EMPTY
            mark(site, site + 1, Mark.TRIGGER if change < 0 else Mark.DROPPED if change else rebound)
        return StripRow(state.step, stride, marks.tobytes())
