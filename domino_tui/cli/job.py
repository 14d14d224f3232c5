"""The work of `run`: stepping to the goal while the checkpoint and the series keep up.

A failure to write costs only the file that it concerns. It is reported, and the run goes on.
"""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from domino_tui.cli import batch, progress
from domino_tui.cli.streams import warn
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed, is_slight
from domino_tui.shell.signals import Inbox
from engine import InputError, RunError, Simulation
from engine.micro.layout import RECENT
from engine.storage.checkpoint import Header, Job
from engine.storage.events import EventFile, EventSink, EventStream, csv_rows

STANDARD_OUTPUT = "-"

_FIRST_LOG_SECONDS = 10
# Someone who watches the job sees its rate after this long, whatever the time between saves.
_FIRST_SAVE_SECONDS = 3


class BatchJob:
    """`saver` has a file of the user's choice, or else one in the state folder that is used only on a signal."""

    def __init__(self, simulation: Simulation, resumed: Header | None, goal: int, saver: Saver, inbox: Inbox) -> None:
        self.simulation, self.saver = simulation, saver
        self.failed = False  # Whether a file lacks what it should have.
        self.pipe_closed = False
        self.kernel_speed = math.nan
        self._resumed, self._goal, self._inbox = resumed, goal, inbox
        self._series: EventSink | None = None
        self._series_step = max(simulation.step, simulation.burn_in)
        self._saves_failing = self._has_saved = False
        saver.job = Job(target_steps=goal, series=resumed.job.series if resumed else None)
        saver.screen = resumed.screen if resumed else {}

    def open_series(self, name: str, stack: ExitStack) -> None:
        """Refuse a destination that cannot take this run's avalanches, and otherwise begin or continue it."""
        path = Path(name)
        if name == STANDARD_OUTPUT or (path.exists() and not (path.is_file() or path.is_dir())):
            self._series = EventStream(None if name == STANDARD_OUTPUT else path, lambda: bool(self._inbox.ending))
            stack.callback(self._series.close)
            self._warn_of_a_late_start(name)
            return
        self._series = file = EventFile(path)
        stack.callback(file.close)
        if self._resumed and file.has_header:
            file.go_on(self._last_row(), self.simulation.step)
        else:
            if self._resumed and self._resumed.job.series == path.name and self._last_row():
                raise InputError(
                    f"{path} held this run's series, and is now missing or empty: restore it, or name another file "
                    f"to begin at step {self.simulation.step:,}"
                )
            file.begin()
            self._warn_of_a_late_start(name)
        self.saver.job = replace(self.saver.job, series=path.name)

    def run(self, only_for_the_series: bool) -> None:
        """Step until the goal or a signal; or until the series' reader leaves, if nothing else is wanted."""
        simulation, first_step = self.simulation, self.simulation.step
        if not self.saver.automatic:
            self.saver.save(simulation)
        kernel_seconds, began = 0.0, None
        # A step has at most one avalanche, so none drops out of the recent ones within this many.
        longest_slice = RECENT if self._series else None
        with progress.shown("simulating", "steps", self._goal, first_step, _FIRST_LOG_SECONDS) as show:
            for seconds in batch.slices(simulation, self._goal, longest_slice):
                kernel_seconds += seconds
                began = began or time.monotonic() - seconds
                self._extend_series()
                if self._inbox.ending or (self.pipe_closed and only_for_the_series):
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
        self._sync_series()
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
            self._sync_series()
        self.failed |= problem is not None
        reached = f"seed {simulation.seed}, step {simulation.step}"
        if ending and where and not problem:
            warn(f"stopped at {reached}. To resume, run it again with --resume {as_typed(where)}")
        elif ending:
            warn(f"stopped at {reached}. {_outcome(where, problem)}")
        elif problem:
            warn(f"the run reached {reached}. {_outcome(where, problem)}")
        elif isinstance(self._series, EventFile) and self._series.rows_ahead:
            warn(f"{self._series.path} goes on past step {simulation.step:,}; those rows were kept")

    def _save_somewhere(self, ended: bool) -> tuple[Path | None, RunError | None]:
        self._has_saved = True
        self._sync_series()
        return self.saver.save_somewhere(self.simulation, ended)

    def _note_rate(self, steps: int, seconds: float) -> None:
        self.saver.job = replace(self.saver.job, steps_per_second=steps / max(seconds, 1e-9))

    def _extend_series(self) -> None:
        if self._series is None:
            return
        events = self.simulation.avalanches_after(self._series_step)
        try:
            self._series.write(csv_rows(events.step, events.rho, events.size))
        except BrokenPipeError:
            self._series, self.pipe_closed = None, True
        except RunError as error:
            self._give_up_series(error)
        self._series_step = max(self._series_step, self.simulation.step)

    def _sync_series(self) -> None:
        try:
            if self._series:
                self._series.sync()
        except RunError as error:
            self._give_up_series(error)

    def _give_up_series(self, error: RunError) -> None:
        warn(f"{error}; the series ends near step {self._series_step:,}, and the run goes on without it")
        self._series, self.failed = None, True

    def _last_row(self) -> bytes:
        """The row of the last avalanche since the burn-in, if there was one."""
        events = self.simulation.avalanches_after(self.simulation.burn_in)
        return csv_rows(events.step[-1:], events.rho[-1:], events.size[-1:])

    def _warn_of_a_late_start(self, name: str) -> None:
        if self._last_row():
            warn(
                f"the series in {name} begins after step {self.simulation.step:,}, where the run was resumed, "
                "and lacks the avalanches before that"
            )


def _outcome(where: Path | None, problem: RunError | None) -> str:
    if problem is None:
        return f"Saved to {as_typed(where)}" if where else "Nothing was saved: --checkpoint does that."
    return f"Not saved: {problem}" + (f". It is in {as_typed(where)} instead" if where else "")
