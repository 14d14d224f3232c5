"""What a pane shows, as text in named roles, and the frame around it."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len, set_cell_size

from domino_tui.text import glyphs

# Pieces of text, each with a role that app.tcss gives a style.
Line = list[tuple[str, str]]


@dataclass(frozen=True)
class Room:
    """The inside of a pane, and whether it is to be filled with plain ASCII."""

    width: int
    height: int
    plain: bool = False

    def text(self, words: str) -> str:
        return glyphs.spell(words) if self.plain else words

    def line(self, spans: Line) -> Line:
        return [(self.text(words), role) for words, role in spans]

    def fitting(self, wordings: Iterable[str], width: int | None = None) -> str:
        """The first wording that fits, or else the last."""
        spelled = [self.text(words) for words in wordings]
        return next(
            (words for words in spelled if cell_len(words) <= (self.width if width is None else width)),
            spelled[-1],
        )

    def wrapped(self, words: str, role: str, most: int | None = None) -> list[Line]:
        """A paragraph with a margin of one cell."""
        if self.width < 6 or most == 0:
            return []
        lines = textwrap.wrap(self.text(words), self.width - 2, max_lines=most, placeholder=self.text("…"))
        return [[(f" {line}", role)] for line in lines]


@dataclass(frozen=True)
class Picture:
    """A pane's lines, and what its frame says. Lists of wordings run from the fullest to the briefest."""

    titles: Sequence[str]
    lines: list[Line]
    corners: Sequence[str] = ("",)
    legend: list[Line] = field(default_factory=list)
    footers: Sequence[str] = ("",)
    corner_role: str = "muted"

    def framed(self, room: Room, focused: bool) -> list[Line]:
        border = "focus" if focused else "border"
        glyph = ("++++=|" if focused else "++++-|") if room.plain else ("┏┓┗┛━┃" if focused else "╭╮╰╯─│")

        def rule(corners: str, left: Line, right: Line) -> Line:
            inside = [*left, (glyph[4] * (room.width - length(left) - length(right)), border), *right]
            return [(corners[0], border), *fitted(inside, room.width), (corners[1], border)]

        def padded(words: str, role: str) -> Line:
            return [(f" {words} ", role)] if words else []

        def beside(wordings: Sequence[str], other: str) -> str:
            return room.fitting(wordings, room.width - 2 - (cell_len(other) + 2 if other else 0))

        title = beside(self.titles, room.text(self.corners[-1]))
        legend = [room.line(entry) for entry in self.legend]
        if sum(length(entry) + 1 for entry in legend) + cell_len(room.text(self.footers[-1])) + 2 > room.width:
            legend = [[(words.replace("measured", "data"), role) for words, role in entry] for entry in legend]
        footer = beside(self.footers, " " * sum(length(entry) + 1 for entry in legend[:3]))
        entries: Line = []
        for entry in legend:
            longer = [*entries, ("  " if entries and room.width > 44 else " ", "muted"), *entry]
            entries = longer if length(longer) + length(padded(footer, "")) <= room.width else entries
        if entries and length(entries) + length(padded(footer, "")) < room.width:
            entries.append((" ", "muted"))

        side = (glyph[5], border)
        body = [*self.lines[: room.height], *[[]] * (room.height - len(self.lines))]
        return [
            rule(
                glyph[:2],
                padded(title, "title"),
                padded(beside([*self.corners, ""], title), self.corner_role),
            ),
            *([side, *fitted(line, room.width), side] for line in body),
            rule(glyph[2:4], entries, padded(footer, "text")),
        ]


def length(line: Line) -> int:
    return sum(cell_len(words) for words, _ in line)


def fitted(line: Line, width: int) -> Line:
    """The line cut or padded to exactly this width."""
    spans: Line = []
    for words, role in line:
        size = cell_len(words)
        if size and width > 0:
            spans.append((words if size <= width else set_cell_size(words, width), role))
        width -= size
    return [*spans, (" " * width, "border")] if width > 0 else spans
