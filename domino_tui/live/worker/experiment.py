"""The user's own run: it is played, saved, cleared and reset. Each key's command is a method, as in `Player`."""

import math
from dataclasses import replace
from pathlib import Path

from domino_tui.charts.scene import lacks_statistics
from domino_tui.live.worker.frame import Frame
from domino_tui.live.worker.player import Player
from domino_tui.live.worker.replaced_runs import KeptRun, ReplacedRuns
from domino_tui.live.worker.run_source import News, RunSource, Turn
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed
from domino_tui.strip.recorder import Pane
from domino_tui.text.presets import Preset
from engine import Rule, RunError
from engine.run import Run


class Experiment(Player, RunSource):
    """The screen's thread may assign `settings`, to say which view and theory it shows."""

    def __init__(self, simulation: Run, saver: Saver, settings: Settings, fps: float = 10, workers: int = 1) -> None:
        super().__init__(simulation, Pane(), settings, fps, workers)
        self.saver, self.settings, self._replaced = saver, settings, ReplacedRuns()

    def begin(self) -> None:
        super().begin()
        self.saver.check()

    def frame(self) -> Frame:
        run = self.simulation.snapshot()
        return self.frame_of(run, self._counter.count(self.simulation) if lacks_statistics(run) else None)

    def take_turn(self) -> Turn:
        rest = self.stand_by().rest_seconds
        turn = self.play()
        return turn._replace(rest_seconds=min(rest, turn.rest_seconds))

    def stand_by(self) -> Turn:
        if not self.saver.seconds_left:
            self._save_periodically()
        return Turn(News.NONE, self.saver.seconds_left)

    def hold(self) -> None:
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
        self.dismiss_team()
        self.simulation, self.saver = self.simulation.copy(), self.saver.for_another_run()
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
        self._switch(KeptRun(Run(size, seed, rule=rule, history=True), self.saver.for_another_run()), preset)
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
        self.dismiss_team()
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
        self.dismiss_team()
        self.simulation, self.saver = run
        self._jump = self._search = None
        self._counter.forget()
        self._set_scene(self.recorder.pane, settings)
