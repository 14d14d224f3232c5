"""What passes from the run thread to the UI thread."""

import math
from dataclasses import dataclass
from enum import Enum

from domino_tui.charts.scene import ProvisionalClusters
from domino_tui.charts.strip import StripView
from domino_tui.saves.status import JobStatus
from engine import Snapshot


class Activity(Enum):
    """What the run, or the replay, is doing. The header shows the value."""

    STARTING = "starting"
    PAUSED = "paused"
    RUNNING = "running"
    JUMPING = "jumping"
    SEEKING = "seeking"  # Looking for the next avalanche.
    WATCHING = "watching"  # Following the checkpoint of another process.
    GOING_TO_STEP = "going there"  # Finding the lattice at which a replay begins.


@dataclass(frozen=True)
class Frame:
    """All that the screen shows at one moment. Nothing in it changes afterwards, so any thread may read it."""

    snapshot: Snapshot  # The run's statistics. A replay leaves them as they were.
    strip: StripView
    activity: Activity
    speed: float = math.nan  # The chosen steps per second, which are infinite at full speed.
    measured_speed: float = math.nan
    progress: float = 0.0  # The share that is done of a jump, or of the way to a replay's step.
    sought_size: int = 1  # While seeking, the size of the smallest avalanche that will end the search.
    provisional: ProvisionalClusters | None = None  # Shown while the run has too few statistics.
    replay_step: int | None = None  # The step that a replay is at or is going to. None outside a replay.
    job: JobStatus | None = None  # The status of the job that writes a watched run.
