"""Drawing the lattice: a line for the whole ring, then a window on it with cells across and time running down."""

import math
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from domino_tui.charts.strip import Mark, RingLine, StripView
from domino_tui.drawing.captions import caption
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.text.notation import short


class _Look(NamedTuple):
    glyph: str
    ascii: str
    role: str

    def shown(self, plain: bool) -> str:
        return self.ascii if plain else self.glyph


# No two differ by colour alone.
_LOOKS: dict[int, _Look] = {
    Mark.EMPTY: _Look("·", ".", "cell"),
    Mark.SPARSE: _Look("░", ":", "cell"),
    Mark.MIXED: _Look("▒", "+", "cell"),
    Mark.DENSE: _Look("▓", "%", "cell"),
    Mark.OCCUPIED: _Look("█", "#", "cell"),
    Mark.DROPPED: _Look("▼", "v", "drop"),
    Mark.LOST: _Look("×", "x", "lost"),
    Mark.TRIGGER: _Look("*", "*", "lost"),
    Mark.OFF_CLUSTER: _Look("▲", "^", "bounce"),
    Mark.OFF_EMPTY: _Look("○", "o", "rebound"),
}
_FULLNESS, _ASCII_FULLNESS = "·▁▂▃▄▅▆▇█", ".,:-=+%%#"
_GUTTER = 14
_WIDEST_CELL = 3
# The ring's line has its name, two brackets and a percentage beside its columns.
_RING_NAME, _RING_EXTRAS = " ring ", 8


