"""The lines above the panes: which view this is, which run, and how that is going."""

import math
from typing import NamedTuple

from domino_tui.drawing import bars
from domino_tui.drawing.bars import Part
from domino_tui.drawing.picture import Line, Room
from domino_tui.live.pages import VIEWS
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.player import JUMP
from domino_tui.saves.status import JobState, JobStatus
from domino_tui.shell.layout import View
from domino_tui.text.notation import duration, short
from domino_tui.text.presets import preset_of
from engine import Snapshot
from engine.text import printable

_WIDE = 100
_PROGRESS_CELLS = 12
# Below this share of the speed that was asked for, the header gives the true one.
_KEEPING_UP = 0.9


class Showing(NamedTuple):
    view: View
    page: str
    theory: str


def of_a_live_run(room: Room, frame: Frame, showing: Showing) -> list[Line]:
    return _with_view(room, showing, [*_model(room, frame.run), _hint(room, frame)], _playing(room, frame))


def of_a_watched_run(room: Room, frame: Frame, showing: Showing) -> list[Line]:
    assert frame.job
    right = [_step(frame.run.step)] if frame.replay_step is None else _playing(room, frame)
    return [*_with_view(room, showing, _model(room, frame.run), right), _job_line(room, frame.job)]


def _playing(room: Room, frame: Frame) -> list[Part]:
    """The strip's step, its speed, and what it is doing."""
    activity = frame.activity.value
    if frame.activity in (Activity.JUMPING, Activity.REACHING):
        activity += f" {frame.done:.0%}"
    elif frame.activity is Activity.SEEKING and frame.sought > 1:
        activity += f" w ≥ {frame.sought:,}"
    speed = bars.field(2, "speed", _speed(frame)) if room.width > _WIDE else bars.words(2, _speed(frame))
    state = bars.words(0, activity, "third" if frame.activity is Activity.RUNNING else "key")
    if frame.replay_step is None:
        return [_step(frame.run.step), speed, state]
    paced = [] if frame.activity is Activity.REACHING else [speed]
    return [bars.words(0, " replay ", "tab"), _step(frame.replay_step), *paced, state]


def name_of(run: Snapshot) -> str:
    """That of the preset with this rule, or nothing."""
    preset = preset_of(run.size, run.rule)
    return preset.title if preset else ""


def _hint(room: Room, frame: Frame) -> Part:
    """The one hint on the screen: why the panes are provisional, and which key ends that."""
    run = frame.run
    if frame.provisional is None or frame.replay_step is not None:
        return bars.words(3, "")
    state = f"burn-in {int(100 * run.step / run.burn_in)}%" if run.step < run.burn_in else "few data"
    if math.isinf(frame.speed) or frame.activity is Activity.JUMPING:
        return bars.words(3, state, "hint")
    key, does = ("f", "jump ahead") if run.burn_in - run.step < JUMP else ("m", "go full speed")
    return bars.words(3, f"{state}: press {key}" + (f" to {does}" if room.width > _WIDE else ""), "hint")


def _speed(frame: Frame) -> str:
    falls_short = frame.measured_speed < _KEEPING_UP * frame.speed
    if math.isinf(frame.speed):
        return f"max {short(frame.measured_speed)}/s" if falls_short else "max"
    return f"{short(frame.measured_speed if falls_short else frame.speed)}/s"


def _model(room: Room, run: Snapshot) -> list[Part]:
    is_whole_millions = run.size % 10**6 == 0
    return [
        bars.field(2, "N", short(run.size) if is_whole_millions and room.width <= _WIDE else f"{run.size:,}"),
        bars.words(2, name_of(run), "title"),
        bars.words(6 if name_of(run) else 2, "" if run.rule.is_paper else str(run.rule)),
        bars.field(4, "seed", str(run.seed)),
    ]


def _step(step: int) -> Part:
    return bars.field(1, "step", f"{step:,}")


def _job_line(room: Room, job: JobStatus) -> Line:
    if job.state is JobState.QUIET:
        parts = [bars.words(0, "gone quiet", "error")]
    else:
        parts = [bars.words(0, job.state.value, "third" if job.state is JobState.RUNNING else "key")]
    if job.owner:
        parts.append(bars.field(5, "on", printable(job.owner.host)))
    if job.progress is not None:
        done = int(job.progress * _PROGRESS_CELLS)
        full, empty = ("#", ".") if room.plain else ("━", "─")
        parts.append(Part(4, [(full * done, "measured"), (empty * (_PROGRESS_CELLS - done), "border")]))
        parts.append(bars.words(1, job.progress_words()))
    if job.header.job.steps_per_second:
        parts.append(bars.words(3, f"{short(job.header.job.steps_per_second)}/s"))
    if job.seconds_left is not None:
        parts.append(Part(2, [(duration(job.seconds_left), "text"), (" left", "muted")]))
    age = Part(1, [("saved ", "muted"), (duration(job.saved_seconds_ago), "text"), (" ago", "muted")])
    return bars.bar(room, parts, [age])


def _with_view(room: Room, showing: Showing, left: list[Part], right: list[Part]) -> list[Line]:
    """The status with the view's name before it, or under a line of tabs if there is room."""
    title = f"{showing.view.title} {showing.page}".strip()
    if room.height == 1:
        return [bars.bar(room, [bars.words(3 if showing.page else 5, title, "title"), *left], right)]
    tabs = [
        bars.words(0, f" {number} {title} ", "tab")
        if view.title == showing.view.title
        else bars.key(5, str(number), view.title)
        for number, view in enumerate(VIEWS.values(), 1)
    ]
    theory = Part(1, [("t ", "key"), ("theory ", "muted"), (showing.theory, "text")])
    return [bars.bar(room, [bars.words(6, "domino-tui", "title"), *tabs], [theory]), bars.bar(room, left, right)]
