"""Stepping a simulation without a screen, in slices between which signals are noticed."""

import time
from collections.abc import Iterator

from engine.parallel import ParallelRun
from engine.run import Run, compile_kernel_for
from engine.slices import SliceSize

_SLICE_SECONDS = 0.05


def slices(simulation: Run, goal: int, most: int | None = None, team: ParallelRun | None = None) -> Iterator[float]:
    """Advance to step `goal`, alone at `most` steps at a time or with a team, and yield the seconds of each slice."""
    compile_kernel_for(simulation.rule)
    size = SliceSize(_SLICE_SECONDS)
    while simulation.step < goal:
        steps, start = min(size.steps, most or goal, goal - simulation.step), time.perf_counter()
        if team:
            steps = simulation.advance_with(team, steps, _SLICE_SECONDS)
        else:
            simulation.advance(steps)
        seconds = time.perf_counter() - start
        size.learn(steps, seconds)
        yield seconds
