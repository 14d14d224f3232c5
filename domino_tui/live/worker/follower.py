"""A run that another process writes, followed through its checkpoint. Nothing here writes or locks a file."""

import os
import time
from pathlib import Path

from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.run_source import Redraw, RunSource, StepResult
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.status import JobStatus
from domino_tui.strip.pace import natural_speed, natural_zoom, stride_at
from domino_tui.strip.recorder import Recorder
from domino_tui.text.notation import duration
from engine import InputError
from engine.run import Run
from engine.storage.checkpoint import Header
from engine.storage.files import reason
from engine.storage.owner import LockWatcher

_POLL_SECONDS = 1.0
# However often the job saves, loading its file takes no more than this share of the time.
_MAX_LOADING_SHARE = 0.02
# The strip shows at most this many of the steps after a save.
_MAX_STRIP_STEPS = 100_000


class Follower(RunSource):
    """Shows the last save in a checkpoint, and loads each new one. Raises InputError if the file cannot be read.

    The statistics are those of the save. `run` goes a little further, to make the rows of the strip.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._pulse = LockWatcher(path)
        self._activity = Activity.STARTING
        self._next_poll_time = 0.0
        self._next_load_time = 0.0

        self._loaded_stat = _fresh_stat(path)
        self.run, header = Run.read(path, history=True)
        self._snapshot = self.run.snapshot()
        self.status = JobStatus(header, _age_seconds(self._loaded_stat), self._pulse.look().owner)
        zoom = Settings.of_preset_in(header).zoom or natural_zoom(self.run.size, self.run.rule)
        self.recorder = Recorder(self.run, zoom=zoom)

    def begin(self) -> None:
        self._activity = Activity.WATCHING

    def on_kernels_compiled(self) -> None:
        self._record_steps_after_save(self.status.header)

    def work(self) -> StepResult:
        """Look at the file if that is due, and load it if it has a new save."""
        now = time.monotonic()
        if now < self._next_poll_time:
            return StepResult(Redraw.NONE, self._next_poll_time - now)
        self._next_poll_time = now + _POLL_SECONDS

        status_before = self.status
        try:
            has_loaded = self._poll()
        except InputError as error:
            self.status = JobStatus(status_before.header, _age_seconds(self._loaded_stat), status_before.owner)
            self.file_error = f"{error}. This is the last state that could be read."
            return StepResult(Redraw.NEXT_FRAME, _POLL_SECONDS)
        self.file_error = None

        if has_loaded:
            return StepResult(Redraw.ALL, _POLL_SECONDS)
        if _look_the_same(status_before, self.status):
            return StepResult(Redraw.NONE, _POLL_SECONDS)
        return StepResult(Redraw.NEXT_FRAME, _POLL_SECONDS)

    def frame(self) -> Frame:
        return Frame(self._snapshot, self.recorder.view(), self._activity, job=self.status)

    def _poll(self) -> bool:
        """Bring the job's status up to date, and return whether a new save was loaded."""
        # The owner is read before the file: a job that ends in between has saved by the time that it lets go.
        owner = self._pulse.look().owner
        stat = _fresh_stat(self.path)
        has_new_save = not _is_same_save(stat, self._loaded_stat)
        # The last save of a job that has ended is loaded at once.
        is_too_soon = owner is not None and time.monotonic() < self._next_load_time
        should_load = has_new_save and not is_too_soon

        header = self._load(stat) if should_load else self.status.header
        self.status = JobStatus(header, _age_seconds(stat), owner)
        return should_load

    def _load(self, stat: os.stat_result) -> Header:
        """Load the file, whose status has just been read as `stat`, and return its header."""
        cpu_seconds_before = time.thread_time()
        self.run, header = Run.read(self.path, history=True)
        self._snapshot = self.run.snapshot()
        self._loaded_stat = stat
        self.recorder = self.recorder.for_another_run(self.run)
        self._record_steps_after_save(header)
        cpu_seconds = time.thread_time() - cpu_seconds_before
        self._next_load_time = time.monotonic() + cpu_seconds / _MAX_LOADING_SHARE
        return header

    def _record_steps_after_save(self, header: Header) -> None:
        """Fill the strip. A checkpoint holds only one lattice, but its seed fixes the steps that follow."""
        speed = Settings.of_preset_in(header).speed or natural_speed(self.run.size, self.run.rule)
        stride = stride_at(speed)
        steps = min(self.recorder.stretch_steps(stride), _MAX_STRIP_STEPS)
        self.recorder.run_unseen(steps)
        self.recorder.show_stretch(stride)


def _fresh_stat(path: Path) -> os.stat_result:
    """Return the file's status. It is opened, as a network file system may answer a plain `stat` from its cache."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    try:
        return os.fstat(descriptor)
    finally:
        os.close(descriptor)


def _age_seconds(stat: os.stat_result) -> float:
    return max(0.0, time.time() - stat.st_mtime)


def _is_same_save(one: os.stat_result, other: os.stat_result) -> bool:
    return one.st_ino == other.st_ino and one.st_mtime_ns == other.st_mtime_ns and one.st_size == other.st_size


def _look_the_same(one: JobStatus, other: JobStatus) -> bool:
    """Return whether two statuses have the same state, and the same times once they are rounded for the screen."""
    return (
        one.state is other.state
        and duration(one.saved_seconds_ago) == duration(other.saved_seconds_ago)
        and duration(one.seconds_left or 0) == duration(other.seconds_left or 0)
    )
