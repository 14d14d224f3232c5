"""Turning a layer into strokes: the glyphs that draw it, and their positions on the canvas.

Positions are in cells, counted to the right and upwards from the middle of the lowest left cell.
No two kinds of layer differ by colour alone, so that a plot can be read without colour.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from domino_tui.charts.base import Layer
from engine.arrays import Floats, Ints

# In place of a glyph, this asks for braille dots. It is plotext's name for them.
BRAILLE = "braille"
DOTS_PER_COLUMN = 2
DOTS_PER_ROW = 4
_DOT_HEIGHT = 1 / DOTS_PER_ROW
_HALF_A_DOT = _DOT_HEIGHT / 2

# A whole row is too coarse a step, so a point has a glyph for the bottom, the middle and the top of a cell.
_SQUARES = "▄■▀"
# The top of a bar fills from one to eight eighths of its cell.
_EIGHTHS = "▁▂▃▄▅▆▇█"
_MAX_BAR_WIDTH = 3
_GAP_BETWEEN_BARS = 2
# An error bar is drawn if it is longer than this many rows.
_MIN_ERROR_BAR_ROWS = 1.5
# A line is jagged if it has more points than this in each column, and turns up or down more often than a curve would.
_MAX_POINTS_PER_COLUMN = 4
_MAX_TURNS_OF_A_CURVE = 8
_NEGLIGIBLE_RISE = 1e-6  # In rows. Rounding errors in a level line are smaller.
# A dashed line is on for this many cells, and then off for one.
_DASH_CELLS = 2


class _Key(NamedTuple):
    """A sample of a layer for the legend. In ASCII, its first character is also the glyph that draws the layer."""

    unicode: str
    ascii: str


_KEYS_BY_KIND = {
    "line": _Key("──", "**"),
    "spikes": _Key("│", "|"),
    "bars": _Key("▆", "#"),
    "points": _Key("■", "o"),
}
_THEORY_KEY = _Key("━━", "==")
_OTHER_CURVE_KEY = _Key("──", "++")
_REFERENCE_KEY = _Key("──", "--")
_ASCII_ROUGH_GLYPH = "."
_ROUGH_KEY = _Key("┄┄", 2 * _ASCII_ROUGH_GLYPH)


class Position(NamedTuple):
    """A position on the canvas."""

    x: float
    y: float


@dataclass(frozen=True)
class Placed:
    """A layer with the positions of its points on the canvas."""

    layer: Layer
    x: Floats
    # NaN for a point that is missing or off the canvas. Only a line keeps its points above and below the canvas,
    # so that it can be cut at the edge.
    y: Floats
    error_low: Floats  # The ends of the error bars.
    error_high: Floats
    has_few_events: NDArray[np.bool_]  # Whether each point rests on very few events.


class Stroke(NamedTuple):
    """Positions to paint in one colour."""

    x: Any
    y: Any
    glyph: str | list[str]  # BRAILLE, or one character for all positions, or a character for each.
    dim: bool = False


def legend_key(layer: Layer, ascii_only: bool) -> str:
    """Return a sample of how a layer looks. With `ascii_only`, it is in ASCII."""
    if layer.marker:
        return "x" if ascii_only and not layer.marker.isascii() else layer.marker
    key = _KEYS_BY_KIND[layer.kind]
    if layer.kind == "line" and layer.computed:
        key = _key_of_a_curve(layer)
    elif layer.is_second_line:
        key = _OTHER_CURVE_KEY
    return key.ascii if ascii_only else key.unicode


def _key_of_a_curve(curve: Layer) -> _Key:
    """Return the sample of a computed curve, which is heavy only if some of the curve is."""
    if not curve.is_theory:
        return _OTHER_CURVE_KEY
    if curve.rough is None:
        return _REFERENCE_KEY
    return _THEORY_KEY if curve.heavy.any() else _ROUGH_KEY


def few_events_glyph(ascii_only: bool) -> str:
    """Return the glyph of a point that rests on very few events."""
    return "?" if ascii_only else "□"


def cursor_line(cursor: Position, rows: int, ascii_only: bool) -> Stroke:
    """Return the vertical line through the cursor."""
    return Stroke([cursor.x] * rows, np.arange(rows), ":" if ascii_only else "┊")


def cursor_point(cursor: Position, ascii_only: bool) -> Stroke:
    """Return the mark on the point at which the cursor stands."""
    return Stroke([cursor.x], [cursor.y], "@" if ascii_only else "◆")


def of_layer(placed: Placed, columns: int, rows: int, ascii_only: bool) -> Iterator[Stroke]:
    """Yield the strokes that draw a layer on a canvas of this size, from back to front."""
    layer = placed.layer
    is_known = np.isfinite(placed.y)
    glyph = legend_key(layer, ascii_only)[0] if ascii_only or layer.marker else BRAILLE
    if layer.kind == "points":
        yield from _points(placed, _spaced_apart(placed.x, is_known), glyph, ascii_only)
    elif layer.kind == "bars":
        yield from _bars(placed, _spaced_apart(placed.x, is_known), columns, ascii_only)
    elif layer.kind == "spikes":
        x, tops = _keep_peaks(placed.x[is_known], placed.y[is_known], DOTS_PER_COLUMN)
        yield _vertical_lines(x, np.zeros(len(tops)), tops, glyph)
    else:
        for indices in _unbroken_stretches(placed, rows):
            yield from _line(placed, indices, rows, glyph)


def joining_line(placed: Placed, rows: int, ascii_only: bool) -> Iterator[Stroke]:
    """Yield the thin line through the points of a layer that asks for one."""
    if not placed.layer.joined:
        return
    for indices in _unbroken_stretches(placed, rows):
        x, y = _trace_line(placed.x[indices], placed.y[indices])
        yield Stroke(x, y, _ASCII_ROUGH_GLYPH if ascii_only else BRAILLE, dim=True)


# Lines and spikes


def _unbroken_stretches(placed: Placed, rows: int) -> list[Ints]:
    """Return the indices of each stretch of a line.

    It breaks where values are missing over more than a column, and at a pole: there it leaps from beyond one edge of
    the canvas to beyond the other.
    """
    known = np.flatnonzero(np.isfinite(placed.y))
    skips_values = np.diff(known) > 1
    is_wide = np.diff(placed.x[known]) > 1
    is_above = placed.y[known] > rows
    is_below = placed.y[known] < -1
    has_pole = (is_above[:-1] & is_below[1:]) | (is_below[:-1] & is_above[1:])
    stretch_starts = np.flatnonzero((skips_values & is_wide) | has_pole) + 1
    return [stretch for stretch in np.split(known, stretch_starts) if len(stretch)]


def _line(placed: Placed, indices: Ints, rows: int, glyph: str) -> Iterator[Stroke]:
    """Yield the line through these points. A theory's is heavy where it holds, and thin and dim where it is rough.

    A jagged line is thinned to its peaks, and is never heavy.
    """
    is_braille = glyph == BRAILLE
    corner_x = placed.x[indices]
    # The line gets a position in every row of dots that it crosses, so it must not run far off the canvas.
    corner_y = placed.y[indices].clip(-2 * rows, 3 * rows)
    is_jagged = _is_jagged(corner_x, corner_y)
    if is_jagged:
        corner_x, corner_y = _keep_peaks(corner_x, corner_y, DOTS_PER_COLUMN if is_braille else 1)
    x, y = _trace_line(corner_x, corner_y)
    if placed.layer.is_second_line:
        x, y = _dashes(x, y)
    if placed.layer.rough is None:
        yield Stroke(x, y, glyph)
        return
    if is_jagged:
        yield Stroke(x, y, glyph, dim=not placed.layer.heavy.any())
        return

    is_rough = np.interp(x, corner_x, ~placed.layer.heavy[indices]) > 0
    yield Stroke(x[is_rough], y[is_rough], BRAILLE if is_braille else _ASCII_ROUGH_GLYPH, dim=True)
    trusted_x = x[~is_rough]
    trusted_y = y[~is_rough]
    if is_braille:  # A heavy line is two dots thick.
        trusted_x = np.concatenate([trusted_x, trusted_x])
        trusted_y = np.concatenate([trusted_y - _HALF_A_DOT, trusted_y + _HALF_A_DOT])
    yield Stroke(trusted_x, trusted_y, glyph)


def _is_jagged(x: Floats, y: Floats) -> bool:
    """Return whether a line goes up and down within its columns, as a noisy series does and a smooth curve does not."""
    is_dense = len(x) > _MAX_POINTS_PER_COLUMN * np.ptp(x)
    rises = np.diff(y)
    goes_up = rises[np.abs(rises) > _NEGLIGIBLE_RISE] > 0
    turns = np.count_nonzero(np.diff(goes_up))
    return bool(is_dense and turns > _MAX_TURNS_OF_A_CURVE)


def _trace_line(corner_x: Floats, corner_y: Floats) -> tuple[Floats, Floats]:
    """Return x and y of a position in each column and each row of dots that the line through these corners crosses."""
    dots_across = DOTS_PER_COLUMN * np.abs(np.diff(corner_x))
    dots_up = DOTS_PER_ROW * np.abs(np.diff(corner_y))
    corner_distances = np.append(0, np.cumsum(np.maximum(dots_across, dots_up)))
    total = corner_distances[-1]
    # The steps are just under one dot long, so that none is skipped.
    distances = np.append(np.arange(0, total, 0.999), total)
    return np.interp(distances, corner_distances, corner_x), np.interp(distances, corner_distances, corner_y)


def _dashes(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the positions of a line without its gaps. Each gap is a whole cell, so that a line under it shows."""
    enters_a_cell = (np.diff(np.floor(x + 0.5)) != 0) | (np.diff(np.floor(y + 0.5)) != 0)
    cell_numbers = np.append(0, np.cumsum(enters_a_cell))
    is_in_a_dash = cell_numbers % (_DASH_CELLS + 1) < _DASH_CELLS
    return x[is_in_a_dash], y[is_in_a_dash]


