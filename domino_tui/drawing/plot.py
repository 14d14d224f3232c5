"""Drawing a chart: its canvas between its axes, with its legend, its notes and its cursor."""

import math
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import Chart, Layer
from domino_tui.drawing import cursor, plotting, scales
from domino_tui.drawing.axes import Axis
from domino_tui.drawing.picture import Line, Picture, Room, legend_in_frame, length

# From so many lines, a plot spends one on the rule above its x labels.
_RULED_HEIGHT = 9
# From so many, legend entries that the frame has no room for get a line inside.
_LEGEND_HEIGHT = 7
# From so many, a sentence says how far the theory holds, besides the figure in the corner.
_TRUST_HEIGHT = 10


class _Drawn(NamedTuple):
    lines: list[Line]
    legend: list[Line]
    theory_key: str = ""  # How the theory's curve looks, if it shows.


def plot(chart: Chart, room: Room) -> Picture:
    footers = [chart.relative_label, "from now"] if chart.origin else [chart.x_label]
    stops, stop, above = np.empty(0), None, _notes(chart, room)
    if room.cursor is not None and len(stops := cursor.stops(chart, max(1, room.width))):
        stop = stops[len(stops) // 2] if math.isnan(room.cursor) else stops[np.argmin(np.abs(stops - room.cursor))]
        readings = [*cursor.readings(chart, stop), [("← → move", "hint")]]
        above = [*_flowed(readings, room)[: max(1, room.height // 5)], *above]

    drawn = _draw(chart, room, room.height - len(above), stop)
    _, left_over = legend_in_frame(drawn.legend, room, room.text(footers[-1]))
    inside = _flowed(left_over, room)[:2] if room.height - len(above) >= _LEGEND_HEIGHT else []
    if inside:
        drawn = _draw(chart, room, room.height - len(above) - len(inside), stop)
        _, left_over = legend_in_frame(drawn.legend, room, room.text(footers[-1]))
        inside = _flowed(left_over, room)[: len(inside)]
    lines = [*above, *drawn.lines, *inside] if drawn.lines else _only_words(chart, room)

    titles = [f"{chart.title} {chart.y_label}", chart.y_label]
    if len(chart.y_label) < 2:  # One letter alone would say too little.
        titles.insert(1, chart.title)
    corners = [f"{drawn.theory_key} {chart.source}", chart.source] if drawn.theory_key else [chart.source]
    if chart.trust and drawn.theory_key:
        stated = f"{chart.source} {chart.trust.brief}"
        # Where the curve is poor, the title gives way to this; otherwise this gives way to the title.
        corners = [f"{drawn.theory_key} {stated}", stated, *([] if chart.trust.is_poor else [chart.source])]
    return Picture(
        titles,
        lines,
        corners,
        drawn.legend,
        footers if drawn.lines else [""],
        corner_role="theory" if drawn.theory_key else "muted",
        cursor_stops=tuple(stops.tolist()),
        cursor=stop,
    )


def _notes(chart: Chart, room: Room) -> list[Line]:
    notes = room.wrapped("no data yet", "muted") if chart.waiting else []
    is_roomy = room.height >= _TRUST_HEIGHT
    words = chart.note or (chart.trust.sentence if chart.trust and is_roomy else "")
    return notes + room.wrapped(words, "muted", most=max(1, min(3, (room.height - len(notes)) // 4)))


def _only_words(chart: Chart, room: Room) -> list[Line]:
    lines = room.wrapped("no data yet", "muted") if chart.waiting else []
    lines += room.wrapped(chart.note, "muted")
    return [*([] for _ in range((room.height - len(lines)) // 2)), *lines]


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

    theory = next((layer for layer in canvas.visible if layer.computed and layer.name == chart.source), None)
    legend = _legend([layer for layer in canvas.visible if not (theory and layer.name == chart.source)], room.plain)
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
