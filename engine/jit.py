"""Compiling kernels with numba, with a disk cache that is never the reason for a failure."""

import hashlib
import inspect
import os
import platform
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable
from platformdirs import user_cache_path

from engine.storage.claim import Claim

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel is `parallel`: numba's thread pool aborts under concurrent calls and in forked children.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Several times as long as compiling takes.
_PATIENCE_SECONDS = 30
_CHECKSUM = "checksum"

_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
_may_write_cache = True
_this_thread = threading.local()


@contextmanager
def never_waiting() -> Iterator[None]:
    """Have this thread run each kernel as plain Python, until another thread has compiled it."""
    _this_thread.never_waits = True
    try:
        yield
    finally:
        _this_thread.never_waits = False


class NotCached(Exception):
    """The kernel would have to be compiled."""


@contextmanager
def only_from_the_cache() -> Iterator[None]:
    """Have this thread raise NotCached in place of compiling."""
    _this_thread.only_loads = True
    try:
        yield
    finally:
        _this_thread.only_loads = False


def is_interpreted(function: Callable[..., Any]) -> bool:
    """Whether this thread would run the kernel as plain Python, until another has compiled it."""
    never_waits = getattr(_this_thread, "never_waits", False)
    return never_waits and not numba.config.DISABLE_JIT and inspect.unwrap(function) not in _compiled


def may_write_cache() -> bool:
    return _may_write_cache


def leave_cache_alone() -> None:
    """From now on, use what the cache has, and compile anything else in memory only."""
    global _may_write_cache
    _may_write_cache = False


def helper(function: Function) -> Function:
    """Compile a function that only kernels call.

    It allocates nothing, so it is built without numba's reference counting, whose atomic updates
    would cost more than a step does.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is always compiled into its caller, as a call passes seven values for each array."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on its first call and for that call's argument types.

    A kernel releases the GIL and cannot allocate: it writes into the arrays that it is given. Under
    NUMBA_DISABLE_JIT=1 it runs as plain Python, with the same results.
    """

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if function not in _compiled:
            if numba.config.DISABLE_JIT or is_interpreted(function):
                with np.errstate(over="ignore"):  # Words wrap around on purpose.
                    return function(*arguments)
            _compiled[function] = _compile(function, tuple(numba.typeof(argument) for argument in arguments))
        return _compiled[function](*arguments)

    return cast(Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    build = numba.njit(signature, **_OPTIONS)
    source = Path(function.__code__.co_filename)
    try:
        types = hashlib.sha256(str(signature).encode()).hexdigest()[:8]
        folder = _cache_folder(source) / f"{function.__name__}-{types}"
        if _is_sound(folder, source):
            return _compile_cached(function, signature, folder)
        if getattr(_this_thread, "only_loads", False):
            raise NotCached
        if not _may_write_cache:
            return build(function)
        folder.mkdir(parents=True, exist_ok=True)
        # Processes that start together, perhaps on many machines with one home, take turns.
        with Claim(folder / _CHECKSUM, _PATIENCE_SECONDS):
            if _is_sound(folder, source):
                return _compile_cached(function, signature, folder)
            for file in _cache_files(folder):
                file.unlink()
            compiled = _compile_cached(function, signature, folder)
            with suppress(OSError):
                (folder / _CHECKSUM).write_bytes(_checksum(folder, source))
            return compiled
    except (numba.core.errors.NumbaError, NotCached):
        raise
    except Exception:  # No writable folder, a full disk, a stuck compiler: only the cache is lost.
        return build(function)


def _cache_files(folder: Path) -> list[Path]:
    """numba's index and its compiled code."""
    return sorted(folder.rglob("*.nb[ic]"))


def _checksum(folder: Path, source: Path) -> bytes:
    # numba writes its files anew when the source's time changes, so that counts too.
    digest = hashlib.sha256(str(source.stat().st_mtime_ns).encode())
    for file in _cache_files(folder):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest().encode()


def _is_sound(folder: Path, source: Path) -> bool:
    """Whether the files are as they were written. numba would run damaged machine code without a look."""
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder, source)
    except OSError:
        return False


def _compile_cached(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path) -> Any:
    # numba has one setting for the folder, and kernels may be compiled from two threads.
    with global_compiler_lock:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return numba.njit(signature, cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = previous


@cache
def _cache_folder(own_source: Path) -> Path:
    """A folder for this exact source: numba itself misses changes to a helper in another file."""
    package = Path(__file__).parent
    # Each kind of processor and each installation has its own, so that no two ever write one index.
    processor = f"{platform.machine()} {llvm.get_host_cpu_name()} {get_host_cpu_features()}"
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {processor} {package}".encode())
    for source in [package / "jit.py", own_source, *sorted((package / "micro").glob("*.py"))]:
        digest.update(source.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("domino-tui")
    return Path(base) / digest.hexdigest()[:16]
