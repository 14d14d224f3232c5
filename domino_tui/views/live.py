"""A frame of the live run as pictures: each pane, and the status line."""

import math

from domino_tui.charts.base import Chart
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.scene import Prediction, Scene
from domino_tui.lab.experiment import JUMP, Frame
from domino_tui.notation import short
from domino_tui.views.layout import View
from domino_tui.views.pages import STRIP, VIEWS
from domino_tui.widgets import bars
from domino_tui.widgets.picture import Line, Picture, Room
from domino_tui.widgets.plot import plot
from domino_tui.widgets.strip import strip
from domino_tui.widgets.table import table
from engine import Snapshot

_COMPILING = "Getting the engine ready. The first start compiles it, which takes a few seconds."


def pane(name: str, room: Room, frame: Frame, prediction: Prediction) -> Picture:
    run = frame.run
    if name == STRIP:
        return strip(frame.strip, room, run.size, not run.rule.is_paper, _COMPILING * (frame.state == "starting"))
    content = CATALOGUE[name].build(Scene(run, prediction, max(8, room.width - 6)))
    if isinstance(content, Chart):
        return plot(content, room, _hints(run))
    return table(content, room, _hints(run), "".join(run.warnings))


def header(room: Room, frame: Frame, model: str, view: View, page: str) -> list[Line]:
    run, title = frame.run, f"{view.title} {page}".strip()
    speed = "max" if math.isinf(frame.speed) else f"{short(frame.speed)}/s"
    if frame.measured_speed < 0.9 * frame.speed:
        speed = f"{'max ' * math.isinf(frame.speed)}{short(frame.measured_speed)}/s"
    status = [
        (2, bars.field("N", f"{run.size:,}" if run.size % 10**6 or room.width > 100 else short(run.size))),
        (4, [] if run.rule.is_paper else [(str(run.rule), "text")]),
        (3, bars.field("seed", str(run.seed))),
        (1, bars.field("step", f"{run.step:,}")),
        (2, bars.field("speed", speed) if room.width > 100 else [(speed, "text")]),
        (0, [(frame.state, "third" if frame.state == "running" else "key")]),
    ]
    if room.height == 1:
        return [bars.bar([(3 if page else 5, [(title, "title")]), *status], room, right=3)]
    tabs = [
        (0, [(f" {number} {title} ", "tab")]) if each is view else (5, bars.key(str(number), each.title))
        for number, each in enumerate(VIEWS.values(), 1)
    ]
    top = [(6, [("domino-tui", "title")]), *tabs, (1, [("t ", "key"), *bars.field("theory", model)])]
    return [bars.bar(top, room, right=1), bars.bar(status, room, right=3)]


def _hints(run: Snapshot) -> tuple[str, ...]:
    """Wordings of why there are no data yet, and which key gets them."""
    key, does = (
        ("f", "jump ahead") if run.burn_in - run.step < JUMP and run.size < JUMP // 100 else ("m", "go full speed")
    )
    state = f"burn-in {int(100 * run.step / run.burn_in)}%" if run.step < run.burn_in else "too little data"
    return f"{state}: press {key} to {does}", f"{state}: press {key}", f"no data yet: press {key}"
