"""The series of a run: a CSV row for each avalanche, written as the run goes, to a file or to a stream."""

import errno
import os
import re
import select
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from engine.arrays import Floats, Ints
from engine.errors import InputError, RunError
from engine.storage.files import check_writable, reason, replacing
from engine.storage.lock import WriterLock

HEADER = b"step,rho,avalanche\n"

# A row with a newline on either side, so that neither of its ends has been cut off.
_WHOLE_ROW = re.compile(rb"(?<=\n)\d{1,19},[\d.e-]+,\d+\n")
# This many rows are enough to tell one run from another.
_ROWS_COMPARED = 8
# A file is searched and compared in chunks of this size.
_CHUNK_BYTES = 1 << 16
# A crash can leave a torn end on a file: up to a page of anything, or any number of zero bytes.
_MAX_TORN_BYTES = 4096
# While a stream waits for its reader, it checks this often whether the run has been told to stop.
_POLL_SECONDS = 0.1
# Once the run has stopped, a stream gives up on a reader that takes nothing for this long.
_READER_TIMEOUT_SECONDS = 3


def csv_rows(steps: Ints, densities: Floats, sizes: Ints) -> bytes:
    """Return a CSV row for each avalanche, from its step, the density just after it, and its size."""
    avalanches = zip(steps.tolist(), densities.tolist(), sizes.tolist(), strict=True)
    rows = [f"{step},{rho!r},{size}\n" for step, rho, size in avalanches]
    return "".join(rows).encode()


def step_of(rows: bytes) -> int:
    """Return the step of the first of these CSV rows."""
    first_cell, _, _ = rows.partition(b",")
    return int(first_cell)


class EventSink(Protocol):
    """A destination for the rows of a series."""

    def write(self, rows: bytes) -> None:
        """Add whole rows. Raises a RunError if that fails, or BrokenPipeError if the reader has closed the pipe."""

    def sync(self) -> None:
        """Put the rows on the disk. Call this before each save, so that no checkpoint gets ahead of the series."""

    def finish(self) -> None:
        """Deliver any rows that are still waiting. Raises a RunError that names those that cannot be delivered."""

    def close(self) -> None:
        """Release the destination."""


