"""The log of a run's last steps, from which the strip can be drawn again for any window."""

from collections import deque

import numpy as np

from engine.arrays import Ints
from engine.micro.history import NO_LOG

# At 24 bytes a step.
LONGEST = 500_000


class Tape:
    """An unbroken log of the steps after `start`, up to `end`."""

    def __init__(self, end: int, log: Ints = NO_LOG) -> None:
        self.start, self.end = end - len(log), end
        self._pieces = deque([log])

    def append(self, log: Ints) -> None:
        self._pieces.append(log)
        self.end += len(log)

    def forget_before(self, step: int) -> None:
        """Let go of the steps up to this one, and of any more than LONGEST."""
        step = max(step, self.end - LONGEST)
        while len(self._pieces) > 1 and self.start + len(self._pieces[0]) <= step:
            self.start += len(self._pieces.popleft())

    def rewind_to(self, step: int) -> None:
        """Drop the steps after this one, which lies on the tape."""
        while step < self.end:
            last = self._pieces.pop()
            self.end -= len(last)
            if self.end <= step:
                self.append(last[: step - self.end])

    def whole(self) -> Ints:
        return np.concatenate(self._pieces)
