"""The interface between the run thread and its run, which is either the user's own or one that is only watched."""

from abc import ABC, abstractmethod
from enum import IntEnum, auto
from typing import NamedTuple

from domino_tui.live.worker.frame import Frame
from domino_tui.strip.recorder import Recorder
from engine.run import Run

# Work that has to wait for a kernel looks this often whether it has been compiled.
COMPILER_POLL_SECONDS = 0.1


class Redraw(IntEnum):
    """How much the screen has to be redrawn, in increasing order of urgency."""

    NONE = auto()
    NEXT_FRAME = auto()  # Something has changed, and the next regular frame can show it.
    ALL = auto()  # Every pane should show the change now.


class StepResult(NamedTuple):
    """The outcome of one short step of the run thread's loop."""

    redraw: Redraw
    sleep_seconds: float  # How long the thread may sleep before more work is due.
    message: str | None = None  # For the user.


class RunSource(ABC):
    """A run with its strip and its file. While the run thread is running, only that thread may call the methods."""

    run: Run
    recorder: Recorder
    file_error: str | None = None  # Why the file cannot be saved or read, for as long as that lasts.

    @abstractmethod
    def begin(self) -> None:
        """Start. This is called once, before any work or command, when the kernels may not be compiled yet."""

    def on_kernels_compiled(self) -> None:  # noqa: B027
        """Do what had to wait for the compiled kernels. This is called once."""

    @abstractmethod
    def work(self) -> StepResult:
        """Do the work that is due, but only briefly, so that no key waits for long.

        If this raises an InputError or a RunError, the user is shown its message.
        """

    def work_during_replay(self) -> StepResult:
        """Do the work that is due while a replay is shown: look after the file, but do not play the run."""
        return self.work()

    def on_replay_start_or_end(self) -> None:  # noqa: B027
        """Get ready to stand still during a replay, or to go on after it."""

    @abstractmethod
    def frame(self) -> Frame:
        """Return what the screen should show now."""