class Space(NamedTuple):
    """How a pane's room is shared out."""

    gutter: int
    has_ring: bool
    has_ruler: bool
    has_caption: bool
    columns: int
    rows: int
    cell_width: int
    ring_columns: int

    @classmethod
    def of(cls, room: Room, size: int) -> "Space":
        gutter = _GUTTER if room.width >= 70 else 0
        has_ring, has_ruler, has_caption = room.height >= 5, room.height >= 14, room.height >= 3
        return cls(
            gutter,
            has_ring,
            has_ruler,
            has_caption,
            columns=max(1, min(size, room.width - gutter)),
            rows=max(1, room.height - sum((has_ring, has_ruler, has_caption))),
            cell_width=min(_WIDEST_CELL, max(1, (room.width - gutter) // size)),
            ring_columns=max(1, room.width - max(gutter, len(_RING_NAME)) - _RING_EXTRAS),
        )


def strip(view: StripView, room: Room, size: int, rebounds: bool) -> Picture:
    space = Space.of(room, size)
    end = min(size, view.first + space.columns * view.zoom)
    rows = view.rows[-space.rows :]

    def margin(words: str) -> Line:
        return (
            [
                (
                    f"{words.replace('…', '~') if room.plain else words:>{_GUTTER - 2}} {'|' if room.plain else '│'}",
                    "muted",
                )
            ]
            if space.gutter
            else []
        )

    lines: list[Line] = []
    if space.has_ring and view.ring:
        name = margin("whole ring") or [(_RING_NAME, "muted")]
        lines.append([*name, *_ring_line(view.ring, view.first, end, size, room.plain)])
    if space.has_ruler:
        lines.append([*margin("step"), (_ruler(view, space, size), "muted")])
    if view.skipped and len(rows) < space.rows:
        lines.append([*margin(""), _break(view.skipped, room, room.width - space.gutter)])
    lines += [
        [*margin(_step(row.step)), *_cells(row.marks[: space.columns], space.cell_width, room.plain)] for row in rows
    ]
    if space.has_caption:
        lines += [margin("") for _ in range(room.height - 1 - len(lines))]
        lines.append(caption(view, end, size, room))
    return Picture(
        _titles(view, end, size), lines, _pace(view), _legend(view, room, rebounds), ["time runs down", "time ↓"]
    )


def _titles(view: StripView, end: int, size: int) -> list[str]:
    cells = f"cells {view.first:,}–{end - 1:,}" if end - view.first < size else f"all {size:,} cells"
    if view.zoom == 1:
        return [f"Lattice, {cells}", cells.capitalize(), f"From {view.first}", "Lattice"]
    zoom = short(view.zoom) if view.zoom > 10**5 else view.zoom
    start = f"From {view.first}" if end - view.first < size else "Whole ring"
    scaled = f"{cells}, {zoom} a column"
    return [f"Lattice, {scaled}", scaled.capitalize(), f"{start}, {zoom} a column", f"{start}, {zoom}/col", "Lattice"]


def _pace(view: StripView) -> list[str]:
    strides = [row.stride for row in view.rows if row.stride] or [1]
    least, most = short(min(strides)), short(max(strides))
    steps = most if least == most else f"{least}–{most}"
    unit = "step" if most == "1" else "steps"
    return [f"{steps} {unit} a row", f"{steps} {unit}/row"]


def _legend(view: StripView, room: Room, rebounds: bool) -> list[Line]:
    """The avalanches come first, as the frame must state which of them are marked."""
    present = set(b"".join(row.marks for row in view.rows))
    names = {
        Mark.LOST: f"avalanche ≥ {view.least_marked:,}" if view.least_marked > 1 else "avalanche",
        Mark.TRIGGER: "hit",
    }
    # While every step has its row, the legend does not wait for one of each kind.
    step_by_step = all(row.stride <= 1 for row in view.rows)
    if step_by_step or Mark.DROPPED in present:
        names[Mark.DROPPED] = "drop"
    if rebounds and (step_by_step or Mark.OFF_CLUSTER in present):
        names[Mark.OFF_CLUSTER] = "rebound"
    if view.zoom == 1:
        names |= {Mark.OCCUPIED: "occupied", Mark.EMPTY: "empty"}
    else:
        sparse, mixed = (f"≤{share:.0%}" for share in view.shades)
        names |= {Mark.SPARSE: sparse, Mark.MIXED: mixed, Mark.DENSE: "more", Mark.OCCUPIED: "full"}
    return [
        [(_LOOKS[mark].shown(room.plain), _LOOKS[mark].role), (f" {name}", "muted")] for mark, name in names.items()
    ]


def _step(step: int) -> str:
    """The header has every digit."""
    return f"{step:,}" if step < 10**9 else f"…{step % 10**9:011,}"


def _break(skipped: int, room: Room, width: int) -> tuple[str, str]:
    words = room.fitting([f" {skipped:,} steps not shown ", f" {short(skipped)} steps skipped "], width - 4)
    return words.center(width, "~" if room.plain else "╌"), "hint"


def _ring_line(ring: RingLine, first: int, end: int, size: int, plain: bool) -> Line:
    """How full each part is, what has just happened there, and the window in brackets."""
    opening, closing = first // ring.grain, (end - 1) // ring.grain
    levels = _ASCII_FULLNESS if plain else _FULLNESS
    cells: Line = []
    for column, (fullness, mark) in enumerate(zip(ring.fullness, ring.marks, strict=True)):
        if column == opening:
            cells.append(("[", "key"))
        if mark == Mark.EMPTY:
            level = len(levels) - 1 if fullness == 1 else math.ceil(fullness * (len(levels) - 2))
            cells.append((levels[level], "muted"))
        else:
            cells.append((_LOOKS[mark].shown(plain), _LOOKS[mark].role))
        if column == closing:
            cells.append(("]", "key"))
    last_width = size - ring.grain * (len(ring.fullness) - 1)
    density = (sum(ring.fullness[:-1]) * ring.grain + ring.fullness[-1] * last_width) / size
    line = [("".join(glyph for glyph, _ in run), role) for role, run in groupby(cells, key=lambda cell: cell[1])]
    return [*line, (f" {math.floor(100 * density + 1e-9)}%", "muted")]


def _ruler(view: StripView, space: Space, size: int) -> str:
    """Round cell numbers, each beginning above its cell."""
    least = (len(f"{size:,}") + 4) * view.zoom / space.cell_width
    spacing = next(step for power in range(12) for digit in (1, 2, 5) if (step := digit * 10**power) >= least)
    ruler = ""
    for cell in range(
        math.ceil(view.first / spacing) * spacing, min(size, view.first + space.columns * view.zoom), spacing
    ):
        longer = ruler.ljust((cell - view.first) // view.zoom * space.cell_width) + f"{cell:,}"
        if len(longer) <= space.columns * space.cell_width:
            ruler = longer
    return ruler


@lru_cache(maxsize=512)
def _cells(marks: bytes, cell_width: int, plain: bool) -> Line:
    def drawn(mark: int) -> str:
        """A wide cell is filled by its state, but has any other glyph only once."""
        glyph = _LOOKS[mark].shown(plain)
        return glyph * cell_width if Mark.SPARSE <= mark <= Mark.OCCUPIED else glyph.center(cell_width)

    return [("".join(map(drawn, run)), role) for role, run in groupby(marks, key=lambda mark: _LOOKS[mark].role)]
