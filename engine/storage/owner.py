"""The owner of a lock: how the lock file names that process, and how to tell whether it is still alive.

On the same host, the system is asked. An owner on another host is known to be alive by its heartbeat, a counter in
the lock file that goes up every second.
"""

import getpass
import json
import os
import secrets
import socket
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple, Self

from engine.storage.files import hidden_sibling

BEAT_SECONDS = 1.0
# An owner on another host is taken for dead once its lock file has not changed for this long.
SILENCE_SECONDS = 5.0

# Every lock file is padded to this length, so that one write replaces all of it.
_LOCK_FILE_BYTES = 1024
# The names of the user and the host are cut to this many characters.
_MAX_NAME_LENGTH = 64
_TOKEN_BYTES = 8
# No heartbeat is waited for if the lock file is this old by our clock. The clocks of one site differ by far less.
_LONG_DEAD_SECONDS = 3600
_POLL_SECONDS = 0.1

# Positions among the fields of /proc/PID/stat that follow the command's name: see proc(5).
_STATE_FIELD = 0
_START_TIME_FIELD = 19
_ENDED_STATES = ("Z", "X")  # A zombie, and a dead process.


@dataclass(frozen=True)
class Owner:
    """A process that holds a lock. The names of the fields are keys in the lock file.

    `process_table` and `started` are empty on a system that has no /proc.
    """

    user: str
    host: str
    pid: int
    process_table: str  # Identifies the boot and the PID namespace in which `pid` is valid.
    started: str  # The start time, which tells this process from a later one with the same `pid`.
    token: str  # Random, and different for each lock that is taken.
    beat: int = 0  # The heartbeat.

    @classmethod
    def this_process(cls) -> Self:
        """Return the calling process as an owner, with a new token."""
        pid = os.getpid()
        return cls(
            user=_user_name(),
            host=_host_name(),
            pid=pid,
            process_table=_process_table(),
            started=_start_time(pid),
            token=secrets.token_hex(_TOKEN_BYTES),
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> Self | None:
        """Return the owner that a lock file names, or None if the file is empty, half written or not ours."""
        try:
            fields = json.loads(content)
            return cls(
                user=str(fields["user"]),
                host=str(fields["host"]),
                pid=int(fields["pid"]),
                process_table=str(fields["process_table"]),
                started=str(fields["started"]),
                token=str(fields["token"]),
                beat=int(fields["beat"]),
            )
        except (ValueError, TypeError, KeyError, OverflowError):
            return None

    def to_bytes(self) -> bytes:
        """Return the content of a lock file that names this owner."""
        line = json.dumps(asdict(self)).encode()
        return line.ljust(_LOCK_FILE_BYTES - 1) + b"\n"

    def is_alive(self) -> bool | None:
        """Return whether this process exists, or None if the system cannot tell, as for one on another host."""
        if not self.process_table:
            return None
        if self.host != _host_name() or self.process_table != _process_table():
            return None
        start_time = _start_time(self.pid)
        if start_time:
            return start_time == self.started
        if self.user != _user_name():
            return None  # /proc may hide other users' processes.
        return False

    def __str__(self) -> str:
        return f"process {self.pid} of {self.user} on {self.host}"


def lock_file_path(path: Path) -> Path:
    """Return the path of the lock file that guards `path`."""
    return hidden_sibling(path, "owner")


def read_lock_file(path: Path) -> bytes:
    """Return the content of the lock file that guards `path`, or b"" if there is none or it cannot be read."""
    try:
        # Opening it anew makes a network file system ask its server again.
        descriptor = os.open(lock_file_path(path), os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        with os.fdopen(descriptor, "rb") as file:
            return file.read(_LOCK_FILE_BYTES) or b""  # A read that would block gives None.
    except OSError:
        return b""


class LockStatus(NamedTuple):
    """What is known so far of who holds a lock."""

    owner: Owner | None  # None if the lock is free, or if its file cannot be parsed.
    is_certain: bool  # If not, the owner may have died, and only waiting for a heartbeat will tell.

    @property
    def may_be_held(self) -> bool:
        """Whether a run holds the lock, or it is too early to say that none does."""
        return self.owner is not None or not self.is_certain


_FREE = LockStatus(owner=None, is_certain=True)


class LockWatcher:
    """Watches the lock on `path` over repeated calls of `look`. It only reads, and never waits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._last_content = read_lock_file(path)
        self._unchanged_since = time.monotonic()
        self._has_changed = False

    def look(self) -> LockStatus:
        """Read the lock file again, and return what is now known of its owner."""
        content = read_lock_file(self._path)
        now = time.monotonic()
        if content != self._last_content:
            self._last_content = content
            self._unchanged_since = now
            self._has_changed = True
        if not content:
            return _FREE

        owner = Owner.from_bytes(content)
        is_alive = None if owner is None else owner.is_alive()
        if is_alive is None:
            return self._judge_by_heartbeat(owner, now)
        return LockStatus(owner, is_certain=True) if is_alive else _FREE

    def _judge_by_heartbeat(self, owner: Owner | None, now: float) -> LockStatus:
        """Return the status of a lock whose owner the system cannot be asked about."""
        if now - self._unchanged_since > SILENCE_SECONDS:
            return _FREE
        if not self._has_changed and self._was_written_long_ago():
            return _FREE
        has_seen_heartbeat = self._has_changed and owner is not None
        return LockStatus(owner, is_certain=has_seen_heartbeat)

    def _was_written_long_ago(self) -> bool:
        try:
            written_at = lock_file_path(self._path).stat().st_mtime
        except OSError:
            return False
        return time.time() - written_at > _LONG_DEAD_SECONDS


def living_owner(path: Path) -> Owner | None:
    """Return the living process that holds the lock on `path`, or None if there is none.

    For an owner on another host, this waits for a heartbeat, for up to `SILENCE_SECONDS`.
    """
    pulse = LockWatcher(path)
    status = pulse.look()
    while not status.is_certain:
        time.sleep(_POLL_SECONDS)
        status = pulse.look()
    return status.owner


def _user_name() -> str:
    try:
        return getpass.getuser()[:_MAX_NAME_LENGTH]
    except (KeyError, OSError):  # A container's user may have no name.
        return str(os.getuid())


def _host_name() -> str:
    return socket.gethostname()[:_MAX_NAME_LENGTH]


def _process_table() -> str:
    """Return the ID of this boot and of this process's PID namespace, or "" if the system does not say."""
    try:
        boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        pid_namespace = Path("/proc/self/ns/pid").readlink()
    except OSError:
        return ""
    return f"{boot_id} {pid_namespace}"


def _start_time(pid: int) -> str:
    """Return when a process began, in clock ticks since the boot, or "" if it is invisible or has ended.

    A process counts as ended even if its parent has not yet waited for it.
    """
    try:
        line = Path(f"/proc/{pid}/stat").read_bytes()
    except OSError:
        return ""
    # The command's name is in brackets, and may itself contain spaces and brackets.
    _, _, after_name = line.rpartition(b")")
    fields = after_name.decode().split()
    if fields[_STATE_FIELD] in _ENDED_STATES:
        return ""
    return fields[_START_TIME_FIELD]
