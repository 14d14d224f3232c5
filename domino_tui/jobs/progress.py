"""Showing the progress of a long command on standard error: a bar on a terminal, and lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from domino_tui.saves.status import percentage
from domino_tui.text.notation import duration
from domino_tui.text.streams import warn

_MAX_SECONDS_BETWEEN_LINES = 600
_BAR_REFRESHES_PER_SECOND = 4


@contextmanager
def shown(
    label: str, unit: str, total: int, done: int = 0, first_line_seconds: float | None = None
) -> Iterator[Callable[[int], None]]:
    """Show progress during a `with` block, which gets a function to call with the amount done so far.

    On a terminal this is a bar that is called `label`, and starts at `done` of `total`. Elsewhere it is a line now
    and then that counts in `unit`, the first after `first_line_seconds`. If that is None, no lines are written.
    """
    if sys.stderr.isatty():
        with _bar(label, total, done) as update:
            yield update
    elif first_line_seconds is None:
        yield lambda done: None
    else:
        yield Log(unit, total, first_line_seconds).update


class _Start(NamedTuple):
    """The time of a log's first update, and the amount that was done by then."""

    time: float
    done: int


class Log:
    """Writes a line of progress now and then.

    The first comes `first_seconds` after the first update. The interval then doubles each time, up to ten minutes.
    """

    def __init__(
        self, unit: str, total: int, first_seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._unit = unit
        self._total = total
        self._clock = clock
        self._interval = first_seconds
        self._start: _Start | None = None
        self._next_line_time = 0.0

    def update(self, done: int) -> None:
        """Take note of the amount done so far, and write a line if one is due."""
        now = self._clock()
        if self._start is None:
            self._start = _Start(now, done)
            self._next_line_time = now + self._interval

        done_since_start = done - self._start.done
        if now < self._next_line_time or done_since_start <= 0:
            return
        self._interval = min(2 * self._interval, _MAX_SECONDS_BETWEEN_LINES)
        self._next_line_time = now + self._interval

        seconds_left = (self._total - done) * (now - self._start.time) / done_since_start
        timestamp = time.strftime("%Y-%m-%d %H:%M:%S")
        amount = f"{done:,} of {self._total:,} {self._unit} ({percentage(done / self._total)})"
        warn(f"{timestamp}  {amount}, {duration(seconds_left)} left")


@contextmanager
def _bar(label: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    """Show a progress bar during a `with` block, and erase it afterwards."""
    console = Console(stderr=True, markup=False, highlight=False)
    bar = Progress(
        TextColumn(label),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=console,
        transient=True,
        refresh_per_second=_BAR_REFRESHES_PER_SECOND,
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=total, completed=done)
    bar.start()
    # Rich hides the cursor, and it would stay hidden after Ctrl-Z or a kill.
    console.show_cursor(True)
    try:
        yield lambda done: bar.update(task, completed=done)
    finally:
        with suppress(OSError):  # The terminal may have gone.
            bar.stop()
