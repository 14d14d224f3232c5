"""The lines above the panes, which say which view this is, which run, and how the run is going.

A line is made of parts. The number that each part is given first is its rank: on a narrow screen, the parts with
the highest rank are dropped first.
"""

import math
from typing import NamedTuple

from domino_tui.drawing import bars
from domino_tui.drawing.bars import Part
from domino_tui.drawing.picture import Line, Room
from domino_tui.live.pages import VIEWS
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.player import JUMP_STEPS
from domino_tui.saves.status import JobState, JobStatus
from domino_tui.shell.layout import View
from domino_tui.text.notation import duration, short
from domino_tui.text.presets import preset_of
from engine import Snapshot
from engine.text import printable

# On a screen of at most this many columns, some parts are abbreviated.
_MAX_NARROW_WIDTH = 100
_PROGRESS_BAR_WIDTH = 12
# If the run achieves less than this share of the chosen speed, the header gives the measured speed instead.
_MIN_SHARE_OF_CHOSEN_SPEED = 0.9


class Selection(NamedTuple):
    """What the user has chosen to look at."""

    view: View
    page_label: str  # Such as "1/2", or "" if the view has one page.
    theory_name: str


def live_run_lines(room: Room, frame: Frame, selection: Selection) -> list[Line]:
    """Return the header of the live app."""
    left = _parameter_parts(room, frame.snapshot)
    if frame.provisional is not None and frame.replay_step is None:
        left.append(bars.plain_text(3, _provisional_hint(room, frame), "hint"))
    return _lay_out(room, selection, left, _playback_parts(room, frame))


def watched_run_lines(room: Room, frame: Frame, selection: Selection) -> list[Line]:
    """Return the header of `watch`, which has a further line for the job."""
    assert frame.job
    left = _parameter_parts(room, frame.snapshot)
    is_replay = frame.replay_step is not None
    right = _playback_parts(room, frame) if is_replay else [_step_part(frame.snapshot.step)]
    return [*_lay_out(room, selection, left, right), _job_line(room, frame.job)]


def preset_title(snapshot: Snapshot) -> str:
    """Return the title of the preset that matches this run, or "" if none does."""
    preset = preset_of(snapshot.size, snapshot.rule)
    return preset.title if preset else ""


def _lay_out(room: Room, selection: Selection, left: list[Part], right: list[Part]) -> list[Line]:
    """Return the parts as a line under the tabs. If there is no room for tabs, the view's title goes before them."""
    title = f"{selection.view.title} {selection.page_label}".strip()
    if room.height > 1:
        return [_tabs_line(room, selection, title), bars.bar(room, left, right)]
    # A title matters more if it tells that the view has other pages.
    title_rank = 3 if selection.page_label else 5
    return [bars.bar(room, [bars.plain_text(title_rank, title, "title"), *left], right)]


def _tabs_line(room: Room, selection: Selection, current_title: str) -> Line:
    """Return the line with a tab for each view, and the name of the theory."""
    left = [bars.plain_text(6, "domino-tui", "title")]
    for number, view in enumerate(VIEWS.values(), start=1):
        if view.title == selection.view.title:
            left.append(bars.plain_text(0, f" {number} {current_title} ", "tab"))
        else:
            left.append(bars.key(5, str(number), view.title))
    theory = Part(1, [("t ", "key"), ("theory ", "muted"), (selection.theory_name, "text")])
    return bars.bar(room, left, [theory])


def _is_narrow(room: Room) -> bool:
    return room.width <= _MAX_NARROW_WIDTH


# Which run it is


def _parameter_parts(room: Room, snapshot: Snapshot) -> list[Part]:
    """Return the parts that give the size, the preset, the rule and the seed."""
    is_whole_millions = snapshot.size % 10**6 == 0
    size = short(snapshot.size) if is_whole_millions and _is_narrow(room) else f"{snapshot.size:,}"
    title = preset_title(snapshot)
    parts = [bars.field(2, "N", size), bars.plain_text(2, title, "title")]
    if not snapshot.rule.is_paper:
        # A preset's title can stand for its rule.
        rule_rank = 6 if title else 2
        parts.append(bars.plain_text(rule_rank, str(snapshot.rule)))
    parts.append(bars.field(4, "seed", str(snapshot.seed)))
    return parts


