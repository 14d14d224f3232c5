"""A frame of a run as pictures, one for each pane."""

from domino_tui.charts.base import Chart
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.kept import Kept, with_kept
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.drawing.picture import Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.drawing.strip import strip
from domino_tui.drawing.table import table
from domino_tui.live.pages import STRIP
from domino_tui.live.worker.frame import Frame

_Y_LABELS = 6


def pane(name: str, room: Room, frame: Frame, prediction: Prediction, kept: Kept | None) -> Picture:
    run = frame.run
    if name == STRIP:
        return strip(frame.strip, room, run.size, rebounds=not run.rule.is_paper)
    detail = max(8, room.width - _Y_LABELS)
    content = CATALOGUE[name].build(Scene(run, prediction, detail, frame.glimpse))
    if kept:
        content = with_kept(name, content, kept, detail)
    return plot(content, room) if isinstance(content, Chart) else table(content, room, settled=not run.warnings)
