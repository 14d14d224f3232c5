"""Drawing the lattice: a line for the whole ring, then a window on it, with cells across and time running down."""

import math
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from domino_tui.charts.strip import Mark, RingLine, StripView
from domino_tui.drawing.captions import caption
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.text.notation import short


class _Symbol(NamedTuple):
    """How a mark is drawn."""

    unicode: str
    ascii: str
    role: str

    def glyph(self, ascii_only: bool) -> str:
        return self.ascii if ascii_only else self.unicode


# No two marks differ by colour alone.
_SYMBOLS: dict[int, _Symbol] = {
    Mark.EMPTY: _Symbol("·", ".", "cell"),
    Mark.SPARSE: _Symbol("░", ":", "cell"),
    Mark.MIXED: _Symbol("▒", "+", "cell"),
    Mark.DENSE: _Symbol("▓", "%", "cell"),
    Mark.OCCUPIED: _Symbol("█", "#", "cell"),
    Mark.DROPPED: _Symbol("▼", "v", "drop"),
    Mark.LOST: _Symbol("×", "x", "lost"),
    Mark.TRIGGER: _Symbol("*", "*", "lost"),
    Mark.OFF_CLUSTER: _Symbol("▲", "^", "bounce"),
    Mark.OFF_EMPTY: _Symbol("○", "o", "rebound"),
}
# The glyphs of the ring's line, from an empty column to a full one.
_FULLNESS = "·▁▂▃▄▅▆▇█"
_ASCII_FULLNESS = ".,:-=+%%#"

# The gutter is the margin on the left, which gives each row's step.
_GUTTER_WIDTH = 14
_MIN_WIDTH_FOR_GUTTER = 70
# A step from this one up is too long for the gutter, which then shows its last nine digits.
_FIRST_SHORTENED_STEP = 10**9
_MIN_HEIGHT_FOR_CAPTION = 3
_MIN_HEIGHT_FOR_RING = 5
_MIN_HEIGHT_FOR_RULER = 14
# On a small ring, a cell is drawn up to this many characters wide.
_MAX_CELL_WIDTH = 3
# The ring's line begins with this where there is no gutter.
_RING_NAME = " ring "
# Besides its name and its columns, the ring's line has two brackets and a percentage.
_RING_EXTRAS_WIDTH = 8
_MIN_RULER_GAP = 4
# In the title, a larger zoom is written with a prefix, such as 1.5M.
_MAX_ZOOM_IN_FULL = 10**5


