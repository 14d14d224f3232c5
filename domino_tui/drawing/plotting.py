"""Layers into the cells of a plot's canvas. This is the only importer of plotext.

plotext raises on infinities, equal limits and logs of zero, takes seconds over a far point, drops ticks as it
likes, and has one global figure. So it is given only finite, thinned places on a bare canvas, under a lock.
"""

import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import plotext

from domino_tui.charts.base import Layer
from domino_tui.drawing.picture import Line
from engine.arrays import Floats, Ints

_FIGURE = threading.Lock()
# plotext is given a layer's number as its colour, and that is read back from its output.
_RUN = re.compile(r"(?:\x1b\[38;5;(\d+)m)?([^\x1b]+)")
_BRAILLE = "braille"
# A whole row is too coarse a step, so a point has a glyph for the bottom, the middle and the top of a cell.
_SQUARES = "▄■▀"
_EIGHTHS = "▁▂▃▄▅▆▇█"
# In Unicode and in ASCII. A theory is a heavy line where it holds, so no two curves differ by colour alone.
_KEYS = {"line": ("──", "**"), "spikes": ("│", "|"), "bars": ("▆", "#"), "points": ("■", "o")}
_THEORY_KEYS, _ROUGH_KEYS, _OTHER_CURVE_KEYS = ("━━", "=="), ("──", ".."), ("──", "++")
_WIDEST_BAR = 3
_BACK_TO_FRONT = ("spikes", "line", "bars", "points")


@dataclass(frozen=True)
class Placed:
    """A layer in cells, counted from the middle of the lowest left one. NaN is missing or off the canvas."""

    layer: Layer
    across: Floats
    up: Floats  # A line may leave the canvas between its points, and is cut as it is drawn.
    low: Floats  # The ends of the error bars.
    high: Floats
    unsure: np.ndarray  # Points that rest on very few events.


class Canvas(NamedTuple):
    lines: list[Line]
    visible: list[Layer]  # Those that nothing covers entirely.
    has_unsure_points: bool


class _Stroke(NamedTuple):
    across: Any
    up: Any
    glyph: str | list[str]
    dim: bool = False


def key_of(layer: Layer, plain: bool) -> str:
    """How a layer looks in the legend."""
    if layer.marker:
        return "x" if plain and not layer.marker.isascii() else layer.marker
    if layer.kind == "line" and layer.computed:
        return (_THEORY_KEYS if layer.is_theory else _OTHER_CURVE_KEYS)[plain]
    return _KEYS[layer.kind][plain]


def unsure_glyph(plain: bool) -> str:
    return "?" if plain else "□"


def paint(layers: list[Placed], columns: int, rows: int, plain: bool, cursor: tuple[float, float] | None) -> Canvas:
    """`cursor` is a place in cells."""
    # A kept run's points lie under the present one's, and a theory's line under the others.
    layers = sorted(
        layers,
        key=lambda each: (_BACK_TO_FRONT.index(each.layer.kind), each.layer.role != "kept", not each.layer.is_theory),
    )
    roles = [*(placed.layer.role for placed in layers), "muted", "text"]
    dim = len(roles)  # A layer's number and this make that of its dim parts.
    roles += [f"dim {role}" for role in roles]
    with _FIGURE:
        plotext.clear_figure()
        plotext.limit_size(False, False)
        plotext.plot_size(columns, rows)
        plotext.theme("clear")
        plotext.frame(False)
        plotext.xticks([])
        plotext.yticks([])
        plotext.xlim(0, 1)
        plotext.ylim(0, 1)
        if cursor:
            _put(_Stroke([cursor[0]] * rows, np.arange(rows), ":" if plain else "┊"), len(layers), columns, rows)
        for number, placed in enumerate(layers):
            for stroke in _strokes(placed, columns, rows, plain):
                _put(stroke, number + dim * stroke.dim, columns, rows)
        if cursor and np.isfinite(cursor[1]):
            _put(_Stroke([cursor[0]], [cursor[1]], "@" if plain else "◆"), len(layers) + 1, columns, rows)
        text = plotext.build().replace("\x1b[0m", "\x1b")

    lines, seen = [], set()
    for line in text.split("\n")[:rows]:
        runs = [(words, int(colour) if colour else len(layers)) for colour, words in _RUN.findall(line)]
        seen |= {number % dim for words, number in runs if not words.isspace()}
        lines.append(_joined([(words, roles[number]) for words, number in runs]))
    visible = [placed.layer for number, placed in enumerate(layers) if number in seen]
    return Canvas(lines, visible, unsure_glyph(plain) in text)


