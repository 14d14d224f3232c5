"""A grid of runs, on local processes or on a Dask cluster."""

import hashlib
import itertools
import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

from engine.errors import InputError, RunError
from engine.micro.rule import MAX_SEED, MAX_SIZE, MAX_STEPS, Rule, whole

MAX_RUNS = 100_000
MAX_WORKERS = 1024
PARAMETERS = ("size", "nu", "mu", "gamma")
ESTIMATES = ("rho", "clusters_per_cell", "mean_cluster", "mean_avalanche")
COLUMNS = (
    *PARAMETERS,
    "repeat",
    "seed",
    "steps",
    "burn_in",
    "avalanches",
    *(name + suffix for name in ESTIMATES for suffix in ("", "_error")),
    "settled",
    "state_hash",
)

Result = dict[str, Any]


@dataclass(frozen=True)
class Run:
    size: int
    nu: float
    mu: float
    gamma: float
    repeat: int
    seed: int
    steps: int
    burn_in: int | None


@dataclass(frozen=True)
class Grid:
    """Every combination of the four lists, `repeats` times over."""

    size: Sequence[int]
    nu: Sequence[float]
    mu: Sequence[float]
    gamma: Sequence[float]
    repeats: int
    steps: int
    burn_in: int | None
    seed: int

    def __post_init__(self) -> None:
        whole("seed", self.seed, 0, MAX_SEED)
        whole("steps", self.steps, 1, MAX_STEPS)
        total = math.prod(len(getattr(self, name)) for name in PARAMETERS) * whole("repeats", self.repeats, 1, 10**30)
        if total > MAX_RUNS:
            raise InputError(f"this grid has {total:,} runs, and the limit is {MAX_RUNS:,}")
        for name in PARAMETERS:
            values = getattr(self, name)
            if len(set(values)) < len(values):
                raise InputError(f"the list of {name} has a value twice: use repeats for that")
            for value in values:
                whole(name, value, 1, MAX_SIZE) if name == "size" else Rule(**{name: value})

    def runs(self) -> list[Run]:
        """Each run's seed is a hash of the grid's seed and its own parameters, and of nothing else."""
        runs = []
        for point in itertools.product(self.size, self.nu, self.mu, self.gamma, range(1, self.repeats + 1)):
            # 48 bits survive a spreadsheet's 15 digits.
            seed = int.from_bytes(hashlib.sha256(repr((self.seed, *point)).encode()).digest()[:6], "little")
            runs.append(Run(*point, seed, self.steps, self.burn_in))
        return runs


def perform(run: Run) -> Result:
    """One row of results."""
    # Imported here, so that the process that only hands out runs never loads numba.
    from engine.simulation import Simulation

    simulation = Simulation(run.size, run.seed, rule=Rule(run.nu, run.mu, run.gamma), burn_in=run.burn_in)
    simulation.advance(run.steps)
    snapshot = simulation.snapshot()
    row = vars(run) | {"burn_in": snapshot.burn_in, "avalanches": snapshot.avalanches}
    for name in ESTIMATES:
        row[name], row[f"{name}_error"] = getattr(snapshot, name)
    return row | {"settled": not snapshot.warnings, "state_hash": simulation.state_hash()}


def available_cores() -> int:
    """The cores that this process may use, which under a batch system are not all that exist."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_this_machine(runs: Sequence[Run], workers: int) -> Generator[Result, None, None]:
    """Results as they finish. Closing the generator ends the workers at once."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    workers = min(workers, len(runs))
    pool = ProcessPoolExecutor(workers, context, initializer=_watch, initargs=(lifeline,))
    try:
        yield from _as_finished((pool.submit(perform, run) for run in runs), 2 * workers)
        pool.shutdown()
    except BrokenProcessPool as error:
        raise RunError("a worker process died, perhaps for lack of memory: run the same command to go on") from error
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)


def _as_finished(submissions: Iterable["Future[Result]"], at_once: int) -> Iterator[Result]:
    waiting = iter(submissions)
    running: set[Future[Result]] = set()
    while running := running | set(itertools.islice(waiting, at_once - len(running))):
        finished, running = wait(running, return_when=FIRST_COMPLETED)
        yield from (future.result() for future in finished)


def _watch(lifeline: Any) -> None:
    """End this worker when the sweep ends, even if that was by `kill -9`."""

    def wait_for_the_end() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_for_the_end, daemon=True).start()
