"""Running a sweep on Dask distributed."""

import logging
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from engine.errors import InputError, RunError
from engine.sweep import Result, Run, perform

CONNECT_SECONDS = 5


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install the cluster extra, as in pip install '.[cluster]'") from error
    # Dask logs tracebacks for failures that are reported here in one line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786") from error
    attempt: Future[Any] = Future()

    def connect() -> None:
        try:
            attempt.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            attempt.set_exception(error)

    # Dask's own timeout does not cover a port that accepts the connection and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    try:
        client = attempt.result(CONNECT_SECONDS)
    except OSError as error:
        raise InputError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from error
    except Exception as error:
        raise InputError(f"cannot use the scheduler at {address}: {error}") from error
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def on_cluster(runs: Sequence[Run], client: Any, notify: Callable[[str], None]) -> Generator[Result, None, None]:
    """Results as they finish. The scheduler gives a lost worker's runs to the others."""
    from distributed import as_completed

    try:
        if not client.nthreads():
            notify("the scheduler has no workers yet: waiting for some")
        for future in as_completed(client.map(perform, list(runs), pure=False), loop=client.loop):
            yield future.result()
            future.release()
    except Exception as error:
        cause = getattr(error, "reason", None) or str(error).partition("\n")[0][:200] or type(error).__name__
        raise RunError(
            f"the cluster failed ({cause}): finished runs are kept, so run the same command to go on"
        ) from error
