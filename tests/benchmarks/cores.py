"""One run on two cores, against two separate runs of half its length side by side; and going to a step."""

import subprocess
import time

import numpy as np

from domino_tui.text.presets import PRESETS
from engine import Rule, Simulation, parallel
from engine.micro import joining
from engine.run import Run
from tests.benchmarks.timing import interleaved, seconds
from tests.terminal import COMMAND

STEPS = 4 * 10**9
ROUNDS = 2


def run_side_by_side(*command_lines):
    """Start the commands together, and wait for all of them."""
    processes = [subprocess.Popen([COMMAND, *line.split()], stdout=subprocess.DEVNULL) for line in command_lines]
    assert not any(process.wait() for process in processes)


def time_two_workers(flags):
    """Print the time of one run on two workers, and its speed as a share of that of two separate runs."""
    whole_run = f"run --json --seed 1 {flags} --steps {STEPS} --workers 2"
    half_run = f"run --json --seed 1 {flags} --steps {STEPS // 2} --workers 1"
    whole_seconds, halves_seconds = interleaved(
        ROUNDS,
        lambda: run_side_by_side(whole_run),
        lambda: run_side_by_side(half_run, half_run),
    )
    efficiency = np.median(halves_seconds / whole_seconds)
    print(f"{flags}: {np.median(whole_seconds):.1f} s, {efficiency:.0%} of two separate runs", flush=True)


def time_a_far_step(size):
    """Print the time that it takes to go to step 10¹⁵."""
    elapsed = seconds(lambda: Simulation(size, 1).at(10**15))
    print(f"N = {size:,}: step 10¹⁵ in {elapsed:.3f} s")


def time_joining(size):
    """Print the time that the run's own thread spends on each segment."""
    run = Run(size, 1, burn_in=0).stepper
    task = parallel.SegmentTask(
        size=size,
        seed=1,
        rule=Rule(),
        start=0,
        stop=10**7,
        warm_up=0,
        rows=joining.DensityRows.of(run.tally),
        batch_position=joining.BatchPosition.predicted(run.tally, size, 0),
    )
    segment = parallel.perform(task)
    start = time.perf_counter()
    assert segment.seam == parallel.Seam.of(run)
    assert joining.join(run.tally, segment.tally, size, task.rows, segment.first_large)
    milliseconds = 1000 * (time.perf_counter() - start)
    print(f"N = {size:,}: checking and joining a segment takes {milliseconds:.1f} ms")


def main():
    Simulation(500, 1).at(10**9)  # This compiles the kernel.
    for size in (500, 10**4, 10**6):
        time_a_far_step(size)
        time_joining(size)
    time_two_workers("--size 1e6")
    for name in PRESETS:
        time_two_workers(f"--preset {name}")
