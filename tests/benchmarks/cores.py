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


def side_by_side(*lines):
    processes = [subprocess.Popen([COMMAND, *line.split()], stdout=subprocess.DEVNULL) for line in lines]
    assert not any(process.wait() for process in processes)


def shared(flags, rounds=2):
    line = f"run --json --seed 1 {flags} --steps"
    together, halves = interleaved(
        rounds,
        lambda: side_by_side(f"{line} {STEPS} --workers 2"),
        lambda: side_by_side(*[f"{line} {STEPS // 2} --workers 1"] * 2),
    )
    print(f"{flags}: {np.median(together):.1f} s, {np.median(halves / together):.0%} of two separate runs", flush=True)


def joining_cost(size):
    run = Run(size, 1, burn_in=0)
    task = parallel.SegmentTask(size, 1, Rule(), 0, 10**7, 0, joining.rows_of(run.stepper.tally), (0, 1, 0))
    piece, start = parallel.perform(task), time.perf_counter()
    assert parallel.seam_of(run.stepper) and joining.join(
        run.stepper.tally, piece.tally, size, task.rows, piece.first_large
    )
    print(f"N = {size:,}: checking and joining a piece takes {1000 * (time.perf_counter() - start):.1f} ms")


def main():
    Simulation(500, 1).at(10**9)
    for size in (500, 10**4, 10**6):
        print(f"N = {size:,}: step 10¹⁵ in {seconds(lambda size=size: Simulation(size, 1).at(10**15)):.3f} s")
        joining_cost(size)
    for flags in ("--size 1e6", *(f"--preset {name}" for name in PRESETS)):
        shared(flags)
