"""Compiling kernels with numba, with a disk cache that is never the reason for a failure."""

import hashlib
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.extending import register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel is `parallel`: numba's thread pool aborts under concurrent calls and in forked children.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LOCK_SECONDS = 60


def helper(function: Function) -> Function:
    """Compile a function that only kernels call.

    It allocates nothing, so it is built without numba's reference counting, whose atomic updates
    would cost more than a step does.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on its first call and for that call's argument types.

    A kernel releases the GIL and cannot allocate: it writes into the arrays that it is given.
    """
    compiled: Callable[..., Any] | None = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, tuple(numba.typeof(argument) for argument in arguments))
        return compiled(*arguments)

    return cast(Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    build = numba.njit(signature, **_OPTIONS)
    try:
        folder = _cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        # Processes that start together, perhaps on many machines with one home, take turns.
        with FileLock(folder / "lock", timeout=_LOCK_SECONDS):
            return _compile_cached(function, signature, folder)
    except numba.core.errors.NumbaError:
        raise
    except Exception:  # No writable folder, a full disk, a stuck lock: only the cache is lost.
        return build(function)


def _compile_cached(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path) -> Any:
    build = numba.njit(signature, cache=True, **_OPTIONS)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return build(function)
    except numba.core.errors.NumbaError:
        raise
    except Exception:  # A damaged cache file fails to unpickle in any number of ways.
        for file in folder.rglob(f"*.{function.__name__}-*.nb?"):
            with suppress(OSError):
                file.unlink()
        return build(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder() -> Path:
    """A folder for this exact source: numba itself misses changes to a helper in another file."""
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {platform.machine()}".encode())
    for source in [package / "jit.py", *sorted((package / "micro").glob("*.py"))]:
        digest.update(source.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("domino-tui")
    return Path(base) / digest.hexdigest()[:16]