class EventFile:
    """A series in a regular file.

    Creating the object takes the lock on the file, and changes nothing in it. It raises an InputError if the file holds
    anything but a series. Call either `begin` or `go_on_after` before the first `write`.
    """

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path = path
        self._lock = WriterLock(path)
        self._real_path = Path(os.path.realpath(path))
        self._descriptor: int | None = None
        self._position = 0  # The offset at which the run's next row belongs.
        self._old_end = 0  # The offset at which the rows end that the file had when it was opened.
        # True while no row of the file is known to be this run's. Its rows are then replaced if they differ.
        self._may_replace_old_rows = False
        try:
            self.has_header = self._check_header()
            if self.has_header:
                self._open()
        except InputError:
            self.close()
            raise

    def begin(self) -> None:
        """Start a new series, in place of any old one."""
        try:
            with replacing(self._real_path) as file:
                file.write(HEADER)
        except RunError as error:
            raise InputError(str(error)) from error
        self._open()
        self._position = len(HEADER)

    def last_rows(self) -> list[bytes]:
        """Return the last few whole rows that the file had when it was opened, passing over any torn end."""
        for start in self._chunk_starts_backwards():
            # Two chunks are read, so that a row across the boundary between them is found too.
            content = os.pread(self._open_descriptor, 2 * _CHUNK_BYTES, start)
            rows = _WHOLE_ROW.findall(content)
            if rows:
                return rows[-_ROWS_COMPARED:]
        return []

    def go_on_after(self, rows: bytes) -> bool:
        """Continue after these rows, or after the header if `rows` is empty. Return whether the file has them.

        The file may have later rows too, from a run that was killed or from a later checkpoint. They are kept, and
        `write` compares them with the rows that this run produces.
        """
        end = self._find_end_of(rows) if rows else len(HEADER)
        if end is None:
            return False
        self._position = end
        self._may_replace_old_rows = not rows
        return True

    @property
    def rows_ahead(self) -> bool:
        """Whether the file goes on past the last row that this run has produced."""
        return self._position < self._old_end

    def write(self, rows: bytes) -> None:
        """Add these rows, unless the file has them already. Raises a RunError if that fails."""
        try:
            # A missing file is no error yet: another program may be about to put a copy in its place.
            self._follow_replacement()
            new_rows = self._skip_existing(rows)
            self._append(new_rows)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error

    def sync(self) -> None:
        """Put the rows on the disk. Raises a RunError if that fails, or if the file is no longer ours."""
        self._lock.confirm()
        try:
            file_exists = self._follow_replacement()
            if not file_exists:
                raise RunError(f"{self.path} was moved or removed by another program")
            os.fsync(self._open_descriptor)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error

    def finish(self) -> None:
        """Do nothing, because `write` leaves no rows waiting."""

    def close(self) -> None:
        """Close the file, and release its lock."""
        if self._descriptor is not None:
            with suppress(OSError):  # `sync` has reported any failure.
                os.close(self._descriptor)
            self._descriptor = None
        self._lock.release()

    @property
    def _open_descriptor(self) -> int:
        assert self._descriptor is not None
        return self._descriptor

    @property
    def _expected_size(self) -> int:
        """The size that the file has unless another program has changed it."""
        return max(self._position, self._old_end)

    def _check_header(self) -> bool:
        """Return True if the file begins with the header, and False if it is absent or empty. Refuse any other file."""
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
        """Open the file that now has the series' name, in place of any that is open."""
        try:
            descriptor = os.open(self._real_path, os.O_RDWR)
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {reason(error)}") from error
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = descriptor
        self._old_end = os.fstat(descriptor).st_size

    def _append(self, rows: bytes) -> None:
        """Write rows at the current position. If that fails, as on a full disk, no part of them is left."""
        try:
            _write_at(self._open_descriptor, rows, self._position)
        except OSError:
            with suppress(OSError):
                os.ftruncate(self._open_descriptor, self._expected_size)
            raise
        self._position += len(rows)

    def _follow_replacement(self) -> bool:
        """Make sure that the file under the series' name has every row so far. Return False if there is no such file.

        Editors and rsync put a copy in a file's place. If the copy lacks only the latest rows, it gets them, and the
        series goes on there. Any other change that is noticed raises a RunError.
        """
        original = self._open_descriptor
        status = os.fstat(original)
        if status.st_size != self._expected_size:
            raise self._changed_error()
        try:
            if os.path.samestat(status, self._real_path.stat()):
                return True
            copy = os.open(self._real_path, os.O_RDWR)
        except FileNotFoundError:
            return False
        self._descriptor = copy
        try:
            self._complete_copy(original, copy, status.st_size)
        finally:
            os.close(original)
        return True

    def _complete_copy(self, original: int, copy: int, size: int) -> None:
        """Add to the copy what it lacks of the original's `size` bytes. Raises a RunError if the two differ."""
        for start in range(0, size, _CHUNK_BYTES):
            in_original = os.pread(original, _CHUNK_BYTES, start)
            in_copy = os.pread(copy, _CHUNK_BYTES, start)
            if not in_original.startswith(in_copy):
                raise self._changed_error()
            missing = in_original[len(in_copy) :]
            _write_at(copy, missing, start + len(in_copy))

    def _changed_error(self) -> RunError:
        return RunError(f"{self.path} was changed by another program, and was left as it is")

    def _chunk_starts_backwards(self) -> Iterator[int]:
        """Yield the offsets of chunks that cover the file's old content, from its end back to 0."""
        start = self._old_end
        while start > 0:
            start = max(0, start - _CHUNK_BYTES)
            yield start

    def _find_end_of(self, rows: bytes) -> int | None:
        """Return the offset just after these rows, or None if the file does not have them."""
        wanted = b"\n" + rows  # The newline keeps step 5 from matching the end of step 15.
        for start in self._chunk_starts_backwards():
            content = os.pread(self._open_descriptor, _CHUNK_BYTES + len(wanted), start)
            offset = content.find(wanted)
            if offset >= 0:
                return start + offset + len(wanted)
        return None

    def _skip_existing(self, rows: bytes) -> bytes:
        """Compare new rows with any that the file has at the current position, and return those to be written.

        If the file has them all, the position moves past them. If it has a torn end instead, or rows that may be
        replaced, it is cut at the position. Anything else raises a RunError.
        """
        if not rows or not self.rows_ahead:
            return rows
        existing = os.pread(self._open_descriptor, len(rows), self._position)
        if existing == rows:
            self._position += len(rows)
            self._may_replace_old_rows = False
            return b""

        first_difference = _common_prefix_length(existing, rows)
        bytes_from_there = self._old_end - self._position - first_difference
        is_torn_end = bytes_from_there <= _MAX_TORN_BYTES or existing[first_difference] == 0
        if not is_torn_end and not self._may_replace_old_rows:
            raise RunError(f"{self.path} goes on with rows that are not from this run, and was left as it is")
        os.ftruncate(self._open_descriptor, self._position)
        self._old_end = self._position
        return rows


