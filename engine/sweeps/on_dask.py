"""Performing the runs of a sweep, or the segments of one parallel run, on a Dask cluster.

Dask is optional, so it is imported only when it is needed, and its client and futures are typed as Any.
"""

import json
import logging
import queue
import threading
import time
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from engine.errors import InputError, RunError
from engine.storage.files import reason
from engine.sweeps.grid import POLL_SECONDS, Failure, Outcome, RunSpec
from engine.sweeps.release import release

if TYPE_CHECKING:
    from engine.parallel import Segment, SegmentTask

# A scheduler gets this long to write its scheduler file, and then this long to answer.
CONNECT_SECONDS = 5

_CLOSE_SECONDS = 2
_MAX_SCHEDULER_FILE_BYTES = 10**6
# During a parallel run, the cluster's threads are counted this often.
_RECOUNT_SECONDS = 1
_MAX_CAUSE_LENGTH = 200


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """Yield a Dask client. `scheduler` is the scheduler's address, or the name of its scheduler file.

    Raises an InputError if the scheduler cannot be reached, or if any of its workers has another release than ours.
    """
    try:
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install the cluster extra, as in pip install '.[cluster]'") from error
    _silence_dask()

    address = _read_scheduler_file(Path(scheduler)) if _is_file_name(scheduler) else scheduler
    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786") from error
    _check_certificates(address)

    client = _connect(address)
    try:
        _check_releases(client)
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=_CLOSE_SECONDS)


def perform_all(
    runs: Sequence[RunSpec], client: Any, notify: Callable[[str], None]
) -> Generator[Outcome | None, None, None]:
    """Perform the runs on the cluster, and yield each outcome as it comes. `notify` shows a message to the user.

    It yields None after each `POLL_SECONDS` without an outcome, so that the caller can check for signals. The scheduler
    gives a lost worker's runs to the others. If the cluster as a whole fails, this raises a RunError.
    """
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        if not client.nthreads():
            notify("the scheduler has no workers yet: waiting for some")
        runs_as_json = [json.dumps(asdict(run)) for run in runs]
        futures = client.map(_worker_function("run"), runs_as_json, pure=False)
        pending = dict(zip(futures, runs, strict=True))
        for future in futures:
            future.add_done_callback(finished.put)

        while pending:
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                yield None
                continue
            run = pending.pop(future)
            if future.status == "error":
                yield Failure.from_error(run, future.exception())
            else:
                yield future.result()
            future.release()  # The cluster may now forget the result.
    except Exception as error:
        raise RunError(
            f"the cluster failed ({_describe(error)}): finished runs are kept, so run the same command to go on"
        ) from error


class Cluster:
    """An `engine.parallel.Executor` that computes the segments of one run on a Dask cluster.

    The scheduler gives a lost worker's segment to another worker. If a segment fails, the run takes those steps itself,
    and the first such failure is reported through `notify`.
    """

    run_takes_a_share = False

    def __init__(self, client: Any, notify: Callable[[str], None]) -> None:
        self._client = client
        self._notify = notify
        self._reports_failures = True
        self._closed = threading.Event()
        self._thread_count = self._ask_for_thread_count()
        if self._thread_count == 0:
            notify("the scheduler has no workers yet: running here until it has some")
        threading.Thread(target=self._keep_counting_threads, daemon=True).start()

    def count(self) -> int:
        """Return the number of worker threads that the cluster had when it was last asked."""
        return self._thread_count

    def submit(self, task: "SegmentTask") -> "Future[Segment | None]":
        """Start to compute a segment. The future's result is the segment, or None if the cluster failed.

        A thread waits for each segment, so that neither a slow transfer nor a lost scheduler holds up the run.
        """
        future: Future[Segment | None] = Future()

        def fetch() -> None:
            segment = None
            try:
                dask_future = self._client.submit(_worker_function("segment"), task.to_json(), pure=False)
                segment = dask_future.result()
            except (Exception, CancelledError) as error:
                self._report_failure(error)
            with suppress(InvalidStateError):  # The run has cancelled the future.
                future.set_result(segment)

        threading.Thread(target=fetch, daemon=True).start()
        return future

    def close(self) -> None:
        """Stop counting threads and reporting failures. The client is left open."""
        # The caller will close the client, which makes any remaining segments fail. That is no news for the user.
        self._reports_failures = False
        self._closed.set()

    def _ask_for_thread_count(self) -> int:
        return sum(self._client.nthreads().values())

    def _keep_counting_threads(self) -> None:
        while not self._closed.wait(_RECOUNT_SECONDS):
            try:
                self._thread_count = self._ask_for_thread_count()
            except Exception as error:  # Dask has many kinds of error for a scheduler that has gone.
                self._thread_count = 0
                self._report_failure(error)

    def _report_failure(self, error: BaseException) -> None:
        """Tell the user of the first failure only."""
        if self._reports_failures:
            self._reports_failures = False
            self._notify(f"the cluster failed ({_describe(error)}): any work that it leaves undone is done here")


