"""The avalanches of a run as a CSV file, written as they happen."""

import os
from contextlib import suppress
from pathlib import Path

from engine.errors import InputError, RunError
from engine.io.files import reason
from engine.micro.tally import RECENT
from engine.snapshot import Snapshot

HEADER = b"step,rho,avalanche\n"
# A step has at most one avalanche, so none is missed between snapshots this far apart.
MAX_STRIDE = RECENT

_PIECE = 1 << 16


class EventFile:
    """One row for each avalanche after the burn-in. A resumed run goes on with its own file."""

    def __init__(self, path: Path, start: Snapshot) -> None:
        self._path, self._step = path, max(start.step, start.burn_in)
        try:
            going_on = start.avalanches > 0 and path.is_file() and path.stat().st_size > 0
            if going_on:
                os.truncate(path, self._end_of_run(start))
            self._file = path.open("ab" if going_on else "wb")
            if not going_on:
                self._file.write(HEADER)
                self._file.flush()
        except OSError as error:
            raise InputError(f"cannot write {path}: {reason(error)}") from error

    def extend(self, snapshot: Snapshot) -> None:
        """Write the avalanches since the last call, which was at most MAX_STRIDE steps ago."""
        try:
            self._file.write(_rows(snapshot, after=self._step))
            self._file.flush()
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {reason(error)}") from error
        self._step = max(self._step, snapshot.step)

    def close(self) -> None:
        with suppress(OSError):  # Every row was flushed, or its failure reported.
            self._file.close()

    def _end_of_run(self, start: Snapshot) -> int:
        """Where the checkpoint's last avalanche ends. A killed run may have written more."""
        wanted = b"\n" + _rows(start, after=start.recent.step[-1] - 1)
        with self._path.open("rb") as file:
            end = file.seek(0, os.SEEK_END) if file.read(len(HEADER)) == HEADER else 0
            while end > 0:
                end = file.seek(max(0, end - _PIECE))
                if (place := file.read(_PIECE + len(wanted)).find(wanted)) >= 0:
                    return end + place + len(wanted)
        raise InputError(f"{self._path} does not hold this run up to step {start.step:,}: name a new series file")


def _rows(snapshot: Snapshot, after: int) -> bytes:
    recent = snapshot.recent
    first = recent.step.searchsorted(after, side="right")
    columns = (column[first:].tolist() for column in (recent.step, recent.rho, recent.size))
    return "".join([f"{step},{rho!r},{size}\n" for step, rho, size in zip(*columns, strict=True)]).encode()
