"""A frame of the live run as pictures: each pane, and the status line."""

import math

from domino_tui.charts.base import Chart
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.scene import Prediction, Scene
from domino_tui.drawing import bars
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.drawing.strip import strip
from domino_tui.drawing.table import table
from domino_tui.live.pages import STRIP, VIEWS
from domino_tui.live.worker.experiment import JUMP
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.saves.status import JobState
from domino_tui.shell.layout import View
from domino_tui.text.notation import duration, short
from engine import Snapshot
from engine.text import printable

_PROGRESS_CELLS = 12
_COMPILING = "Getting the engine ready. The first start compiles it, which takes a few seconds."


def pane(name: str, room: Room, frame: Frame, prediction: Prediction) -> Picture:
    run = frame.run
    if name == STRIP:
        idle = _COMPILING if frame.activity is Activity.STARTING else ""
        return strip(frame.strip, room, run.size, not run.rule.is_paper, idle)
    content = CATALOGUE[name].build(Scene(run, prediction, max(8, room.width - 6)))
    if isinstance(content, Chart):
        return plot(content, room, _hints(frame))
    return table(content, room, _hints(frame), "".join(run.warnings))


def header(room: Room, frame: Frame, model: str, view: View, page: str) -> list[Line]:
    speed = "max" if math.isinf(frame.speed) else f"{short(frame.speed)}/s"
    if frame.measured_speed < 0.9 * frame.speed:
        speed = f"{'max ' if math.isinf(frame.speed) else ''}{short(frame.measured_speed)}/s"
    activity = frame.activity.value
    if frame.activity is Activity.JUMPING:
        activity += f" {frame.jump_done:.0%}"
    status = [
        *_model_fields(room, frame.run),
        (2, bars.field("speed", speed) if room.width > 100 else [(speed, "text")]),
        (0, [(activity, "third" if frame.activity is Activity.RUNNING else "key")]),
    ]
    return _with_view(room, status, 3, model, view, page)


def job_header(room: Room, frame: Frame, model: str, view: View, page: str) -> list[Line]:
    """The header of `watch`, which has a line more: how the job is getting on."""
    job = frame.job
    assert job
    role = {JobState.RUNNING: "third", JobState.QUIET: "error"}.get(job.state, "key")
    parts: list[tuple[int, Line]] = [(0, [("gone quiet" if job.state is JobState.QUIET else job.state.value, role)])]
    if job.owner:
        parts.append((5, bars.field("on", printable(job.owner.host))))
    if job.progress is not None:
        filled = int(job.progress * _PROGRESS_CELLS)
        glyph = "#." if room.plain else "━─"
        parts.append((4, [(glyph[0] * filled, "measured"), (glyph[1] * (_PROGRESS_CELLS - filled), "border")]))
        parts.append((1, [(job.progress_words(), "text")]))
    if job.header.job.steps_per_second:
        parts.append((3, [(f"{short(job.header.job.steps_per_second)}/s", "text")]))
    if job.seconds_left is not None:
        parts.append((2, [(duration(job.seconds_left), "text"), (" left", "muted")]))
    parts.append((1, [*bars.field("saved", duration(job.saved_seconds_ago)), (" ago", "muted")]))
    return [*_with_view(room, _model_fields(room, frame.run), 1, model, view, page), bars.bar(parts, room, right=1)]


def _model_fields(room: Room, run: Snapshot) -> list[tuple[int, Line]]:
    return [
        (2, bars.field("N", f"{run.size:,}" if run.size % 10**6 or room.width > 100 else short(run.size))),
        (4, [] if run.rule.is_paper else [(str(run.rule), "text")]),
        (3, bars.field("seed", str(run.seed))),
        (1, bars.field("step", f"{run.step:,}")),
    ]


def _with_view(room: Room, status: list[tuple[int, Line]], right: int, model: str, view: View, page: str) -> list[Line]:
    """The status with the view's name before it, or under a line of tabs if there is room."""
    title = f"{view.title} {page}".strip()
    if room.height == 1:
        return [bars.bar([(3 if page else 5, [(title, "title")]), *status], room, right)]
    tabs = [
        (0, [(f" {number} {title} ", "tab")]) if each is view else (5, bars.key(str(number), each.title))
        for number, each in enumerate(VIEWS.values(), 1)
    ]
    top = [(6, [("domino-tui", "title")]), *tabs, (1, [("t ", "key"), *bars.field("theory", model)])]
    return [bars.bar(top, room, right=1), bars.bar(status, room, right)]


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
