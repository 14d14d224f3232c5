"""A run under the user's hand. Each key's command is a method, called on the worker thread.

A command may return a sentence for the user.
"""

import math
import time
from dataclasses import replace
from pathlib import Path

from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.pace import Pace, natural_speed
from domino_tui.live.worker.recorder import Recorder
from domino_tui.live.worker.settings import Settings
from domino_tui.live.worker.shelf import KeptRun, Shelf
from domino_tui.live.worker.subject import News, Subject, Turn
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed
from engine import Rule, RunError, Simulation
from engine.checks import MAX_STEPS
from engine.micro.history import DEPTH
from engine.slices import SliceSize

JUMP = 10**7

# The longest that a key waits for the kernel.
_SLICE_SECONDS = 0.02


class Experiment(Subject):
    """The screen's thread may assign `settings`, to say which view and theory it shows."""

    def __init__(self, simulation: Simulation, saver: Saver, settings: Settings, fps: float = 10) -> None:
        self.simulation, self.saver, self.settings = simulation, saver, settings
        self.recorder = Recorder(simulation, first=settings.first_cell, zoom=settings.zoom)
        self.pace = Pace(settings.speed or natural_speed(simulation.size), simulation.size, fps)
        self.paused = settings.paused
        self._begun = False
        self._jump: range | None = None
        self._seeking_from: int | None = None
        self._shelf = Shelf()
        self._slice = SliceSize(_SLICE_SECONDS)
        self._row_time = time.monotonic()

    @property
    def activity(self) -> Activity:
        if not self._begun:
            return Activity.STARTING
        if self._jump:
            return Activity.JUMPING
        if self._seeking_from is not None:
            return Activity.SEEKING
        return Activity.PAUSED if self.paused else Activity.RUNNING

    def begin(self) -> None:
        self._begun = True
        self.recorder.record()
        self.saver.check()

    def frame(self) -> Frame:
        done = (self.simulation.step - self._jump.start) / len(self._jump) if self._jump else 0.0
        run, strip = self.simulation.snapshot(), self.recorder.view()
        return Frame(run, strip, self.activity, self.pace.speed, self.pace.measured, done)

    def take_turn(self) -> Turn:
        if not self.saver.seconds_left:
            self.save()
        before, last_row, rest = self.activity, self.recorder.last_step, 0.0
        if self._seeking_from is not None:
            self._seek(self._seeking_from)
        elif self._jump:
            self._jump_on(self._jump.stop)
        elif self.paused:
            return Turn(News.NONE, self.saver.seconds_left)
        else:
            rest = min(self._keep_pace(), self.saver.seconds_left)
        if self.activity is not before:
            return Turn(News.GREAT, rest)
        unchanged = before is Activity.RUNNING and self.recorder.last_step == last_row
        return Turn(News.NONE if unchanged else News.SOME, rest)

    def toggle_pause(self) -> None:
        was_paused = self.activity is Activity.PAUSED
        self._halt()
        self.paused = not was_paused

    def step(self) -> None:
        self._halt()
        self.simulation.advance(1)
        self.recorder.record_single_steps(self.simulation.step - 1)

    def seek_avalanche(self) -> None:
        self._halt()
        self._seeking_from = self.simulation.step
        self._seek(self.simulation.step)

    def step_back(self) -> str | None:
        self._halt()
        if not self.simulation.steps_kept:
            return "No earlier step is kept." if self.simulation.step else "This is the start."
        self.simulation.step_back(1)
        self.recorder.record_single_steps(0)
        return None

    def jump(self) -> None:
        jump = self._jump or range(self.simulation.step, self.simulation.step)
        self._jump, self._seeking_from = range(jump.start, min(jump.stop + JUMP, MAX_STEPS)), None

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
        self._current().saver.save(self.simulation)
        return f"Saved step {self.simulation.step:,} to {as_typed(self.saver.path)}"

    def clear(self) -> str:
        """Go on with a copy that has no statistics, and a file of its own. The old run stays in its file."""
        if self.simulation.step <= self.simulation.burn_in:
            return f"There is nothing to clear: statistics start after step {self.simulation.burn_in:,}."
        old = self._current()
        self.simulation, self.saver = self.simulation.twin(), self.saver.for_another_run()
        self.simulation.clear_statistics()
        self.recorder.follow(self.simulation)
        try:
            self._save_replaced(old, "Statistics cleared")
        finally:
            self._shelf.put_after_clearing(old)
        return f"Statistics cleared: they start after step {self.simulation.burn_in:,}. u brings them back."

    def reset(self, same_seed: bool) -> str | None:
        simulation = self.simulation
        return self.restart(simulation.size, simulation.seed if same_seed else None, simulation.rule)

    def restart(self, size: int, seed: int | None, rule: Rule) -> str | None:
        """Begin a new run, with a file of its own. The old run stays in its file."""
        old = self._current()
        self._switch(KeptRun(Simulation(size, seed, rule=rule, history=True), self.saver.for_another_run()))
        if not old.simulation.step:
            old.saver.close()
            return None
        try:
            self._save_replaced(old, "New run")
        finally:
            self._shelf.put_after_reset(old)
        return f"New run. u brings back the one at step {self._shelf.runs[0].simulation.step:,}."

    def bring_back(self) -> str:
        """Undo a reset or a clearing."""
        if not self._shelf.runs:
            return "No run has been reset or cleared."
        old = self._current()
        self._switch(self._shelf.exchange(old))
        if old.work:
            self._save_replaced(old, "Brought back")
        return f"Back at step {self.simulation.step:,} of seed {self.simulation.seed}. u swaps again."

    def close(self) -> tuple[Path | None, RunError | None]:
        """Save for the last time, and let go of the files. Returns where the run is, and what went wrong."""
        for run in self._shelf.runs:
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
        first, zoom = self.recorder.first, self.recorder.cells_a_column
        return replace(self.settings, speed=self.pace.speed, paused=self.paused, first_cell=first, zoom=zoom)

    def _save_replaced(self, run: KeptRun, event: str) -> None:
        try:
            run.saver.save(run.simulation, ended=True)
        except RunError as error:
            raise RunError(f"{event}, but the old run is not saved: {error}. u brings back the longest.") from error

    def _switch(self, run: KeptRun) -> None:
        if run.simulation.size != self.simulation.size:
            speed = math.inf if self.pace.full else natural_speed(run.simulation.size)
            self.pace = Pace(speed, run.simulation.size, self.pace.rows_a_second)
        self.simulation, self.saver = run
        self._slice = SliceSize(_SLICE_SECONDS)
        self.recorder = Recorder(self.simulation, self.recorder.columns, self.recorder.height)
        self._jump = self._seeking_from = None
        self._start_pacing()

    def _halt(self) -> None:
        self.paused, self._jump, self._seeking_from = True, None, None
        self._start_pacing()

    def _start_pacing(self) -> None:
        self.recorder.record()
        self.pace.forget()
        self._row_time = time.monotonic()

    def _keep_pace(self) -> float:
        """Take the steps of the next row if they are due. Returns the seconds until they are."""
        if self.pace.full:
            self._rush(MAX_STEPS)
            return 0
        now, period = time.monotonic(), self.pace.stride / self.pace.speed
        due = self._row_time + period
        if now < due:
            return due - now
        goal = self.recorder.last_step + int(self.pace.stride)
        self._advance_towards(goal)
        if self.simulation.step >= goal:
            self._add_row()
            # A late row does not delay the next, unless it is so late that catching up would show.
            self._row_time = due if now < due + 2 * period else time.monotonic()
        elif time.monotonic() >= due + 1 / self.pace.rows_a_second:  # The engine cannot keep up.
            self._add_row()
            self._row_time = time.monotonic() - period
        return 0

    def _jump_on(self, goal: int) -> None:
        self._rush(goal)
        if self.simulation.step >= goal:
            self._jump = None
            self._start_pacing()

    def _rush(self, goal: int) -> None:
        self._advance_towards(goal)
        if time.monotonic() >= self._row_time + 1 / self.pace.rows_a_second:
            self._add_row()
            self._row_time = time.monotonic()

    def _add_row(self) -> None:
        self.recorder.record()
        self.pace.note(self.simulation.step)

    def _advance_towards(self, goal: int) -> None:
        steps = max(0, min(self._slice.steps, min(goal, MAX_STEPS) - self.simulation.step))
        start = time.perf_counter()
        self.simulation.advance(steps)
        self._slice.learn(steps, time.perf_counter() - start)

    def _seek(self, start: int) -> None:
        """Run a little way ahead, and step back to the first avalanche if there was one."""
        simulation = self.simulation
        steps = min(DEPTH, 16 + simulation.step - start)
        simulation.advance(steps)
        (found,) = (simulation.last_steps(steps)[:, 2] < 0).nonzero()
        if len(found):
            simulation.step_back(steps - 1 - int(found[0]))
            self.recorder.record_single_steps(start)
            self._seeking_from = None
