"""The work of `domino-tui run`: advancing a run to its goal, while its checkpoint and its series keep up.

If one of those files cannot be written, that is reported, and the run goes on.
"""

import math
import signal
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from domino_tui.jobs import progress
from domino_tui.jobs.batch import advance_in_slices
from domino_tui.jobs.series_writer import MAX_SLICE_STEPS, SeriesWriter
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed, is_short_run
from domino_tui.shell.signals import Inbox
from domino_tui.text.streams import warn
from engine import RunError
from engine.parallel import Executor, ParallelRun
from engine.run import Run

_FIRST_LOG_SECONDS = 10
# There is a save this soon whatever the interval between saves, so that someone who watches the job sees its rate.
_FIRST_SAVE_SECONDS = 3
_MIN_ELAPSED_SECONDS = 1e-9  # This keeps a rate from being a division by zero.


class BatchJob:
    """Advances a run to the step `goal`, and acts on the signals that arrive in `inbox`.

    If `saver` has a file that the user named, the run is saved there at the start, periodically and at the end.
    Otherwise it has a file in the state folder, which is used only once a signal has come.
    To have a series written as well, open `series` before calling `execute`.
    """

    def __init__(self, run: Run, goal: int, saver: Saver, inbox: Inbox) -> None:
        self.run = run
        self.series = SeriesWriter(run, inbox)
        self.kernel_speed = math.nan  # Steps per second, without the time spent on files. NaN if no step was taken.
        self.workers = 1  # The number of cores that shared the run.
        self._goal = goal
        self._saver = saver
        self._inbox = inbox
        self._first_step = run.step
        self._start_time: float | None = None  # When the first slice began.
        self._has_tried_to_save = False  # The save at the start does not count.
        self._periodic_saves_are_failing = False
        self._final_save_failed = False
        saver.job = replace(saver.job, target_steps=goal)

    @property
    def failed(self) -> bool:
        """Whether the final save failed, or the series lacks rows that it should have."""
        return self._final_save_failed or self.series.failed

    def execute(self, executor: Executor, stop_if_reader_leaves: bool) -> None:
        """Advance the run until it reaches its goal or a signal ends it, and then finish its files.

        With `stop_if_reader_leaves`, it also stops when the series goes down a pipe whose reader has closed it.
        """
        if self._has_checkpoint:
            self._saver.save(self.run)
        self.series.catch_up()
        with closing(self.run.in_parallel(self._goal, executor)) as parallel:
            if not self._inbox.ending:
                self._advance(parallel, stop_if_reader_leaves)
        self._finish()

    @property
    def _has_checkpoint(self) -> bool:
        """Whether the user named a file to save to."""
        return not self._saver.automatic

    @property
    def _elapsed_seconds(self) -> float:
        """The wall-clock time since the first slice began."""
        if self._start_time is None:
            return 0.0
        return time.monotonic() - self._start_time

    def _advance(self, parallel: ParallelRun, stop_if_reader_leaves: bool) -> None:
        """Take the steps. After each slice, extend the series, look for signals, and save if that is due."""
        kernel_seconds = 0.0
        with progress.shown("simulating", "steps", self._goal, self._first_step, _FIRST_LOG_SECONDS) as show_progress:
            if self.series.is_open:
                # A series needs every avalanche in order, and the segments of a parallel run do not keep them.
                slices = advance_in_slices(self.run, self._goal, max_slice_steps=MAX_SLICE_STEPS)
            else:
                slices = advance_in_slices(self.run, self._goal, parallel=parallel)

            for slice_seconds in slices:
                if self._start_time is None:
                    # The clock starts only now, to leave out the time that the kernel took to compile.
                    self._start_time = time.monotonic() - slice_seconds
                kernel_seconds += slice_seconds
                self.workers = parallel.workers
                self.series.extend(self.run)

                nobody_wants_the_rest = stop_if_reader_leaves and self.series.pipe_closed
                if self._inbox.ending or nobody_wants_the_rest:
                    break
                self._save_if_due()
                show_progress(self.run.step)

        if self._start_time is not None:
            self.kernel_speed = (self.run.step - self._first_step) / kernel_seconds
            self._record_rate()

    def _save_if_due(self) -> None:
        """Save if a warning signal has come, or if it is time for a periodic save."""
        warning = self._inbox.take_warning()
        if warning is not None:
            self._save_on_warning(warning)
            return
        interval_has_passed = self._saver.seconds_left == 0
        first_save_is_due = not self._has_tried_to_save and self._elapsed_seconds > _FIRST_SAVE_SECONDS
        if self._has_checkpoint and (interval_has_passed or first_save_is_due):
            self._save_periodically()

    def _save_on_warning(self, warning: signal.Signals) -> None:
        self._record_rate()
        path, error = self._save_somewhere(ended=False)
        warn(f"{warning.name} at step {self.run.step}. {_describe_save(path, error)}")

    def _save_periodically(self) -> None:
        """Save to the checkpoint. Report the first of a row of failures, and the first success after them."""
        self._record_rate()
        self._has_tried_to_save = True
        self.series.sync()
        try:
            self._saver.save(self.run)
        except RunError as error:
            if not self._periodic_saves_are_failing:
                warn(f"{error}; the run goes on, and will try again")
            self._periodic_saves_are_failing = True
        else:
            if self._periodic_saves_are_failing:
                warn(f"saved again, at step {self.run.step:,}")
            self._periodic_saves_are_failing = False

    def _save_somewhere(self, ended: bool) -> tuple[Path | None, RunError | None]:
        """Save, to the state folder if the checkpoint fails. Return the file that has the run, and any error."""
        self._has_tried_to_save = True
        self.series.sync()
        return self._saver.save_somewhere(self.run, ended)

    def _record_rate(self) -> None:
        """Put the wall-clock rate and the number of workers into the next save's header, for `watch`."""
        steps_per_second = (self.run.step - self._first_step) / max(self._elapsed_seconds, _MIN_ELAPSED_SECONDS)
        self._saver.job = replace(self._saver.job, steps_per_second=steps_per_second, workers=self.workers)

    def _finish(self) -> None:
        """Make the final save if one is wanted, finish the series, and report an interruption or a failed save."""
        was_interrupted = self._inbox.ending is not None
        would_lose_work = was_interrupted and not is_short_run(self.run.header())
        path: Path | None = None
        error: RunError | None = None
        if self._has_checkpoint or self._has_tried_to_save or would_lose_work:
            path, error = self._save_somewhere(ended=True)
        else:
            self.series.sync()
        self._final_save_failed = error is not None
        self.series.finish()

        position = f"seed {self.run.seed}, step {self.run.step}"
        if was_interrupted and path and not error:
            warn(f"stopped at {position}. To resume, run it again with --resume {as_typed(path)}")
        elif was_interrupted:
            warn(f"stopped at {position}. {_describe_save(path, error)}")
        elif error:
            warn(f"the run reached {position}. {_describe_save(path, error)}")


def _describe_save(path: Path | None, error: RunError | None) -> str:
    """Return a sentence on a save, given the file that now has the run, if any, and the error, if there was one."""
    if error and path:
        return f"Not saved: {error}. It is in {as_typed(path)} instead"
    if error:
        return f"Not saved: {error}"
    if path:
        return f"Saved to {as_typed(path)}"
    return "Nothing was saved: use --checkpoint for that."
