"""A sweep of 8 runs of 2·10⁹ steps: the whole command, with two workers against one."""

import tempfile

import numpy as np

from tests.benchmarks.timing import interleaved
from tests.terminal import cli


def sweep(workers, steps=2 * 10**9):
    """Run the whole sweep in a new folder."""
    grid = ("--size", "500,1e4", "--repeats", 4, "--steps", steps)
    with tempfile.TemporaryDirectory() as folder:
        done = cli("sweep", *grid, "--workers", workers, "--out", folder)
    assert done.returncode == 0


def main():
    sweep(1, steps=10**6)  # This compiles the kernels, so that no timed sweep has to.
    one_worker, two_workers = interleaved(3, lambda: sweep(1), lambda: sweep(2))
    speed_up = np.median(one_worker / two_workers)
    print(f"{np.median(one_worker):.1f} s against {np.median(two_workers):.1f} s: {speed_up:.2f} times as fast")
