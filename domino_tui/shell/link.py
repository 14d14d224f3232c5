"""The way out to the terminal, which may be thin, stalled or gone."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable

from domino_tui.text import glyphs

_MAX_BACKLOG = 1 << 19
# An idle link saves up so much of its budget, and a burst of keys runs into debt by at most so much.
_CREDIT_SECONDS, _DEBT_SECONDS = 0.25, 5.0
_RETRY_SECONDS = 0.05


class Link:
    """Writes in a thread of its own, so that a terminal that does not read never blocks the app.

    It counts what is written against `budget` bytes a second; the app draws no frame before `delay`
    has passed. Should the backlog overflow all the same, it is dropped, and `recovered` is called to
    draw everything again once the terminal reads.
    """

    def __init__(self, descriptor: int, budget: float, plain: bool) -> None:
        self.gone: Callable[[], object] = lambda: None
        self.recovered: Callable[[], object] = lambda: None
        self._descriptor, self._budget, self._plain = descriptor, budget, plain
        self._pending: deque[bytes] = deque()
        self._backlog, self._dropped, self._paid_until = 0, False, 0.0
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="terminal", daemon=True).start()

    @property
    def delay(self) -> float:
        """Seconds to wait before the next frame, and then to ask again."""
        return max(0.0, self._paid_until - time.monotonic(), _RETRY_SECONDS if self._backlog else 0.0)

    @property
    def stalled(self) -> bool:
        return self._backlog > _MAX_BACKLOG // 8

    def write(self, text: str) -> None:
        data = (glyphs.flatten(text) if self._plain else text).encode(errors="replace")
        with self._changed:
            if self._backlog > _MAX_BACKLOG:
                self._backlog -= sum(map(len, self._pending))
                self._pending.clear()
                self._dropped = True
            self._pending.append(data)
            self._backlog += len(data)
            now = time.monotonic()
            start = max(self._paid_until, now - _CREDIT_SECONDS)
            self._paid_until = min(start + len(data) / self._budget, now + _DEBT_SECONDS)
            self._changed.notify_all()

    def drain(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._backlog, seconds)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._pending)
                data = b"".join(self._pending)
                self._pending.clear()
            try:
                self._send(memoryview(data))
            except OSError:
                self.gone()
            with self._changed:
                self._backlog -= len(data)
                recovered = self._dropped and not self._backlog
                if recovered:
                    self._dropped = False
                self._changed.notify_all()
            if recovered:
                self.recovered()

    def _send(self, data: memoryview) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:  # Another program left the terminal non-blocking.
                select.select([], [self._descriptor], [])
