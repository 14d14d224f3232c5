"""A chart as lines of characters. This is the only importer of plotext.

plotext raises on infinities, equal limits and logs of zero, takes seconds over a far point, and has
one global figure. So it is given only finite, thinned values, inside limits chosen here, under a lock.
"""

import re
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotext

from domino_tui.charts.base import Chart, Layer
from domino_tui.drawing import axes
from domino_tui.drawing.picture import Line
from domino_tui.text import glyphs
from engine.arrays import Floats

MIN_WIDTH, MIN_HEIGHT = 12, 3

_FIGURE = threading.Lock()
# plotext is given a role's number as its colour, and the role is read back from its output.
_ROLES = ("muted", "measured", "theory", "third", "fourth", "avalanche", "text")
_RUN = re.compile(r"(?:\x1b\[38;5;(\d+)m)?([^\x1b]+)")
# A point is a square at the bottom, middle or top of its cell: a whole row is too coarse a step.
_SQUARES = "▄■▀"
_ASCII_MARKERS = {"line": ".", "dashes": "-", "points": "o", "bars": "|"}
_KEYS = {"line": "──", "dashes": "--", "points": "■", "bars": "│"}


@dataclass(frozen=True)
class _Points:
    """A series as it is plotted. NaN breaks a line; `low` and `high` are the ends of the error bars."""

    layer: Layer
    x: Floats
    y: Floats
    low: Floats
    high: Floats


def _ascii_marker(layer: Layer) -> str:
    return "*" if layer.kind == "line" and layer.role == "measured" and layer.named else _ASCII_MARKERS[layer.kind]


def legend(chart: Chart, plain: bool) -> list[Line]:
    """An entry for each named layer, the measured ones first. The frame's corner names the theory."""
    named = sorted(
        (each for each in chart.layers if each.named), key=lambda each: each.role not in ("measured", "text")
    )
    shown = [each for each in named if each.role == "text" or (len(each.x) and each.label != chart.source)]
    return [
        [
            (
                each.marker or (_ascii_marker(each) * len(_KEYS[each.kind]) if plain else _KEYS[each.kind]),
                each.role,
            ),
            (f" {each.label}", "muted"),
        ]
        for each in shown
    ]


def draw(chart: Chart, width: int, height: int, plain: bool) -> list[Line]:
    """The chart with its axes and ticks; no lines at all if there is nothing to draw or no room."""
    plotted = [points for layer in chart.layers if (points := _transformed(chart, layer))]
    if not plotted or width < MIN_WIDTH or height < MIN_HEIGHT:
        return []
    ruled = height >= 9
    rows = height - 1 - ruled
    y_low, y_high = _extent([each.y for each in plotted], chart.y_range, chart.log_y)
    if not chart.log_y:
        # Error bars widen the axis, but one long bar must not flatten everything else.
        reach = (y_high - y_low) / 3 or np.inf
        bars = [np.clip(end, y_low - reach, y_high + reach) for each in plotted for end in (each.low, each.high)]
        y_low, y_high = _extent(bars, (y_low, y_high), False)
    y = axes.vertical(y_low, y_high, rows, chart.log_y)
    columns = width - max(map(len, y.labels), default=0) - 1
    if columns < 4:
        return []
    x_extent = _extent([each.x for each in plotted], tuple(x - chart.origin for x in chart.x_range), chart.log_x)
    x = axes.horizontal(*x_extent, columns, chart.log_x, whole=chart.whole_x)

    with _FIGURE:
        plotext.clear_figure()
        plotext.limit_size(False, False)
        plotext.plot_size(width, height)
        plotext.theme("clear")
        plotext.xaxes(ruled, False)
        plotext.yaxes(True, False)
        plotext.xlim(x.low, x.high)
        plotext.ylim(y.low, y.high)
        plotext.xticks(x.ticks, x.labels)
        plotext.yticks(y.ticks, y.labels)
        for points in plotted:
            _add(points, x, y, columns, rows, plain)
        text = plotext.build().replace("\x1b[0m", "\x1b")
    return [_spans(glyphs.flatten(line) if plain else line) for line in text.split("\n")[:height]]


def _spans(line: str) -> Line:
    spans: Line = []
    for colour, text in _RUN.findall(line):
        role = _ROLES[int(colour or 0)]
        # Blanks take any colour, and each change of colour costs some thirty bytes on the wire.
        if spans and (spans[-1][1] == role or text.isspace()):
            spans[-1] = (spans[-1][0] + text, spans[-1][1])
        else:
            spans.append((text, role))
    return spans


