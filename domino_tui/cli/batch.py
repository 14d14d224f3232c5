"""Stepping a simulation without a screen, in slices between which signals are noticed."""

import time
from collections.abc import Iterator

from engine import Simulation
from engine.simulation import compile_kernel_for
from engine.slices import SliceSize

_SLICE_SECONDS = 0.05


def slices(simulation: Simulation, goal: int, most: int | None = None) -> Iterator[float]:
    """Advance to step `goal`, at `most` steps at a time, and yield the seconds that each slice took."""
    compile_kernel_for(simulation.rule)
    size = SliceSize(_SLICE_SECONDS)
    while simulation.step < goal:
        steps, start = min(size.steps, most or goal, goal - simulation.step), time.perf_counter()
        simulation.advance(steps)
        seconds = time.perf_counter() - start
        size.learn(steps, seconds)
        yield seconds
