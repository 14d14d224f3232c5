"""Advancing a run in short slices of time, so that the caller can act on signals and save between them."""

import time
from collections.abc import Iterator

from engine.parallel import ParallelRun
from engine.run import Run, compile_kernel_for
from engine.slices import SliceSize

_SLICE_SECONDS = 0.05


def advance_in_slices(
    run: Run, goal: int, max_slice_steps: int | None = None, parallel: ParallelRun | None = None
) -> Iterator[float]:
    """Advance the run to step `goal`, and after each slice yield the seconds that it took.

    This thread takes at most `max_slice_steps` in one slice. With `parallel`, its workers share the steps.
    """
    compile_kernel_for(run.rule)
    slice_size = SliceSize(_SLICE_SECONDS)
    while run.step < goal:
        steps = min(slice_size.steps, goal - run.step)
        if max_slice_steps is not None:
            steps = min(steps, max_slice_steps)

        start = time.perf_counter()
        if parallel is None:
            run.advance(steps)
            steps_taken_here = steps
        else:
            steps_taken_here = run.advance_with(parallel, steps, _SLICE_SECONDS)
        seconds = time.perf_counter() - start

        slice_size.adapt(steps_taken_here, seconds)
        yield seconds