def _transformed(chart: Chart, layer: Layer) -> _Points | None:
    def scaled(values: Any, log: bool) -> Floats:
        values = np.log10(values) if log else np.asarray(values, dtype=float)
        return np.where(np.abs(values) < 1e300, values, np.nan)

    error = 0 if layer.error is None else np.nan_to_num(layer.error, posinf=0)
    with np.errstate(all="ignore"):
        x = scaled(layer.x - chart.origin, chart.log_x)
        y, low, high = (
            np.where(np.isnan(x), np.nan, scaled(layer.y + side * error, chart.log_y)) for side in (0, -1, 1)
        )
    return None if np.isnan(y).all() else _Points(layer, np.where(np.isnan(y), np.nan, x), y, low, high)


def _extent(arrays: list[Floats], wanted: tuple[float, ...], log: bool) -> tuple[float, float]:
    values = np.concatenate([*arrays, np.log10(wanted) if log else wanted])
    return float(np.nanmin(values)), float(np.nanmax(values))


def _add(points: _Points, x: axes.Axis, y: axes.Axis, columns: int, rows: int, plain: bool) -> None:
    """Plot one layer. Places are worked out in cells, from the middle of the lowest left one."""
    layer, known = points.layer, np.isfinite(points.y)
    across = (points.x - x.low) / (x.high - x.low) * (columns - 1)
    up, low, high = (
        np.clip((each - y.low) / (y.high - y.low), 0, 1) * (rows - 1) for each in (points.y, points.low, points.high)
    )
    marker = layer.marker or (_ascii_marker(layer) if plain else "braille")

    def put(us: Any, vs: Any, glyph: str | list[str], **options: bool) -> None:
        # plotext spreads the limits over braille dots, not cells, which would shift curves against points.
        fine = glyph == "braille"
        u = (2 * np.asarray(us) + 0.5) / (2 * columns - 1) if fine else np.asarray(us) / (columns - 1)
        v = (4 * np.asarray(vs) + 1.5) / (4 * rows - 1) if fine else np.asarray(vs) / (rows - 1)
        if len(u):
            xs, ys = (x.low + u * (x.high - x.low)).tolist(), (y.low + v * (y.high - y.low)).tolist()
            method = plotext.plot if options.pop("joined", False) else plotext.scatter
            method(xs, ys, marker=glyph, color=_ROLES.index(layer.role), **options)

    if layer.kind == "points":
        chosen = _spaced(across, known)
        for i in chosen[high[chosen] - low[chosen] > 1.5]:
            put([across[i]] * 2, [low[i], high[i]], "│", joined=True)
        heights = np.rint(3 * (up[chosen] - np.floor(up[chosen] + 0.5))).clip(-1, 1).astype(int)
        put(
            across[chosen],
            up[chosen],
            [_SQUARES[height + 1] for height in heights] if marker == "braille" else marker,
        )
    elif layer.kind == "bars":
        put(*_thinned(across[known], up[known], 2), marker, fillx=True)
    else:
        # A line breaks where values are missing, if the break is wide enough to see.
        kept = np.flatnonzero(known)
        for piece in np.split(kept, np.flatnonzero((np.diff(kept) > 1) & (np.diff(across[kept]) > 1)) + 1):
            us, vs = across[piece], up[piece]
            if layer.kind == "line":
                put(*_thinned(us, vs, 1 if plain else 2), marker, joined=True)
            else:
                put(*_dashed(us, vs), marker)


def _spaced(across: Floats, known: np.ndarray) -> np.ndarray:
    """The points to draw: those that leave a cell free between them, for a curve to show through."""
    chosen: list[int] = []
    for i in np.flatnonzero(known).tolist():
        if not chosen or abs(np.floor(across[i] + 0.5) - np.floor(across[chosen[-1]] + 0.5)) >= 2:
            chosen.append(i)
    return np.array(chosen)


def _dashed(us: Floats, vs: Floats) -> tuple[Floats, Floats]:
    along = np.append(0, np.cumsum(np.hypot(np.diff(us), 2 * np.diff(vs))))
    places = np.arange(0.25, along[-1], 0.5)
    # A level line lies across a layer, and must leave most of it to be seen.
    places = places[(places + 0.5) % 3 < (2 if np.ptp(vs) else 1)]
    return np.interp(places, along, us), np.interp(places, along, vs)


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
