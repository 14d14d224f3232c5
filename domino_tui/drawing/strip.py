"""Drawing the lattice: cells across, time running down."""

from functools import lru_cache
from itertools import groupby

from domino_tui.charts.strip import Event, Mark, StripView
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.text.notation import short

# Each mark has a glyph, one for ASCII, and a role. No two differ by colour alone.
_LOOKS: dict[int, tuple[str, str, str]] = {
    Mark.EMPTY: (" ", " ", "cell"),
    Mark.SPARSE: ("░", ".", "cell"),
    Mark.MIXED: ("▒", ":", "cell"),
    Mark.DENSE: ("▓", "%", "cell"),
    Mark.OCCUPIED: ("█", "#", "cell"),
    Mark.DROPPED: ("▼", "v", "drop"),
    Mark.LOST: ("×", "x", "lost"),
    Mark.TRIGGER: ("*", "*", "lost"),
    Mark.OFF_CLUSTER: ("▲", "^", "bounce"),
    Mark.OFF_EMPTY: ("○", "o", "rebound"),
}
_GUTTER = 14
_WIDEST_CELL = 3


def window(room: Room, size: int) -> tuple[int, int]:
    """The cells across and the rows down that fit."""
    return max(1, min(size, room.width - _gutter(room))), max(1, room.height - _has_ruler(room) - (room.height > 2))


def strip(view: StripView, room: Room, size: int, rebounds: bool, idle: str = "") -> Picture:
    """`idle` is shown in place of the rows while there are none."""
    columns, height = window(room, size)
    cell_width = min(_WIDEST_CELL, max(1, (room.width - _gutter(room)) // size))
    end = min(size, view.first + columns * view.zoom)
    rows = view.rows[-height:]

    def margin(words: str) -> Line:
        return [(f"{words:>{_GUTTER - 2}} {'|' if room.plain else '│'}", "muted")] if _gutter(room) else []

    lines = [[*margin("step"), (_ruler(view, columns, cell_width, size), "muted")]] if _has_ruler(room) else []
    for row in rows:
        step = f"{row.step:,}" if row.step < 10**9 else f"{row.step}" if row.step < 10**12 else f"{row.step:.6e}"
        lines.append([*margin(step), *_cells(row.marks[:columns], cell_width, room.plain)])
    lines += room.wrapped(idle, "hint") if not rows else []
    if room.height > 2:
        lines += [margin("")] * (room.height - 1 - len(lines))
        lines.append(_caption(view, room, size))

    strides = [row.stride for row in rows if row.stride] or [1]
    least, most = short(min(strides)), short(max(strides))
    pace = "1 step" if most == "1" else f"{most} steps" if least == most else f"{least}–{most} steps"
    cells = f"cells {view.first:,}–{end - 1:,}" if end - view.first < size else f"all {size:,} cells"
    scale = f", {short(view.zoom) if view.zoom > 10**5 else view.zoom} a column" if view.zoom > 1 else ""
    keys = [(Mark.DROPPED, "drop"), (Mark.TRIGGER, "hit"), (Mark.LOST, "avalanche")]
    if rebounds:
        keys.append((Mark.OFF_CLUSTER, "rebound"))
    keys.append((Mark.OCCUPIED, "occupied"))
    return Picture(
        titles=[
            f"Lattice, {cells}{scale}",
            f"{cells.capitalize()}{scale}",
            f"From {view.first}{scale}",
            "Lattice",
        ],
        lines=lines,
        corners=[f"{pace} a row", f"{pace}/row"],
        legend=[
            [(_LOOKS[mark][1 if room.plain else 0], _LOOKS[mark][2]), (f" {name}", "muted")] for mark, name in keys
        ],
        footers=["time runs down", "time ↓"],
    )


def describe(event: Event, size: int) -> list[str]:
    """Wordings of what a step did."""
    cell = f"cell {event.site:,}"
    if event.change > 0:
        return [f"the particle fell on empty {cell}, and filled it", f"filled empty {cell}"]
    if event.change == 0:
        target = "the cluster at" if event.first else "empty"
        return [f"the particle rebounded from {target} {cell}", f"rebound at {cell}"]
    lost = -event.change
    span = cell if lost == 1 else f"cells {event.first:,}–{(event.first + lost - 1) % size:,}"
    span = "the whole ring" if lost == size else span + (", across the seam" if event.first + lost > size else "")
    return [
        f"the particle hit occupied {cell}: an avalanche of {lost:,} emptied {span}",
        f"hit {cell}: avalanche of {lost:,} ({span})",
        f"hit {cell}: avalanche of {lost:,}",
    ]


def _caption(view: StripView, room: Room, size: int) -> Line:
    if view.event is None:
        return []
    wordings = describe(view.event, size)
    numbered = [f" Step {view.rows[-1].step:,}: {words}" for words in wordings]
    words = room.fitting([*numbered, f" {wordings[-1].capitalize()}"])
    return [(words, "avalanche" if view.event.change < 0 else "text")]


def _gutter(room: Room) -> int:
    return _GUTTER if room.width >= 76 else 0


def _has_ruler(room: Room) -> bool:
    return room.height >= 12


def _ruler(view: StripView, columns: int, cell_width: int, size: int) -> str:
    """Round cell numbers, each beginning above its cell."""
    least = (len(f"{size:,}") + 4) * view.zoom / cell_width
    spacing = next(step for power in range(12) for digit in (1, 2, 5) if (step := digit * 10**power) >= least)
    ruler = ""
    for cell in range(-(-view.first // spacing) * spacing, min(size, view.first + columns * view.zoom), spacing):
        longer = ruler.ljust((cell - view.first) // view.zoom * cell_width) + f"{cell:,}"
        ruler = longer if len(longer) <= columns * cell_width else ruler
    return ruler


@lru_cache(maxsize=512)
def _cells(marks: bytes, cell_width: int, plain: bool) -> Line:
    def drawn(mark: int) -> str:
        """A wide cell is filled by its state, but has an event's glyph only once."""
        glyph = _LOOKS[mark][1 if plain else 0]
        return glyph * cell_width if mark <= Mark.OCCUPIED else glyph.center(cell_width)

    return [("".join(map(drawn, run)), role) for role, run in groupby(marks, key=lambda mark: _LOOKS[mark][2])]
