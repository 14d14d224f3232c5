"""What a pane shows, as text in named roles, and the frame around it."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from domino_tui.text import glyphs

# Pieces of text, each with a role that app.tcss gives a style.
Line = list[tuple[str, str]]


class _Border(NamedTuple):
    top: str  # The two corners.
    bottom: str
    level: str
    side: str


# By whether it is ASCII, and whether the pane has the focus.
_BORDERS = {
    (False, False): _Border("╭╮", "╰╯", "─", "│"),
    (False, True): _Border("┏┓", "┗┛", "━", "┃"),
    (True, False): _Border("++", "++", "-", "|"),
    (True, True): _Border("++", "++", "=", "|"),
}


@dataclass(frozen=True)
class Room:
    """The inside of a pane, and whether it is to be filled with plain ASCII."""

    width: int
    height: int
    plain: bool = False
    cursor: float | None = None  # An enlarged plot has one, near this x; NaN is its middle.
    frame_only: bool = False  # A plot is to be left empty for now.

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
    captions: Sequence[str] = ("",)  # For the line under the page, when this pane is chosen.
    no_theory: str = ""  # Why it lacks a curve that it might have.
    cursor_stops: tuple[float, ...] = ()
    cursor: float | None = None  # The stop that it stands on.

    def framed(self, room: Room, focused: bool) -> list[Line]:
        role = "focus" if focused else "border"
        glyphs = _BORDERS[room.plain, focused]

        def rule(corners: str, left: Line, right: Line) -> Line:
            inside = [*left, (glyphs.level * (room.width - length(left) - length(right)), role), *right]
            return [(corners[0], role), *fitted(inside, room.width), (corners[1], role)]

        def beside(wordings: Sequence[str], taken: int) -> str:
            return room.fitting(wordings, room.width - 2 - taken)

        title = beside(self.titles, length(_padded(room.text(self.corners[-1]), role)))
        corner = beside([*self.corners, ""], length(_padded(title, role)))
        legend = _legend_in_frame(self.legend, room, room.text(self.footers[-1]))
        footer = beside(self.footers, length(legend))
        side = (glyphs.side, role)
        body = [*self.lines[: room.height], *([] for _ in range(room.height - len(self.lines)))]
        return [
            rule(glyphs.top, _padded(title, "title"), _padded(corner, self.corner_role)),
            *([side, *fitted(line, room.width), side] for line in body),
            rule(glyphs.bottom, legend, _padded(footer, "text")),
        ]


def _legend_in_frame(entries: list[Line], room: Room, footer: str) -> Line:
    """The entries that fit beside the footer, as one line. That points are measured is the first to go unsaid."""
    width, gap = room.width - length(_padded(footer, "text")), "  " if room.width > 44 else " "
    entries = [room.line(entry) for entry in entries]
    if len(entries) > 1 and sum(length(entry) + len(gap) for entry in entries) - len(gap) >= width:
        entries = [entry for entry in entries if entry[-1][0] != " measured"]
    line: Line = []
    for entry in entries:
        longer = [*line, (gap if line else " ", "muted"), *entry]
        line = longer if length(longer) <= width else line
    return [*line, (" ", "muted")] if line and length(line) < width else line


def _padded(words: str, role: str) -> Line:
    return [(f" {words} ", role)] if words else []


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
