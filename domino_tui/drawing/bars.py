"""The single lines above and below the panes, which drop their least needed parts to fit."""

from collections.abc import Sequence
from typing import NamedTuple

from domino_tui.drawing.picture import Line, Room, length

_GAP = 2


class Part(NamedTuple):
    """When room is short, the parts of the highest `rank` are the first to go."""

    rank: int
    line: Line


def bar(room: Room, left: Sequence[Part], right: Sequence[Part] = ()) -> Line:
    """The parts in their order, with those of `right` at the right edge."""
    parts = [Part(rank, room.line(line)) for rank, line in (*left, *right)]
    shown = [index for index, part in enumerate(parts) if part.line]

    def spare() -> int:
        return room.width - sum(length(parts[index].line) + _GAP for index in shown)

    # The last cell of the line may be used too.
    while len(shown) > 1 and spare() < -1:
        shown.remove(max(reversed(shown), key=lambda index: parts[index].rank))
    first_on_the_right = next((index for index in shown if index >= len(left)), None)
    line: Line = []
    for index in shown:
        gap = _GAP if line else 1
        if index == first_on_the_right:
            gap += max(spare(), 0)
        line += [(" " * gap, "muted"), *parts[index].line]
    return line


def key(rank: int, keys: str, action: str) -> Part:
    return Part(rank, [(keys, "key"), (f" {action}", "muted")])


def field(rank: int, name: str, value: str) -> Part:
    return Part(rank, [(f"{name} ", "muted"), (value, "text")])


def words(rank: int, text: str, role: str = "text") -> Part:
    return Part(rank, [(text, role)] if text else [])
