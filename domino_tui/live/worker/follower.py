"""A run that another process writes, followed through its checkpoint. Nothing here writes or locks."""

import os
import time
from pathlib import Path

from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.run_source import News, RunSource, Turn
from domino_tui.saves.status import JobStatus
from domino_tui.strip.pace import natural_stride, natural_zoom
from domino_tui.strip.recorder import Recorder
from domino_tui.text.notation import duration
from engine import InputError
from engine.run import Run
from engine.storage.files import reason
from engine.storage.owner import Pulse

_POLL_SECONDS = 1.0
# However often the job saves, reading its file takes no more than this share of the time.
_BUSY_SHARE = 0.02
_MOST_STEPS = 100_000


class Follower(RunSource):
    def __init__(self, path: Path) -> None:
        self.path, self._pulse = path, Pulse(path)
        self._next_poll = self._next_load = 0.0
        self._version = self._version_on_disk()
        self.simulation, header = Run.read(path, history=True)
        self._run = self.simulation.snapshot()
        self.status = JobStatus(header, self._age(), self._pulse.look().owner)
        self.recorder = Recorder(self.simulation, zoom=natural_zoom(self.simulation.size, self.simulation.rule))
        self._activity = Activity.STARTING

    def begin(self) -> None:
        self._activity = Activity.WATCHING

    def speed_up(self) -> None:
        self._record_what_follows()

    def take_turn(self) -> Turn:
        now = time.monotonic()
        if now < self._next_poll:
            return Turn(News.NONE, self._next_poll - now)
        self._next_poll = now + _POLL_SECONDS
        before = self.status
        try:
            reloaded = self._poll()
        except InputError as error:
            self.status = JobStatus(before.header, self._age(), before.owner)
            self.problem = f"{error}. This is the last state that could be read."
            return Turn(News.SOME, _POLL_SECONDS)
        self.problem = ""
        if reloaded:
            return Turn(News.GREAT, _POLL_SECONDS)
        return Turn(News.NONE if _as_shown(before) == _as_shown(self.status) else News.SOME, _POLL_SECONDS)

    def frame(self) -> Frame:
        return Frame(self._run, self.recorder.view(), self._activity, job=self.status)

    def _poll(self) -> bool:
        """Bring the status up to date. Returns whether a new save was read."""
        # The owner comes first: a job that ends in between has saved by the time that it lets go.
        owner, version, header = self._pulse.look().owner, self._version_on_disk(), self.status.header
        is_new = _identity(version) != _identity(self._version)
        if is_new and owner and time.monotonic() < self._next_load:
            self.status = JobStatus(header, max(0.0, time.time() - version.st_mtime), owner)
            return False
        if is_new:
            start = time.thread_time()
            self.simulation, header = Run.read(self.path, history=True)
            self._version, self._run = version, self.simulation.snapshot()
            self.recorder = self.recorder.of_another(self.simulation)
            self._record_what_follows()
            self._next_load = time.monotonic() + (time.thread_time() - start) / _BUSY_SHARE
        self.status = JobStatus(header, self._age(), owner)
        return is_new

    def _record_what_follows(self) -> None:
        """A checkpoint holds one state. The seed fixes the steps after it, so the strip can show those."""
        simulation = self.simulation
        stride = natural_stride(simulation.size, simulation.rule)
        self.recorder.run_unseen(min(self.recorder.stretch_steps(stride), _MOST_STEPS))
        self.recorder.show_stretch(stride)

    def _version_on_disk(self) -> os.stat_result:
        try:
            # Opening the file makes a network file system look again, where asking for its times may not.
            descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {reason(error)}") from error
        try:
            return os.fstat(descriptor)
        finally:
            os.close(descriptor)

    def _age(self) -> float:
        return max(0.0, time.time() - self._version.st_mtime)


def _identity(version: os.stat_result) -> tuple[int, int, int]:
    return version.st_ino, version.st_mtime_ns, version.st_size


def _as_shown(status: JobStatus) -> tuple[object, ...]:
    return status.state, duration(status.saved_seconds_ago), duration(status.seconds_left or 0)
