"""The status of the job that writes a checkpoint, as far as the checkpoint and its lock file tell it."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from domino_tui.text.notation import duration, short
from engine.storage.checkpoint import Header
from engine.storage.owner import Owner

# A job is overdue once it has missed this many periodic saves, and the grace period has passed as well.
_MISSED_SAVES = 3
_GRACE_SECONDS = 10


class JobState(Enum):
    """What a job is doing. The values are those of `state` in `watch --json`."""

    RUNNING = "running"
    FINISHED = "finished"  # It has reached its target step.
    STOPPED = "stopped"  # It saved and exited before its target step, or had no target.
    QUIET = "quiet"  # It was killed, is suspended, or cannot save.


@dataclass(frozen=True)
class JobStatus:
    """A checkpoint's header, its age and the holder of its lock, with what follows from them."""

    header: Header
    saved_seconds_ago: float
    owner: Owner | None  # None if no living process holds the lock.

    @property
    def state(self) -> JobState:
        job = self.header.job
        if job.target_steps is not None and self.header.step >= job.target_steps:
            return JobState.FINISHED
        if self.owner is None:
            # A writer that makes no periodic saves, such as `Simulation.save`, does not mark its last one.
            exited_normally = job.ended or job.save_seconds is None
            return JobState.STOPPED if exited_normally else JobState.QUIET
        return JobState.QUIET if self._is_overdue() else JobState.RUNNING

    @property
    def progress(self) -> float | None:
        """The share of the target steps that is done, from 0 to 1, or None if there is no target."""
        target = self.header.job.target_steps
        if not target:
            return None
        return min(1.0, self.header.step / target)

    @property
    def seconds_left(self) -> float | None:
        """The estimated time from now until the job finishes, or None if it is not running or that is not known."""
        job = self.header.job
        if self.state is not JobState.RUNNING or job.target_steps is None or not job.steps_per_second:
            return None
        steps_left = job.target_steps - self.header.step
        seconds_left_at_save = steps_left / job.steps_per_second
        return max(0.0, seconds_left_at_save - self.saved_seconds_ago)

    def summary(self) -> dict[str, Any]:
        """Return the status under its JSON keys."""
        job = self.header.job
        owner = None
        if self.owner is not None:
            owner = {"user": self.owner.user, "host": self.owner.host, "pid": self.owner.pid}
        return {
            "target_steps": job.target_steps,
            "steps_per_second": job.steps_per_second,
            "workers": job.workers,
            "saved_seconds_ago": self.saved_seconds_ago,
            "seconds_left": self.seconds_left,
            "running": self.state is JobState.RUNNING,
            "state": self.state.value,
            "owner": owner,
        }

    def progress_text(self) -> str:
        """Return the progress as text, such as "41% of 10G", or "" if there is no target."""
        target = self.header.job.target_steps
        if target is None or self.progress is None:
            return ""
        return f"{percentage(self.progress)} of {short(target)}"

    def sentence(self) -> str:
        """Return a sentence or two that explain the state to the user."""
        ago = f"{duration(self.saved_seconds_ago)} ago"
        if self.state is JobState.FINISHED:
            return f"The job finished {ago}."
        if self.state is JobState.STOPPED:
            return f"No job holds this file. It was last saved {ago}."
        if self.state is JobState.RUNNING:
            return f"The job is running, as {self.owner}. It last saved {ago}."
        if self.owner is not None:
            return f"The job has gone quiet: {self.owner} last saved {ago}. It may be suspended, or unable to save."
        return f"The job has gone quiet: it last saved {ago}, and its process has gone."

    def _is_overdue(self) -> bool:
        """Return whether the job should have saved again well before now."""
        job = self.header.job
        # The app has no target, and saves nothing while it is paused. So only a job with a target can be overdue.
        if job.target_steps is None or job.save_seconds is None or job.ended:
            return False
        return self.saved_seconds_ago > _MISSED_SAVES * job.save_seconds + _GRACE_SECONDS


def percentage(share: float) -> str:
    """Return a share as a percentage. It is rounded down to a tenth of a percent, so that 100% means done."""
    tenths_of_a_percent = int(1000 * share)
    return f"{tenths_of_a_percent / 10:g}%"
