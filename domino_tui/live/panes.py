"""Turning a frame of a run into the picture of a pane, with its caption."""

from dataclasses import replace

from domino_tui.charts.base import Chart, Comparison, in_brief
from domino_tui.charts.catalogue import CATALOGUE, Content
from domino_tui.charts.forecast import AlarmTable
from domino_tui.charts.kept import Kept, with_kept
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.drawing.alarms import alarm_table
from domino_tui.drawing.picture import Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.drawing.strip import strip
from domino_tui.drawing.table import CONVENTION, table
from domino_tui.live.pages import STRIP
from domino_tui.live.worker.frame import Frame

# The labels of the vertical axis take about this much of a plot's width.
_Y_LABELS_WIDTH = 6
# However narrow its pane is, a chart is built for at least this many columns.
_MIN_PLOT_WIDTH = 8
_MAX_LEGEND_REMARK = 26  # So many characters fit in the frame of a narrow pane, beside the name of its x axis.
_STRIP_CAPTION = "The lattice: cells run across, and each row is its true state at a later step."


def draw_pane(
    name: str, room: Room, frame: Frame, prediction: Prediction, kept: Kept | None, large_size: int
) -> Picture:
    """Return the picture of the pane with this name.

    `kept` is an earlier run to show beside this one, if any. An avalanche counts as large from `large_size` cells.
    """
    snapshot = frame.snapshot
    if name == STRIP:
        picture = strip(frame.strip, room, snapshot.size, rebounds=not snapshot.rule.is_paper)
        return replace(picture, captions=[_STRIP_CAPTION])

    entry = CATALOGUE[name]
    plot_width = max(_MIN_PLOT_WIDTH, room.width - _Y_LABELS_WIDTH)
    scene = Scene(snapshot, prediction, plot_width, frame.provisional, large_size)
    content = entry.build(scene)
    if kept:
        content = with_kept(name, content, kept, scene)

    if isinstance(content, Chart) and entry.follows_large_size:
        picture = _plot_of_large_avalanches(content, room)
    elif isinstance(content, Chart):
        picture = plot(content, room)
    elif isinstance(content, AlarmTable):
        picture = alarm_table(content, room)
    else:
        is_settled = not snapshot.warnings
        picture = table(content, room, settled=is_settled)
    return replace(picture, captions=captions(entry.shows, content))


def _plot_of_large_avalanches(chart: Chart, room: Room) -> Picture:
    """Return a plot of the waits or of the forecast. While it waits for data, it shows the chart's remark on why."""
    if room.ascii_only:
        # The limit of luck would otherwise have the same glyph as the alarm by time.
        layers = [replace(layer, marker=".") if layer.role == "muted" else layer for layer in chart.layers]
        chart = replace(chart, layers=layers)
    picture = plot(chart, room)

    # The title names the size, which matters more in a narrow frame than the name of the y axis does.
    full_title, *briefer_titles = picture.titles
    picture = replace(picture, titles=[full_title, chart.title.rstrip(",:"), *briefer_titles])

    if not chart.waiting or not chart.remark:
        return picture
    if len(chart.remark) <= _MAX_LEGEND_REMARK:
        return replace(picture, legend=[[(chart.remark.rstrip("."), "muted")]])
    return replace(picture, lines=room.wrapped(chart.remark, "muted", room.height))


def captions(description: str, content: Content) -> list[str]:
    """Return the wordings of a pane's caption, from the fullest to the briefest.

    `description` is the sentence that says what the pane shows.
    """
    if isinstance(content, Chart):
        return _plot_captions(description, content)
    if isinstance(content, AlarmTable):
        return [description]
    return _table_captions(description, content)


def _plot_captions(description: str, chart: Chart) -> list[str]:
    theory_in_full = chart.theory_sentence()
    theory_in_brief = chart.theory_sentence(briefly=True)
    return [
        _join(description, theory_in_full, chart.remark),
        _join(description, theory_in_brief, chart.remark),
        _join(description, theory_in_full),
        _join(description, theory_in_brief),
        theory_in_brief or description,
    ]


def _table_captions(description: str, comparison: Comparison) -> list[str]:
    how_to_read = CONVENTION.get(tuple(comparison.theories), "")
    why_missing = ""
    if comparison.no_theory:
        why_missing = f"Values are missing: {in_brief(comparison.no_theory)}."
    most_needed = why_missing or how_to_read
    return [
        _join(description, how_to_read, why_missing),
        _join(description, most_needed),
        most_needed or description,
    ]


def _join(*sentences: str) -> str:
    """Join the sentences that are not empty."""
    return " ".join(sentence for sentence in sentences if sentence)
