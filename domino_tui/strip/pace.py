"""How fast the run should go, and how fast it does go.

Speeds are in steps per second. A stride is the number of steps in one row of the strip.
"""

import math
import time
from collections import deque
from typing import NamedTuple

from domino_tui.text.presets import WHOLE_RING
from engine import Rule

# The strip gets at least this many rows per second, so a slower screen shows several new rows in each frame.
# A faster screen shows one.
_MIN_ROWS_PER_SECOND = 10

# The speeds that + and − step through: 1, 2, 5, 10, … 2·10⁸.
_SPEEDS = [digit * 10.0**power for power in range(9) for digit in (1, 2, 5)][:-1]
# Above this speed, logging every step would hold the run back, so the strip shows only stretches of the run.
_MAX_LOGGED_SPEED = 2e7

# The eye can follow a cell that takes about this long to fill and empty again.
_CYCLE_SECONDS = 5
_MIN_NATURAL_SPEED = 5
# Under a slow rule the natural speed stops here, unless the paper's rule would be faster on the same ring.
_MAX_NATURAL_SPEED = _MAX_LOGGED_SPEED / 10

# An avalanche of more cells than this is far wider than any window that has one cell per column.
_WIDE_AVALANCHE_CELLS = 200

# The speed is measured over up to this many seconds' worth of rows.
_MEASURING_SECONDS = 2
_MIN_SAMPLES = 3


def natural_speed(size: int, rule: Rule) -> float:
    """Return a speed that the eye can follow, at which a cell goes through its cycle in about five seconds.

    It is one of the speeds that + and − step through.
    """
    speed_for_this_rule = rule.slowest_time(size) / _CYCLE_SECONDS
    speed_for_the_papers_rule = size / _CYCLE_SECONDS
    limit = max(speed_for_the_papers_rule, _MAX_NATURAL_SPEED)
    wanted = min(speed_for_this_rule, limit)
    candidates = [speed for speed in _SPEEDS if speed >= _MIN_NATURAL_SPEED]
    return min(candidates, key=lambda speed: abs(math.log(speed / wanted)))


def natural_stride(size: int, rule: Rule) -> int:
    """Return the number of steps in a row of the strip at the natural speed."""
    return stride_at(natural_speed(size, rule))


def stride_at(speed: float) -> int:
    """Return the number of steps in a row of the strip at this speed, on a screen of the usual frame rate."""
    return max(1, round(speed / _MIN_ROWS_PER_SECOND))


def natural_zoom(size: int, rule: Rule) -> int:
    """Return the cells per column to start with: one, or the whole ring in view if large avalanches are wide."""
    if rule.large_avalanche(size) > _WIDE_AVALANCHE_CELLS:
        return WHOLE_RING
    return 1


class _Sample(NamedTuple):
    """The step that the run had reached at some time."""

    time: float
    step: int


class Pace:
    """The speed that the user has chosen for a run, and the speed that the run achieves.

    An infinite `speed` means full speed. `natural` is the speed to return to from full speed, if no other has been
    chosen. `fps` is the screen's number of frames per second.
    """

    def __init__(self, speed: float, natural: float, fps: float) -> None:
        self.rows_per_second = max(_MIN_ROWS_PER_SECOND, fps)
        self.is_full_speed = math.isinf(speed)
        self._finite_speed = natural if self.is_full_speed else speed  # It is remembered during full speed.
        self._natural_speed = natural
        self._samples: deque[_Sample] = deque(maxlen=round(_MEASURING_SECONDS * self.rows_per_second))

    @property
    def speed(self) -> float:
        """The chosen speed, which is infinite at full speed."""
        return math.inf if self.is_full_speed else self._finite_speed

    @property
    def logs_every_step(self) -> bool:
        """Whether the speed is low enough for the strip to follow every step."""
        return self.speed <= _MAX_LOGGED_SPEED

    @property
    def stride(self) -> int:
        """The number of steps in a row of the strip.

        At full speed it stays what it was at the last finite speed. If that is too fast to log as well, the
        stretches are shown with the stride of the natural speed.
        """
        speed = self._finite_speed
        if speed > _MAX_LOGGED_SPEED:
            speed = self._natural_speed
        return max(1, round(speed / self.rows_per_second))

    @property
    def measured_speed(self) -> float:
        """The speed over the last few rows, or NaN if there are too few of them."""
        if len(self._samples) < _MIN_SAMPLES:
            return math.nan
        first = self._samples[0]
        last = self._samples[-1]
        if last.time <= first.time:
            return math.nan
        return (last.step - first.step) / (last.time - first.time)

    def faster(self) -> None:
        """Choose the next higher speed. After the highest comes full speed."""
        if self.is_full_speed or self._finite_speed >= _SPEEDS[-1]:
            self.is_full_speed = True
            self._finite_speed = _SPEEDS[-1]
        else:
            self._finite_speed = min(speed for speed in _SPEEDS if speed > self._finite_speed)

    def slower(self) -> None:
        """Choose the next lower speed, if there is one. From full speed, it is the next below the measured speed."""
        current = self.speed
        if self.is_full_speed and self.measured_speed > 0:
            current = self.measured_speed
        lower_speeds = [speed for speed in _SPEEDS if speed < current]
        self._finite_speed = max(lower_speeds, default=current)
        self.is_full_speed = False

    def add_sample(self, step: int) -> None:
        """Record, for the measured speed, that the run is at this step now."""
        self._samples.append(_Sample(time.monotonic(), step))

    def clear_samples(self) -> None:
        """Start measuring the speed afresh."""
        self._samples.clear()
