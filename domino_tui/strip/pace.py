"""How fast the run should go, and how fast it does."""

import math
import time
from collections import deque

from domino_tui.text.presets import WHOLE_RING
from engine import Rule

# A slower screen gets several rows in a frame; a faster one, more rows.
_LEAST_ROWS_A_SECOND = 10
# The speeds that + and − step through: 1, 2, 5, 10, … 2·10⁸.
_LADDER = [digit * 10.0**power for power in range(9) for digit in (1, 2, 5)][:-1]


# Above this speed, logging every step for the strip would hold the run back, and the strip shows stretches.
_FASTEST_SEEN = 2e7


def natural_speed(size: int, rule: Rule) -> float:
    """Steps a second at which a cell goes through its cycle in five seconds or so: the eye can follow that."""
    wanted = min(rule.slowest_time(size) / 5, max(size / 5, _FASTEST_SEEN / 10))
    return min(_LADDER[2:], key=lambda speed: abs(math.log(speed / wanted)))


def natural_stride(size: int, rule: Rule) -> int:
    return max(1, round(natural_speed(size, rule) / _LEAST_ROWS_A_SECOND))


def natural_zoom(size: int, rule: Rule) -> int:
    """A cell a column, unless the rule's large avalanches would be far wider than any window."""
    return WHOLE_RING if rule.large_avalanche(size) > 200 else 1


class Pace:
    """`natural` is the speed for the eye: the one to leave full speed for, if no other has been chosen."""

    def __init__(self, speed: float, natural: float, fps: float) -> None:
        self.rows_a_second = max(_LEAST_ROWS_A_SECOND, fps)
        self.full = math.isinf(speed)
        self._speed = natural if self.full else speed
        self._natural = natural
        self._samples: deque[tuple[float, int]] = deque(maxlen=round(2 * self.rows_a_second))

    @property
    def speed(self) -> float:
        return math.inf if self.full else self._speed

    @property
    def sees_every_step(self) -> bool:
        return self.speed <= _FASTEST_SEEN

    @property
    def stride(self) -> int:
        """Steps in a row of the strip. If that shows stretches, they are at a pace for the eye."""
        speed = self._speed if self._speed <= _FASTEST_SEEN else self._natural
        return max(1, round(speed / self.rows_a_second))

    @property
    def measured(self) -> float:
        """Steps a second over the last rows, or NaN."""
        if len(self._samples) < 3:
            return math.nan
        (start, first), (end, last) = self._samples[0], self._samples[-1]
        return (last - first) / (end - start) if end > start else math.nan

    def faster(self) -> None:
        if self.full or self._speed >= _LADDER[-1]:
            self.full, self._speed = True, _LADDER[-1]
        else:
            self._speed = next(speed for speed in _LADDER if speed > self._speed)

    def slower(self) -> None:
        present = self._speed
        if self.full:
            present = self.measured if self.measured > 0 else math.inf
        self.full = False
        self._speed = max((speed for speed in _LADDER if speed < present), default=min(present, _LADDER[0]))

    def note(self, step: int) -> None:
        self._samples.append((time.monotonic(), step))

    def forget(self) -> None:
        self._samples.clear()
