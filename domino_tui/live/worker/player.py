"""A run under the keys that step, seek and pace it. Each key's command is a method, called on the worker thread.

A command may return a sentence for the user.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from domino_tui.charts.scene import ProvisionalClusters
from domino_tui.live.worker.cluster_counter import ClusterCounter
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.run_source import News, Turn
from domino_tui.live.worker.settings import Settings
from domino_tui.strip.pace import Pace, natural_speed, natural_zoom
from domino_tui.strip.recorder import Pane, Recorder
from domino_tui.strip.tape import LONGEST
from engine import Snapshot
from engine.checks import MAX_STEPS
from engine.micro.history import CHANGE, DEPTH
from engine.parallel import ParallelRun, ThreadExecutor
from engine.run import Run
from engine.slices import SliceSize

JUMP = 10**7

# The longest that a key waits for the kernel.
_SLICE_SECONDS = 0.01
# Plain Python takes so many steps at a time.
_PLAIN_STEPS = 450
_COMPILER_POLL_SECONDS = 0.1
# A key that ends full speed shows a stretch of at most so many steps, which take a few milliseconds.
_STEPS_AT_A_KEY = 100_000
# At speeds that the strip cannot follow, it shows a new stretch so often.
_STRETCH_SECONDS = 0.5
# A key that is held down queues at most so many jumps, or so much time if that is more.
_QUEUED_JUMPS, _QUEUED_SECONDS = 10, 0.5


class _Search(NamedTuple):
    start: int
    least_size: int


class Player:
    """Steps a simulation that has a history, and records its strip. At full speed, `workers` share the steps."""

    def __init__(self, simulation: Run, pane: Pane, settings: Settings, fps: float, workers: int = 1) -> None:
        self.simulation, self.paused = simulation, settings.paused
        self._fps, self._workers, self._begun = fps, workers, False
        self._jump: range | None = None
        self._search: _Search | None = None
        self._team: ParallelRun | None = None
        self._counter = ClusterCounter()
        self._set_scene(pane, settings)

    @property
    def activity(self) -> Activity:
        if not self._begun:
            return Activity.STARTING
        if self._jump:
            return Activity.JUMPING
        if self._search:
            return Activity.SEEKING
        return Activity.PAUSED if self.paused else Activity.RUNNING

    def begin(self) -> None:
        self._begun = True
        self._start_pacing()

    def frame_of(self, run: Snapshot, provisional: ProvisionalClusters | None) -> Frame:
        """This player's strip and pace, with those statistics."""
        return Frame(
            run,
            self.recorder.view(),
            self.activity,
            speed=self.pace.speed,
            measured_speed=self.pace.measured,
            done=(self.simulation.step - self._jump.start) / len(self._jump) if self._jump else 0.0,
            sought=self._search.least_size if self._search else 1,
            provisional=provisional,
        )

    def play(self) -> Turn:
        """Take the steps that are due."""
        before, last_row, rest, words = self.activity, self.recorder.last_step, 0.0, ""
        if self._search:
            words = self._search_on(self._search)
        elif self._jump:
            rest = self._jump_on(self._jump.stop)
        elif self.paused:
            return Turn(News.NONE, math.inf)
        elif self.pace.sees_every_step:
            rest = self._keep_pace()
        else:
            rest = self._rush()
        if self.activity is not before:
            return Turn(News.GREAT, 0, words)
        is_the_same = before is Activity.RUNNING and self.pace.sees_every_step and self.recorder.last_step == last_row
        return Turn(News.NONE if is_the_same else News.SOME, rest)

    def toggle_pause(self) -> None:
        was_paused = self.activity is Activity.PAUSED
        self.halt()
        self.paused = not was_paused

    def step(self) -> None:
        self.halt()
        self.recorder.advance(min(1, MAX_STEPS - self.simulation.step))
        self.recorder.add_row()

    def seek_avalanche(self) -> None:
        self._seek(1)

    def seek_large_avalanche(self) -> None:
        self._seek(self.simulation.rule.large_avalanche(self.simulation.size))

    def step_back(self) -> str | None:
        self.halt()
        if not self.simulation.steps_kept:
            return "This is the start."
        self.simulation.step_back(1)
        self.recorder.show_stretch(stride=1)
        return None

    def jump(self) -> None:
        step = self.simulation.step
        jump = self._jump or range(step, step)
        if jump.stop - step < max(_QUEUED_JUMPS * JUMP, _QUEUED_SECONDS * self._slice.steps_a_second) - JUMP / 2:
            self._jump, self._search = range(jump.start, min(jump.stop + JUMP, MAX_STEPS)), None

    def faster(self) -> None:
        self.pace.faster()
        self._start_pacing()

    def slower(self) -> None:
        self.pace.slower()
        self._start_pacing()

    def toggle_full_speed(self) -> None:
        self.pace.full = not self.pace.full
        self._start_pacing()

    def dismiss_team(self) -> None:
        if self._team:
            self._team.close()
            self._team = None

    def _set_scene(self, pane: Pane, settings: Settings) -> None:
        size, rule = self.simulation.size, self.simulation.rule
        natural = natural_speed(size, rule)
        self.pace = Pace(settings.speed or natural, natural, self._fps)
        self.recorder = Recorder(self.simulation, pane, settings.first_cell, settings.zoom or natural_zoom(size, rule))
        self._slice, self._logged_slice = SliceSize(_SLICE_SECONDS), SliceSize(_SLICE_SECONDS)
        self._row_time = self._stretch_time = self._rush_time = time.monotonic()

    def halt(self) -> None:
        self.paused, self._jump, self._search = True, None, None
        self._start_pacing()

    def _start_pacing(self) -> None:
        self.dismiss_team()
        if self.recorder.is_up_to_date:
            self.recorder.add_row()
        else:
            self._take_stretch(min(self._stretch_steps(), _STEPS_AT_A_KEY))
        self.pace.forget()
        self._row_time = time.monotonic()

    def _keep_pace(self) -> float:
        """Take the steps of the next row if they are due. Returns the seconds until they are."""
        now, period = time.monotonic(), self.pace.stride / self.pace.speed
        due = self._row_time + period
        if now < due:
            return due - now
        goal = self.recorder.last_step + self.pace.stride
        self._in_a_slice(self.recorder.advance, self._logged_slice, min(goal - self.simulation.step, LONGEST))
        if self.simulation.step >= goal:
            # A late row does not delay the next, unless it is so late that catching up would show.
            self._row_time = due if now < due + 2 * period else time.monotonic()
        elif time.monotonic() >= due + 1 / self.pace.rows_a_second:  # The engine cannot keep up.
            self._row_time = time.monotonic() - period
        else:
            return 0
        self.recorder.add_row()
        self.pace.note(self.simulation.step)
        return 0

    def _rush(self) -> float:
        """Run a slice with no rows, and a stretch of them now and then. Returns the seconds to rest."""
        start, before = time.monotonic(), self.simulation.step
        if start < self._rush_time:
            return self._rush_time - start
        if start >= self._stretch_time + _STRETCH_SECONDS:
            self._take_stretch(self._stretch_steps())
        elif (
            self._workers > 1
            and self.pace.full
            and not (self.simulation.fast_kernel_is_interpreted or self.simulation.logging_kernel_is_interpreted)
        ):
            self._team = self._team or self.simulation.in_parallel(
                MAX_STEPS, ThreadExecutor(self._workers, self.simulation.size)
            )
            steps = self.simulation.advance_with(self._team, self._slice.steps, _SLICE_SECONDS)
            self._slice.learn(steps, time.monotonic() - start)
        else:
            self._in_a_slice(self.simulation.advance, self._slice, MAX_STEPS)
        if start >= self._row_time + 1 / self.pace.rows_a_second:
            self.pace.note(self.simulation.step)
            self._row_time = start
        self._rush_time = start + (self.simulation.step - before) / self.pace.speed
        return 0

    def _jump_on(self, goal: int) -> float:
        """Its last steps are logged, so that it ends on a full strip. Returns the seconds to rest.

        As plain Python a jump would take minutes, and slow the compiler down too. So it waits for its kernel.
        """
        is_slow = self.simulation.fast_kernel_is_interpreted
        is_logging_slow = self.simulation.logging_kernel_is_interpreted
        left, stretch = goal - self.simulation.step, self._stretch_steps()
        if is_slow:
            return _COMPILER_POLL_SECONDS
        if left <= stretch:
            self._take_stretch(left)
            self._jump = None
            self._start_pacing()
        else:
            advance = self.simulation.advance_unlogged if is_logging_slow else self.simulation.advance
            self._in_a_slice(advance, self._slice, left - stretch)
        return 0

    def _stretch_steps(self) -> int:
        most = _PLAIN_STEPS if self.simulation.logging_kernel_is_interpreted else self._slice.steps
        return min(self.recorder.stretch_steps(self.pace.stride), most)

    def _take_stretch(self, steps: int) -> None:
        self.recorder.run_unseen(steps)
        self.recorder.show_stretch(self.pace.stride)
        self._counter.forget()
        self._stretch_time = time.monotonic()

    def _in_a_slice(self, advance: Callable[[int], object], size: SliceSize, most: int) -> None:
        steps, start = max(0, min(size.steps, most, MAX_STEPS - self.simulation.step)), time.perf_counter()
        advance(steps)
        size.learn(steps, time.perf_counter() - start)

    def _seek(self, least_size: int) -> None:
        """Keys that come in a burst each get their avalanche, as long as it is near."""
        self.halt()
        self._search = _Search(self.simulation.step, least_size)
        deadline = time.monotonic() + _SLICE_SECONDS
        while least_size == 1 and self._search and time.monotonic() < deadline:
            self._search_on(self._search)

    def _search_on(self, search: _Search) -> str:
        """Run a little way ahead, and step back to the first such avalanche if there was one."""
        simulation = self.simulation
        furthest = _PLAIN_STEPS if simulation.logging_kernel_is_interpreted else DEPTH
        log = self.recorder.run_unseen(min(furthest, 16 + simulation.step - search.start))
        (found,) = np.nonzero(log[:, CHANGE] <= -search.least_size)
        if not len(found):
            self._search = search if len(log) else None
            return ""
        _, first, change = log[found[0]].tolist()
        simulation.step_back(len(log) - 1 - int(found[0]))
        self._search = None
        is_near = simulation.step - search.start <= self.recorder.pane.rows
        self.recorder.show_stretch(1 if is_near else self.pace.stride, last_alone=True)
        self.recorder.look_at(first, -change)
        self._counter.forget()
        if search.least_size == 1:
            return ""
        waited = simulation.step - search.start
        return (
            f"An avalanche of {-change:,}, after {waited:,} steps. Here {search.least_size:,} cells or more is large."
        )
