"""Playing a run under the keys that step it, seek avalanches in it and set its speed.

`domino_tui.strip.recorder` explains rows and stretches. A slice is the work that is done between two looks at
the keys.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from domino_tui.charts.scene import ProvisionalClusters
from domino_tui.charts.strip import Event
from domino_tui.live.worker.cluster_counter import ClusterCounter
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.run_source import COMPILER_POLL_SECONDS, Redraw, StepResult
from domino_tui.live.worker.settings import Settings
from domino_tui.strip.pace import Pace, natural_speed, natural_zoom
from domino_tui.strip.recorder import Pane, Recorder
from domino_tui.strip.tape import MAX_TAPE_STEPS
from engine import Snapshot
from engine.checks import MAX_STEPS
from engine.micro.history import CHANGE, DEPTH, FIRST
from engine.parallel import ParallelRun, ThreadExecutor
from engine.run import Run
from engine.slices import SliceSize

JUMP_STEPS = 10**7
AT_THE_START_MESSAGE = "This is the start of the run."

# The length of a slice, which is the longest that a key waits for the kernel.
_SLICE_SECONDS = 0.01
# While the logging kernel runs as plain Python, a stretch or a search takes at most this many steps at a time.
_MAX_INTERPRETED_STEPS = 450
# A key that ends full speed shows a stretch of at most this many steps, which take a few milliseconds.
_MAX_STRETCH_STEPS_AT_A_KEY = 100_000
# At speeds that the strip cannot follow, it shows a new stretch this often.
_STRETCH_INTERVAL_SECONDS = 0.5
# A row that is late by this many of its periods is not made up for, because catching up would show.
_MAX_LATE_PERIODS = 2
# A key that is held down queues at most this many jumps, or this many seconds of them if that is more.
_MAX_QUEUED_JUMPS = 10
_MAX_QUEUED_SECONDS = 0.5
# A search for an avalanche first looks this many steps ahead, and then about twice as far each time.
_FIRST_SEARCH_STEPS = 16


class _Jump(NamedTuple):
    """A jump that is under way, from one step to a later one."""

    start: int
    end: int


class _Search(NamedTuple):
    """A search that is under way, for the first avalanche of at least `min_size` cells after the step `start`."""

    start: int
    min_size: int


class Player:
    """Steps a run that has a history, and records its strip. At full speed, `workers` cores share the steps.

    Each key's command is a method, which may return a message for the user. A command returns at once, and leaves
    any long work to later calls of `play`. The run thread owns a player and makes all calls to it.
    """

    def __init__(self, run: Run, pane: Pane, settings: Settings, fps: float, workers: int = 1) -> None:
        self.run = run
        self.paused = settings.paused
        self._fps = fps
        self._workers = workers
        self._has_begun = False
        self._jump: _Jump | None = None
        self._search: _Search | None = None
        self._awaited: Event | None = None  # An avalanche that is known to come, and at which playing pauses.
        self._parallel_run: ParallelRun | None = None
        self._history_has_lapsed = False  # Whether steps were taken without a log since it was last filled.
        self._cluster_counter = ClusterCounter()
        self._set_up_pace_and_strip(pane, settings)

    @property
    def activity(self) -> Activity:
        """What `play` is doing. A jump or a search goes on even if the player is paused."""
        if not self._has_begun:
            return Activity.STARTING
        if self._jump:
            return Activity.JUMPING
        if self._search:
            return Activity.SEEKING
        return Activity.PAUSED if self.paused else Activity.RUNNING

    def begin(self) -> None:
        """Start the clock. Call this once, before `play`."""
        self._has_begun = True
        self._restart_pacing()

    def frame_with(self, snapshot: Snapshot, provisional: ProvisionalClusters | None) -> Frame:
        """Return a frame that has this player's strip and pace, and the given statistics."""
        progress = 0.0
        if self._jump:
            progress = (self.run.step - self._jump.start) / (self._jump.end - self._jump.start)
        return Frame(
            snapshot,
            self.recorder.view(),
            self.activity,
            speed=self.pace.speed,
            measured_speed=self.pace.measured_speed,
            progress=progress,
            sought_size=self._search.min_size if self._search else 1,
            provisional=provisional,
        )

    def play(self) -> StepResult:
        """Take the steps that are due, for no longer than about one slice."""
        activity_before = self.activity
        last_row_before = self.recorder.last_step
        sleep_seconds = 0.0
        message = None

        if self._search:
            message = self._continue_search(self._search)
        elif self._jump:
            sleep_seconds = self._continue_jump(self._jump)
        elif self.paused:
            return StepResult(Redraw.NONE, math.inf)
        elif self._awaited and self.run.step < self._awaited.step:
            sleep_seconds = self._play_row_by_row(self._awaited.step)
            self._pause_if_at(self._awaited)
        elif self.pace.logs_every_step:
            sleep_seconds = self._play_row_by_row()
        else:
            sleep_seconds = self._play_fast()

        if self.activity is not activity_before:
            return StepResult(Redraw.ALL, 0, message)
        is_row_by_row = activity_before is Activity.RUNNING and self.pace.logs_every_step
        if is_row_by_row and self.recorder.last_step == last_row_before:
            return StepResult(Redraw.NONE, sleep_seconds)
        return StepResult(Redraw.NEXT_FRAME, sleep_seconds)

    def refill_history(self) -> None:
        """If the run has been going too fast to keep its history, take enough further steps to fill that again.

        Call this before a command, which may show the last steps or undo them.
        """
        if self._history_has_lapsed:
            self._history_has_lapsed = False
            self.run.advance(min(DEPTH, MAX_STEPS - self.run.step))

    # Commands

    def pause(self) -> None:
        """Pause, and abandon any jump or search."""
        self.paused = True
        self._jump = None
        self._search = None
        self._restart_pacing()

    def toggle_pause(self) -> None:
        """Go on if the player is standing still. Otherwise pause, which also ends a jump or a search."""
        was_standing_still = self.activity is Activity.PAUSED
        self.pause()
        self.paused = not was_standing_still

    def step(self) -> None:
        """Pause, and take one step."""
        self.pause()
        self.recorder.advance(min(1, MAX_STEPS - self.run.step))
        self.recorder.finish_row()

    def step_back(self) -> str | None:
        """Pause, and undo one step."""
        self.pause()
        if not self.run.steps_kept:
            return AT_THE_START_MESSAGE
        self.run.step_back(1)
        self.recorder.show_stretch(stride=1)
        return None

    def seek_avalanche(self) -> None:
        """Go on to the next avalanche, and pause there."""
        self._start_search(min_size=1)

    def seek_large_avalanche(self) -> None:
        """Go on to the next avalanche that is large for this rule, and pause there."""
        self._start_search(min_size=self.run.rule.large_avalanche(self.run.size))

    def pause_at(self, avalanche: Event) -> None:
        """Have the player pause with this avalanche in the window, whenever it plays up to it."""
        self._awaited = avalanche
        self.recorder.bring_into_view(avalanche.first, -avalanche.change)

    def jump(self) -> None:
        """Begin a jump, or make the current one longer unless too many steps are queued already."""
        step = self.run.step
        current = self._jump or _Jump(step, step)
        max_queued_steps = max(_MAX_QUEUED_JUMPS * JUMP_STEPS, _MAX_QUEUED_SECONDS * self._fast_slice.steps_per_second)
        # A jump is added if more than half of it fits in the queue.
        if current.end - step >= max_queued_steps - JUMP_STEPS / 2:
            return
        self._search = None
        if step < MAX_STEPS:
            self._jump = _Jump(current.start, min(current.end + JUMP_STEPS, MAX_STEPS))

    def faster(self) -> None:
        """Go to the next higher speed."""
        self.pace.faster()
        self._restart_pacing()

    def slower(self) -> None:
        """Go to the next lower speed."""
        self.pace.slower()
        self._restart_pacing()

    def toggle_full_speed(self) -> None:
        """Go to full speed, or back to the speed before it."""
        self.pace.is_full_speed = not self.pace.is_full_speed
        self._restart_pacing()

    # Changing the run or the pace

    def _change_run(self, run: Run, settings: Settings) -> None:
        """Play another run in the same pane, with the speed and the window that the settings give."""
        self._close_parallel_run()
        self._history_has_lapsed = False
        self.run = run
        self._jump = None
        self._search = None
        self._cluster_counter.clear()
        self._set_up_pace_and_strip(self.recorder.pane, settings)

    def _set_up_pace_and_strip(self, pane: Pane, settings: Settings) -> None:
        natural = natural_speed(self.run.size, self.run.rule)
        self.pace = Pace(settings.speed or natural, natural, self._fps)
        zoom = settings.zoom or natural_zoom(self.run.size, self.run.rule)
        self.recorder = Recorder(self.run, pane, settings.first_cell, zoom)

        # Logged steps are slower than others, so each kind learns its own number of steps per slice.
        self._fast_slice = SliceSize(_SLICE_SECONDS)
        self._logged_slice = SliceSize(_SLICE_SECONDS)

        now = time.monotonic()
        self._last_row_time = now  # At speeds without rows, the time of the last sample of the speed.
        self._last_stretch_time = now
        self._next_fast_slice_time = now

    def _restart_pacing(self) -> None:
        """Bring the strip up to the run's step, and time the next rows from now."""
        self._close_parallel_run()
        self.refill_history()
        # A jump or a search fills the strip when it ends. Until then, extra steps could take it past its goal.
        has_a_goal = self._jump is not None or self._search is not None
        if self.recorder.is_up_to_date:
            self.recorder.finish_row()
        elif not has_a_goal:
            self._record_stretch(min(self._stretch_steps(), _MAX_STRETCH_STEPS_AT_A_KEY))
        self.pace.clear_samples()
        self._last_row_time = time.monotonic()

    def _close_parallel_run(self) -> None:
        if self._parallel_run is not None:
            self._parallel_run.close()
            self._parallel_run = None

    # Running

    def _play_row_by_row(self, last_step: int = MAX_STEPS) -> float:
        """Take a slice of the next row's steps, up to `last_step`, if the row is due. Return the seconds to sleep."""
        now = time.monotonic()
        period = self.pace.stride / self.pace.speed
        due = self._last_row_time + period
        if now < due:
            return due - now

        row_end = self.recorder.last_step + self.pace.stride
        max_steps = min(row_end - self.run.step, last_step - self.run.step, MAX_TAPE_STEPS)
        self._take_slice(self.recorder.advance, self._logged_slice, max_steps)

        if self.run.step >= row_end:
            # A row that is a little late does not delay the next.
            can_catch_up = now < due + _MAX_LATE_PERIODS * period
            self._last_row_time = due if can_catch_up else time.monotonic()
        elif time.monotonic() >= due + 1 / self.pace.rows_per_second:
            # The engine cannot keep up. So this row is cut short, and the next is due at once.
            self._last_row_time = time.monotonic() - period
        else:
            # The next slice goes on with this row.
            return 0
        self.recorder.finish_row()
        self.pace.add_sample(self.run.step)
        return 0

    def _pause_if_at(self, avalanche: Event) -> None:
        """If the run has just had this avalanche, pause with it in the window."""
        if self.run.step == avalanche.step:
            self.pause()
            self.recorder.bring_into_view(avalanche.first, -avalanche.change)

    def _play_fast(self) -> float:
        """Take a slice of steps without rows, or now and then a stretch of rows. Return the seconds to sleep."""
        start_time = time.monotonic()
        step_before = self.run.step
        if start_time < self._next_fast_slice_time:
            return self._next_fast_slice_time - start_time

        if start_time >= self._last_stretch_time + _STRETCH_INTERVAL_SECONDS:
            self._record_stretch(self._stretch_steps())
        elif self.run.fast_kernel_is_interpreted or self.run.logging_kernel_is_interpreted:
            self._take_slice(self.run.advance, self._fast_slice, MAX_STEPS)
        elif self._workers > 1 and self.pace.is_full_speed:
            self._take_parallel_slice(start_time)
        else:
            # To log the end of every slice would cost a twentieth of the speed, and only a command needs the log.
            self._take_slice(self.run.advance_unlogged, self._fast_slice, MAX_STEPS)
            self._history_has_lapsed = True

        if start_time >= self._last_row_time + 1 / self.pace.rows_per_second:
            self.pace.add_sample(self.run.step)
            self._last_row_time = start_time
        steps_taken = self.run.step - step_before
        self._next_fast_slice_time = start_time + steps_taken / self.pace.speed
        return 0

    def _take_parallel_slice(self, start_time: float) -> None:
        """Take a slice of this thread's share of the steps, or wait as long for a worker's segment."""
        if self._parallel_run is None:
            executor = ThreadExecutor(self._workers, self.run.size)
            self._parallel_run = self.run.in_parallel(MAX_STEPS, executor)
        own_steps = self.run.advance_with(self._parallel_run, self._fast_slice.steps, _SLICE_SECONDS)
        self._fast_slice.adapt(own_steps, time.monotonic() - start_time)

    def _take_slice(self, advance: Callable[[int], object], slice_size: SliceSize, max_steps: int) -> None:
        """Call `advance` with as many steps as fit in a slice, up to `max_steps`, and learn from the time taken."""
        steps = max(0, min(slice_size.steps, max_steps, MAX_STEPS - self.run.step))
        start_time = time.perf_counter()
        advance(steps)
        slice_size.adapt(steps, time.perf_counter() - start_time)

    def _stretch_steps(self) -> int:
        """Return the number of steps for a stretch: enough to fill the pane, but no more than a slice has."""
        max_steps = _MAX_INTERPRETED_STEPS if self.run.logging_kernel_is_interpreted else self._fast_slice.steps
        return min(self.recorder.stretch_steps(self.pace.stride), max_steps)

    def _record_stretch(self, steps: int) -> None:
        """Take this many steps, and show them on the strip."""
        self.recorder.run_unseen(steps)
        self.recorder.show_stretch(self.pace.stride)
        self._cluster_counter.clear()
        self._last_stretch_time = time.monotonic()

    # Jumping and seeking

    def _continue_jump(self, jump: _Jump) -> float:
        """Take a slice of the jump, and return the seconds to sleep. Its last steps fill the strip."""
        if self.run.fast_kernel_is_interpreted:
            # In plain Python a jump would take minutes, and would slow the compiler down too.
            return COMPILER_POLL_SECONDS

        # `advance` logs its last steps for the history, which is slow until the logging kernel is compiled.
        advance = self.run.advance_unlogged if self.run.logging_kernel_is_interpreted else self.run.advance
        steps_left = jump.end - self.run.step
        stretch_steps = self._stretch_steps()
        if steps_left > stretch_steps:
            self._take_slice(advance, self._fast_slice, steps_left - stretch_steps)
        else:
            self._record_stretch(steps_left)
            self._jump = None
            self._restart_pacing()
        return 0

    def _start_search(self, min_size: int) -> None:
        """Pause, and begin to look for the next avalanche of at least this many cells."""
        self.pause()
        self._search = _Search(self.run.step, min_size)
        if min_size > 1:
            return
        # An avalanche of any size is usually near. Finding it now gives each key of a burst its own avalanche.
        deadline = time.monotonic() + _SLICE_SECONDS
        while self._search and time.monotonic() < deadline:
            self._continue_search(self._search)

    def _continue_search(self, search: _Search) -> str | None:
        """Run a little way ahead, and end the search if its avalanche came. Return a message about a large one."""
        # The history keeps DEPTH steps, so the run can always step back to the avalanche.
        max_steps = _MAX_INTERPRETED_STEPS if self.run.logging_kernel_is_interpreted else DEPTH
        steps_searched = self.run.step - search.start
        log = self.recorder.run_unseen(min(max_steps, _FIRST_SEARCH_STEPS + steps_searched))
        if not len(log):
            # The run is at the last possible step.
            self._search = None
            return None

        matches = np.flatnonzero(log[:, CHANGE] <= -search.min_size)
        if not len(matches):
            return None
        index = int(matches[0])
        first_cell = int(log[index, FIRST])
        size = -int(log[index, CHANGE])
        steps_after_avalanche = len(log) - 1 - index
        self.run.step_back(steps_after_avalanche)
        self._search = None

        steps_waited = self.run.step - search.start
        self._show_avalanche(first_cell, size, steps_waited)
        if search.min_size == 1:
            return None
        return (
            f"An avalanche of {size:,} cells, after {steps_waited:,} steps. "
            f"Here, large means {search.min_size:,} or more."
        )

    def _show_avalanche(self, first_cell: int, size: int, steps_waited: int) -> None:
        """Show the avalanche of the run's last step in the window, under the steps that led to it."""
        each_step_fits_in_a_row = steps_waited <= self.recorder.pane.rows
        stride = 1 if each_step_fits_in_a_row else self.pace.stride
        self.recorder.show_stretch(stride, last_step_alone=True)
        self.recorder.bring_into_view(first_cell, size)
        self._cluster_counter.clear()
