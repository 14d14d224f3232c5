"""What passes from the worker thread to the screen."""

import math
from dataclasses import dataclass
from enum import Enum

from domino_tui.charts.scene import ProvisionalClusters
from domino_tui.charts.strip import StripView
from domino_tui.saves.status import JobStatus
from engine import Snapshot


class Activity(Enum):
    STARTING = "starting"
    PAUSED = "paused"
    RUNNING = "running"
    JUMPING = "jumping"
    SEEKING = "seeking"
    WATCHING = "watching"
    REACHING = "going there"


@dataclass(frozen=True)
class Frame:
    """All that the screen shows at one moment. Nothing in it changes afterwards."""

    run: Snapshot
    strip: StripView
    activity: Activity
    speed: float = math.nan
    measured_speed: float = math.nan
    done: float = 0.0  # The share of a jump, or of the way to a replay, that lies behind.
    sought: int = 1  # The least size of the avalanche that is being sought.
    provisional: ProvisionalClusters | None = None  # While the run has too few statistics.
    replay_step: int | None = None  # In a replay the strip is at this step, and `run` is left as it was.
    job: JobStatus | None = None  # Of a run that is watched.
