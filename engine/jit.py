"""Compiling kernels with numba, and keeping the machine code in a cache on disk.

A *kernel* is a compiled function that Python calls, and a *helper* is one that only compiled code calls. Trouble
with the cache never causes a failure: the kernel is then compiled in memory.
"""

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

from engine.storage.lock import WriterLock

Function = TypeVar("Function", bound=Callable[..., Any])
_Signature = tuple[Any, ...]  # The numba type of each argument.

# No kernel is `parallel`, because numba's thread pool aborts under concurrent calls and in forked children.
_OPTIONS = {
    "nogil": True,  # Other threads run while a kernel does.
    "error_model": "numpy",  # A division is not checked for zero, and raises no exception.
    "_nrt": False,  # Arrays get no reference counts, whose atomic updates would cost more than a step does.
    "no_cfunc_wrapper": True,  # No entry point for C callers is compiled.
}
# A process waits this long for another that is compiling the same kernel. Compiling takes a fraction of it.
_WAIT_FOR_OTHER_PROCESS_SECONDS = 30
_CHECKSUM_FILE = "checksum"


class _ThreadSettings(threading.local):
    """What a thread does about a kernel that is not compiled yet. Each thread has its own values."""

    never_waits = False
    only_loads = False


_this_thread = _ThreadSettings()
_may_write_cache = True
# The compiled form of each kernel that this process has called, by its Python function.
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}


class NotCached(Exception):
    """A kernel is not in the cache, and the thread that called it must not compile."""


# Decorators


def kernel(function: Function) -> Function:
    """Have a function that Python calls compiled on its first call, for the types of that call's arguments.

    A kernel releases the GIL. It cannot allocate, and so writes into the arrays that it is given. Under
    NUMBA_DISABLE_JIT=1 it runs as plain Python, with the same results.
    """

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if function not in _compiled:
            if numba.config.DISABLE_JIT or is_interpreted(function):
                with np.errstate(over="ignore"):  # The arithmetic on 64-bit words wraps around on purpose.
                    return function(*arguments)
            signature = tuple(numba.typeof(argument) for argument in arguments)
            _compiled[function] = _compile(function, signature)
        return _compiled[function](*arguments)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Let kernels call a function. Like them, it cannot allocate. A call from Python runs it as plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Make a helper that is always compiled into its caller, because a call passes seven values for each array."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


# Settings of a thread, and of the process


@contextmanager
def never_waiting() -> Iterator[None]:
    """Within this block, have this thread run each kernel as plain Python until another thread has compiled it."""
    _this_thread.never_waits = True
    try:
        yield
    finally:
        _this_thread.never_waits = False


def is_interpreted(function: Callable[..., Any]) -> bool:
    """Return whether this thread would run a kernel as plain Python because no other thread has compiled it yet."""
    if numba.config.DISABLE_JIT:  # Then nothing will be compiled, so there is nothing to wait for.
        return False
    return _this_thread.never_waits and inspect.unwrap(function) not in _compiled


@contextmanager
def only_from_the_cache() -> Iterator[None]:
    """Within this block, have this thread raise NotCached if it calls a kernel that would have to be compiled."""
    _this_thread.only_loads = True
    try:
        yield
    finally:
        _this_thread.only_loads = False


def make_cache_read_only() -> None:
    """Have this process write nothing more to the cache. It loads what is there, and compiles the rest in memory."""
    global _may_write_cache
    _may_write_cache = False


def may_write_cache() -> bool:
    """Return whether this process writes the kernels that it compiles to the cache."""
    return _may_write_cache


# Compiling


def _compile(function: Callable[..., Any], signature: _Signature) -> Any:
    """Return the compiled kernel, from the cache if it is there. Otherwise compile it, and cache it if possible."""
    source = Path(function.__code__.co_filename)
    try:
        signature_hash = hashlib.sha256(str(signature).encode()).hexdigest()[:8]
        folder = _cache_folder(source) / f"{function.__name__}-{signature_hash}"
        if _is_intact(folder, source):
            return _load_or_compile_in(folder, function, signature)
        if _this_thread.only_loads:
            raise NotCached
        if not _may_write_cache:
            return _compile_in_memory(function, signature)
        return _compile_into_cache(folder, source, function, signature)
    except (numba.core.errors.NumbaError, NotCached):
        raise
    except Exception:
        # The folder is not writable, the disk is full, or another process is stuck compiling. Only the cache is lost.
        return _compile_in_memory(function, signature)


def _compile_in_memory(function: Callable[..., Any], signature: _Signature) -> Any:
    """Compile a kernel without reading or writing the cache."""
    return numba.njit(signature, **_OPTIONS)(function)


def _compile_into_cache(folder: Path, source: Path, function: Callable[..., Any], signature: _Signature) -> Any:
    """Compile a kernel, and replace the files in its folder of the cache."""
    folder.mkdir(parents=True, exist_ok=True)
    checksum_file = folder / _CHECKSUM_FILE
    # Processes that start together, perhaps on many machines with one home folder, take turns.
    with WriterLock(checksum_file, _WAIT_FOR_OTHER_PROCESS_SECONDS):
        if _is_intact(folder, source):  # Another process has compiled it meanwhile.
            return _load_or_compile_in(folder, function, signature)
        for file in _numba_files(folder):
            file.unlink()
        compiled = _load_or_compile_in(folder, function, signature)
        with suppress(OSError):
            checksum_file.write_bytes(_checksum(folder, source))
        return compiled


def _load_or_compile_in(folder: Path, function: Callable[..., Any], signature: _Signature) -> Any:
    """Have numba load a kernel from this folder, or else compile it and store it there."""
    # numba has one global setting for the folder, and two threads may compile kernels at once.
    with global_compiler_lock:
        previous_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            return numba.njit(signature, cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = previous_folder


# The cache's folders and files


@cache
def _cache_folder(kernel_source: Path) -> Path:
    """Return the cache's folder for the kernels of one source file.

    Its name is a hash of that file, of this one and of all of `engine/micro`, because numba itself does not notice
    a change to a helper in another file. So a kernel's helpers must be in one of those files.
    """
    package = Path(__file__).parent
    # Each kind of processor and each installation has its own folder, so that no two ever write the same index.
    processor = f"{platform.machine()} {llvm.get_host_cpu_name()} {get_host_cpu_features()}"
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {processor} {package}".encode())
    micro_sources = sorted((package / "micro").glob("*.py"))
    for source in [package / "jit.py", kernel_source, *micro_sources]:
        digest.update(source.read_bytes())
    cache_root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("domino-tui")
    return Path(cache_root) / digest.hexdigest()[:16]


def _is_intact(folder: Path, source: Path) -> bool:
    """Return whether a kernel's files are as they were written. numba would run damaged machine code unchecked."""
    try:
        return (folder / _CHECKSUM_FILE).read_bytes() == _checksum(folder, source)
    except OSError:
        return False


def _checksum(folder: Path, source: Path) -> bytes:
    """Return a hash of numba's files in a kernel's folder, and of the time at which its source was modified."""
    # The time is included because numba rewrites its files whenever that changes.
    digest = hashlib.sha256(str(source.stat().st_mtime_ns).encode())
    for file in _numba_files(folder):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest().encode()


def _numba_files(folder: Path) -> list[Path]:
    """Return the paths of numba's index (.nbi) and compiled code (.nbc) in a kernel's folder."""
    return sorted(folder.rglob("*.nb[ic]"))
