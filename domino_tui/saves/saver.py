"""Keeping one run in one file, so that no save replaces another run or later work."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from domino_tui.saves import state_folder
from domino_tui.saves.state_folder import as_typed
from engine import InputError, RunError
from engine.run import Run
from engine.storage import checkpoint
from engine.storage.checkpoint import Header, Job
from engine.storage.claim import Claim, Held
from engine.storage.files import check_writable, prepare_folder

# Timers cannot wait for arbitrarily long.
_LONGEST_WAIT = 3600.0


class Saver:
    """The owner of one checkpoint: the file given, or else a new one in the state folder.

    `job` and `screen` go into the header of each save.
    """

    def __init__(self, path: Path | None, interval: float) -> None:
        self.path, self.automatic = path or state_folder.new_path(), path is None
        self.job = Job()
        self.screen: Mapping[str, Any] = {}
        self._interval, self._due = interval, time.monotonic() + interval
        self._claim: Claim | None = None
        self._written: Header | None = None

    @property
    def seconds_left(self) -> float:
        """Until the next periodic save."""
        return min(max(0.0, self._due - time.monotonic()), _LONGEST_WAIT)

    def for_another_run(self) -> "Saver":
        return Saver(None, self._interval)

    def inherit(self, resumed: Header | None) -> None:
        """Carry on what the resumed file says of the run's series and screen."""
        if resumed:
            self.job = replace(self.job, series=resumed.job.series, series_start=resumed.job.series_start)
            self.screen = resumed.screen

    def check(self) -> None:
        """Refuse a destination that cannot be written."""
        if self.automatic:
            prepare_folder(self.path.parent)
        else:
            check_writable(self.path)

    def claim(self) -> Claim:
        """Become the file's one writer. Do this before reading it, or what was read may be out of date."""
        if self._claim is None:
            self.check()
            try:
                self._claim = Claim(self.path)
            except Held as held:
                raise InputError(f"{held}: follow that with domino-tui watch {as_typed(self.path)}") from held
        return self._claim

    def check_contents(self, simulation: Run, resumed: bool) -> None:
        """Before any work: refuse a file that holds anything but an earlier state of a resumed run."""
        try:
            held = self._header_on_disk()
        except InputError as error:
            raise InputError(f"{error}; it will not be overwritten, so name another file") from error
        if held and not (resumed and held.is_same_run(simulation.header()) and held.step <= simulation.step):
            raise InputError(
                f"{self.path} already holds a run (seed {held.seed}, step {held.step:,}): go on with it by "
                f"--resume {as_typed(self.path)}, or name another file"
            )

    def save(self, simulation: Run, ended: bool = False, named: bool = False) -> None:
        """`named` says that the user will be told of the file, which is then safe from pruning.

        Raises a RunError if the run cannot be saved. The file is then as it was.
        """
        self.job = replace(self.job, named=self.job.named or named)
        self._due = time.monotonic() + self._interval
        name = self.path.name if self.automatic else None
        job = replace(self.job, save_seconds=self._interval, ended=ended, automatic_name=name)
        header = replace(simulation.header(), job=job, screen=self.screen)
        try:
            claim = self.claim()
            if header == self._written == self._header_on_disk():
                return

            def last_check() -> None:
                claim.confirm()
                self._refuse_to_lose_work(header)

            simulation.write(self.path, header, last_check)
        except InputError as error:
            raise RunError(str(error)) from error
        self._written = header
        if self.automatic:
            state_folder.prune()

    def save_somewhere(self, simulation: Run, ended: bool) -> tuple[Path | None, RunError | None]:
        """Save, in the state folder if need be. Returns where the run now is, to tell the user, and any failure."""
        try:
            self.save(simulation, ended, named=True)
        except RunError as error:
            rescuer = self.for_another_run()
            rescuer.job, rescuer.screen = self.job, self.screen
            with suppress(RunError), rescuer:
                rescuer.save(simulation, ended=True)
                return rescuer.path, error
            return None, error
        return self.path, None

    def close(self) -> None:
        """Let another process have the file."""
        if self._claim:
            self._claim.release()
            self._claim = None

    def __enter__(self) -> "Saver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _header_on_disk(self) -> Header | None:
        try:
            if not self.path.stat().st_size:
                return None
        except OSError:  # Writing will then fail too, or there is no file yet.
            return None
        return checkpoint.read_header(self.path)

    def _refuse_to_lose_work(self, header: Header) -> None:
        """Something that takes no claim, such as `cp`, may have written the file meanwhile."""
        held = self._header_on_disk()
        if held is None or held == self._written:
            return
        if not held.is_same_run(header):
            raise RunError(f"cannot write {self.path}: another run (seed {held.seed}) has taken that file")
        if held.step > header.step:
            raise RunError(f"cannot write {self.path}: it now holds later work, up to step {held.step:,}")
