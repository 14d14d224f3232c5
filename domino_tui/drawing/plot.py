"""Drawing a chart: its canvas between its axes, with its legend and its cursor."""

import math
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import Chart, Layer
from domino_tui.drawing import cursor, plotting, scales
from domino_tui.drawing.axes import Axis
from domino_tui.drawing.picture import Line, Picture, Room, length

# From so many lines, a plot spends one on the rule above its x labels.
_RULED_HEIGHT = 9


class _Drawn(NamedTuple):
    lines: list[Line]
    legend: list[Line]
    theory_key: str = ""  # How the theory's curve looks, if it shows.


def plot(chart: Chart, room: Room) -> Picture:
    stops, stop, readings = np.empty(0), None, []
    if room.cursor is not None and len(stops := cursor.stops(chart, max(1, room.width))):
        stop = stops[len(stops) // 2] if math.isnan(room.cursor) else stops[np.argmin(np.abs(stops - room.cursor))]
        readings = _flowed([*cursor.readings(chart, stop), [("← → move", "hint")]], room)[: max(1, room.height // 5)]
    drawn = _Drawn([], []) if room.frame_only else _draw(chart, room, room.height - len(readings), stop)

    titles = [
        f"{chart.title} {chart.y_label}".strip(),
        chart.y_label if len(chart.y_label) > 1 else chart.title.rstrip(","),
    ]
    corners = [""]
    if chart.theory and drawn.theory_key:
        corners = [f"{drawn.theory_key} {chart.theory.tag}", chart.theory.tag, chart.theory.name]
    footers = [chart.relative_label, "from now"] if chart.origin else [chart.x_label]
    return Picture(
        titles,
        [*readings, *drawn.lines] if drawn.lines else [],
        corners,
        [[("no data yet", "muted")]] if chart.waiting else drawn.legend,
        footers if drawn.lines else [""],
        corner_role="theory",
        no_theory=chart.no_theory,
        cursor_stops=tuple(stops.tolist()),
        cursor=stop,
    )


def _flowed(entries: list[Line], room: Room) -> list[Line]:
    """Entries side by side, on as many lines as they need."""
    lines: list[Line] = []
    for entry in map(room.line, entries):
        if lines and length(lines[-1]) + 3 + length(entry) <= room.width:
            lines[-1] += [("   ", "muted"), *entry]
        else:
            lines.append([(" ", "muted"), *entry])
    return lines


def _draw(chart: Chart, room: Room, height: int, stop: float | None) -> _Drawn:
    ruled = height >= _RULED_HEIGHT
    rows = height - (2 if ruled else 1)
    layout = scales.lay_out(chart, room.width, rows)
    if layout is None:
        return _Drawn([], [])
    gutter = room.width - layout.columns - 1
    x_labels = _x_labels(layout.x, layout.columns, gutter + 1)
    if len(x_labels.split()) < 2:
        return _Drawn([], [])
    canvas = plotting.paint(layout.layers, layout.columns, rows, room.plain, _cursor_place(chart, layout, stop))

    side, tick, corner, rule, foot = "|++-+" if room.plain else "│┤└─┬"
    y_labels = dict(zip(layout.y.tick_cells(rows), layout.y.labels, strict=True))
    lines = [
        [(f"{y_labels.get(row, ''):>{gutter}}{tick if row in y_labels else side}", "muted"), *line]
        for row, line in zip(reversed(range(rows)), canvas.lines, strict=True)
    ]
    if ruled:
        ticks = layout.x.tick_cells(layout.columns)
        feet = "".join(foot if column in ticks else rule for column in range(layout.columns))
        lines.append([(f"{'':{gutter}}{corner}{feet}", "muted")])
    lines.append([(x_labels, "muted")])

    theory = next((layer for layer in canvas.visible if layer.is_theory), None)
    legend = _legend(canvas.visible, room.plain)
    if canvas.has_unsure_points:
        legend.append([(plotting.unsure_glyph(room.plain), "measured"), (" few events", "muted")])
    return _Drawn(lines, legend, plotting.key_of(theory, room.plain) if theory else "")


def _legend(layers: list[Layer], plain: bool) -> list[Line]:
    """The data first. The frame's corner names the theory."""
    named: dict[str, Layer] = {}
    for layer in sorted(layers, key=lambda layer: layer.computed):
        if layer.name:
            named.setdefault(layer.name, layer)
    return [[(plotting.key_of(layer, plain), layer.role), (f" {name}", "muted")] for name, layer in named.items()]


def _x_labels(axis: Axis, columns: int, margin: int) -> str:
    """Each label under its tick, moved inwards at the edges. One that would touch the last is left out."""
    line = ""
    for number, (column, label) in enumerate(zip(axis.tick_cells(columns), axis.labels, strict=True)):
        start = min(max(0, margin + column - len(label) // 2), margin + columns - len(label))
        if number == 0 or start > len(line):
            line = line.ljust(start) + label
    return line


def _cursor_place(chart: Chart, layout: scales.Layout, stop: float | None) -> tuple[float, float] | None:
    leading = cursor.leading_layer(chart)
    placed = next((placed for placed in layout.layers if placed.layer is leading), None)
    if stop is None or placed is None:
        return None
    index = np.argmin(np.abs(placed.layer.x - chart.origin - stop))
    return (placed.across[index], placed.up[index]) if np.isfinite(placed.across[index]) else None