def _common_prefix_length(shorter: bytes, longer: bytes) -> int:
    """Return the number of bytes at the beginning of `shorter` that `longer` also begins with."""
    for index, byte in enumerate(shorter):
        if byte != longer[index]:
            return index
    return len(shorter)


def _write_at(descriptor: int, content: bytes, position: int) -> None:
    """Write all of `content` at this offset. One system call may take only a part of it."""
    written = 0
    while written < len(content):
        written += os.pwrite(descriptor, content[written:], position + written)


class EventStream:
    """A series that goes to an open `descriptor`, or if that is None, to the pipe or device at the path `name`.

    It waits for a slow or absent reader until `stopping` returns True, which means that the run has been told to end.
    The remaining rows then wait in memory for `finish`, so that the checkpoint can be saved first.
    """

    def __init__(self, name: str, descriptor: int | None, stopping: Callable[[], bool]) -> None:
        self._name = name
        self._is_stopping = stopping
        self._undelivered = bytearray()
        try:
            if descriptor is None:
                self._descriptor = self._open_when_ready(Path(name))
            else:
                self._descriptor = os.dup(descriptor)
            self.write(HEADER)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {reason(error)}") from error
        except RunError as error:
            raise InputError(str(error)) from error

    def write(self, rows: bytes) -> None:
        """Send these rows, and wait until they have gone or the run is told to stop."""
        self._undelivered += rows
        while self._undelivered and not self._is_stopping():
            self._deliver_chunk(_POLL_SECONDS)

    def sync(self) -> None:
        """Put the rows on the disk, if the stream leads to a file."""
        with suppress(OSError):  # A pipe or a device refuses this.
            os.fsync(self._descriptor)

    def finish(self) -> None:
        """Send the remaining rows for as long as the reader takes them. Raises a RunError if any are left."""
        with suppress(BrokenPipeError):
            reader_is_reading = True
            while self._undelivered and reader_is_reading:
                reader_is_reading = self._deliver_chunk(_READER_TIMEOUT_SECONDS)
        lost_rows = bytes(self._undelivered).removeprefix(HEADER).splitlines()
        if lost_rows:
            raise RunError(
                f"the reader of {self._name} has stopped reading, so the series is missing its last "
                f"{len(lost_rows):,} rows, from step {step_of(lost_rows[0]):,} to {step_of(lost_rows[-1]):,}"
            )

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._descriptor)

    def _deliver_chunk(self, timeout_seconds: float) -> bool:
        """Send the next few whole rows. Return False if the stream had no room for them within the timeout."""
        _, writable, _ = select.select([], [self._descriptor], [], timeout_seconds)
        if not writable:
            return False
        # A pipe that is ready takes up to PIPE_BUF bytes in one go without blocking, so no row is ever split.
        last_newline = self._undelivered.rindex(b"\n", 0, select.PIPE_BUF)
        whole_rows = self._undelivered[: last_newline + 1]
        try:
            written = os.write(self._descriptor, whole_rows)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise RunError(f"cannot write {self._name}: {reason(error)}") from error
        del self._undelivered[:written]
        return True

    def _open_when_ready(self, path: Path) -> int:
        """Open a device, or a named pipe once it has a reader. If the run is told to stop first, open /dev/null."""
        while not self._is_stopping():
            try:
                return os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
            except OSError as error:
                has_no_reader = error.errno == errno.ENXIO and path.is_fifo()
                if not has_no_reader:
                    raise
            time.sleep(_POLL_SECONDS)
        return os.open(os.devnull, os.O_WRONLY)
