"""The last steps of a run, kept so that they can be shown and taken back."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Ints
from engine.micro.tally import Tally

DEPTH = 10_240

# Columns of a log, which has a row for each step. CHANGE is +1 for a fill, −w for an avalanche that
# starts at cell FIRST, and 0 for a rebound; for a rebound FIRST is 1 if the cell was occupied.
SITE, FIRST, CHANGE = range(3)


def new_log(steps: int) -> Ints:
    return np.empty((steps, 3), dtype=np.int64)


NO_LOG = new_log(0)


@dataclass
class Stretch:
    """Up to DEPTH logged steps, and the tally before them.

    The lattice is undone from the log. Counts cannot be undone, so they are replayed from here.
    """

    tally: Tally
    log: Ints = field(default_factory=lambda: new_log(DEPTH))
    used: int = 0


class History:
    """The stretch being written and two full ones, so that DEPTH steps remain after running ahead and back."""

    def __init__(self) -> None:
        self.stretches: deque[Stretch] = deque(maxlen=3)

    def __len__(self) -> int:
        return sum(stretch.used for stretch in self.stretches)

    def reserve(self, steps: int, tally: Tally) -> Ints:
        """Rows for as many of the next steps as fit in one stretch."""
        if not self.stretches or self.stretches[-1].used == DEPTH:
            self.stretches.append(Stretch(tally.copy()))
        stretch = self.stretches[-1]
        rows = stretch.log[stretch.used : stretch.used + steps]
        stretch.used += len(rows)
        return rows

    def last(self, steps: int) -> Ints:
        """The log of so many steps, or of all that are kept."""
        parts = [stretch.log[max(0, stretch.used - steps) : stretch.used] for stretch in self.stretches]
        rows = np.concatenate(parts) if parts else NO_LOG
        return rows[max(0, len(rows) - steps) :]
