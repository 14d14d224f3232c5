"""The fit of 10⁷ samples, against kramersmoyal.km(x, bins=[50], powers=2)."""

import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
from kramersmoyal import km

from engine import fit_series
from tests.benchmarks.timing import interleaved, seconds
from tests.series import ornstein_uhlenbeck
from tests.terminal import COMMAND

SAMPLES = 10**7
WATCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"""


def peak_memory(action):
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    x = ornstein_uhlenbeck(SAMPLES, 0.01, 1)
    actions = (lambda: fit_series(x, 0.01, bins=50).raw, lambda: km(x, bins=[50], powers=2))
    ours, theirs = interleaved(8, *actions)[:, 1:]
    print(f"time: {np.median(ours):.3f} s against {np.median(theirs):.3f} s, a ratio of {np.median(ours / theirs):.3f}")
    ours, theirs = map(peak_memory, actions)
    print(
        f"memory beyond the series: {ours / 1e6:.1f} MB against {theirs / 1e6:.0f} MB, a ratio of {ours / theirs:.4f}"
    )

    def whole_command():
        # A small process starts the command, as a child's peak memory begins at its parent's.
        done = subprocess.run(
            [sys.executable, "-c", WATCHER, COMMAND, "fit", "long.csv", "--json"], capture_output=True
        )
        assert json.loads(done.stdout)["samples"] == SAMPLES
        print(f"peak memory {int(done.stderr) * 1024 / 1e6:.0f} MB;", end=" ")

    dates = np.datetime_as_string(np.datetime64("2020-01-01T00:00:00") + np.arange(SAMPLES))
    for name, time in (("numbers", np.arange(SAMPLES) / 100), ("ISO dates", dates)):
        pd.DataFrame({"time": time, "x": x}).to_csv("long.csv", index=False)
        print(f"the whole command on a CSV, with time as {name}: {seconds(whole_command):.1f} s")
