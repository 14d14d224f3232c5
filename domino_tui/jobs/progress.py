"""Showing how far a long command has come, on standard error: a bar on a terminal, and lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from domino_tui.saves.status import percentage
from domino_tui.text.notation import duration
from domino_tui.text.streams import warn

_LONGEST_SILENCE = 600


@contextmanager
def shown(
    label: str, unit: str, total: int, done: int = 0, first_line_seconds: float | None = None
) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount done. Without `first_line_seconds`, a log gets nothing."""
    if sys.stderr.isatty():
        with _bar(label, total, done) as update:
            yield update
    elif first_line_seconds is None:
        yield lambda done: None
    else:
        yield Log(unit, total, first_line_seconds).update


class Log:
    """Writes a line now and then: the time between two doubles, up to ten minutes."""

    def __init__(
        self, unit: str, total: int, first_seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._unit, self._total, self._clock = unit, total, clock
        self._silence = first_seconds
        self._start: tuple[float, int] | None = None
        self._due = 0.0

    def update(self, done: int) -> None:
        now = self._clock()
        if self._start is None:
            self._start, self._due = (now, done), now + self._silence
        began, done_then = self._start
        if now >= self._due and done > done_then:
            self._silence = min(2 * self._silence, _LONGEST_SILENCE)
            self._due = now + self._silence
            left = (self._total - done) * (now - began) / (done - done_then)
            amount = f"{done:,} of {self._total:,} {self._unit} ({percentage(done / self._total)})"
            warn(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {amount}, {duration(left)} left")


@contextmanager
def _bar(label: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    columns = TextColumn(label), BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("left")
    console = Console(stderr=True, markup=False, highlight=False)
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task(label, total=total, completed=done)
    bar.start()
    # Rich hides the cursor, and it would stay hidden after Ctrl-Z or a kill.
    console.show_cursor(True)
    try:
        yield lambda done: bar.update(task, completed=done)
    finally:
        with suppress(OSError):
            bar.stop()
