"""A frame of a run as pictures, one for each pane, each with its caption."""

from dataclasses import replace

from domino_tui.charts.base import Chart, Comparison, in_brief
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.kept import Kept, with_kept
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.drawing.picture import Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.drawing.strip import strip
from domino_tui.drawing.table import CONVENTION, table
from domino_tui.live.pages import STRIP
from domino_tui.live.worker.frame import Frame

_Y_LABELS = 6
_STRIP_CAPTION = "The lattice: cells run across, and each row is its true state at a later step."


def pane(name: str, room: Room, frame: Frame, prediction: Prediction, kept: Kept | None) -> Picture:
    run = frame.run
    if name == STRIP:
        return replace(strip(frame.strip, room, run.size, rebounds=not run.rule.is_paper), captions=[_STRIP_CAPTION])
    entry, detail = CATALOGUE[name], max(8, room.width - _Y_LABELS)
    content = entry.build(Scene(run, prediction, detail, frame.provisional))
    if kept:
        content = with_kept(name, content, kept, detail)
    picture = plot(content, room) if isinstance(content, Chart) else table(content, room, settled=not run.warnings)
    return replace(picture, captions=captions(entry.shows, content))


def captions(shows: str, content: Chart | Comparison) -> list[str]:
    """From the fullest to the briefest."""
    if isinstance(content, Comparison):
        missing = content.no_theory and f"Values are missing: {in_brief(content.no_theory)}."
        convention = CONVENTION.get(tuple(content.theories), "")
        wordings = [(shows, convention, missing), (shows, missing or convention), (missing or convention or shows,)]
    else:
        full, brief, remark = content.on_theory(), content.on_theory(briefly=True), content.remark
        wordings = [(shows, full, remark), (shows, brief, remark), (shows, full), (shows, brief), (brief or shows,)]
    return [" ".join(filter(None, sentences)) for sentences in wordings]
