"""Twenty minutes at full speed, switching views and theories."""

import itertools
import time

import psutil

from tests.benchmarks.app import drain
from tests.terminal import Terminal


def main():
    with Terminal("--speed", "max") as terminal:
        start, keys, memory = time.monotonic(), itertools.cycle("2345t1??xx"), {}
        for minute in range(1, 21):
            while time.monotonic() < start + 60 * minute:
                drain(terminal, 1)
                terminal.send(next(keys))
            memory[minute] = psutil.Process(terminal.process.pid).memory_info().rss / 1e6
            print(f"{memory[minute]:.1f}", end=" ", flush=True)
    print(f"MB\ngrowth from minute 2 to minute 20: {memory[20] - memory[2]:+.1f} MB")
