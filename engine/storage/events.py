"""The avalanches of a run as CSV, written as they happen to a file or to a stream."""

import errno
import os
import select
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from engine.arrays import Floats, Ints
from engine.errors import InputError, RunError
from engine.storage.claim import Claim
from engine.storage.files import check_writable, reason, replacing

HEADER = b"step,rho,avalanche\n"

_PIECE = 1 << 16
# A crash can leave up to a page of anything at the end of a file, or any length of zero bytes.
_TORN_BYTES = 4096
_POLL_SECONDS = 0.1


def csv_rows(steps: Ints, densities: Floats, sizes: Ints) -> bytes:
    rows = zip(steps.tolist(), densities.tolist(), sizes.tolist(), strict=True)
    return "".join([f"{step},{rho!r},{size}\n" for step, rho, size in rows]).encode()


class EventSink(Protocol):
    def write(self, rows: bytes) -> None:
        """Raises a RunError if that fails, or BrokenPipeError if the reader has had enough."""

    def sync(self) -> None:
        """Put the rows on the disk, so that no checkpoint gets ahead of them."""

    def close(self) -> None: ...


class EventFile:
    """A series in a regular file. Making one claims the file, and changes nothing in it."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path, self._claim = path, Claim(path)
        self._descriptor: int | None = None
        self._position = self._old_end = 0
        self._replaceable = False
        try:
            self.has_header = self._begins_with_header()
        except InputError:
            self.close()
            raise

    def begin(self) -> None:
        """Start a new series, in place of any old one."""
        try:
            with replacing(self.path) as file:
                file.write(HEADER)
        except RunError as error:
            raise InputError(str(error)) from error
        self._open()
        self._position = len(HEADER)

    def go_on(self, last_row: bytes, step: int) -> None:
        """Continue after `last_row`, the checkpoint's last avalanche; it is empty if there was none yet.

        Later rows may be there, from a run that was killed or from a later checkpoint. They are
        kept, and compared with the rows that this run makes.
        """
        self._open()
        self._position = self._end_of(last_row, step) if last_row else len(HEADER)
        self._replaceable = not last_row

    @property
    def rows_ahead(self) -> bool:
        """Whether the file goes on past the last row written."""
        return self._position < self._old_end

    def write(self, rows: bytes) -> None:
        assert self._descriptor is not None
        try:
            rows = self._skip_known(rows)
            written = 0
            while written < len(rows):
                written += os.pwrite(self._descriptor, rows[written:], self._position + written)
        except OSError as error:
            with suppress(OSError):  # Leave whole rows only.
                os.ftruncate(self._descriptor, max(self._position, self._old_end))
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error
        self._position += len(rows)

    def sync(self) -> None:
        assert self._descriptor is not None
        self._claim.confirm()
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error

    def close(self) -> None:
        if self._descriptor is not None:
            with suppress(OSError):  # `sync` has reported any failure.
                os.close(self._descriptor)
            self._descriptor = None
        self._claim.release()

    def _begins_with_header(self) -> bool:
        try:
            with self.path.open("rb") as file:
                beginning = file.read(len(HEADER))
        except FileNotFoundError:
            return False
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {reason(error)}") from error
        if beginning not in (b"", HEADER):
            raise InputError(
                f"{self.path} is not a series from domino-tui, and does not hold this run; "
                "it will not be overwritten, so name another file"
            )
        return beginning == HEADER

    def _open(self) -> None:
        try:
            self._descriptor = os.open(self.path, os.O_RDWR)
            self._old_end = os.fstat(self._descriptor).st_size
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {reason(error)}") from error

    def _end_of(self, row: bytes, step: int) -> int:
        """Where this row ends, searching backwards."""
        assert self._descriptor is not None
        wanted, start = b"\n" + row, self._old_end
        while start > 0:
            start = max(0, start - _PIECE)
            place = os.pread(self._descriptor, _PIECE + len(wanted), start).find(wanted)
            if place >= 0:
                return start + place + len(wanted)
        raise InputError(f"{self.path} does not hold this run up to step {step:,}: name a new series file")

    def _skip_known(self, rows: bytes) -> bytes:
        """Pass over those rows that the file has already, and return the others."""
        assert self._descriptor is not None
        if not (self.rows_ahead and rows):
            return rows
        found = os.pread(self._descriptor, len(rows), self._position)
        if found == rows:
            self._position += len(rows)
            self._replaceable = False
            return b""
        same = next((i for i, byte in enumerate(found) if byte != rows[i]), len(found))
        torn = self._old_end - self._position - same <= _TORN_BYTES or found[same] == 0
        if not (torn or self._replaceable):
            raise RunError(f"{self.path} goes on with rows that are not from this run, and was left as it is")
        os.ftruncate(self._descriptor, self._position)
        self._old_end = self._position
        return rows


class EventStream:
    """A series into a pipe or a device; `path` None is standard output.

    It waits for a slow or absent reader only until `stopping` says that the run is to end.
    """

    def __init__(self, path: Path | None, stopping: Callable[[], bool]) -> None:
        self._name, self._stopping = path or "standard output", stopping
        try:
            self._descriptor = os.dup(1) if path is None else self._open(path)
            self.write(HEADER)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {reason(error)}") from error
        except RunError as error:
            raise InputError(str(error)) from error

    def write(self, rows: bytes) -> None:
        written = 0
        try:
            while written < len(rows):
                if select.select([], [self._descriptor], [], _POLL_SECONDS)[1]:
                    # A pipe that is ready takes this much without blocking.
                    written += os.write(self._descriptor, rows[written : written + select.PIPE_BUF])
                elif self._stopping():
                    return
        except BrokenPipeError:
            raise
        except OSError as error:
            raise RunError(f"cannot write {self._name}: {reason(error)}") from error

    def sync(self) -> None:
        """A stream keeps nothing."""

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._descriptor)

    def _open(self, path: Path) -> int:
        while not self._stopping():
            try:
                return os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
            except OSError as error:
                has_no_reader = error.errno == errno.ENXIO and path.is_fifo()
                if not has_no_reader:
                    raise
            time.sleep(_POLL_SECONDS)
        return os.open(os.devnull, os.O_WRONLY)