class Space(NamedTuple):
    """How the room of the strip's pane is shared out."""

    gutter: int  # Its width, which is 0 in a narrow pane.
    has_ring: bool  # Whether there is a line for the whole ring.
    has_ruler: bool  # Whether there is a line of cell numbers.
    has_caption: bool
    columns: int  # Those of the window.
    rows: int
    cell_width: int  # The number of characters in one column of the window.
    ring_columns: int  # Those of the ring's line.

    @classmethod
    def of(cls, room: Room, size: int) -> "Space":
        """Share out this room, for a ring of `size` cells."""
        gutter = _GUTTER_WIDTH if room.width >= _MIN_WIDTH_FOR_GUTTER else 0
        has_ring = room.height >= _MIN_HEIGHT_FOR_RING
        has_ruler = room.height >= _MIN_HEIGHT_FOR_RULER
        has_caption = room.height >= _MIN_HEIGHT_FOR_CAPTION
        other_lines = [has_ring, has_ruler, has_caption].count(True)
        window_width = room.width - gutter
        ring_name_width = max(gutter, len(_RING_NAME))
        return cls(
            gutter,
            has_ring,
            has_ruler,
            has_caption,
            columns=max(1, min(size, window_width)),
            rows=max(1, room.height - other_lines),
            cell_width=min(_MAX_CELL_WIDTH, max(1, window_width // size)),
            ring_columns=max(1, room.width - ring_name_width - _RING_EXTRAS_WIDTH),
        )


def strip(view: StripView, room: Room, size: int, rebounds: bool) -> Picture:
    """Draw the strip of a ring of `size` cells. `rebounds` says whether its rule lets particles rebound."""
    space = Space.of(room, size)
    end = min(size, view.first + space.columns * view.zoom)  # The first cell beyond the window.
    return Picture(
        titles=_titles(view, end, size),
        lines=_lines(view, room, space, end, size),
        corners=_pace_wordings(view),
        legend=_legend(view, room.ascii_only, rebounds),
        footers=["time runs down", "time ↓"],
    )


# The frame


def _titles(view: StripView, end: int, size: int) -> list[str]:
    """Return wordings of which cells the window shows, from the fullest to the briefest."""
    shows_whole_ring = end - view.first >= size
    cells = f"all {size:,} cells" if shows_whole_ring else f"cells {view.first:,}–{end - 1:,}"
    if view.zoom == 1:
        return [f"Lattice, {cells}", cells.capitalize(), f"From {view.first}", "Lattice"]

    zoom = short(view.zoom) if view.zoom > _MAX_ZOOM_IN_FULL else str(view.zoom)
    start = "Whole ring" if shows_whole_ring else f"From {view.first}"
    return [
        f"Lattice, {cells}, {zoom} a column",
        f"{cells}, {zoom} a column".capitalize(),
        f"{start}, {zoom} a column",
        f"{start}, {zoom}/col",
        "Lattice",
    ]


def _pace_wordings(view: StripView) -> list[str]:
    """Return wordings of how many steps lie between two rows. That is a range if it varies."""
    strides = [row.stride for row in view.rows if row.stride]
    shortest = short(min(strides, default=1))
    longest = short(max(strides, default=1))
    steps = longest if shortest == longest else f"{shortest}–{longest}"
    unit = "step" if longest == "1" else "steps"
    return [f"{steps} {unit} a row", f"{steps} {unit}/row"]


def _legend(view: StripView, ascii_only: bool, rebounds: bool) -> list[Line]:
    """Return the legend's entries. Avalanches come first, because the frame must say which of them are marked."""
    names = {
        Mark.LOST: f"avalanche ≥ {view.min_marked_size:,}" if view.min_marked_size > 1 else "avalanche",
        Mark.TRIGGER: "hit",
    }
    # While every step has its own row, the legend names drops and rebounds without waiting for one to show.
    is_step_by_step = all(row.stride <= 1 for row in view.rows)
    marks_in_view = set(b"".join(row.marks for row in view.rows))
    if is_step_by_step or Mark.DROPPED in marks_in_view:
        names[Mark.DROPPED] = "drop"
    if rebounds and (is_step_by_step or Mark.OFF_CLUSTER in marks_in_view):
        names[Mark.OFF_CLUSTER] = "rebound"
    names |= _names_of_states(view)

    entries = []
    for mark, name in names.items():
        symbol = _SYMBOLS[mark]
        entries.append([(symbol.glyph(ascii_only), symbol.role), (f" {name}", "muted")])
    return entries


def _names_of_states(view: StripView) -> dict[Mark, str]:
    """Return the legend's names for the marks that say how full a column is."""
    if view.zoom == 1:
        return {Mark.OCCUPIED: "occupied", Mark.EMPTY: "empty"}
    max_sparse, max_mixed = view.shades
    return {
        Mark.SPARSE: f"≤{max_sparse:.0%}",
        Mark.MIXED: f"≤{max_mixed:.0%}",
        Mark.DENSE: "more",
        Mark.OCCUPIED: "full",
    }


# The lines


def _lines(view: StripView, room: Room, space: Space, end: int, size: int) -> list[Line]:
    """Return the ring's line, the ruler, any break in time, the rows and the caption, as far as there is room."""
    ascii_only = room.ascii_only
    gutter_edge = "|" if ascii_only else "│"

    def gutter(label: str) -> Line:
        if not space.gutter:
            return []
        return [(f"{label:>{_GUTTER_WIDTH - 2}} {gutter_edge}", "muted")]

    lines: list[Line] = []
    if space.has_ring and view.ring:
        name = gutter("whole ring") if space.gutter else [(_RING_NAME, "muted")]
        lines.append([*name, *_ring_line(view.ring, view.first, end, size, ascii_only)])
    if space.has_ruler:
        lines.append([*gutter("step"), (_ruler(view, space, end, size), "muted")])

    rows = view.rows[-space.rows :]
    if view.skipped and len(rows) < space.rows:
        lines.append([*gutter(""), (_time_break(view.skipped, room, room.width - space.gutter), "hint")])
    for row in rows:
        cells = _cells(row.marks[: space.columns], space.cell_width, ascii_only)
        lines.append([*gutter(_step_label(row.step, ascii_only)), *cells])

    if space.has_caption:
        blank_lines = room.height - 1 - len(lines)
        lines += [gutter("") for _ in range(blank_lines)]
        lines.append(caption(view, end, size, room))
    return lines


def _step_label(step: int, ascii_only: bool) -> str:
    """Return a step as the gutter shows it. A long one loses its first digits, which the header still has."""
    if step < _FIRST_SHORTENED_STEP:
        return f"{step:,}"
    ellipsis = "~" if ascii_only else "…"
    return f"{ellipsis}{step % _FIRST_SHORTENED_STEP:011,}"


def _time_break(skipped: int, room: Room, width: int) -> str:
    """Return a dashed rule of this width, which says how many steps are left out."""
    wordings = [f" {skipped:,} steps not shown ", f" {short(skipped)} steps skipped "]
    message = room.fitting(wordings, width - 4)  # That leaves two dashes on either side.
    return message.center(width, "~" if room.ascii_only else "╌")


def _ring_line(ring: RingLine, first: int, end: int, size: int, ascii_only: bool) -> Line:
    """Return how full each part of the ring is, or what has just happened there, and then the ring's density.

    Brackets enclose the window, which runs from the cell `first` to just before `end`.
    """
    opening_column = first // ring.grain
    closing_column = (end - 1) // ring.grain
    levels = _ASCII_FULLNESS if ascii_only else _FULLNESS
    full_level = len(levels) - 1
    cells: Line = []
    for column, (fullness, mark) in enumerate(zip(ring.fullness, ring.marks, strict=True)):
        if column == opening_column:
            cells.append(("[", "key"))
        if mark == Mark.EMPTY:
            # The first and the last glyph are kept for columns that are wholly empty and wholly full.
            level = full_level if fullness == 1 else math.ceil(fullness * (full_level - 1))
            cells.append((levels[level], "muted"))
        else:
            symbol = _SYMBOLS[mark]
            cells.append((symbol.glyph(ascii_only), symbol.role))
        if column == closing_column:
            cells.append(("]", "key"))

    runs = groupby(cells, key=lambda cell: cell[1])  # Neighbours of the same role become one span.
    line = [("".join(glyph for glyph, _ in run), role) for role, run in runs]
    return [*line, (f" {_percent_occupied(ring, size)}%", "muted")]


def _percent_occupied(ring: RingLine, size: int) -> int:
    """Return the ring's density in per cent. It is rounded down, so that only a full ring has 100."""
    cells_in_last_column = size - ring.grain * (len(ring.fullness) - 1)
    occupied = sum(ring.fullness[:-1]) * ring.grain + ring.fullness[-1] * cells_in_last_column
    density = occupied / size
    return math.floor(100 * density + 1e-9)  # The small term allows for rounding errors.


def _ruler(view: StripView, space: Space, end: int, size: int) -> str:
    """Return a line of round cell numbers, each of which begins above its cell."""
    characters_per_number = len(f"{size:,}") + _MIN_RULER_GAP
    spacing = _round_up(characters_per_number * view.zoom / space.cell_width)
    first_round_cell = math.ceil(view.first / spacing) * spacing
    width = space.columns * space.cell_width
    ruler = ""
    for cell in range(first_round_cell, end, spacing):
        column = (cell - view.first) // view.zoom
        longer = ruler.ljust(column * space.cell_width) + f"{cell:,}"
        if len(longer) <= width:
            ruler = longer
    return ruler


def _round_up(value: float) -> int:
    """Return the first of 1, 2, 5, 10, 20, … that is at least `value`."""
    power_of_ten = 1
    while True:
        for digit in (1, 2, 5):
            if digit * power_of_ten >= value:
                return digit * power_of_ten
        power_of_ten *= 10


@lru_cache(maxsize=512)
def _cells(marks: bytes, cell_width: int, ascii_only: bool) -> Line:
    """Return one row of the window. It is cached, because a row is drawn again on every frame while it scrolls."""

    def draw(mark: int) -> str:
        """A shade fills a wide cell. Any other glyph stands once, in its middle."""
        glyph = _SYMBOLS[mark].glyph(ascii_only)
        if Mark.SPARSE <= mark <= Mark.OCCUPIED:
            return glyph * cell_width
        return glyph.center(cell_width)

    runs = groupby(marks, key=lambda mark: _SYMBOLS[mark].role)
    return [("".join(map(draw, run)), role) for role, run in runs]
