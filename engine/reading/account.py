"""What became of each line of a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.text import printable

_LISTED = 500


class Kind(IntEnum):
    ROW = 0
    CONTINUED = 1  # A later line of a quoted cell.
    HEADER = 2
    COMMENT = 3
    BLANK = 4
    EMPTY_ROW = 5  # Blank, where that may stand for a missing value.
    PROSE = 6
    UNASKED = 7
    UNMATCHED = 8
    REPEATED = 9


_REASONS = {
    Kind.PROSE: "not a row",
    Kind.UNASKED: "outside --lines",
    Kind.UNMATCHED: "not chosen by --where",
    Kind.REPEATED: "its time comes again",
}


class LineCounts(NamedTuple):
    """The last five sum to the first."""

    total: int
    data: int
    header: int
    comment: int
    blank: int
    left_out: int


class LeftOut(NamedTuple):
    line: int  # From 1.
    reason: str
    text: str


@dataclass(eq=False)
class Account:
    """A Kind for each line, and the doubts that came up on the way. Each stage adds to it."""

    kinds: NDArray[np.uint8]
    text_of: Callable[[int], str]
    warnings: list[str] = field(default_factory=list)

    def counts(self) -> LineCounts:
        def count(*kinds: Kind) -> int:
            return sum(int(np.count_nonzero(self.kinds == kind.value)) for kind in kinds)

        data, blank = count(Kind.ROW, Kind.CONTINUED), count(Kind.BLANK, Kind.EMPTY_ROW)
        return LineCounts(len(self.kinds), data, count(Kind.HEADER), count(Kind.COMMENT), blank, count(*_REASONS))

    def left_out(self) -> tuple[LeftOut, ...]:
        """The first few hundred for each reason."""
        lines = sorted(
            line for kind in _REASONS for line in np.flatnonzero(self.kinds == kind.value)[:_LISTED].tolist()
        )
        return tuple(LeftOut(line + 1, _REASONS[self.kinds[line]], self.quote(line, 200)) for line in lines)

    def quote(self, line: int, length: int = 40) -> str:
        return printable(self.text_of(line).strip().expandtabs(2)[:length])