def _joined(runs: Line) -> Line:
    """Blanks take any colour, and each change of colour costs some thirty bytes on the wire."""
    line: Line = []
    for words, role in runs:
        if line and (line[-1][1] == role or words.isspace()):
            line[-1] = (line[-1][0] + words, line[-1][1])
        else:
            line.append((words, role))
    return line


def _put(stroke: _Stroke, colour: int, columns: int, rows: int) -> None:
    across, up = np.asarray(stroke.across, dtype=float), np.asarray(stroke.up, dtype=float)
    if not len(across):
        return
    # plotext spreads the limits over braille dots, not cells, which would shift curves against points.
    wide, high = (2, 4) if stroke.glyph == _BRAILLE else (1, 1)
    x, y = np.floor(wide * (across + 0.5)), np.floor(high * (up + 0.5))
    shown = (x >= 0) & (x < wide * columns) & (y >= 0) & (y < high * rows)
    if isinstance(stroke.glyph, str):  # Each dot once.
        x, y = np.divmod(np.unique((x * high * rows + y)[shown]), high * rows)
    x, y = x / (wide * columns - 1), y / (high * rows - 1)
    plotext.scatter(x.tolist(), y.tolist(), marker=stroke.glyph, color=colour)


def _strokes(placed: Placed, columns: int, rows: int, plain: bool) -> Iterator[_Stroke]:
    layer, known = placed.layer, np.isfinite(placed.up)
    glyph = key_of(layer, plain)[0] if plain or layer.marker else _BRAILLE
    if layer.kind == "points":
        yield from _points(placed, _spaced(placed.across, known), glyph, plain)
    elif layer.kind == "bars":
        yield from _bars(placed, _spaced(placed.across, known), columns, plain)
    elif layer.kind == "spikes":
        across, up = _thinned(placed.across[known], placed.up[known], 2)
        yield _Stroke(*_uprights(across, np.zeros(len(up)), up), glyph)
    else:
        for piece in _unbroken_pieces(placed.across, known):
            yield from _line(placed, piece, rows, glyph)


def _line(placed: Placed, piece: Ints, rows: int, glyph: str) -> Iterator[_Stroke]:
    """One unbroken line. A theory's is heavy, but thin and dim where it is rough."""
    corners = placed.across[piece], placed.up[piece].clip(-2 * rows, 3 * rows)
    is_jagged = len(piece) > 4 * np.ptp(corners[0])
    across, up = _along(*(_thinned(*corners, 2 if glyph == _BRAILLE else 1) if is_jagged else corners))
    if placed.layer.rough is None or is_jagged:
        yield _Stroke(across, up, glyph)
        return
    rough = np.interp(across, corners[0], placed.layer.rough[piece]) > 0.5
    yield _Stroke(across[rough], up[rough], glyph if glyph == _BRAILLE else _ROUGH_KEYS[1][0], dim=True)
    offsets = np.array([[-1 / 8], [1 / 8]] if glyph == _BRAILLE else [[0]])
    yield _Stroke(np.tile(across[~rough], len(offsets)), (up[~rough] + offsets).ravel(), glyph)


