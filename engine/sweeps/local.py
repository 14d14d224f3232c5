"""Running a sweep on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

from engine.sweeps.grid import POLL_SECONDS, Failure, Outcome, Result, Run, perform

# A terminal or a batch system sends these to the workers too, but it is for the sweep to answer them.
_SWEEPS_OWN = (signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


def on_this_machine(runs: Sequence[Run], workers: int) -> Generator[Outcome | None, None, None]:
    """Outcomes as they come, and None while there is none. Closing the generator ends the workers at once."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    _start_tracker()

    def new_worker() -> ProcessPoolExecutor:
        # A pool fails all its tasks when one process dies, so each process is a pool of its own.
        return ProcessPoolExecutor(1, context, initializer=_end_with_the_sweep, initargs=(lifeline,))

    waiting = deque(runs)
    idle = [new_worker() for _ in range(min(workers, len(runs)))]
    busy: dict[Future[Result], tuple[ProcessPoolExecutor, Run]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                worker, run = idle.pop(), waiting.popleft()
                busy[_submit(worker, run)] = worker, run
            finished, _ = wait(busy, POLL_SECONDS, FIRST_COMPLETED)
            for future in finished:
                worker, run = busy.pop(future)
                error = future.exception()
                if isinstance(error, BrokenProcessPool):
                    idle.append(new_worker())
                    yield Failure(run, "its worker process died, perhaps for lack of memory")
                else:
                    idle.append(worker)
                    yield Failure.of(run, error) if error else future.result()
            yield None
    finally:
        held.close()
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.shutdown(cancel_futures=True)


def _start_tracker() -> None:
    """Start multiprocessing's helper process now, as starting it unblocks SIGINT in the caller."""
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, _SWEEPS_OWN)
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _submit(worker: ProcessPoolExecutor, run: Run) -> "Future[Result]":
    """The first task starts the process, which inherits the blocked signals and so is deaf from its start."""
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, _SWEEPS_OWN)
    try:
        return worker.submit(perform, run)
    except BrokenProcessPool as error:  # It died between two runs.
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _end_with_the_sweep(lifeline: Connection) -> None:
    """End this worker when the sweep ends, even if that was by `kill -9`."""

    def wait_for_the_end() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=wait_for_the_end, daemon=True).start()
