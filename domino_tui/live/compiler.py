"""Getting the kernels ready while the app runs.

Compiling holds Python's lock for seconds, in which keys would wait. So on a first start each kernel is
compiled into the cache by a process of its own, and the app only loads it.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from engine import Rule, jit
from engine.run import compile_kernel_for, compile_kernels_for_display
from engine.theories import load_scipy

JOBS: dict[str, Callable[[], None]] = {
    "paper": lambda: compile_kernel_for(Rule()),
    "other rules": lambda: compile_kernel_for(Rule(mu=0.5)),
    "display": compile_kernels_for_display,
}


def prepare(jobs: list[str], on_compiling: Callable[[], object] = lambda: None) -> None:
    """Return when these kernels are loaded. They are compiled one by one, as two at once would delay the first."""
    for job in jobs:
        if not _load(job):
            on_compiling()
            if jit.may_write_cache():
                _compile_in_a_process(job)
            JOBS[job]()  # If that process could not fill the cache, this compiles.


def _load(job: str) -> bool:
    """Returns whether the cache had it."""
    load_scipy()
    with suppress(jit.NotCached), jit.only_from_the_cache():
        JOBS[job]()
        return True
    return False


def _compile_in_a_process(job: str) -> None:
    command, quiet = [sys.executable, "-P", "-m", __name__, job], subprocess.DEVNULL
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with (
        suppress(OSError),
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment, process_group=0
        ) as helper,
    ):
        helper.wait()


def _end_with_the_app() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_app, daemon=True).start()
    JOBS[sys.argv[1]]()
    os._exit(0)
