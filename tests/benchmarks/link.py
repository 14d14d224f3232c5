"""Bytes written to a pseudo-terminal of 120×40, in true colour."""

import time

import psutil

from tests.benchmarks.app import FIRST_STEP, await_bytes, cpu_share, drain
from tests.terminal import Terminal


def main():
    for flags in ([], ["--fps", 60], ["--low-bandwidth"]):
        rates = {}
        with Terminal(*flags) as terminal:
            await_bytes(terminal, FIRST_STEP)
            for keys, name in (
                ("f", "Overview"),
                ("2", "Micro"),
                ("++", "Micro, faster"),
                ("m", "Micro, max"),
                ("1", "Overview, max"),
                ("4", "Macro, max"),
            ):
                terminal.send(keys)
                drain(terminal, 2)
                rates[name] = drain(terminal, 8) / 8000
        print(
            f"{' '.join(map(str, flags)) or 'default'}, kB/s: "
            + "; ".join(f"{name} {rate:.1f}" for name, rate in rates.items())
        )
    with Terminal("--speed", "max") as terminal:
        await_bytes(terminal, r"max \d")
        drain(terminal, 7)  # By then the theories and the other kernels have been loaded.
        process = psutil.Process(terminal.process.pid)
        before = process.memory_info().rss
        time.sleep(15)
        growth = (process.memory_info().rss - before) / 1e6
        terminal.send(" ")
        print(
            f"not read for 15 s: memory {growth:+.1f} MB, and paused {await_bytes(terminal, 'paused'):.2f} s "
            "after reading again"
        )
        drain(terminal, 2)
        share, rate = cpu_share(terminal, 10)
        print(f"paused: {rate:.0f} B/s, {share:.1%} of a core")
