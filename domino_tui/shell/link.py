"""The output to the terminal, over a connection that may be slow, stalled or lost."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable

from domino_tui.text import glyphs

_MAX_BACKLOG_BYTES = 1 << 19  # Past this, the output that is still queued is dropped.
_STALLED_BACKLOG_BYTES = _MAX_BACKLOG_BYTES // 8
_MAX_CREDIT_SECONDS = 0.25  # An idle link saves up at most this much of its budget.
_MAX_DEBT_SECONDS = 5.0  # A burst of keys overspends the budget by at most this much.
_RETRY_SECONDS = 0.05  # How soon to ask again while output is waiting to be written.


class Link:
    """Writes to the terminal from a thread of its own, so that a terminal that does not read never blocks the app.

    What is written is counted against a budget of `budget` bytes per second, and `delay` tells the app how long to
    hold back its next frame. If the backlog overflows all the same, it is dropped, and `request_redraw` is called
    once the terminal reads again. `on_terminal_lost` is called if a write fails.
    With `ascii_only`, every other character is replaced.
    """

    def __init__(self, descriptor: int, budget: float, ascii_only: bool) -> None:
        self.on_terminal_lost: Callable[[], object] = lambda: None
        self.request_redraw: Callable[[], object] = lambda: None
        self._descriptor = descriptor
        self._bytes_per_second = budget
        self._ascii_only = ascii_only
        self._queue: deque[bytes] = deque()
        self._backlog_bytes = 0  # Those in the queue, and those that the thread is writing.
        self._has_dropped_output = False
        self._paid_until = 0.0  # The time by which the budget will have covered all output so far.
        self._changed = threading.Condition()
        threading.Thread(target=self._write_queue_forever, name="terminal", daemon=True).start()

    @property
    def delay(self) -> float:
        """The seconds to wait before asking again whether a frame may be drawn, or 0 if it may be drawn now."""
        debt_seconds = self._paid_until - time.monotonic()
        if self._backlog_bytes:
            return max(_RETRY_SECONDS, debt_seconds)
        return max(0.0, debt_seconds)

    @property
    def stalled(self) -> bool:
        """Whether so much output is waiting that the terminal seems to have stopped reading."""
        return self._backlog_bytes > _STALLED_BACKLOG_BYTES

    def write(self, text: str) -> None:
        """Queue text for the terminal. This never waits for the terminal."""
        if self._ascii_only:
            text = glyphs.flatten(text)
        data = text.encode(errors="replace")
        with self._changed:
            if self._backlog_bytes > _MAX_BACKLOG_BYTES:
                self._drop_queue()
            self._queue.append(data)
            self._backlog_bytes += len(data)
            self._charge_to_budget(len(data))
            self._changed.notify_all()

    def drain(self, seconds: float) -> None:
        """Wait until all output has been written, or for this many seconds at most."""
        with self._changed:
            self._changed.wait_for(lambda: not self._backlog_bytes, seconds)

    def _drop_queue(self) -> None:
        self._backlog_bytes -= sum(map(len, self._queue))
        self._queue.clear()
        self._has_dropped_output = True

    def _charge_to_budget(self, byte_count: int) -> None:
        now = time.monotonic()
        start = max(self._paid_until, now - _MAX_CREDIT_SECONDS)
        cost_seconds = byte_count / self._bytes_per_second
        self._paid_until = min(start + cost_seconds, now + _MAX_DEBT_SECONDS)

    def _write_queue_forever(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                data = b"".join(self._queue)
                self._queue.clear()

            try:
                self._write_all(memoryview(data))
            except OSError:
                self.on_terminal_lost()

            with self._changed:
                self._backlog_bytes -= len(data)
                needs_redraw = self._has_dropped_output and not self._backlog_bytes
                if needs_redraw:
                    self._has_dropped_output = False
                self._changed.notify_all()
            if needs_redraw:
                self.request_redraw()

    def _write_all(self, data: memoryview) -> None:
        while data:
            try:
                written = os.write(self._descriptor, data)
            except BlockingIOError:  # Another program left the terminal non-blocking.
                select.select([], [self._descriptor], [])
            else:
                data = data[written:]
