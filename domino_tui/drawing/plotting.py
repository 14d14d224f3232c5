"""Painting strokes onto the cells of a plot's canvas. This is the only module that imports plotext.

plotext is used as a bare canvas, because of these faults:

- It raises on infinities, on equal limits and on the logarithm of zero, and takes seconds over a point that lies far
  outside the limits. So it gets only finite positions, which are already scaled, thinned and on the canvas.
- It drops ticks as it likes. So it draws no axes.
- It has one global figure, which two threads would corrupt. So it is used under a lock.
"""

import re
import threading
from typing import NamedTuple

import numpy as np
import plotext

from domino_tui.charts.base import Layer
from domino_tui.drawing import strokes
from domino_tui.drawing.picture import Line
from domino_tui.drawing.strokes import BRAILLE, DOTS_PER_COLUMN, DOTS_PER_ROW, Placed, Position, Stroke

_FIGURE_LOCK = threading.Lock()
# This matches a run of characters in plotext's output, with the number of its colour if it has one.
_COLOURED_RUN = re.compile(r"(?:\x1b\[38;5;(\d+)m)?([^\x1b]+)")
_RESET_COLOUR = "\x1b[0m"
_KINDS_BACK_TO_FRONT = ("spikes", "line", "bars", "points")


class Canvas(NamedTuple):
    """A painted canvas."""

    lines: list[Line]  # From the top down.
    visible: list[Layer]  # The layers of which something can be seen.
    has_few_events_glyph: bool  # Whether some point is marked as resting on few events.


class _Palette:
    """The colour numbers that plotext is given. They are no real colours, but tell afterwards who painted each cell.

    Layer i has the number i, and the cursor has the next two. Adding `dim_offset` gives the number of a dim stroke.
    """

    def __init__(self, layers: list[Placed]) -> None:
        self.muted = len(layers)  # For the cursor's line, and for blank cells.
        self.text = len(layers) + 1  # For the cursor's point.
        roles = [*(placed.layer.role for placed in layers), "muted", "text"]
        self.dim_offset = len(roles)
        self.roles = roles + [f"dim {role}" for role in roles]  # The role of each number.


def paint(layers: list[Placed], columns: int, rows: int, ascii_only: bool, cursor: Position | None) -> Canvas:
    """Paint the layers and the cursor on a canvas of this size. With `ascii_only`, only ASCII is used."""
    layers = sorted(layers, key=_painting_order)
    palette = _Palette(layers)
    with _FIGURE_LOCK:
        _start_figure(columns, rows)
        if cursor:
            _paint_stroke(strokes.cursor_line(cursor, rows, ascii_only), palette.muted, columns, rows)
        for number, placed in enumerate(layers):  # These come first, so that they cover no point of another layer.
            for stroke in strokes.joining_line(placed, rows, ascii_only):
                _paint_stroke(stroke, number + palette.dim_offset, columns, rows)
        for number, placed in enumerate(layers):
            for stroke in strokes.of_layer(placed, columns, rows, ascii_only):
                colour = number + palette.dim_offset if stroke.dim else number
                _paint_stroke(stroke, colour, columns, rows)
        if cursor and np.isfinite(cursor.y):
            _paint_stroke(strokes.cursor_point(cursor, ascii_only), palette.text, columns, rows)
        output = plotext.build()

    lines, visible_numbers = _read_output(output, rows, palette)
    visible = [placed.layer for number, placed in enumerate(layers) if number in visible_numbers]
    return Canvas(lines, visible, has_few_events_glyph=strokes.few_events_glyph(ascii_only) in output)


def _painting_order(placed: Placed) -> tuple[int, bool, bool, bool]:
    """Return a key that sorts layers from back to front.

    Among layers of one kind, a kept run's lie under the present run's, and a theory's lie under the others,
    except those that are marked `behind`.
    """
    layer = placed.layer
    return _KINDS_BACK_TO_FRONT.index(layer.kind), layer.role != "kept", not layer.behind, not layer.is_theory


def _start_figure(columns: int, rows: int) -> None:
    """Make plotext's figure an empty canvas of this size, on which both coordinates run from 0 to 1."""
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.plot_size(columns, rows)
    plotext.theme("clear")
    plotext.frame(False)
    plotext.xticks([])
    plotext.yticks([])
    plotext.xlim(0, 1)
    plotext.ylim(0, 1)


def _paint_stroke(stroke: Stroke, colour: int, columns: int, rows: int) -> None:
    """Give a stroke to plotext. One that has a glyph for each position must lie on the canvas, and any other is cut."""
    if not len(stroke.x):
        return
    # For braille, plotext spreads its limits over the dots and not over the cells, which would shift curves against
    # points. So each position is rounded to a pixel here, where a pixel is a braille dot or else a whole cell.
    is_braille = stroke.glyph == BRAILLE
    pixels_per_column = DOTS_PER_COLUMN if is_braille else 1
    pixels_per_row = DOTS_PER_ROW if is_braille else 1
    width = pixels_per_column * columns
    height = pixels_per_row * rows
    x = np.floor(pixels_per_column * (np.asarray(stroke.x, dtype=float) + 0.5))
    y = np.floor(pixels_per_row * (np.asarray(stroke.y, dtype=float) + 0.5))

    if isinstance(stroke.glyph, str):
        # plotext's time grows with the number of points, so it gets each pixel once.
        is_on_canvas = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        pixel_numbers = np.unique((x * height + y)[is_on_canvas])
        x, y = np.divmod(pixel_numbers, height)
    plotext.scatter((x / (width - 1)).tolist(), (y / (height - 1)).tolist(), marker=stroke.glyph, color=colour)


def _read_output(output: str, rows: int, palette: _Palette) -> tuple[list[Line], set[int]]:
    """Return plotext's output as lines with roles, and the numbers of the layers that can be seen in it."""
    # Of each reset, the escape character is left in place to end the run before it.
    text_rows = output.replace(_RESET_COLOUR, "\x1b").split("\n")[:rows]
    lines = []
    visible_numbers = set()
    for text_row in text_rows:
        spans = []
        for colour_digits, text in _COLOURED_RUN.findall(text_row):
            colour = int(colour_digits) if colour_digits else palette.muted
            spans.append((text, palette.roles[colour]))
            if not text.isspace():
                visible_numbers.add(colour % palette.dim_offset)
        lines.append(_merge_spans(spans))
    return lines, visible_numbers


def _merge_spans(spans: Line) -> Line:
    """Join each span to the one before it, if it has the same role or is blank.

    Blanks look the same in any colour, and each change of colour costs some thirty bytes on the link.
    """
    line: Line = []
    for text, role in spans:
        if line:
            last_text, last_role = line[-1]
            if role == last_role or text.isspace():
                line[-1] = (last_text + text, last_role)
                continue
        line.append((text, role))
    return line
