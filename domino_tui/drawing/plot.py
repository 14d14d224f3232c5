"""Drawing a chart, with its notes."""

from domino_tui.charts.base import Chart
from domino_tui.drawing import plotting
from domino_tui.drawing.picture import Picture, Room


def plot(chart: Chart, room: Room, hints: tuple[str, ...] = ("too little data",)) -> Picture:
    """`hints` are wordings of what to do while the chart is waiting for data."""
    notes = room.wrapped(room.fitting(hints, room.width - 2), "hint", 2) if chart.waiting else []
    lines = plotting.draw(chart, room.width, room.height - len(notes), room.plain) if not chart.note else []
    if chart.note:
        brief = room.wrapped(chart.note, "muted", max(1, min(2, (room.height - len(notes)) // 3)))
        lines = plotting.draw(chart, room.width, room.height - len(notes) - len(brief), room.plain)
        notes += brief if lines else room.wrapped(chart.note, "muted")
    if not lines:
        notes = [*[[]] * ((room.height - len(notes)) // 2), *notes]
    drawn = any(layer.label == chart.source and layer.role == "theory" for layer in chart.layers)
    return Picture(
        titles=[f"{chart.title} {chart.y_label}", *[chart.title] * (len(chart.y_label) < 2), chart.y_label],
        lines=notes + lines,
        corners=[f"{'..' if room.plain else '──'} {chart.source}"] * drawn + [chart.source],
        corner_role="theory" if drawn else "muted",
        legend=plotting.legend(chart, room.plain),
        footers=([chart.relative_label, "from now"] if chart.origin else [chart.x_label]) if lines else [""],
    )