def _vertical_lines(x: Floats, bottoms: Floats, tops: Floats, glyph: str) -> Stroke:
    """Return a vertical line at each x, with a position in every row of dots from its bottom to its top."""
    heights = np.arange(bottoms.min(initial=0), tops.max(initial=0) + _HALF_A_DOT, _DOT_HEIGHT)
    is_on_line = (heights >= bottoms[:, None] - _HALF_A_DOT) & (heights <= tops[:, None] + _HALF_A_DOT)
    line_indices, height_indices = np.nonzero(is_on_line)
    return Stroke(x[line_indices], heights[height_indices], glyph)


def _keep_peaks(x: Floats, y: Floats, bins_per_column: int) -> tuple[Floats, Floats]:
    """Thin a dense series to its lowest and highest value in each bin of x, so that no peak is lost."""
    bins = np.floor(x * bins_per_column)
    bin_starts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
    if len(x) <= 2 * len(bin_starts):
        return x, y
    bin_ends = np.append(bin_starts[1:], len(y)) - 1
    lowest = np.minimum.reduceat(y, bin_starts)
    highest = np.maximum.reduceat(y, bin_starts)
    # Where the series rises across a bin, its lowest value comes first.
    is_rising = y[bin_starts] <= y[bin_ends]
    first = np.where(is_rising, lowest, highest)
    second = np.where(is_rising, highest, lowest)
    return np.repeat(x[bin_starts], 2), np.column_stack([first, second]).ravel()


