"""How fast the run should go, and how fast it does."""

import math
import time
from collections import deque

# A slower screen gets several rows in a frame; a faster one, more rows.
_LEAST_ROWS_A_SECOND = 10
# The speeds that + and − step through: 1, 2, 5, 10, … 2·10⁸.
_LADDER = [digit * 10.0**power for power in range(9) for digit in (1, 2, 5)][:-1]


def natural_speed(size: int) -> float:
    """Steps a second at which a cell is hit every five seconds or so: the eye can follow that."""
    return min(_LADDER[2:], key=lambda speed: abs(math.log(speed * 5 / size)))


class Pace:
    def __init__(self, speed: float, size: int, fps: float) -> None:
        self.rows_a_second = max(_LEAST_ROWS_A_SECOND, fps)
        self.full = math.isinf(speed)
        self._speed = natural_speed(size) if self.full else speed
        self._samples: deque[tuple[float, int]] = deque(maxlen=round(2 * self.rows_a_second))

    @property
    def speed(self) -> float:
        return math.inf if self.full else self._speed

    @property
    def stride(self) -> float:
        """Steps in a row of the strip."""
        return math.inf if self.full else max(1, round(self._speed / self.rows_a_second))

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