def _describe(error: BaseException) -> str:
    """Return the cause of an error from Dask, in one line."""
    # The error for a cancelled future has a short `reason` beside its long message.
    short_reason = getattr(error, "reason", None)
    if short_reason:
        return short_reason
    first_line, _, _ = str(error).partition("\n")
    return first_line[:_MAX_CAUSE_LENGTH] or type(error).__name__


def _silence_dask() -> None:
    """Keep Dask from printing tracebacks and long warnings for failures that we report in one line."""
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")


def _is_file_name(scheduler: str) -> bool:
    """Return whether this names a scheduler file, which need not exist yet, rather than an address."""
    if "://" in scheduler:
        return False
    may_be_host_and_port = ":" in scheduler
    return Path(scheduler).is_file() or not may_be_host_and_port


def _read_scheduler_file(path: Path) -> str:
    """Return the address in a scheduler file. A scheduler that has just been started gets some time to write it."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            with path.open("rb") as file:
                fields = json.loads(file.read(_MAX_SCHEDULER_FILE_BYTES))
            return str(fields["address"])
        except OSError as error:
            cause = reason(error)
        except (ValueError, KeyError, TypeError):
            cause = "it holds no address"
        if time.monotonic() > deadline:
            raise InputError(
                f"{path} is not a scheduler's address, such as tcp://host:8786, or its scheduler file: {cause}"
            )
        time.sleep(POLL_SECONDS)


def _check_certificates(address: str) -> None:
    """Raise an InputError if the address needs TLS, and Dask's settings have no usable certificates."""
    from distributed.security import Security

    if not address.startswith(("tls://", "wss://")):
        return
    try:
        ssl_context = Security().get_connection_args("client")["ssl_context"]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot use the certificates in Dask's configuration for {address}: {error}") from error
    if ssl_context is None:
        raise InputError(f"{address} needs certificates: name them under distributed.comm.tls in Dask's settings")


def _connect(address: str) -> Any:
    """Return a client of the scheduler at this address. Raises an InputError if none answers in time."""
    from distributed import Client

    attempt: Future[Any] = Future()

    def connect() -> None:
        try:
            attempt.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            attempt.set_exception(error)

    # Dask's own timeout does not cover a port that accepts the connection and then says nothing.
    # So the attempt is made in a thread, which can be abandoned.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return attempt.result(CONNECT_SECONDS)
    except OSError as error:  # This includes TimeoutError.
        raise InputError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from error
    except Exception as error:
        raise InputError(f"cannot use the scheduler at {address}: {error}") from error


def _check_releases(client: Any) -> None:
    """Raise an InputError now if any worker has another release. Otherwise each of its tasks would fail later."""
    try:
        answers = client.run(_worker_function("run"), None, on_error="return")
    except Exception as error:
        raise InputError(f"cannot ask the workers for their release: {error}") from error
    for worker, answer in answers.items():
        # An OSError means that the worker has just gone, which the scheduler deals with.
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise InputError(f"{worker}: {answer}")


def _worker_function(kind: Literal["run", "segment"]) -> Callable[[str | None], Any]:
    """Return the function that a worker calls, to perform either a sweep's run or a parallel run's segment.

    That function first raises an error if the worker has another release than ours. It then performs the task that it
    is given as JSON, or nothing if it is given None.

    Dask sends a nested function together with its code, so the check works even on a worker that has another release,
    or none. For that reason the function must not use anything else from this module, and its task is plain text.
    """
    our_release = release()

    def check_and_perform(task_json: str | None) -> Any:
        # The description gets more precise with each import that succeeds.
        worker_release = "no domino-tui"
        with suppress(ImportError):
            import engine

            worker_release = f"domino-tui {getattr(engine, '__version__', 'of unknown version')}"
            from engine.sweeps import grid, release

            worker_release = release.release()
        if worker_release != our_release:
            raise RuntimeError(
                f"the worker has {worker_release}, and this is {our_release}: install the same release everywhere"
            )

        if task_json is None:
            return None
        if kind == "run":
            return grid.perform(grid.RunSpec(**json.loads(task_json)))
        from engine import parallel

        return parallel.perform(parallel.SegmentTask.from_json(task_json))

    return check_and_perform
