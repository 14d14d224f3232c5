"""Who is writing a file: the note that a writer leaves beside it, and whether that writer still lives."""

import getpass
import json
import os
import secrets
import socket
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple, Self

from engine.storage.files import companion

BEAT_SECONDS = 1.0
# An owner whose note stands still for so long is taken for dead.
SILENCE_SECONDS = 5.0
# Every note is padded to this length, so that one write replaces it whole.
NOTE_BYTES = 1024

# A note this much older than our clock is not waited on. Clocks of one site differ by far less.
_LONG_DEAD_SECONDS = 3600
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Owner:
    """A process that holds a file. It counts `beat` up once a second, which other hosts can see.

    `process_table` names the set of processes in which `pid` means something, and `started` tells
    this process from a later one with the same number. Both are empty where the system does not say.
    """

    user: str
    host: str
    pid: int
    process_table: str
    started: str
    token: str
    beat: int = 0

    @classmethod
    def this_process(cls) -> Self:
        try:
            user = getpass.getuser()
        except (KeyError, OSError):  # A container's user may have no name.
            user = str(os.getuid())
        pid = os.getpid()
        return cls(user[:64], socket.gethostname()[:64], pid, _process_table(), _started(pid), secrets.token_hex(8))

    @classmethod
    def from_note(cls, note: bytes) -> Self | None:
        """None for a note that is empty, half written or not ours."""
        try:
            fields = json.loads(note)
            texts = {name: str(fields[name]) for name in ("user", "host", "process_table", "started", "token")}
            return cls(pid=int(fields["pid"]), beat=int(fields["beat"]), **texts)
        except (ValueError, TypeError, KeyError, OverflowError):
            return None

    def note(self) -> bytes:
        return json.dumps(asdict(self)).encode().ljust(NOTE_BYTES - 1) + b"\n"

    def lives_here(self) -> bool | None:
        """Whether this process exists, if it is among those that we can see; and None otherwise."""
        if not self.process_table or (self.host, self.process_table) != (socket.gethostname()[:64], _process_table()):
            return None
        if started := _started(self.pid):
            return started == self.started
        # /proc may hide other users' processes.
        return False if self.user == Owner.this_process().user else None

    def __str__(self) -> str:
        return f"process {self.pid} of {self.user} on {self.host}"


def note_path(path: Path) -> Path:
    return companion(path, "owner")


def read_note(path: Path) -> bytes:
    """The note beside `path`, or nothing. Opening it afresh makes a network file system look again."""
    try:
        descriptor = os.open(note_path(path), os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        with os.fdopen(descriptor, "rb") as file:
            return file.read(NOTE_BYTES) or b""
    except OSError:
        return b""


class Sighting(NamedTuple):
    """`owner` is None if nobody holds the file. Unless `certain`, the owner named may have died."""

    owner: Owner | None
    certain: bool

    @property
    def may_be_held(self) -> bool:
        return self.owner is not None or not self.certain


class Pulse:
    """Tells whether the owner of a file lives, from looks at its note. It only reads, and never waits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._note, self._still_since, self._has_moved = read_note(path), time.monotonic(), False

    def look(self) -> Sighting:
        note, now = read_note(self._path), time.monotonic()
        if note != self._note:
            self._note, self._still_since, self._has_moved = note, now, True
        if not note:
            return Sighting(None, certain=True)
        owner = Owner.from_note(note)
        if owner and (alive := owner.lives_here()) is not None:
            return Sighting(owner if alive else None, certain=True)
        if now - self._still_since > SILENCE_SECONDS or (not self._has_moved and self._is_ancient()):
            return Sighting(None, certain=True)
        return Sighting(owner, certain=self._has_moved and owner is not None)

    def _is_ancient(self) -> bool:
        try:
            return time.time() - note_path(self._path).stat().st_mtime > _LONG_DEAD_SECONDS
        except OSError:
            return False


def living_owner(path: Path) -> Owner | None:
    """The process that holds `path`. For an owner on another host, this waits for a beat or for its absence."""
    pulse = Pulse(path)
    while not (sighting := pulse.look()).certain:
        time.sleep(_POLL_SECONDS)
    return sighting.owner


def _process_table() -> str:
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return ""


def _started(pid: int) -> str:
    """When a process began, in the system's ticks. Empty if it has ended, even if nobody has waited for it."""
    try:
        # The fields after the command's name, which may itself hold spaces and brackets: see proc(5).
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except OSError:
        return ""
    state, start_time = fields[0], fields[19]
    return "" if state in "ZX" else start_time
