"""One file, one writer: with the system's locks, without them, and across hosts."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from engine import InputError, RunError, Simulation
from engine.storage import owner
from engine.storage.lock import LockHeld, WriterLock

HOLDER = """
import fcntl, os, socket, sys, time
from pathlib import Path
from engine.storage import lock, owner
owner.BEAT_SECONDS = 0.05
if sys.argv[1] != "here":
    socket.gethostname = lambda: sys.argv[1]
if sys.argv[2] == "unlocked":
    fcntl.flock = lambda *_: None
held = lock.WriterLock(Path("job.npz"))
print("held", flush=True)
sys.stdin.readline()
held.confirm()
"""
NO_LOCKS = [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS]


@pytest.fixture(autouse=True)
def short_silence(monkeypatch):
    monkeypatch.setattr(owner, "SILENCE_SECONDS", 1.0)


@contextmanager
def holder(host, locks):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", HOLDER, host, locks], text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "held\n"
            yield process
        finally:
            process.kill()


def break_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize(
    ("host", "locks", "failure"),
    [
        ("here", "locked", None),
        ("node7", "locked", None),
        ("node7", "unlocked", None),  # Each host keeps its locks to itself.
        ("here", "unlocked", errno.ENOLCK),
        *(("node7", "unlocked", number) for number in NO_LOCKS[1:]),
    ],
)
def test_a_living_owner_is_named_and_a_killed_one_blocks_nobody(monkeypatch, host, locks, failure):
    if failure:
        break_locks(monkeypatch, failure)
    with holder(host, locks) as process:
        with pytest.raises(LockHeld, match=f"process {process.pid} of .* on {'' if host == 'here' else host}"):
            WriterLock(Path("job.npz"))
        process.kill()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # Dead, and not yet reaped.
        Path(".job.npz.0123abcd.tmp").write_text("half a save")
        Path(".job.npz.notes.tmp").write_text("the user's")
        with WriterLock(Path("job.npz")) as mine:
            mine.confirm()
    assert [path.name for path in Path().iterdir()] == [".job.npz.notes.tmp"]


def test_an_owner_that_only_seemed_dead_may_not_write_again():
    with holder("node7", "unlocked") as process:
        process.send_signal(signal.SIGSTOP)
        with WriterLock(Path("job.npz")) as mine:
            process.send_signal(signal.SIGCONT)
            assert f"process {os.getpid()} of" in process.communicate("\n")[1]
            mine.confirm()


def test_a_suspended_owner_on_this_host_keeps_its_file():
    with holder("here", "unlocked") as process, pytest.raises(LockHeld):
        process.send_signal(signal.SIGSTOP)
        WriterLock(Path("job.npz"))


def test_another_name_for_the_file_is_the_same_file():
    Path("link.npz").symlink_to("job.npz")
    with WriterLock(Path("job.npz")), pytest.raises(LockHeld):
        WriterLock(Path("link.npz"))


def test_a_note_from_long_ago_is_not_waited_for(monkeypatch):
    with holder("node7", "unlocked"):
        pass
    os.utime(".job.npz.owner", (0, 0))
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("it waited"))
    assert owner.living_owner(Path("job.npz")) is None


def test_the_library_does_not_save_over_a_running_job():
    with WriterLock(Path("job.npz")), pytest.raises(InputError, match="being written"):
        Simulation(5).save("job.npz")
    with pytest.raises(RunError, match="cannot write"):
        Simulation(5).save("absent/job.npz")
    assert not [path.name for path in Path().iterdir()]
