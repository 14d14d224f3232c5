"""The user's own run, which can be played, saved, cleared and reset."""

import math
from dataclasses import replace
from pathlib import Path

from domino_tui.charts.scene import lacks_statistics
from domino_tui.live.worker.frame import Frame
from domino_tui.live.worker.player import Player
from domino_tui.live.worker.replaced_runs import ReplacedRuns, RunWithSaver
from domino_tui.live.worker.run_source import Redraw, RunSource, StepResult
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed
from domino_tui.strip.recorder import Pane
from domino_tui.text.presets import Preset
from engine import Rule, RunError
from engine.rule import warning_of_a_dead_end
from engine.run import Run


class Experiment(Player, RunSource):
    """A player that also saves its run, and can replace it with another.

    As in `Player`, each key's command is a method, which may return a message for the user.

    The run thread owns everything here except `settings`. The UI thread assigns a new value to that when it shows
    another view or theory, and the run thread only reads it.
    """

    def __init__(self, run: Run, saver: Saver, settings: Settings, fps: float = 10, workers: int = 1) -> None:
        super().__init__(run, Pane(), settings, fps, workers)
        self.saver = saver
        self.settings = settings
        self._replaced = ReplacedRuns()

    # As a source for the run thread

    def begin(self) -> None:
        super().begin()
        self.saver.check()

    def frame(self) -> Frame:
        snapshot = self.run.snapshot()
        provisional = self._cluster_counter.count(self.run) if lacks_statistics(snapshot) else None
        return self.frame_with(snapshot, provisional)

    def work(self) -> StepResult:
        seconds_to_next_save = self._save_if_due()
        result = self.play()
        return result._replace(sleep_seconds=min(seconds_to_next_save, result.sleep_seconds))

    def work_during_replay(self) -> StepResult:
        seconds_to_next_save = self._save_if_due()
        return StepResult(Redraw.NONE, seconds_to_next_save)

    def on_replay_start_or_end(self) -> None:
        self._restart_pacing()

    # Commands

    def save(self) -> str:
        """Write the checkpoint now."""
        self._give_settings_to_saver()
        self.saver.save(self.run, named=True)
        self.file_error = None
        return f"Saved step {self.run.step:,} to {as_typed(self.saver.path)}"

    def clear_statistics(self) -> str:
        """Go on with a copy of the run that has no statistics, and a file of its own. The old run stays in its file."""
        if self.run.step <= self.run.burn_in:
            return f"There is nothing to clear: statistics start after step {self.run.burn_in:,}."
        old = self._prepare_to_replace()
        self._close_parallel_run()
        # The copy is made first, so that nothing has changed if there is no memory for it.
        copy = self.run.copy()
        self.saver = self.saver.for_another_run()
        self.run = copy
        self.run.clear_statistics()
        self.recorder.run = self.run
        try:
            _save_replaced(old, "The statistics were cleared")
        finally:
            self._replaced.add_after_clearing(old)
        return f"Statistics cleared. New ones start after step {self.run.burn_in:,}. u undoes this."

    def reset(self, same_seed: bool) -> str | None:
        """Begin a new run of the same size and rule, with the same seed or with a random one."""
        seed = self.run.seed if same_seed else None
        return self.start_new_run(self.run.size, seed, self.run.rule)

    def start_new_run(self, size: int, seed: int | None, rule: Rule, preset: Preset | None = None) -> str | None:
        """Begin a new run, with a file of its own. The old run stays in its file, unless it had taken no step.

        A preset, if one is given, sets the speed and the zoom.
        """
        old = self._prepare_to_replace()
        new = RunWithSaver(Run(size, seed, rule=rule, history=True), self.saver.for_another_run())
        self._switch_to(new, preset)
        warning = warning_of_a_dead_end(rule, size)
        if old.run.step == 0:
            old.saver.close()
            return warning or None
        try:
            _save_replaced(old, "A new run has started")
        finally:
            self._replaced.add_after_reset(old)
        next_to_come_back = self._replaced.queue[0].run
        return warning or f"Started a new run. Press u to bring back the one at step {next_to_come_back.step:,}."

    def undo(self) -> str:
        """Bring back a run that was reset or cleared. The current run takes its place among the replaced runs."""
        if not self._replaced.queue:
            return "No run has been reset or cleared."
        old = self._prepare_to_replace()
        self._switch_to(self._replaced.exchange(old))
        if old.steps_at_stake:
            _save_replaced(old, "The earlier run is back")
        return f"Back at step {self.run.step:,} of seed {self.run.seed}. Press u to swap again."

    def close(self) -> tuple[Path | None, RunError | None]:
        """Save for the last time, and release the files. Call this after the run thread has stopped.

        Returns the file that holds the current run, or None if it could not be saved anywhere, and the error, if
        it could not be saved to its own file.
        """
        self._close_parallel_run()
        # Each of these was saved when it was replaced, but that may have failed.
        for replaced in self._replaced.queue:
            with replaced.saver:
                if replaced.steps_at_stake:
                    replaced.saver.save_somewhere(replaced.run, ended=True)
        with self.saver:
            self._give_settings_to_saver()
            return self.saver.save_somewhere(self.run, ended=True)

    # Saving

    def _save_if_due(self) -> float:
        """Make the periodic save if it is due, and return the seconds until the next one."""
        if self.saver.seconds_left == 0:
            self._give_settings_to_saver()
            try:
                self.saver.save(self.run)
            except RunError as error:
                self.file_error = str(error)
            else:
                self.file_error = None
        return self.saver.seconds_left

    def _give_settings_to_saver(self) -> None:
        """Have the next save store the settings as they are now."""
        self.saver.screen = self._current_settings().to_store()

    def _current_settings(self) -> Settings:
        """Return the UI thread's view and theory, with the player's pace and window."""
        return replace(
            self.settings,
            speed=self.pace.speed,
            paused=self.paused,
            first_cell=self.recorder.first,
            zoom=self.recorder.wanted_zoom,
        )

    # Replacing the run

    def _prepare_to_replace(self) -> RunWithSaver:
        """Return the current run with its saver, which will store the settings as they are now."""
        self._give_settings_to_saver()
        return RunWithSaver(self.run, self.saver)

    def _switch_to(self, new: RunWithSaver, preset: Preset | None = None) -> None:
        """Make another run the current one."""
        settings = self._settings_for(new.run, preset)
        self.saver = new.saver
        self._change_run(new.run, settings)

    def _settings_for(self, new_run: Run, preset: Preset | None) -> Settings:
        """Return the settings for the next run. The pace and the window stay if it has the same size and rule."""
        settings = self._current_settings()
        if preset:
            return replace(settings.with_preset(preset, new_run.size), first_cell=0)
        if new_run.size == self.run.size and new_run.rule == self.run.rule:
            return settings
        speed = math.inf if self.pace.is_full_speed else None
        return replace(settings, speed=speed, first_cell=0, zoom=None)


def _save_replaced(old: RunWithSaver, what_happened: str) -> None:
    """Save a run that has just been replaced. If that fails, the error's message begins with `what_happened`."""
    try:
        old.saver.save(old.run, ended=True)
    except RunError as error:
        raise RunError(
            f"{what_happened}, but the run that was replaced is not saved: {error}. "
            "Press u to bring back the longest run."
        ) from error
