"""The lock that gives a file one writer at a time.

Checkpoints, series, exports, sweep folders and the compile cache all use it.

A writer puts a lock file that names it beside its file, and holds `flock` on that lock file where it can. `flock`
alone is not enough: a network file system may lack it, or may keep each host's locks to that host. So the next writer
also checks whether the owner that the lock file names is alive. If an owner only seemed dead, it later finds another
name in the lock file, and `WriterLock.confirm` stops it from writing. docs/formats.md describes the lock file.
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
from engine.storage.owner import Owner, living_owner, lock_file_path, read_lock_file

# A process that is taking the lock at the same moment gets this long to write its name into the lock file.
_SETTLE_SECONDS = 0.3
_RETRY_SECONDS = 0.1
_LOCK_FILE_MODE = 0o666  # Before the umask is applied.


class LockHeld(InputError):
    """Another process holds the lock on the file. `holder` describes that process, for a message."""

    def __init__(self, path: Path, holder: Owner | None) -> None:
        self.holder = "another process" if holder is None else str(holder)
        super().__init__(f"{path} is being written by {self.holder}")


class WriterLock:
    """The lock on `path`. It is held from now until `release` is called, or this process ends in any way.

    If another process holds it, this waits for up to `patience` seconds, and then raises LockHeld.
    If the lock file cannot be written, it raises an InputError.
    """

    def __init__(self, path: Path, patience: float = 0) -> None:
        self.path = path
        self._lock_file = lock_file_path(path)
        self._this_process = Owner.this_process()
        self._released = threading.Event()
        self._descriptor = self._acquire_within(patience)
        # With the lock held, any temporary file is from a writer that was killed or has lost the lock.
        remove_leftovers(path)
        threading.Thread(target=self._send_heartbeats, name="claim", daemon=True).start()

    def confirm(self) -> None:
        """Raise a RunError if another process has taken the lock over, because this one seemed dead.

        Call this just before a write that would destroy the other process's work.
        """
        # If the lock file has been removed, put it back. O_EXCL leaves one that exists as it is.
        with suppress(OSError):
            self._write_lock_file(os.O_CREAT | os.O_EXCL)
        holder = self._named_holder()
        if holder is not None and holder.token != self._this_process.token:
            raise RunError(f"cannot write {self.path}: {holder} has taken it over")

    def release(self) -> None:
        """Give up the lock. A second call does nothing."""
        if self._released.is_set():
            return
        self._released.set()
        # Remove the lock file before closing it ends the flock, or it might be the next writer's that is removed.
        with suppress(OSError):
            if self._names_this_process():
                self._lock_file.unlink()
        with suppress(OSError):
            os.close(self._descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _acquire_within(self, seconds: float) -> int:
        """Call `_acquire` until it succeeds or this many seconds have passed, and return its descriptor."""
        deadline = time.monotonic() + seconds
        while True:
            try:
                return self._acquire()
            except LockHeld:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(_RETRY_SECONDS)
            except OSError as error:
                raise InputError(f"cannot write {self.path}: {reason(error)}") from error

    def _acquire(self) -> int:
        """Take the lock or raise LockHeld. Return the lock file's descriptor, which holds the flock while open."""
        while True:
            descriptor = self._open_lock_file()
            try:
                has_flock = self._try_flock(descriptor)
                if self._is_still_the_lock_file(descriptor):
                    self._register_as_owner(has_flock)
                    return descriptor
            except BaseException:
                os.close(descriptor)
                raise
            # The last owner removed the lock file after we had opened it. A flock on it would keep nobody out.
            os.close(descriptor)

    def _open_lock_file(self) -> int:
        """Open the lock file, creating it if there is none, and return its descriptor."""
        flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
        try:
            return os.open(self._lock_file, flags, _LOCK_FILE_MODE)
        except PermissionError:
            # It may be another user's, in a shared folder. If its owner is dead, make a new one.
            self._refuse_if_owner_lives()
            self._lock_file.unlink(missing_ok=True)
            return os.open(self._lock_file, flags, _LOCK_FILE_MODE)

    def _try_flock(self, descriptor: int) -> bool:
        """Return whether this process got the flock. Raises LockHeld if it is taken and the owner is alive."""
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if not read_lock_file(self.path):
                time.sleep(_SETTLE_SECONDS)  # The process that has the flock may be about to write its name.
            # A flock can outlast its owner: in a forked child, or on a server that has not noticed a dead host.
            self._refuse_if_owner_lives()
            return False
        except (OSError, NotImplementedError):  # This file system has no flock.
            return False
        return True

    def _is_still_the_lock_file(self, descriptor: int) -> bool:
        """Return whether the lock file's name still leads to this open file."""
        try:
            return os.path.samestat(os.fstat(descriptor), self._lock_file.stat())
        except FileNotFoundError:
            return False

    def _register_as_owner(self, has_flock: bool) -> None:
        """Write this process's name into the lock file. Raises LockHeld if another process owns it or wins a race."""
        # Having the flock does not prove that the file is free: another host's flock may be invisible here.
        self._refuse_if_owner_lives()
        may_have_rival = not has_flock or bool(read_lock_file(self.path))
        try:
            self._write_lock_file(os.O_CREAT)
        except OSError:
            self._lock_file.unlink(missing_ok=True)
            raise
        if may_have_rival:
            # Without a flock, or when taking over from a dead owner, two processes can get here at once.
            # The name that was written last stays, so after a wait only one of them finds its own.
            time.sleep(_SETTLE_SECONDS)
            if not self._names_this_process():
                raise LockHeld(self.path, self._named_holder())

    def _refuse_if_owner_lives(self) -> None:
        """Raise LockHeld if the lock file names a living process. For one on another host, this can take seconds."""
        holder = living_owner(self.path)
        if holder is not None:
            raise LockHeld(self.path, holder) from None

    def _named_holder(self) -> Owner | None:
        """Return the process that the lock file names now, dead or alive, or None if it names none."""
        return Owner.from_bytes(read_lock_file(self.path))

    def _names_this_process(self) -> bool:
        holder = self._named_holder()
        return holder is not None and holder.token == self._this_process.token

    def _write_lock_file(self, extra_flags: int = 0) -> None:
        """Overwrite the lock file with this process's name and current heartbeat."""
        # The file is opened anew each time, because closing it is what sends it to a network file system's server.
        descriptor = os.open(self._lock_file, os.O_WRONLY | os.O_NOFOLLOW | extra_flags, _LOCK_FILE_MODE)
        with os.fdopen(descriptor, "wb") as file:
            file.write(self._this_process.to_bytes())

    def _send_heartbeats(self) -> None:
        """Count `beat` up in the lock file until the lock is released, so that other hosts see that we are alive."""
        while not self._released.wait(owner.BEAT_SECONDS):
            self._this_process = replace(self._this_process, beat=self._this_process.beat + 1)
            with suppress(OSError):  # The folder may be unreachable for a moment.
                if self._names_this_process():  # Never overwrite a process that has taken the lock over.
                    self._write_lock_file()
