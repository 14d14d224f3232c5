"""One file, one writer. Checkpoints, series, exports, sweep folders and the compile cache all use this.

A writer keeps a note beside its file, and holds the system's lock on that note where there is one.
Locks alone are not enough: network file systems may have none, or keep each host's to itself. So the
next writer also asks whether the note's owner lives. An owner that only seemed dead finds its note
replaced, and `Claim.confirm` then stops it from writing. docs/formats.md describes the note.
"""

import fcntl
import os
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from engine.errors import InputError, RunError
from engine.storage import owner
from engine.storage.files import reason, remove_leftovers
from engine.storage.owner import Owner, living_owner, note_path, read_note

# Without locks, two writers can put their notes down at once. After this long, only one finds its own.
_SETTLE_SECONDS = 0.3
_RETRY_SECONDS = 0.1


class Held(InputError):
    """Another process is writing the file."""

    def __init__(self, path: Path, holder: Owner | None) -> None:
        self.holder = str(holder or "another process")
        super().__init__(f"{path} is being written by {self.holder}")


class Claim:
    """The sole right to write `path`, from now until `release`, or until this process ends in any way.

    Raises Held if another process has it, after waiting up to `patience` seconds for that to finish.
    """

    def __init__(self, path: Path, patience: float = 0) -> None:
        self.path, self._note = path, note_path(path)
        self._me = Owner.this_process()
        self._released = threading.Event()
        deadline = time.monotonic() + patience
        while True:
            try:
                self._descriptor = self._take()
                break
            except Held:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(_RETRY_SECONDS)
            except OSError as error:
                raise InputError(f"cannot write {path}: {reason(error)}") from error
        remove_leftovers(path)
        threading.Thread(target=self._keep_beating, name="claim", daemon=True).start()

    def confirm(self) -> None:
        """Raise a RunError if another process has taken the file, having taken this one for dead."""
        with suppress(OSError):  # If the note has been removed, put it back.
            self._write_note(os.O_CREAT | os.O_EXCL)
        holder = Owner.from_note(read_note(self.path))
        if holder and holder.token != self._me.token:
            raise RunError(f"cannot write {self.path}: {holder} has taken it over")

    def release(self) -> None:
        if self._released.is_set():
            return
        self._released.set()
        with suppress(OSError):
            if self._is_mine():
                self._note.unlink()
        with suppress(OSError):
            os.close(self._descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _take(self) -> int:
        """Put our note down, and return the open note that carries the lock."""
        while True:
            descriptor = self._open_note()
            try:
                locked = self._lock(descriptor)
                if self._is_current(descriptor):
                    self._put_note_down(locked)
                    return descriptor
            except BaseException:
                os.close(descriptor)
                raise
            os.close(descriptor)  # The last owner removed this note while we were opening it.

    def _open_note(self) -> int:
        flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
        try:
            return os.open(self._note, flags, 0o666)
        except PermissionError:  # Perhaps another user's note, in a folder that we share.
            if holder := living_owner(self.path):
                raise Held(self.path, holder) from None
            self._note.unlink(missing_ok=True)
            return os.open(self._note, flags, 0o666)

    def _lock(self, descriptor: int) -> bool:
        """Whether the system gave us its lock."""
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            # A lock can outlast its owner: in a forked child, or on a server that has not missed the host.
            if not read_note(self.path):
                time.sleep(_SETTLE_SECONDS)
            if holder := living_owner(self.path):
                raise Held(self.path, holder) from None
            return False
        except (OSError, NotImplementedError):
            return False
        return True

    def _is_current(self, descriptor: int) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), self._note.stat())
        except FileNotFoundError:
            return False

    def _put_note_down(self, locked: bool) -> None:
        if holder := living_owner(self.path):
            raise Held(self.path, holder)
        contested = not locked or bool(read_note(self.path))
        try:
            self._write_note(os.O_CREAT)
        except OSError:
            self._note.unlink(missing_ok=True)
            raise
        if contested:
            time.sleep(_SETTLE_SECONDS)
            if not self._is_mine():
                raise Held(self.path, Owner.from_note(read_note(self.path)))

    def _is_mine(self) -> bool:
        holder = Owner.from_note(read_note(self.path))
        return holder is not None and holder.token == self._me.token

    def _write_note(self, flags: int = 0) -> None:
        # Closing the file is what sends it to a network file system's server.
        with os.fdopen(os.open(self._note, os.O_WRONLY | os.O_NOFOLLOW | flags, 0o666), "wb") as file:
            file.write(self._me.note())

    def _keep_beating(self) -> None:
        while not self._released.wait(owner.BEAT_SECONDS):
            self._me = replace(self._me, beat=self._me.beat + 1)
            with suppress(OSError):  # The folder may be away for a moment.
                if self._is_mine():
                    self._write_note()
