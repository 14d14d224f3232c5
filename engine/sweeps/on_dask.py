"""Running a sweep, or the pieces of one run, on Dask distributed."""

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
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.errors import InputError, RunError
from engine.storage.files import reason
from engine.sweeps.grid import POLL_SECONDS, Failure, Outcome, Run
from engine.sweeps.release import release

if TYPE_CHECKING:
    from engine.parallel import Segment, SegmentTask

CONNECT_SECONDS = 5

_MAX_FILE_BYTES = 10**6
_COUNT_SECONDS = 1


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A client of the scheduler at this address, or in this scheduler file, whose workers run our release."""
    try:
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install the cluster extra, as in pip install '.[cluster]'") from error
    # Dask logs tracebacks, and warns in long tables, of failures that are reported here in one line.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")

    is_file = "://" not in scheduler and (Path(scheduler).is_file() or ":" not in scheduler)
    address = _address_in(Path(scheduler)) if is_file else scheduler
    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786") from error
    client = _connect(address)
    try:
        _check_workers(client)
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def on_dask(runs: Sequence[Run], client: Any, notify: Callable[[str], None]) -> Generator[Outcome | None, None, None]:
    """Outcomes as they come, and None while there is none. The scheduler gives a lost worker's runs to others."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        if not client.nthreads():
            notify("the scheduler has no workers yet: waiting for some")
        futures = client.map(_task("run"), [json.dumps(vars(run)) for run in runs], pure=False)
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
            yield Failure.of(run, future.exception()) if future.status == "error" else future.result()
            future.release()
    except Exception as error:
        raise RunError(
            f"the cluster failed ({_cause(error)}): finished runs are kept, so run the same command to go on"
        ) from error


class Cluster:
    """The helpers of one run. A lost worker's piece goes to another, and one that fails is done by the run itself."""

    run_takes_a_share = False

    def __init__(self, client: Any, notify: Callable[[str], None]) -> None:
        self._client, self._notify, self._is_quiet = client, notify, False
        self._threads, self._closed = sum(client.nthreads().values()), threading.Event()
        if not self._threads:
            notify("the scheduler has no workers yet: running here until it has some")
        threading.Thread(target=self._keep_counting, daemon=True).start()

    def count(self) -> int:
        """The cluster's threads, as the client last heard of them."""
        return self._threads

    def submit(self, task: "SegmentTask") -> "Future[Segment | None]":
        """A thread waits for each piece, so that neither a slow fetch nor a lost scheduler holds up the run."""
        delivered: Future[Segment | None] = Future()

        def fetch() -> None:
            piece = None
            try:
                piece = self._client.submit(_task("piece"), task.to_json(), pure=False).result()
            except (Exception, CancelledError) as error:
                self._note_failure(error)
            with suppress(InvalidStateError):  # It is no longer wanted.
                delivered.set_result(piece)

        threading.Thread(target=fetch, daemon=True).start()
        return delivered

    def close(self) -> None:
        self._is_quiet = True  # Its maker closes the client, which ends the pieces that are left.
        self._closed.set()

    def _keep_counting(self) -> None:
        while not self._closed.wait(_COUNT_SECONDS):
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:  # Dask has many ways to say that its scheduler has gone.
                self._threads = 0
                self._note_failure(error)

    def _note_failure(self, error: BaseException) -> None:
        if not self._is_quiet:
            self._is_quiet = True
            self._notify(f"the cluster failed ({_cause(error)}): what it does not do is done here")


def _cause(error: BaseException) -> str:
    return getattr(error, "reason", None) or str(error).partition("\n")[0][:200] or type(error).__name__


def _address_in(file: Path) -> str:
    """The address in a scheduler file. A scheduler that has just been started gets some time to write it."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            with file.open("rb") as content:
                return str(json.loads(content.read(_MAX_FILE_BYTES))["address"])
        except OSError as error:
            cause = reason(error)
        except (ValueError, KeyError, TypeError):
            cause = "it holds no address"
        if time.monotonic() > deadline:
            raise InputError(
                f"{file} is not a scheduler's address, such as tcp://host:8786, or its scheduler file: {cause}"
            )
        time.sleep(POLL_SECONDS)


def _connect(address: str) -> Any:
    from distributed import Client
    from distributed.security import Security

    if address.startswith(("tls://", "wss://")):
        try:
            certified = Security().get_connection_args("client")["ssl_context"] is not None
        except (OSError, ValueError) as error:
            raise InputError(f"cannot use the certificates in Dask's configuration for {address}: {error}") from error
        if not certified:
            raise InputError(f"{address} needs certificates: name them under distributed.comm.tls in Dask's settings")
    attempt: Future[Any] = Future()

    def connect() -> None:
        try:
            attempt.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            attempt.set_exception(error)

    # Dask's own timeout does not cover a port that accepts the connection and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return attempt.result(CONNECT_SECONDS)
    except OSError as error:
        raise InputError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from error
    except Exception as error:
        raise InputError(f"cannot use the scheduler at {address}: {error}") from error


def _check_workers(client: Any) -> None:
    """Refuse now what each task would refuse later."""
    try:
        answers = client.run(_task("run"), None, on_error="return")
    except Exception as error:
        raise InputError(f"cannot ask the workers for their release: {error}") from error
    for worker, answer in answers.items():
        # A worker that has just gone is the scheduler's business.
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise InputError(f"{worker}: {answer}")


def _task(kind: str) -> Callable[[str | None], Any]:
    """A function that checks its worker's release, and then does the "run" or the "piece" that it is given as JSON.

    A nested function travels with its code, so the check is ours even where the worker has another
    release, or none.
    """
    ours = release()

    def checked_run(fields: str | None) -> Any:
        theirs = "no domino-tui"
        with suppress(ImportError):
            import engine

            theirs = f"domino-tui {getattr(engine, '__version__', 'of unknown version')}"
            from engine.sweeps import grid, release

            theirs = release.release()
        if theirs != ours:
            raise RuntimeError(f"the worker has {theirs}, and this is {ours}: install the same release everywhere")
        if fields is None:
            return None
        if kind == "run":
            return grid.perform(grid.Run(**json.loads(fields)))
        from engine import parallel

        return parallel.perform(parallel.SegmentTask.from_json(fields))

    return checked_run
