"""The single lines above and below the panes, which drop their least needed parts to fit."""

from collections.abc import Sequence

from domino_tui.drawing.picture import Line, Room, length


def bar(parts: Sequence[tuple[int, Line]], room: Room, right: int = 0) -> Line:
    """Parts in their order, without those of the highest ranks if need be. The last `right` align right."""
    ranked = [(rank, room.line(part), index >= len(parts) - right) for index, (rank, part) in enumerate(parts) if part]
    while len(ranked) > 1 and sum(length(part) + 2 for _, part, _ in ranked) - 1 > room.width:
        ranked.remove(max(reversed(ranked), key=lambda item: item[0]))
    spare = room.width - sum(length(part) + 2 for _, part, _ in ranked)
    line: Line = []
    for _, part, to_right in ranked:
        line += [(" " * (spare * to_right + (2 if line else 1)), "muted"), *part]
        spare *= not to_right
    return line


def key(keys: str, action: str) -> Line:
    return [(keys, "key"), (f" {action}", "muted")]


def field(name: str, value: str) -> Line:
    return [(f"{name} ", "muted"), (value, "text")]
