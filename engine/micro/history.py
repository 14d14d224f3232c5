"""The last steps of a run, which are kept so that they can be shown and undone."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Ints
from engine.micro.tally import Tally

# At least this many steps can be undone.
DEPTH = 10_240
# The history holds the stretch that is being written and two full ones.
# So DEPTH steps remain even after the run has gone up to DEPTH steps ahead and come back.
_MAX_STRETCHES = 3

# The columns of a log, which has a row for each step.
SITE = 0  # The cell that was hit.
FIRST = 1  # The first cell that changed. For a rebound, it is one of the two values below.
CHANGE = 2  # The change of the occupancy: +1 for a fill, −w for an avalanche of w cells, and 0 for a rebound.
_COLUMNS = 3

REBOUND_OFF_EMPTY = 0
REBOUND_OFF_CLUSTER = 1


def new_log(steps: int) -> Ints:
    """Return a log with room for this many steps. Its entries are not initialised."""
    return np.empty((steps, _COLUMNS), dtype=np.int64)


NO_LOG = new_log(0)


@dataclass
class Stretch:
    """Up to DEPTH logged steps, and the tally as it was before them.

    The log is enough to undo the steps on the lattice. Counts cannot be undone, so they are made again by taking
    the steps from this tally onwards.
    """

    tally: Tally
    log: Ints = field(default_factory=lambda: new_log(DEPTH))
    used: int = 0  # The number of rows of the log that hold steps.


class History:
    """The most recent stretches of a run, oldest first. Its length is the number of steps that they hold."""

    def __init__(self) -> None:
        self.stretches: deque[Stretch] = deque(maxlen=_MAX_STRETCHES)

    def __len__(self) -> int:
        return sum(stretch.used for stretch in self.stretches)

    def reserve(self, steps: int, tally: Tally) -> Ints:
        """Return log rows for as many of the next `steps` steps as fit in one stretch. The caller must fill them.

        `tally` is the run's present tally, which is copied if a new stretch begins here.
        """
        if not self.stretches or self.stretches[-1].used == DEPTH:
            self.stretches.append(Stretch(tally.copy()))
        stretch = self.stretches[-1]
        rows = stretch.log[stretch.used : stretch.used + steps]
        stretch.used += len(rows)
        return rows

    def last(self, steps: int) -> Ints:
        """Return the log of the last `steps` steps, or of all that are kept if those are fewer."""
        tails = [_last_rows(stretch.log[: stretch.used], steps) for stretch in self.stretches]
        if not tails:
            return NO_LOG
        return _last_rows(np.concatenate(tails), steps)


def _last_rows(log: Ints, count: int) -> Ints:
    """Return the last `count` rows of a log, or all of them if it has fewer."""
    return log[max(0, len(log) - count) :]
