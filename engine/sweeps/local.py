"""Performing the runs of a sweep in worker processes on this machine."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import NamedTuple

from engine.sweeps.grid import POLL_SECONDS, Failure, Outcome, Result, RunSpec, perform

# A terminal or a batch system sends these signals to the workers too, but only the main process should act on them.
_MAIN_PROCESS_SIGNALS = (signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


def perform_all(runs: Sequence[RunSpec], workers: int) -> Generator[Outcome | None, None, None]:
    """Perform the runs in up to `workers` processes, and yield each outcome as it comes.

    It also yields None at least every `POLL_SECONDS`, so that the caller can check for signals. Closing the generator
    ends the workers at once.
    """
    waiting = deque(runs)
    pool = _WorkerPool(min(workers, len(runs)))
    try:
        while waiting or pool.is_busy:
            while waiting and pool.has_idle_worker:
                pool.start(waiting.popleft())
            yield from pool.collect(POLL_SECONDS)
            yield None
    finally:
        pool.close()


class _Assignment(NamedTuple):
    worker: ProcessPoolExecutor
    run: RunSpec


class _WorkerPool:
    """Worker processes that each perform one run at a time. A worker that dies is replaced, and costs only its run.

    A ProcessPoolExecutor fails all of its tasks when one of its processes dies. So each worker is an executor of its
    own, with a single process.
    """

    def __init__(self, size: int) -> None:
        self._context = multiprocessing.get_context("spawn")
        # Nothing is ever sent through this pipe. Each worker exits when this process closes the writing end, or dies.
        self._pipe_reader, self._pipe_writer = self._context.Pipe(duplex=False)
        # Starting multiprocessing's resource tracker unblocks SIGINT in the caller. So it is started now, where the
        # signal mask is restored afterwards, and not together with the first worker.
        with _signals_blocked():
            resource_tracker.ensure_running()
        self._idle = [self._new_worker() for _ in range(size)]
        self._busy: dict[Future[Result], _Assignment] = {}

    @property
    def is_busy(self) -> bool:
        """Whether any run has been started and not yet collected."""
        return bool(self._busy)

    @property
    def has_idle_worker(self) -> bool:
        return bool(self._idle)

    def start(self, run: RunSpec) -> None:
        """Give the run to an idle worker."""
        worker = self._idle.pop()
        # A worker's first task starts its process. That inherits the signal mask, so it is shielded from the outset.
        with _signals_blocked():
            try:
                future = worker.submit(perform, run)
            except BrokenProcessPool as error:  # The process died between two runs.
                future = Future()
                future.set_exception(error)
        self._busy[future] = _Assignment(worker, run)

    def collect(self, timeout_seconds: float) -> Iterator[Outcome]:
        """Wait until a run ends or the time is up, and yield the outcomes of all runs that have ended."""
        finished, _ = wait(self._busy, timeout_seconds, FIRST_COMPLETED)
        for future in finished:
            worker, run = self._busy.pop(future)
            error = future.exception()
            if isinstance(error, BrokenProcessPool):
                self._idle.append(self._new_worker())
                yield Failure(run, "its worker process died, perhaps for lack of memory")
            else:
                self._idle.append(worker)
                yield future.result() if error is None else Failure.from_error(run, error)

    def close(self) -> None:
        """End all workers, even in the middle of a run."""
        # The pipe is closed first, or `shutdown` would wait for the runs to finish.
        self._pipe_writer.close()
        busy_workers = [assignment.worker for assignment in self._busy.values()]
        for worker in self._idle + busy_workers:
            worker.shutdown(cancel_futures=True)

    def _new_worker(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(
            max_workers=1,
            mp_context=self._context,
            initializer=_exit_when_closed,
            initargs=(self._pipe_reader,),
        )


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """Block the main process's signals in this thread, and restore the previous signal mask when the block ends."""
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, _MAIN_PROCESS_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _exit_when_closed(pipe_reader: Connection) -> None:
    """Make this worker exit as soon as the pipe's other end is closed, which even a `kill -9` of the sweep does."""

    def wait_and_exit() -> None:
        with suppress(OSError):
            pipe_reader.poll(None)
        os._exit(1)

    threading.Thread(target=wait_and_exit, daemon=True).start()
