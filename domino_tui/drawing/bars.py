"""The header and footer bars: single lines that drop their least needed parts in order to fit."""

from collections.abc import Sequence
from typing import NamedTuple

from domino_tui.drawing.picture import Line, Room, length

_MARGIN = 1  # Before the first part, in characters.
_GAP = 2  # Between two parts.


class Part(NamedTuple):
    """One item of a bar. When room is short, the parts of the highest `rank` are dropped first."""

    rank: int
    line: Line


def bar(room: Room, left: Sequence[Part], right: Sequence[Part] = ()) -> Line:
    """Return one line with the parts in their order, and with those of `right` pushed to the right edge.

    Empty parts are skipped. Of parts with the same rank, the last is dropped first. One part always stays.
    """
    parts = [Part(rank, room.line(line)) for rank, line in (*left, *right)]
    shown = [index for index, part in enumerate(parts) if part.line]

    def spare_width() -> int:
        """Return the width that the shown parts leave free, besides a margin on either side."""
        return room.width - sum(length(parts[index].line) + _GAP for index in shown)

    # The parts may run into the right margin.
    while len(shown) > 1 and spare_width() < -_MARGIN:
        least_needed = max(reversed(shown), key=lambda index: parts[index].rank)
        shown.remove(least_needed)

    first_on_the_right = next((index for index in shown if index >= len(left)), None)
    line: Line = []
    for index in shown:
        gap = _GAP if line else _MARGIN
        if index == first_on_the_right:
            gap += max(spare_width(), 0)
        line += [(" " * gap, "muted"), *parts[index].line]
    return line


def key(rank: int, keys: str, action: str) -> Part:
    """Return a part that names a key and what it does, such as "q quit"."""
    return Part(rank, [(keys, "key"), (f" {action}", "muted")])


def field(rank: int, name: str, value: str) -> Part:
    """Return a part that gives a named value, such as "seed 1"."""
    return Part(rank, [(f"{name} ", "muted"), (value, "text")])


def plain_text(rank: int, text: str, role: str = "text") -> Part:
    """Return a part that is plain text. If the text is empty, the bar skips it."""
    return Part(rank, [(text, role)] if text else [])
