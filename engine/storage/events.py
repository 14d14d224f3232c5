"""The avalanches of a run as CSV, written as they happen to a file or to a stream."""

import errno
import os
import re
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
# Once the run has stopped, a reader that takes nothing for so long is not waited for.
_READER_SECONDS = 3
# So many rows tell one run from another.
_ROWS_COMPARED = 8


def csv_rows(steps: Ints, densities: Floats, sizes: Ints) -> bytes:
    rows = zip(steps.tolist(), densities.tolist(), sizes.tolist(), strict=True)
    return "".join([f"{step},{rho!r},{size}\n" for step, rho, size in rows]).encode()


def step_of(rows: bytes) -> int:
    """That of the first row."""
    return int(rows.partition(b",")[0])


class EventSink(Protocol):
    def write(self, rows: bytes) -> None:
        """Raises a RunError if that fails, or BrokenPipeError if the reader has had enough."""

    def sync(self) -> None:
        """Put the rows on the disk, so that no checkpoint gets ahead of them."""

    def finish(self) -> None:
        """Deliver any rows that are still waiting. Raises a RunError that names those that cannot be."""

    def close(self) -> None: ...


class EventFile:
    """A series in a regular file. Making one claims the file, and changes nothing in it."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path, self._claim = path, Claim(path)
        self._target = Path(os.path.realpath(path))
        self._descriptor: int | None = None
        self._position = self._old_end = 0
        self._replaceable = False
        try:
            self.has_header = self._begins_with_header()
            if self.has_header:
                self._open()
        except InputError:
            self.close()
            raise

    def begin(self) -> None:
        """Start a new series, in place of any old one."""
        try:
            with replacing(self._target) as file:
                file.write(HEADER)
        except RunError as error:
            raise InputError(str(error)) from error
        self._open()
        self._position = len(HEADER)

    def last_rows(self) -> list[bytes]:
        """The last few whole rows, before any torn end. There are none in a file with only its header."""
        assert self._descriptor is not None
        start = self._old_end
        while start > 0:
            start = max(0, start - _PIECE)
            if rows := re.findall(rb"(?<=\n)\d{1,19},[\d.e-]+,\d+\n", os.pread(self._descriptor, 2 * _PIECE, start)):
                return rows[-_ROWS_COMPARED:]
        return []

    def go_on_after(self, rows: bytes) -> bool:
        """Continue after these rows, or after the header if there are none. Returns whether the file has them.

        Later rows may be there, from a run that was killed or from a later checkpoint. They are
        kept, and compared with the rows that this run makes.
        """
        end = self._end_of(rows) if rows else len(HEADER)
        if end is not None:
            self._position, self._replaceable = end, not rows
        return end is not None

    @property
    def rows_ahead(self) -> bool:
        """Whether the file goes on past the last row written."""
        return self._position < self._old_end

    def write(self, rows: bytes) -> None:
        try:
            self._follow_the_name()
            self._append(self._skip_known(rows))
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error

    def sync(self) -> None:
        self._claim.confirm()
        try:
            if not self._follow_the_name():
                raise RunError(f"{self.path} was moved or removed by another program")
            assert self._descriptor is not None
            os.fsync(self._descriptor)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error

    def finish(self) -> None:
        """No row waits for a file."""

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
            descriptor = os.open(self._target, os.O_RDWR)
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {reason(error)}") from error
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor, self._old_end = descriptor, os.fstat(descriptor).st_size

    def _append(self, rows: bytes) -> None:
        assert self._descriptor is not None
        try:
            _write_at(self._descriptor, rows, self._position)
        except OSError:
            with suppress(OSError):  # Leave whole rows only.
                os.ftruncate(self._descriptor, max(self._position, self._old_end))
            raise
        self._position += len(rows)

    def _follow_the_name(self) -> bool:
        """Make sure that the file under our name has every row. Returns False if there is no such file.

        Editors and rsync put a copy in a file's place. If that lacks only the latest rows, it gets them.
        """
        assert self._descriptor is not None
        changed = RunError(f"{self.path} was changed by another program, and was left as it is")
        ours = os.fstat(self._descriptor)
        if ours.st_size != max(self._position, self._old_end):
            raise changed
        try:
            if os.path.samestat(ours, self._target.stat()):
                return True
            copy = os.open(self._target, os.O_RDWR)
        except FileNotFoundError:
            return False
        original, self._descriptor = self._descriptor, copy
        try:
            for start in range(0, ours.st_size, _PIECE):
                wanted, found = os.pread(original, _PIECE, start), os.pread(copy, _PIECE, start)
                if not wanted.startswith(found):
                    raise changed
                _write_at(copy, wanted[len(found) :], start + len(found))
        finally:
            os.close(original)
        return True

    def _end_of(self, rows: bytes) -> int | None:
        """Where these rows end, searching backwards."""
        assert self._descriptor is not None
        wanted, start = b"\n" + rows, self._old_end
        while start > 0:
            start = max(0, start - _PIECE)
            place = os.pread(self._descriptor, _PIECE + len(wanted), start).find(wanted)
            if place >= 0:
                return start + place + len(wanted)
        return None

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


def _write_at(descriptor: int, content: bytes, position: int) -> None:
    written = 0
    while written < len(content):
        written += os.pwrite(descriptor, content[written:], position + written)


class EventStream:
    """A series into a pipe, a device, or the open `descriptor` if one is given.

    It waits for a slow or absent reader until `stopping` says that the run is to end. The rows that are
    left then wait for `finish`, so that the checkpoint can be saved first.
    """

    def __init__(self, name: str, descriptor: int | None, stopping: Callable[[], bool]) -> None:
        self._name, self._stopping = name, stopping
        self._waiting = bytearray()
        try:
            self._descriptor = self._open(Path(name)) if descriptor is None else os.dup(descriptor)
            self.write(HEADER)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {reason(error)}") from error
        except RunError as error:
            raise InputError(str(error)) from error

    def write(self, rows: bytes) -> None:
        self._waiting += rows
        while self._waiting and not self._stopping():
            self._deliver_some(_POLL_SECONDS)

    def sync(self) -> None:
        with suppress(OSError):  # Only a file can be put on the disk.
            os.fsync(self._descriptor)

    def finish(self) -> None:
        with suppress(BrokenPipeError):
            while self._waiting and self._deliver_some(_READER_SECONDS):
                pass
        if rows := bytes(self._waiting).removeprefix(HEADER).splitlines():
            raise RunError(
                f"the reader of {self._name} takes no more, so the series is missing its last {len(rows):,} rows, "
                f"from step {step_of(rows[0]):,} to {step_of(rows[-1]):,}"
            )

    def _deliver_some(self, patience: float) -> bool:
        """Returns whether the reader had room within so many seconds."""
        if not select.select([], [self._descriptor], [], patience)[1]:
            return False
        # A pipe that is ready takes this much whole, without blocking.
        whole_rows = self._waiting[: self._waiting.rindex(b"\n", 0, select.PIPE_BUF) + 1]
        try:
            del self._waiting[: os.write(self._descriptor, whole_rows)]
        except BrokenPipeError:
            raise
        except OSError as error:
            raise RunError(f"cannot write {self._name}: {reason(error)}") from error
        return True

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
