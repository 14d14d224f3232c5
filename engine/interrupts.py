"""Keeping Ctrl-C from leaving a change half made."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended, and then let it act as it would have."""
    handler = signal.getsignal(signal.SIGINT)
    # Ctrl-C can interrupt only through a handler that is a Python function, and only the main thread runs those.
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not callable(handler) or not is_main_thread:
        yield
        return

    interrupted_frames: list[FrameType | None] = []

    def note_interrupt(_signal_number: int, frame: FrameType | None) -> None:
        interrupted_frames.append(frame)

    signal.signal(signal.SIGINT, note_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupted_frames:
            handler(signal.SIGINT, interrupted_frames[0])