def _provisional_hint(room: Room, frame: Frame) -> str:
    """Return why the panes are provisional, and which key ends that. It is the only such hint on the screen."""
    snapshot = frame.snapshot
    burn_in_steps_left = snapshot.burn_in - snapshot.step
    reason = "few data"
    if burn_in_steps_left > 0:
        reason = f"burn-in {int(100 * snapshot.step / snapshot.burn_in)}%"

    is_hurrying_already = math.isinf(frame.speed) or frame.activity is Activity.JUMPING
    if is_hurrying_already:
        return reason

    if burn_in_steps_left < JUMP_STEPS:
        key = "f"
        effect = "jump ahead"
    else:
        key = "m"
        effect = "go full speed"
    if _is_narrow(room):
        return f"{reason}: press {key}"
    return f"{reason}: press {key} to {effect}"


# How the run is going


def _playback_parts(room: Room, frame: Frame) -> list[Part]:
    """Return the parts that give the step on the strip, the speed, and what the run or the replay is doing."""
    if frame.replay_step is None:
        return [_step_part(frame.snapshot.step), _speed_part(room, frame), _activity_part(frame)]
    parts = [bars.plain_text(0, " replay ", "tab"), _step_part(frame.replay_step)]
    if frame.activity is not Activity.GOING_TO_STEP:
        parts.append(_speed_part(room, frame))
    parts.append(_activity_part(frame))
    return parts


def _step_part(step: int) -> Part:
    return bars.field(1, "step", f"{step:,}")


def _speed_part(room: Room, frame: Frame) -> Part:
    if _is_narrow(room):
        return bars.plain_text(2, _speed_text(frame))
    return bars.field(2, "speed", _speed_text(frame))


def _speed_text(frame: Frame) -> str:
    """Return the chosen speed, or the measured one if the run falls short of that."""
    if math.isinf(frame.speed):
        if math.isnan(frame.measured_speed):
            return "max"
        return f"max {short(frame.measured_speed)}/s"
    # This is false until there is a measured speed, which is NaN at first.
    falls_short = frame.measured_speed < _MIN_SHARE_OF_CHOSEN_SPEED * frame.speed
    speed = frame.measured_speed if falls_short else frame.speed
    return f"{short(speed)}/s"


def _activity_part(frame: Frame) -> Part:
    text = frame.activity.value
    if frame.activity in (Activity.JUMPING, Activity.GOING_TO_STEP):
        text += f" {frame.progress:.0%}"
    elif frame.activity is Activity.SEEKING and frame.sought_size > 1:
        text += f" w ≥ {frame.sought_size:,}"
    role = "third" if frame.activity is Activity.RUNNING else "key"
    return bars.plain_text(0, text, role)


# How a watched job is going


def _job_line(room: Room, job: JobStatus) -> Line:
    """Return the line with the job's state, host, progress, speed and time left, and the age of its last save."""
    left = [_job_state_part(job.state)]
    if job.owner:
        left.append(bars.field(5, "on", printable(job.owner.host)))
    if job.progress is not None:
        left.append(_progress_bar(room, job.progress))
        left.append(bars.plain_text(1, job.progress_text()))
    speed = job.header.job.steps_per_second
    if speed:
        left.append(bars.plain_text(3, f"{short(speed)}/s"))
    if job.seconds_left is not None:
        left.append(Part(2, [(duration(job.seconds_left), "text"), (" left", "muted")]))
    age = Part(1, [("saved ", "muted"), (duration(job.saved_seconds_ago), "text"), (" ago", "muted")])
    return bars.bar(room, left, [age])


def _job_state_part(state: JobState) -> Part:
    if state is JobState.QUIET:
        return bars.plain_text(0, "gone quiet", "error")
    role = "third" if state is JobState.RUNNING else "key"
    return bars.plain_text(0, state.value, role)


def _progress_bar(room: Room, progress: float) -> Part:
    done_width = int(progress * _PROGRESS_BAR_WIDTH)
    rest_width = _PROGRESS_BAR_WIDTH - done_width
    done_glyph = "#" if room.ascii_only else "━"
    rest_glyph = "." if room.ascii_only else "─"
    return Part(4, [(done_glyph * done_width, "measured"), (rest_glyph * rest_width, "border")])