def _points(placed: Placed, chosen: Ints, glyph: str, plain: bool) -> Iterator[_Stroke]:
    for i in chosen[placed.high[chosen] - placed.low[chosen] > 1.5]:
        yield _Stroke(*_uprights(placed.across[[i]], placed.low[[i]], placed.high[[i]]), "|" if plain else "│")
    glyphs = _by_height(_SQUARES, placed.up[chosen]) if glyph == _BRAILLE else [glyph] * len(chosen)
    if not placed.layer.marker:
        glyphs = [
            unsure_glyph(plain) if unsure else each for each, unsure in zip(glyphs, placed.unsure[chosen], strict=True)
        ]
    yield _Stroke(placed.across[chosen], placed.up[chosen], glyphs)


def _bars(placed: Placed, chosen: Ints, columns: int, plain: bool) -> Iterator[_Stroke]:
    middles = np.floor(placed.across[chosen] + 0.5).astype(int)
    width = int(np.clip(np.diff(middles).min(initial=columns) - 2, 1, _WIDEST_BAR))
    cells = []
    for middle, up, unsure in zip(middles.tolist(), placed.up[chosen], placed.unsure[chosen], strict=True):
        full, eighths = divmod(max(1, round(8 * (up + 0.5))) - 1, 8)
        stack = ["#"] * (full + 1) if plain else [*"█" * full, _EIGHTHS[eighths]]
        if unsure:
            stack[-1] = unsure_glyph(plain)
        for column in range(max(0, middle - width // 2), min(columns, middle - width // 2 + width)):
            cells += [(column, row, glyph) for row, glyph in enumerate(stack)]
    if cells:
        across, up, glyphs = zip(*cells, strict=True)
        yield _Stroke(across, up, list(glyphs))


def _by_height(glyphs: str, up: Floats) -> list[str]:
    thirds = np.rint(3 * (up - np.floor(up + 0.5))).clip(-1, 1).astype(int)
    return [glyphs[third + 1] for third in thirds]


def _spaced(across: Floats, known: np.ndarray) -> Ints:
    """The points to draw: those that leave a cell free between them, for a curve to show through."""
    cells, chosen = np.floor(across + 0.5).tolist(), list[int]()
    for i in np.flatnonzero(known).tolist():
        if not chosen or abs(cells[i] - cells[chosen[-1]]) >= 2:
            chosen.append(i)
    return np.array(chosen, dtype=np.int64)


def _unbroken_pieces(across: Floats, known: np.ndarray) -> list[Ints]:
    """A line breaks where values are missing, if the break is wide enough to see."""
    kept = np.flatnonzero(known)
    breaks = np.flatnonzero((np.diff(kept) > 1) & (np.diff(across[kept]) > 1)) + 1
    return [piece for piece in np.split(kept, breaks) if len(piece)]


def _along(across: Floats, up: Floats) -> tuple[Floats, Floats]:
    """A place in each column or row of braille dots that the line through these crosses."""
    dots = np.append(0, np.cumsum(np.maximum(2 * np.abs(np.diff(across)), 4 * np.abs(np.diff(up)))))
    places = np.append(np.arange(0, dots[-1], 0.999), dots[-1])
    return np.interp(places, dots, across), np.interp(places, dots, up)


def _uprights(across: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The dots of upright lines."""
    heights = np.arange(low.min(initial=0), high.max(initial=0) + 0.125, 0.25)
    which, height = np.nonzero((heights >= low[:, None] - 0.125) & (heights <= high[:, None] + 0.125))
    return across[which], heights[height]


def _thinned(xs: Floats, ys: Floats, per_cell: int) -> tuple[Floats, Floats]:
    """At most the lowest and the highest value in each column, so that no peak is lost."""
    column = np.floor(xs * per_cell)
    firsts = np.flatnonzero(np.diff(column, prepend=-np.inf))
    if len(xs) <= 2 * len(firsts):
        return xs, ys
    low, high = np.minimum.reduceat(ys, firsts), np.maximum.reduceat(ys, firsts)
    rising = ys[firsts] <= ys[np.append(firsts[1:], len(ys)) - 1]
    ordered = np.column_stack([np.where(rising, low, high), np.where(rising, high, low)])
    return np.repeat(xs[firsts], 2), ordered.ravel()
