"""How the job that writes a checkpoint is getting on, as far as can be told by reading."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from domino_tui.text.notation import duration, short
from engine.storage.checkpoint import Header
from engine.storage.owner import Owner

# A job is quiet once it has missed so many saves, with so many seconds to spare.
_MISSED_SAVES, _GRACE_SECONDS = 3, 10


class JobState(Enum):
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"  # It saved and left before its last step, or had no last step.
    QUIET = "quiet"  # It was killed, is suspended, or cannot save.


@dataclass(frozen=True)
class JobStatus:
    header: Header
    saved_seconds_ago: float
    owner: Owner | None

    @property
    def state(self) -> JobState:
        job = self.header.job
        if job.target_steps is not None and self.header.step >= job.target_steps:
            return JobState.FINISHED
        if self.owner is None:
            left_in_order = job.ended or job.save_seconds is None
            return JobState.STOPPED if left_in_order else JobState.QUIET
        # An app that is paused has nothing to save, so only a job with a goal can be overdue.
        if job.target_steps is not None and job.save_seconds is not None and not job.ended:
            overdue = self.saved_seconds_ago > _MISSED_SAVES * job.save_seconds + _GRACE_SECONDS
            return JobState.QUIET if overdue else JobState.RUNNING
        return JobState.RUNNING

    @property
    def progress(self) -> float | None:
        target = self.header.job.target_steps
        return min(1.0, self.header.step / target) if target else None

    @property
    def seconds_left(self) -> float | None:
        job = self.header.job
        if self.state is not JobState.RUNNING or job.target_steps is None or not job.steps_per_second:
            return None
        return max(0.0, (job.target_steps - self.header.step) / job.steps_per_second - self.saved_seconds_ago)

    def summary(self) -> dict[str, Any]:
        """The status under its JSON keys."""
        return {
            "target_steps": self.header.job.target_steps,
            "steps_per_second": self.header.job.steps_per_second,
            "workers": self.header.job.workers,
            "saved_seconds_ago": self.saved_seconds_ago,
            "seconds_left": self.seconds_left,
            "running": self.state is JobState.RUNNING,
            "state": self.state.value,
            "owner": self.owner and {"user": self.owner.user, "host": self.owner.host, "pid": self.owner.pid},
        }

    def progress_words(self) -> str:
        """Such as `41% of 10G`, or nothing for a run without a goal."""
        if self.progress is None:
            return ""
        return f"{percentage(self.progress)} of {short(self.header.job.target_steps or 0)}"

    def sentence(self) -> str:
        """What the state means."""
        ago = f"{duration(self.saved_seconds_ago)} ago"
        if self.state is JobState.FINISHED:
            return f"The job finished {ago}."
        if self.state is JobState.STOPPED:
            return f"No job holds this file. It was last saved {ago}."
        if self.state is JobState.RUNNING:
            return f"The job is running, as {self.owner}. It last saved {ago}."
        if self.owner:
            return f"The job has gone quiet: {self.owner} last saved {ago}. It may be suspended, or unable to save."
        return f"The job has gone quiet: it last saved {ago}, and its process has gone."


def percentage(share: float) -> str:
    """Rounded down, so that 100% means done."""
    return f"{int(1000 * share) / 10:g}%"
