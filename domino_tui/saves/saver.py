"""Saving one run to one checkpoint, in such a way that no save replaces another run or later work."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from domino_tui.saves import state_folder
from domino_tui.saves.state_folder import as_typed
from engine import InputError, RunError
from engine.run import Run
from engine.storage import checkpoint
from engine.storage.checkpoint import Header, Job
from engine.storage.files import check_writable, prepare_folder
from engine.storage.lock import LockHeld, WriterLock

# `seconds_left` is used as a timeout, and a timeout cannot be arbitrarily long.
_MAX_WAIT_SECONDS = 3600.0


class SaveResult(NamedTuple):
    """What became of a call of `Saver.save_somewhere`."""

    path: Path | None  # Where the run now is, or None if it could not be saved anywhere.
    error: RunError | None  # Why it could not be saved to its own file, or None if it was.


class Saver:
    """The one writer of a checkpoint: the file at `path`, or if that is None, a new file in the state folder.

    It has no timer of its own: the caller saves when `seconds_left` reaches 0, which is `interval` seconds after the
    last save. Use it in a `with` block, or call `close`, to release the lock on the file.
    """

    def __init__(self, path: Path | None, interval: float) -> None:
        self.automatic = path is None  # Whether we chose the file, and not the user.
        self.path = state_folder.new_path() if path is None else path
        # The caller may set these two. They go into the header of each save.
        self.job = Job()
        self.screen: Mapping[str, Any] = {}
        self._interval = interval
        self._next_save_time = time.monotonic() + interval
        self._lock: WriterLock | None = None
        self._last_written: Header | None = None

    @property
    def seconds_left(self) -> float:
        """The time until the next periodic save, but at most an hour. It is 0 if a save is due."""
        seconds = max(0.0, self._next_save_time - time.monotonic())
        return min(seconds, _MAX_WAIT_SECONDS)

    def for_another_run(self) -> "Saver":
        """Return a saver with the same interval, for a new file in the state folder."""
        return Saver(None, self._interval)

    def inherit(self, resumed: Header | None) -> None:
        """Keep, in later saves, what a resumed checkpoint says of the run's series and screen. None changes nothing."""
        if resumed is not None:
            self.job = replace(self.job, series=resumed.job.series, series_start=resumed.job.series_start)
            self.screen = resumed.screen

    def check(self) -> None:
        """Raise an InputError if the file cannot be written. For an automatic save, this creates the state folder."""
        if self.automatic:
            prepare_folder(self.path.parent)
        else:
            check_writable(self.path)

    def lock(self) -> WriterLock:
        """Take the lock on the file unless this saver has it already, and return it. Raises an InputError on failure.

        Call this before reading the file to resume it, or another writer may make what was read out of date.
        """
        if self._lock is None:
            self.check()
            try:
                self._lock = WriterLock(self.path)
            except LockHeld as held:
                raise InputError(f"{held}: follow that with domino-tui watch {as_typed(self.path)}") from held
        return self._lock

    def check_contents(self, run: Run, resumed: bool) -> None:
        """Raise an InputError if saving this run would destroy what the file holds. Call this before any work is done.

        The file may be absent or empty. If the run was `resumed`, it may also hold that run, up to its present step.
        """
        try:
            on_disk = self._header_on_disk()
        except InputError as error:
            raise InputError(f"{error}; it will not be overwritten, so name another file") from error
        if on_disk is None:
            return
        holds_earlier_state = on_disk.is_same_run(run.header()) and on_disk.step <= run.step
        if not (resumed and holds_earlier_state):
            raise InputError(
                f"{self.path} already holds a run (seed {on_disk.seed}, step {on_disk.step:,}): continue it with "
                f"--resume {as_typed(self.path)}, or name another file"
            )

    def save(self, run: Run, ended: bool = False, named: bool = False) -> None:
        """Save the run, unless the file is up to date. If that fails, a RunError is raised, and the file is as it was.

        `ended` says that this is the writer's last save. `named` says that the user will be told the file's name. From
        then on, an automatic save is not pruned while it is recent.
        """
        if named:
            self.job = replace(self.job, named=True)
        self._next_save_time = time.monotonic() + self._interval
        header = self._header_for(run, ended)
        try:
            lock = self.lock()
            if header == self._last_written and header == self._header_on_disk():
                return

            def last_check() -> None:
                lock.confirm()  # Another process may have taken the file over while this one was suspended.
                self._refuse_to_lose_work(header)  # A program that takes no lock, such as `cp`, may have written it.

            run.write(self.path, header, last_check)
        except InputError as error:
            raise RunError(str(error)) from error
        self._last_written = header
        if self.automatic:
            state_folder.prune()

    def save_somewhere(self, run: Run, ended: bool) -> SaveResult:
        """Save the run to its own file, or if that fails, to a new file in the state folder.

        The caller is expected to tell the user where the run now is. `ended` is as for `save`.
        """
        try:
            self.save(run, ended, named=True)
        except RunError as error:
            return SaveResult(self._save_to_state_folder(run), error)
        return SaveResult(self.path, None)

    def close(self) -> None:
        """Release the lock, so that another process can write the file. A later save takes it again."""
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _save_to_state_folder(self, run: Run) -> Path | None:
        """Save the run once to a new file in the state folder. Return its path, or None if that fails."""
        with self.for_another_run() as fallback:
            fallback.job = self.job
            fallback.screen = self.screen
            try:
                fallback.save(run, ended=True)
            except RunError:
                return None
        return fallback.path

    def _header_for(self, run: Run, ended: bool) -> Header:
        """Return the header that a save of the run would have now."""
        automatic_name = self.path.name if self.automatic else None
        job = replace(self.job, save_seconds=self._interval, ended=ended, automatic_name=automatic_name)
        return replace(run.header(), job=job, screen=self.screen)

    def _header_on_disk(self) -> Header | None:
        """Return the file's header, or None if it is absent or empty. Raises an InputError if it is no checkpoint."""
        try:
            size = self.path.stat().st_size
        except OSError:  # Either there is no file yet, or writing will fail too and name the cause.
            return None
        if size == 0:
            return None
        return checkpoint.read_header(self.path)

    def _refuse_to_lose_work(self, header: Header) -> None:
        """Raise a RunError if something else has put another run into the file, or a later step than `header` has."""
        on_disk = self._header_on_disk()
        if on_disk is None or on_disk == self._last_written:
            return
        if not on_disk.is_same_run(header):
            raise RunError(f"cannot write {self.path}: another run (seed {on_disk.seed}) has taken that file")
        if on_disk.step > header.step:
            raise RunError(f"cannot write {self.path}: it now holds later work, up to step {on_disk.step:,}")
