"""The installed app in a pseudo-terminal of 120×40: start-up, speed, keys, CPU and memory."""

import json
import os
import random
import re
import select
import tempfile
import time

import numpy as np
import psutil

from tests.benchmarks.timing import seconds
from tests.terminal import Terminal, cli

# Each key, and bytes that only its effect writes. Together they leave the app as it was.
KEYS = [
    (" ", "paused"),
    (" ", "running"),
    ("3", "Ratios"),
    ("4", "Moments"),
    ("5", "Jumps"),
    ("2", "Lattice"),
    ("1", "Averages"),
    *(("t", rf"theory (\x1b\[[\d;]*m)*{name}") for name in ("exact", "printed", "paper")),
    ("z", ", 2 a column"),
    ("Z", r"cells [\d,]+–[\d,]+ \x1b"),
    ("?", "The domino automaton"),
    ("?", "Lattice"),
]
FIRST_STEP = r"step (\x1b\[[\d;]*m)*[1-9]"


def await_bytes(terminal, pattern):
    """Seconds until the pattern is written. pyte is too slow to take part in this."""
    start, seen = time.perf_counter(), ""
    while not re.search(pattern, seen):
        assert select.select([terminal.master], [], [], 60)[0], f"{pattern!r} never came"
        assert time.perf_counter() - start < 60, f"{pattern!r} never came"
        seen += os.read(terminal.master, 1 << 16).decode(errors="ignore")
    return time.perf_counter() - start


def drain(terminal, duration):
    written = terminal.read(duration)
    terminal.output.clear()
    return written


def cpu_share(terminal, duration):
    process = psutil.Process(terminal.process.pid)
    before = sum(process.cpu_times()[:2])
    written = drain(terminal, duration)
    return (sum(process.cpu_times()[:2]) - before) / duration, written / duration


def start_up():
    for flag in ("--help", "--version"):
        print(f"{flag}: {np.median([seconds(lambda flag=flag: cli(flag)) for _ in range(9)]):.3f} s")
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            for _ in ("cold", "warm"):
                with Terminal(env={"NUMBA_CACHE_DIR": cache}) as terminal:
                    frame = await_bytes(terminal, "Lattice")
                    times.append((frame, frame + await_bytes(terminal, FIRST_STEP)))
                    drain(terminal, 2)
    for name, (frame, step) in zip(("cold", "warm"), np.median(np.reshape(times, (3, 2, 2)), axis=0), strict=True):
        print(f"{name} cache: first frame {frame:.2f} s, first step {step:.2f} s")


def first_jump():
    """`f` at the third second of a start with no cache, against `run` with none. Both times are from the start."""
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        alone = seconds(lambda: cli("run", "--steps", "1e7", env=os.environ | {"NUMBA_CACHE_DIR": one}))
        start, delays = time.perf_counter(), []
        with Terminal("--paused", env={"NUMBA_CACHE_DIR": other}) as terminal:
            drain(terminal, 3)
            terminal.send("f")
            for key, effect in KEYS[2:7] * 3:
                drain(terminal, 0.2)
                terminal.send(key)
                delays.append(1000 * await_bytes(terminal, effect))
            await_bytes(terminal, "10,000,000")
            landed = time.perf_counter() - start
    print(
        f"first jump: lands at {landed:.1f} s, {landed / alone:.2f} of a cold `run`; keys {np.sort(delays).round()} ms"
    )


def speed_in_app(size):
    def step(terminal):
        terminal.read(0.3)
        return int(
            re.findall(r"step \x1b\[0m\x1b\[[\d;]+m([\d,]+)", terminal.output.decode(errors="ignore"))[-1].replace(
                ",", ""
            )
        )

    ratios, steps = [], 6 * 10**8
    with Terminal("--size", size, "--speed", "max") as terminal:
        await_bytes(terminal, r"max \d")
        drain(terminal, 7)
        for _ in range(9):
            terminal.send(" ")
            first = step(terminal)
            alone = json.loads(cli("run", "--workers", 1, "--size", size, "--steps", steps, "--json").stdout)[
                "steps_per_second"
            ]
            terminal.send(" ")
            duration = seconds(lambda alone=alone: drain(terminal, steps / alone))
            terminal.send(" ")
            ratios.append((step(terminal) - first) / duration / alone)
            terminal.send(" ")
    print(f"N = {size:,}: the engine in the app runs at {np.median(ratios):.0%} of `run`")


def latency(size):
    chance, delays = random.Random(1), []
    with Terminal("--size", size, "--speed", "max") as terminal:
        await_bytes(terminal, r"max \d")
        drain(terminal, 7)
        for key, effect in KEYS * 8:
            drain(terminal, 0.25 + chance.random() / 10)
            terminal.send(key)
            delays.append(1000 * await_bytes(terminal, effect))
    median, most = np.percentile(delays, [50, 95])
    by_key = np.median(np.reshape(delays, (-1, len(KEYS))), axis=0)
    slowest = f"{KEYS[by_key.argmax()][0]!r} at {by_key.max():.0f} ms"
    print(f"N = {size:,}: key to effect {median:.0f} ms, 95% within {most:.0f} ms; the slowest key is {slowest}")


def main():
    start_up()
    first_jump()
    for size in (500, 10**8):
        speed_in_app(size)
        latency(size)
    with Terminal() as terminal:
        await_bytes(terminal, FIRST_STEP)
        terminal.send("f")
        drain(terminal, 3)
        print(f"default pace: {cpu_share(terminal, 15)[0]:.0%} of a core")
    with Terminal("--size", "1e9", "--speed", "max") as terminal:
        await_bytes(terminal, r"max \d")
        for keys in ("z" * 24, "3", "4", "5t", "1w", "r", "r", "u", "e"):
            terminal.send(keys)
            drain(terminal, 3)
        terminal.send("q")
        drain(terminal, 3)
        print(
            "N = 10⁹, with saves, resets and an export: "
            f"peak memory {os.wait4(terminal.process.pid, 0)[2].ru_maxrss * 1024 / 1e6:.0f} MB"
        )
