"""Replacing a file atomically, and checking beforehand that a destination can be written."""

import fcntl
import glob
import os
import secrets
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.errors import InputError, RunError

# File systems allow 255 bytes in a name. A hidden sibling uses this many bytes of its file's name, and adds an ending.
_MAX_STEM_BYTES = 200
# The name of a temporary file has this many random hexadecimal digits.
_RANDOM_DIGITS = 8


def reason(error: OSError) -> str:
    """Return the system's description of an error, in lower case, for the end of a message."""
    return (error.strerror or str(error)).lower()


@contextmanager
def replacing(path: Path, last_check: Callable[[], None] | None = None) -> Iterator[BinaryIO]:
    """Yield a temporary file, which replaces `path` when the block ends without an error.

    A reader finds either the whole old file or the whole new one. `last_check` is called just before the old file is
    replaced, and may raise to keep it. Raises a RunError if the file cannot be written.
    """
    temporary = _new_temporary_path(path)
    try:
        with temporary.open("xb") as file:
            yield file
            # The data must be on the disk before the rename, or a crash could leave an incomplete file under the name.
            file.flush()
            os.fsync(file.fileno())
        # The check comes after the slow write, so that little time is left for what it checks to change.
        if last_check is not None:
            last_check()
        # If `path` is a symbolic link, the link stays, and the file that it leads to is replaced.
        temporary.replace(os.path.realpath(path))
    except OSError as error:
        raise RunError(f"cannot write {path}: {reason(error)}") from error
    finally:
        with suppress(OSError):  # After a successful rename, there is nothing to remove.
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Remove the temporary files that killed writers of `path` left behind.

    Call this only while holding the lock that guards `path`, or it may remove a file that is being written.
    """
    prefix = hidden_sibling(path, "")
    pattern = glob.escape(prefix.name) + "[0-9a-f]" * _RANDOM_DIGITS + ".tmp"
    with suppress(OSError):
        for leftover in prefix.parent.glob(pattern):
            leftover.unlink(missing_ok=True)


def hidden_sibling(path: Path, ending: str) -> Path:
    """Return the path `.NAME.ending` beside the file NAME that `path` leads to, after any symbolic links."""
    target = Path(os.path.realpath(path))
    stem = os.fsencode(target.name)[:_MAX_STEM_BYTES].decode(errors="ignore")
    return target.parent / f".{stem}.{ending}"


def given_descriptor(path: Path) -> int | None:
    """Return the descriptor that this process inherited for writing to `path`, or None if it has none.

    The shell's `>` and `3>` make such descriptors. The file may go by any name, /dev/stdout among them. It must not be
    replaced, because the descriptor would go on writing to the old file.
    """
    try:
        status = path.stat()
        descriptors = sorted(int(entry.name) for entry in Path("/dev/fd").iterdir())
    except OSError:
        return None
    if stat.S_ISCHR(status.st_mode):  # Any number of writers can share a terminal, or /dev/null.
        return None
    for descriptor in descriptors:
        with suppress(OSError):  # It may have been closed since it was listed.
            access_mode = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
            is_for_writing = access_mode != os.O_RDONLY
            was_inherited = os.get_inheritable(descriptor)  # The files that Python opens are not inheritable.
            if is_for_writing and was_inherited and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def check_writable(path: Path) -> None:
    """Raise an InputError if `replacing` could not write `path`. Call this before any work depends on the file."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if given_descriptor(path) is not None:
            raise InputError(
                f"cannot write {path}: the command's output is redirected to it; name another file, or do not redirect"
            )
        _try_writing_beside(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {reason(error)}") from error


def prepare_folder(folder: Path) -> None:
    """Create a folder if it does not exist. Raises an InputError if files cannot be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _try_writing_beside(folder / "probe")
    except FileExistsError as error:
        raise InputError(f"cannot write to {folder}: it is not a folder") from error
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {reason(error)}") from error


def _try_writing_beside(path: Path) -> None:
    """Write and remove a small temporary file beside `path`. Raises an OSError if that fails."""
    probe = _new_temporary_path(path)
    try:
        probe.write_bytes(b"probe")
    finally:
        probe.unlink(missing_ok=True)


def _new_temporary_path(path: Path) -> Path:
    """Return a random name for a temporary file. It is beside `path`, as a rename cannot cross file systems."""
    random_digits = secrets.token_hex(_RANDOM_DIGITS // 2)
    return hidden_sibling(path, f"{random_digits}.tmp")
