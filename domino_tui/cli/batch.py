"""Stepping a simulation without a screen, in slices between which signals are noticed."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from engine import Simulation

_SLICE_SECONDS = 0.05


@contextmanager
def handling_signals(handler: "signal._HANDLER") -> Iterator[None]:
    """Send SIGINT, SIGTERM and SIGHUP to `handler`. Under nohup, SIGHUP stays ignored."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    numbers += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, action in previous.items():
            signal.signal(number, action)


def slices(simulation: "Simulation", goal: int, most: int | None = None) -> Iterator[float]:
    """Advance to step `goal`, and yield the seconds that each slice took. Compiling is left out."""
    type(simulation)(1).advance(1)
    steps = 4096
    while simulation.step < goal:
        start = time.perf_counter()
        simulation.advance(min(steps, goal - simulation.step))
        seconds = time.perf_counter() - start
        yield seconds
        steps = int(min(max(steps * _SLICE_SECONDS / max(seconds, 1e-6), 256), 4 * steps, most or goal))
