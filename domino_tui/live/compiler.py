"""Getting the kernels ready while the app runs.

Compiling holds the GIL for seconds, during which no key would be answered. So on a first start each kernel is
compiled into numba's cache by a child process, and the app only loads it. That child runs this module as a script.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from engine import Rule, jit
from engine.run import compile_kernel_for, compile_kernels_for_display
from engine.theories import load_scipy

# One kernel serves all rules but the paper's, so any of them will do to compile it.
_ANY_OTHER_RULE = Rule(mu=0.5)


class Kernel(Enum):
    """What is compiled in one go."""

    PAPER_RULE = auto()
    OTHER_RULES = auto()
    DISPLAY = auto()  # The kernels that log steps and make the strip.


class Compilation(NamedTuple):
    """A kernel that is being compiled, and its place among those that are being prepared."""

    kernel: Kernel
    number: int  # From 1.
    total: int

    def __str__(self) -> str:
        """Return a phrase such as "1 of 2: the automaton"."""
        purpose = "the strip" if self.kernel is Kernel.DISPLAY else "the automaton"
        return f"{self.number} of {self.total}: {purpose}"


def prepare(kernels: list[Kernel], on_cache_miss: Callable[[Compilation], object] = lambda _: None) -> None:
    """Load these kernels, and return when they are ready. `on_cache_miss` is called before each that is compiled.

    They are compiled one after another, because two at once would delay the first.
    """
    for number, kernel in enumerate(kernels, start=1):
        if _load_from_cache(kernel):
            continue
        on_cache_miss(Compilation(kernel, number, len(kernels)))
        if jit.may_write_cache():
            _compile_in_child_process(kernel)
        # If no child has filled the cache, this compiles the kernel here after all.
        _load_or_compile(kernel)


def _load_or_compile(kernel: Kernel) -> None:
    match kernel:
        case Kernel.PAPER_RULE:
            compile_kernel_for(Rule())
        case Kernel.OTHER_RULES:
            compile_kernel_for(_ANY_OTHER_RULE)
        case Kernel.DISPLAY:
            compile_kernels_for_display()


def _load_from_cache(kernel: Kernel) -> bool:
    """Load a kernel if it is in the cache, and return whether it was."""
    load_scipy()  # numba imports parts of scipy, which can deadlock with another thread that does so too.
    try:
        with jit.only_from_the_cache():
            _load_or_compile(kernel)
    except jit.NotCached:
        return False
    return True


def _compile_in_child_process(kernel: Kernel) -> None:
    """Have a child process put the kernel into the cache, and wait for it. A failure is ignored."""
    # The child must import the same modules as the app. -P keeps the current folder off its path.
    command = [sys.executable, "-P", "-m", __name__, kernel.name]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with (
        suppress(OSError),
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,  # Nothing is sent. The child exits when the app's end of the pipe closes.
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
            process_group=0,  # The terminal's signals are not for the child.
        ) as child,
    ):
        child.wait()


def _exit_when_the_app_ends() -> None:
    """In the child, wait for the end of the standard input, and then exit at once."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_when_the_app_ends, daemon=True).start()
    _load_or_compile(Kernel[sys.argv[1]])
    os._exit(0)  # The app is waiting, so Python's slow clean-up is skipped.