# Points and bars


def _spaced_apart(x: Floats, is_known: NDArray[np.bool_]) -> Ints:
    """Return the indices of the points to draw. They leave a column free between them, for a curve to show through."""
    columns = np.floor(x + 0.5).tolist()
    chosen: list[int] = []
    for index in np.flatnonzero(is_known).tolist():
        if not chosen or abs(columns[index] - columns[chosen[-1]]) >= 2:
            chosen.append(index)
    return np.array(chosen, dtype=np.int64)


def _points(placed: Placed, indices: Ints, glyph: str, ascii_only: bool) -> Iterator[Stroke]:
    """Yield the error bars of these points, and then the points. With BRAILLE as the glyph, they are squares."""
    bar_lengths = placed.error_high[indices] - placed.error_low[indices]
    for index in indices[bar_lengths > _MIN_ERROR_BAR_ROWS]:
        one = slice(index, index + 1)
        yield _vertical_lines(placed.x[one], placed.error_low[one], placed.error_high[one], "|" if ascii_only else "│")

    y = placed.y[indices]
    glyphs = _squares(y) if glyph == BRAILLE else [glyph] * len(indices)
    if not placed.layer.marker:
        for position in np.flatnonzero(placed.has_few_events[indices]):
            glyphs[position] = few_events_glyph(ascii_only)
    yield Stroke(placed.x[indices], y, glyphs)


def _squares(y: Floats) -> list[str]:
    """Return the square for each height, according to the third of its cell in which that lies."""
    above_middle = y - np.floor(y + 0.5)
    thirds = np.rint(3 * above_middle).clip(-1, 1).astype(int)
    return [_SQUARES[third + 1] for third in thirds]


def _bars(placed: Placed, indices: Ints, columns: int, ascii_only: bool) -> Iterator[Stroke]:
    """Yield one stroke with the bars of these points, if there are any. All bars are equally wide."""
    middles = np.floor(placed.x[indices] + 0.5).astype(int)
    closest = np.diff(middles).min(initial=columns)
    width = int(np.clip(closest - _GAP_BETWEEN_BARS, 1, _MAX_BAR_WIDTH))

    x: list[int] = []
    y: list[int] = []
    glyphs: list[str] = []
    for middle, index in zip(middles.tolist(), indices, strict=True):
        stack = _bar_glyphs(placed.y[index], placed.has_few_events[index], ascii_only)
        left = middle - width // 2
        for column in range(max(0, left), min(columns, left + width)):
            x += [column] * len(stack)
            y += range(len(stack))
            glyphs += stack
    if glyphs:
        yield Stroke(x, y, glyphs)


def _bar_glyphs(top: float, has_few_events: bool, ascii_only: bool) -> list[str]:
    """Return the glyphs of one column of a bar, from the bottom up. A bar is at least an eighth of a cell high."""
    eighths = max(1, round(8 * (top + 0.5)))
    full_cells, top_index = divmod(eighths - 1, 8)
    stack = ["#"] * (full_cells + 1) if ascii_only else ["█"] * full_cells + [_EIGHTHS[top_index]]
    if has_few_events:
        stack[-1] = few_events_glyph(ascii_only)
    return stack
