"""The log of a run's last steps, from which the strip can be drawn again for any window."""

from collections import deque

import numpy as np

from engine.arrays import Ints
from engine.micro.history import NO_LOG

# The number of steps that a tape keeps. Each takes 24 bytes.
MAX_TAPE_STEPS = 500_000


class Tape:
    """An unbroken log of the steps after `start`, up to and including `end`.

    The log has a row for each step, in the form that `Run.last_steps` describes. It is held in the chunks in
    which it was appended, so that appending copies nothing.
    """

    def __init__(self, end: int, log: Ints = NO_LOG) -> None:
        self.start = end - len(log)
        self.end = end
        self._chunks = deque([log])

    def append(self, log: Ints) -> None:
        """Add the steps that follow `end`."""
        self._chunks.append(log)
        self.end += len(log)

    def trim(self, needed_after: int = 0) -> None:
        """Drop the steps up to `needed_after`, and those before the last MAX_TAPE_STEPS.

        Only whole chunks are dropped, and never the last one, so some of these steps may remain.
        """
        last_to_drop = max(needed_after, self.end - MAX_TAPE_STEPS)
        while len(self._chunks) > 1 and self.start + len(self._chunks[0]) <= last_to_drop:
            oldest = self._chunks.popleft()
            self.start += len(oldest)

    def rewind_to(self, step: int) -> None:
        """Drop the steps after this one, which must lie on the tape."""
        while step < self.end:
            newest = self._chunks.pop()
            self.end -= len(newest)
            if self.end <= step:
                self.append(newest[: step - self.end])

    def to_array(self) -> Ints:
        """Return the whole log as one array, whose first row is step `start` + 1. It must not be changed."""
        chunks = [chunk for chunk in self._chunks if len(chunk)]
        if len(chunks) == 1:
            return chunks[0]
        return np.concatenate(self._chunks)
