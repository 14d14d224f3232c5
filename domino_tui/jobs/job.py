"""The work of `run`: stepping to the goal while the checkpoint and the series keep up.

A failure to write costs only the file that it concerns. It is reported, and the run goes on.
"""

import math
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from domino_tui.jobs import batch, progress
from domino_tui.jobs.series_writer import LONGEST_SLICE, SeriesWriter
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed, is_slight
from domino_tui.shell.signals import Inbox
from domino_tui.text.streams import warn
from engine import RunError
from engine.parallel import Executor
from engine.run import Run

_FIRST_LOG_SECONDS = 10
# Someone who watches the job sees its rate after this long, whatever the time between saves.
_FIRST_SAVE_SECONDS = 3


class BatchJob:
    """`saver` has a file of the user's choice, or else one in the state folder that is used only on a signal."""

    def __init__(self, simulation: Run, goal: int, saver: Saver, inbox: Inbox) -> None:
        self.simulation, self.saver = simulation, saver
        self.series = SeriesWriter(simulation, inbox)
        self.kernel_speed, self.workers = math.nan, 1
        self._goal, self._inbox = goal, inbox
        self._saves_failing = self._has_saved = self._last_save_failed = False
        saver.job = replace(saver.job, target_steps=goal)

    @property
    def failed(self) -> bool:
        """Whether a file lacks what it should have."""
        return self._last_save_failed or self.series.failed

    def run(self, helpers: Executor, only_for_the_series: bool) -> None:
        """Step until the goal or a signal; or until the series' reader leaves, if nothing else is wanted."""
        simulation, first_step = self.simulation, self.simulation.step
        if not self.saver.automatic:
            self.saver.save(simulation)
        self.series.catch_up()
        kernel_seconds, began = 0.0, None
        longest_slice = LONGEST_SLICE if self.series.is_open else None
        goal = first_step if self._inbox.ending else self._goal
        with (
            closing(simulation.in_parallel(goal, helpers)) as team,
            progress.shown("simulating", "steps", self._goal, first_step, _FIRST_LOG_SECONDS) as show,
        ):
            # A series needs every avalanche in its turn, which pieces do not keep.
            for seconds in batch.slices(simulation, goal, longest_slice, None if self.series.is_open else team):
                self.workers = team.workers
                kernel_seconds += seconds
                began = began or time.monotonic() - seconds
                self.series.extend(simulation)
                if self._inbox.ending or (self.series.pipe_closed and only_for_the_series):
                    break
                self._save_if_due(simulation.step - first_step, time.monotonic() - began)
                show(simulation.step)
        if began:
            self.kernel_speed = (simulation.step - first_step) / kernel_seconds
            self._note_rate(simulation.step - first_step, time.monotonic() - began)
        self._finish()

    def _save_if_due(self, steps: int, seconds: float) -> None:
        if warning := self._inbox.take_warning():
            self._note_rate(steps, seconds)
            where, problem = self._save_somewhere(ended=False)
            warn(f"{warning.name} at step {self.simulation.step}. {_outcome(where, problem)}")
            return
        due = not self.saver.seconds_left or (seconds > _FIRST_SAVE_SECONDS and not self._has_saved)
        if due and not self.saver.automatic:
            self._note_rate(steps, seconds)
            self._save_periodically()

    def _save_periodically(self) -> None:
        self._has_saved = True
        self.series.sync()
        try:
            self.saver.save(self.simulation)
        except RunError as error:
            if not self._saves_failing:
                warn(f"{error}; the run goes on, and will try again")
            self._saves_failing = True
        else:
            if self._saves_failing:
                warn(f"saved again, at step {self.simulation.step:,}")
            self._saves_failing = False

    def _finish(self) -> None:
        simulation, ending = self.simulation, self._inbox.ending
        where = problem = None
        worth_saving = self._has_saved or (ending and not is_slight(simulation.header()))
        if worth_saving or not self.saver.automatic:
            where, problem = self._save_somewhere(ended=True)
        else:
            self.series.sync()
        self._last_save_failed = problem is not None
        self.series.finish()
        reached = f"seed {simulation.seed}, step {simulation.step}"
        if ending and where and not problem:
            warn(f"stopped at {reached}. To resume, run it again with --resume {as_typed(where)}")
        elif ending:
            warn(f"stopped at {reached}. {_outcome(where, problem)}")
        elif problem:
            warn(f"the run reached {reached}. {_outcome(where, problem)}")

    def _save_somewhere(self, ended: bool) -> tuple[Path | None, RunError | None]:
        self._has_saved = True
        self.series.sync()
        return self.saver.save_somewhere(self.simulation, ended)

    def _note_rate(self, steps: int, seconds: float) -> None:
        self.saver.job = replace(self.saver.job, steps_per_second=steps / max(seconds, 1e-9), workers=self.workers)


def _outcome(where: Path | None, problem: RunError | None) -> str:
    if problem is None:
        return f"Saved to {as_typed(where)}" if where else "Nothing was saved: --checkpoint does that."
    return f"Not saved: {problem}" + (f". It is in {as_typed(where)} instead" if where else "")
