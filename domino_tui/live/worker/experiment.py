"""A run under the user's hand. Each key's command is a method, called on the worker thread.

A command may return a sentence for the user.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from domino_tui.charts.scene import lacks_statistics
from domino_tui.live.worker.cluster_counter import ClusterCounter
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.pace import Pace, natural_speed, natural_zoom
from domino_tui.live.worker.recorder import Pane, Recorder
from domino_tui.live.worker.replaced_runs import KeptRun, ReplacedRuns
from domino_tui.live.worker.run_source import News, RunSource, Turn
from domino_tui.live.worker.settings import Settings
from domino_tui.live.worker.tape import LONGEST
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed
from domino_tui.text.presets import Preset
from engine import Rule, RunError, Simulation
from engine.checks import MAX_STEPS
from engine.micro.history import CHANGE, DEPTH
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


class Experiment(RunSource):
    """The screen's thread may assign `settings`, to say which view and theory it shows."""

    def __init__(self, simulation: Simulation, saver: Saver, settings: Settings, fps: float = 10) -> None:
        self.simulation, self.saver, self.settings = simulation, saver, settings
        self.paused = settings.paused
        self._fps, self._begun = fps, False
        self._jump: range | None = None
        self._search: _Search | None = None
        self._replaced, self._counter = ReplacedRuns(), ClusterCounter()
        self._set_scene(Pane(), settings)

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
        self.saver.check()

    def frame(self) -> Frame:
        run = self.simulation.snapshot()
        return Frame(
            run,
            self.recorder.view(),
            self.activity,
            speed=self.pace.speed,
            measured_speed=self.pace.measured,
            jump_done=(run.step - self._jump.start) / len(self._jump) if self._jump else 0.0,
            sought=self._search.least_size if self._search else 1,
            provisional=self._counter.count(self.simulation) if lacks_statistics(run) else None,
        )

    def take_turn(self) -> Turn:
        if not self.saver.seconds_left:
            self._save_periodically()
        before, last_row, rest, words = self.activity, self.recorder.last_step, 0.0, ""
        if self._search:
            words = self._search_on(self._search)
        elif self._jump:
            rest = self._jump_on(self._jump.stop)
        elif self.paused:
            return Turn(News.NONE, self.saver.seconds_left)
        elif self.pace.sees_every_step:
            rest = self._keep_pace()
        else:
            rest = self._rush()
        if self.activity is not before:
            return Turn(News.GREAT, 0, words)
        is_the_same = before is Activity.RUNNING and self.pace.sees_every_step and self.recorder.last_step == last_row
        return Turn(News.NONE if is_the_same else News.SOME, min(rest, self.saver.seconds_left))

    def toggle_pause(self) -> None:
        was_paused = self.activity is Activity.PAUSED
        self._halt()
        self.paused = not was_paused

    def step(self) -> None:
        self._halt()
        self.recorder.advance(1)
        self.recorder.add_row()

    def seek_avalanche(self) -> None:
        self._seek(1)

    def seek_large_avalanche(self) -> None:
        self._seek(self.simulation.rule.large_avalanche(self.simulation.size))

    def step_back(self) -> str | None:
        self._halt()
        if not self.simulation.steps_kept:
            return "No earlier step is kept." if self.simulation.step else "This is the start."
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

    def save(self) -> str:
        self._current().saver.save(self.simulation, named=True)
        self.problem = ""
        return f"Saved step {self.simulation.step:,} to {as_typed(self.saver.path)}"

    def clear(self) -> str:
        """Go on with a copy that has no statistics, and a file of its own. The old run stays in its file."""
        if self.simulation.step <= self.simulation.burn_in:
            return f"There is nothing to clear: statistics start after step {self.simulation.burn_in:,}."
        old = self._current()
        self.simulation, self.saver = self.simulation.twin(), self.saver.for_another_run()
        self.simulation.clear_statistics()
        self.recorder.simulation = self.simulation
        try:
            self._save_replaced(old, "Statistics cleared")
        finally:
            self._replaced.put_after_clearing(old)
        return f"Statistics cleared: they start after step {self.simulation.burn_in:,}. u brings them back."

    def reset(self, same_seed: bool) -> str | None:
        simulation = self.simulation
        return self.restart(simulation.size, simulation.seed if same_seed else None, simulation.rule)

    def restart(self, size: int, seed: int | None, rule: Rule, preset: Preset | None = None) -> str | None:
        """Begin a new run, with a file of its own. The old run stays in its file."""
        old = self._current()
        self._switch(KeptRun(Simulation(size, seed, rule=rule, history=True), self.saver.for_another_run()), preset)
        if not old.simulation.step:
            old.saver.close()
            return None
        try:
            self._save_replaced(old, "New run")
        finally:
            self._replaced.put_after_reset(old)
        return f"New run. u brings back the one at step {self._replaced.runs[0].simulation.step:,}."

    def bring_back(self) -> str:
        """Undo a reset or a clearing."""
        if not self._replaced.runs:
            return "No run has been reset or cleared."
        old = self._current()
        self._switch(self._replaced.exchange(old))
        if old.work:
            self._save_replaced(old, "Brought back")
        return f"Back at step {self.simulation.step:,} of seed {self.simulation.seed}. u swaps again."

    def close(self) -> tuple[Path | None, RunError | None]:
        """Save for the last time, and let go of the files. Returns where the run is, and what went wrong."""
        for run in self._replaced.runs:
            # Each was saved as it was replaced, unless that failed.
            with run.saver:
                if run.work:
                    run.saver.save_somewhere(run.simulation, ended=True)
        with self.saver:
            self.saver.screen = self._settings_now().to_store()
            return self.saver.save_somewhere(self.simulation, ended=True)

    def _current(self) -> KeptRun:
        self.saver.screen = self._settings_now().to_store()
        return KeptRun(self.simulation, self.saver)

    def _settings_now(self) -> Settings:
        first, zoom = self.recorder.first, self.recorder.wanted_zoom
        return replace(self.settings, speed=self.pace.speed, paused=self.paused, first_cell=first, zoom=zoom)

    def _save_periodically(self) -> None:
        try:
            self._current().saver.save(self.simulation)
            self.problem = ""
        except RunError as error:
            self.problem = str(error)

    def _save_replaced(self, run: KeptRun, event: str) -> None:
        try:
            run.saver.save(run.simulation, ended=True)
        except RunError as error:
            raise RunError(f"{event}, but the old run is not saved: {error}. u brings back the longest.") from error

    def _switch(self, run: KeptRun, preset: Preset | None = None) -> None:
        """The pace and the window stay, unless the run is of another kind."""
        old, new, settings = self.simulation, run.simulation, self._settings_now()
        if preset:
            settings = replace(settings, speed=preset.speed_for(new.size), first_cell=0, zoom=preset.zoom)
        elif (new.size, new.rule) != (old.size, old.rule):
            settings = replace(settings, speed=math.inf if self.pace.full else None, first_cell=0, zoom=None)
        self.simulation, self.saver = run
        self._jump = self._search = None
        self._counter.forget()
        self._set_scene(self.recorder.pane, settings)

    def _set_scene(self, pane: Pane, settings: Settings) -> None:
        size, rule = self.simulation.size, self.simulation.rule
        natural = natural_speed(size, rule)
        self.pace = Pace(settings.speed or natural, natural, self._fps)
        self.recorder = Recorder(self.simulation, pane, settings.first_cell, settings.zoom or natural_zoom(size, rule))
        self._slice, self._logged_slice = SliceSize(_SLICE_SECONDS), SliceSize(_SLICE_SECONDS)
        self._row_time = self._stretch_time = self._rush_time = time.monotonic()

    def _halt(self) -> None:
        self.paused, self._jump, self._search = True, None, None
        self._start_pacing()

    def _start_pacing(self) -> None:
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
        is_slow, is_logging_slow = self.simulation.waits_for_the_compiler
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
        most = _PLAIN_STEPS if self.simulation.waits_for_the_compiler[1] else self._slice.steps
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
        self._halt()
        self._search = _Search(self.simulation.step, least_size)
        deadline = time.monotonic() + _SLICE_SECONDS
        while least_size == 1 and self._search and time.monotonic() < deadline:
            self._search_on(self._search)

    def _search_on(self, search: _Search) -> str:
        """Run a little way ahead, and step back to the first such avalanche if there was one."""
        simulation = self.simulation
        furthest = _PLAIN_STEPS if simulation.waits_for_the_compiler[1] else DEPTH
        log = self.recorder.run_unseen(min(furthest, 16 + simulation.step - search.start))
        (found,) = np.nonzero(log[:, CHANGE] <= -search.least_size)
        if not len(found):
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
