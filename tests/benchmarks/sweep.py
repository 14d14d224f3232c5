"""A sweep of 8 runs of 2·10⁹ steps: the whole command, with two workers against one."""

import tempfile

import numpy as np

from tests.benchmarks.timing import interleaved
from tests.terminal import cli


def sweep(workers, steps=2 * 10**9):
    with tempfile.TemporaryDirectory() as folder:
        assert (
            cli(
                "sweep",
                "--size",
                "500,1e4",
                "--repeats",
                4,
                "--steps",
                steps,
                "--workers",
                workers,
                "--out",
                folder,
            ).returncode
            == 0
        )


def main():
    sweep(1, steps=10**6)
    one, two = interleaved(3, lambda: sweep(1), lambda: sweep(2))
    print(f"{np.median(one):.1f} s against {np.median(two):.1f} s: {np.median(one / two):.2f} times as fast")
