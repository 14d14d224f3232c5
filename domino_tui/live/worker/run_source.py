"""What the worker thread looks after: a run of our own, or one that we only watch."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple

from domino_tui.live.worker.frame import Frame
from domino_tui.strip.recorder import Recorder
from engine.run import Run


class News(Enum):
    NONE = auto()
    SOME = auto()  # The next frame will do.
    GREAT = auto()  # Every pane should show it now.


class Turn(NamedTuple):
    news: News
    rest_seconds: float
    words: str = ""  # For the user.


class RunSource(ABC):
    recorder: Recorder
    simulation: Run
    problem = ""  # What is wrong with its file, for as long as that lasts.

    @abstractmethod
    def begin(self) -> None:
        """Called once, before all else. The engine may still be running as plain Python."""

    def speed_up(self) -> None:  # noqa: B027
        """Called once, when the engine has been compiled."""

    @abstractmethod
    def take_turn(self) -> Turn:
        """Do what is due, briefly, so that no key waits for long. An InputError or RunError is told to the user."""

    def stand_by(self) -> Turn:
        """The same while a replay is shown: look after the files, and take no steps."""
        return self.take_turn()

    def hold(self) -> None:  # noqa: B027
        """Called when a replay begins, and when it ends."""

    @abstractmethod
    def frame(self) -> Frame: ...
