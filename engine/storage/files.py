"""Writing a file so that a reader finds the old one or the new one, whole."""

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

# File systems allow 255 bytes in a name, and a companion adds to that of its file.
_LONGEST_STEM = 200
_TOKEN_BYTES = 4


def reason(error: OSError) -> str:
    """The system's own words for a failure, to end a sentence with."""
    return (error.strerror or str(error)).lower()


@contextmanager
def replacing(path: Path, last_check: Callable[[], None] | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on the disk.

    `last_check` is called just before that, and leaves the old file in place by raising.
    """
    temporary = _temporary(path)
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if last_check:
            last_check()
        temporary.replace(os.path.realpath(path))
    except OSError as error:
        raise RunError(f"cannot write {path}: {reason(error)}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Remove what a writer of `path` left half written when it was killed. Only its owner may do this."""
    prefix = companion(path, "")
    with suppress(OSError):
        for leftover in prefix.parent.glob(glob.escape(prefix.name) + "[0-9a-f]" * 2 * _TOKEN_BYTES + ".tmp"):
            leftover.unlink(missing_ok=True)


def companion(path: Path, ending: str) -> Path:
    """The hidden file `.NAME.ending` beside the file that `path` leads to."""
    target = Path(os.path.realpath(path))
    stem = os.fsencode(target.name)[:_LONGEST_STEM].decode(errors="ignore")
    return target.parent / f".{stem}.{ending}"


def given_descriptor(path: Path) -> int | None:
    """The descriptor by which this process was given the file to write, as by the shell's `>` or `3>`.

    Such a file may have any name, /dev/stdout among them. Replacing it would cut the descriptor off from it.
    """
    try:
        status, descriptors = path.stat(), sorted(int(entry.name) for entry in Path("/dev/fd").iterdir())
    except OSError:
        return None
    if stat.S_ISCHR(status.st_mode):  # Any number of writers can share a terminal, or /dev/null.
        return None
    for descriptor in descriptors:
        with suppress(OSError):
            is_for_writing = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
            if is_for_writing and os.get_inheritable(descriptor) and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def check_writable(path: Path) -> None:
    """Refuse a destination now, before any work depends on it."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if given_descriptor(path) is not None:
            raise InputError(f"cannot write {path}: the command's output is redirected to it; name it in one way only")
        _probe(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {reason(error)}") from error


def prepare_folder(folder: Path) -> None:
    """Create a folder for results if need be, and refuse one that cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _probe(folder / "probe")
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else reason(error)
        raise InputError(f"cannot write to {folder}: {cause}") from error


def _probe(path: Path) -> None:
    probe = _temporary(path)
    try:
        probe.write_bytes(b"probe")
    finally:
        probe.unlink(missing_ok=True)


def _temporary(path: Path) -> Path:
    return companion(path, f"{secrets.token_hex(_TOKEN_BYTES)}.tmp")
