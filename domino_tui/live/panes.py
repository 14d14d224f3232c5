"""A frame of the live run as pictures: one for each pane."""

from domino_tui.charts.base import Chart
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.scene import Prediction, Scene
from domino_tui.drawing.picture import Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.drawing.strip import strip
from domino_tui.drawing.table import table
from domino_tui.live.pages import STRIP
from domino_tui.live.worker.experiment import JUMP
from domino_tui.live.worker.frame import Activity, Frame

_COMPILING = "Getting the engine ready. The first start compiles it, which takes a few seconds."


def pane(name: str, room: Room, frame: Frame, prediction: Prediction) -> Picture:
    run = frame.run
    if name == STRIP:
        idle = _COMPILING if frame.activity is Activity.STARTING else ""
        return strip(frame.strip, room, run.size, not run.rule.is_paper, idle)
    content = CATALOGUE[name].build(Scene(run, prediction, max(8, room.width - 6)))
    if isinstance(content, Chart):
        return plot(content, room, _hints(frame))
    return table(content, room, _hints(frame), settled=not run.warnings)


def _hints(frame: Frame) -> tuple[str, ...]:
    """Wordings of why there are no data yet, and which key gets them."""
    run = frame.run
    state = f"burn-in {int(100 * run.step / run.burn_in)}%" if run.step < run.burn_in else "too little data"
    if frame.job:
        return (state,)
    key, does = "m", "go full speed"
    if run.burn_in - run.step < JUMP and run.size < JUMP // 100:
        key, does = "f", "jump ahead"
    return f"{state}: press {key} to {does}", f"{state}: press {key}", f"no data yet: press {key}"
