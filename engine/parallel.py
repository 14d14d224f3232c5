"""One run on many cores. It is cut into segments of time, which run side by side and are then joined.

This is time-parallel simulation with state matching (Lin and Lazowska, 1991). A worker starts from an empty ring
some way before its segment. After that warm-up, its lattice has most likely forgotten how it began. If it equals the
run's own lattice at the segment's start, then the segment is exactly what the run would have done. If not, the run
takes those steps itself. Either way the result is that of one core.
"""

import json
import math
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass
from typing import NamedTuple, Protocol, Self

from engine.arrays import Ints, Words
from engine.coupling import usual_warm_up, why_no_coalescence
from engine.machine import free_memory
from engine.micro import joining, layout, ring
from engine.micro.joining import BatchPosition, DensityRows
from engine.micro.stepper import Stepper
from engine.micro.tally import Tally
from engine.rule import Rule

# A segment usually has this many steps, which is about half a second's worth.
_USUAL_SEGMENT_STEPS = 1 << 27
# It is this many warm-ups long instead, if that is more.
_WARM_UPS_PER_SEGMENT = 25
# No worker is used for a share of fewer steps than this, which is about a tenth of a second's worth.
_MIN_SEGMENT_STEPS = 1 << 24
# A warm-up is at least this share of its segment. That costs next to nothing, and is far more than a small ring needs.
_MIN_WARM_UP_SHARE = 1 / 200
# Each worker has this many segments in hand, so that it never waits for the next.
_ROUNDS_AHEAD = 2
# After this many segments in a row have failed, the run goes on alone.
_MAX_FAILURES_IN_A_ROW = 4
# The memory that a segment needs besides its lattice.
_TALLY_BYTES = 4 * 10**6
# A worker notices that its segment is no longer wanted between kernel calls of this many steps.
_STEPS_PER_CALL = 1 << 22


# One segment


@dataclass(frozen=True)
class SegmentTask:
    """All that a worker needs to take the steps of a run from `start` to `stop`."""

    size: int
    seed: int
    rule: Rule
    start: int
    stop: int
    warm_up: int  # The worker begins with an empty ring this many steps before `start`.
    rows: DensityRows  # The rows of density that the run had when the task was made.
    batch_position: BatchPosition  # The position that the run's tally will have at `start`.

    def to_json(self) -> str:
        """Return the task as JSON, for a worker on another machine."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Return the task that `to_json` wrote."""
        fields = json.loads(text)
        fields["rule"] = Rule(**fields["rule"])
        fields["rows"] = DensityRows(*fields["rows"])
        fields["batch_position"] = BatchPosition(*fields["batch_position"])
        return cls(**fields)


class Seam(NamedTuple):
    """All of the past that the next steps and their counts depend on. A segment must begin with the run's seam."""

    lattice_fingerprint: str
    occupancy_after_last_avalanche: int  # The next jump is measured from here.

    @classmethod
    def of(cls, stepper: Stepper) -> Self:
        """Return the seam at the stepper's present step."""
        return cls(stepper.fingerprint(), int(stepper.tally.counters[layout.AFTER_LAST]))


class Segment(NamedTuple):
    """The result of a task."""

    seam: Seam  # The state at the segment's start.
    words: Words  # The lattice at its end.
    tally: Tally  # The counts of its steps alone.
    first_large: Ints  # The step of its first large avalanche of each level.


def perform(task: SegmentTask, cancelled: threading.Event | None = None) -> Segment | None:
    """Run a task's warm-up and then its segment. Return None if `cancelled` is set before that is done."""
    stepper = Stepper(task.size, task.seed, task.rule)
    stepper.start_from(max(0, task.start - task.warm_up), ring.empty(task.size))
    if not _run_to(stepper, task.start, cancelled):
        return None
    seam = Seam.of(stepper)

    # The segment is counted in a blank tally, which goes on where the run's will have left off.
    tally = stepper.tally
    tally.restart(task.size)
    tally.counters[layout.EVENTS] = 0
    tally.counters[layout.AFTER_LAST] = seam.occupancy_after_last_avalanche
    task.rows.store_in(tally)
    task.batch_position.store_in(tally)

    if not _run_to(stepper, task.stop, cancelled):
        return None
    return Segment(seam, stepper.words, tally, stepper.block.first_large)


def _run_to(stepper: Stepper, step: int, cancelled: threading.Event | None) -> bool:
    """Take steps up to `step`, unless `cancelled` is set on the way. Return whether the step was reached."""
    while stepper.step < step:
        if cancelled is not None and cancelled.is_set():
            return False
        stepper.run(min(_STEPS_PER_CALL, step - stepper.step))
    return True


# Workers


class Executor(Protocol):
    """A pool of workers that perform segments, on this machine or on a cluster."""

    run_takes_a_share: bool  # Whether the run's own thread should take steps too, besides joining the segments.

    def count(self) -> int:
        """Return the number of workers that are available now. The run's own thread is not counted."""

    def submit(self, task: SegmentTask) -> "Future[Segment | None]":
        """Hand a task to a worker. The future's result is None if the segment is lost."""

    def close(self) -> None:
        """Give up the segments that are under way. No task is submitted afterwards."""


class ThreadExecutor:
    """An executor whose workers are threads of this process.

    `workers` includes the run's own thread. There are fewer if their segments, for a ring of `size` cells, would
    not fit in half of the free memory.
    """

    run_takes_a_share = True

    def __init__(self, workers: int, size: int) -> None:
        bytes_per_segment = size // 8 + _TALLY_BYTES
        threads_that_fit = free_memory() / 2 // (_ROUNDS_AHEAD * bytes_per_segment)
        self._threads = int(min(workers - 1, threads_that_fit))
        self._cancelled = threading.Event()
        self._pool = ThreadPoolExecutor(max(1, self._threads), thread_name_prefix="segment")

    def count(self) -> int:
        """Return the number of worker threads."""
        return self._threads

    def submit(self, task: SegmentTask) -> "Future[Segment | None]":
        """Hand a task to a thread. The future's result is None if memory runs out or the executor is closed."""
        return self._pool.submit(self._perform, task)

    def close(self) -> None:
        """Stop the threads, and wait until they have ended."""
        self._cancelled.set()
        self._pool.shutdown(cancel_futures=True)

    def _perform(self, task: SegmentTask) -> Segment | None:
        try:
            return perform(task, self._cancelled)
        except MemoryError:
            return None


# The whole run


class _Pending(NamedTuple):
    """A task that has been handed out, and whose segment has not been joined yet."""

    task: SegmentTask
    future: "Future[Segment | None]"


class ParallelRun:
    """Hands out the steps of `run` up to `end` to an executor's workers, and joins their segments in order.

    The steps are handed out in rounds. A round begins with the run's own share, if it takes one, and goes on with
    one segment for each worker. Between two calls, `run` is always in a state that one core would have reached.
    """

    def __init__(self, run: Stepper, end: int, executor: Executor) -> None:
        self.workers = 1  # The largest number of workers that have shared a round.
        self._run = run
        self._end = end
        self._executor = executor
        self._warm_up = usual_warm_up(run.size, run.rule)
        self._pending: deque[_Pending] = deque()
        self._round_ends: deque[int] = deque()  # The step at which each round that is under way ends.
        self._can_coalesce = not why_no_coalescence(run.size, run.rule)
        self._failures_in_a_row = 0
        self._boundary: int | None = None
        self._alone_until = 0  # Before this step, no round is begun unless another is under way.

    def coordinate(self, wait_seconds: float, boundary: int) -> int:
        """Keep the workers supplied, and return the number of steps that the run should now take by itself.

        If a segment begins at the run's step, this waits up to `wait_seconds` for it, joins it if it has come, and
        returns 0. No segment that is handed out crosses the step `boundary`.
        """
        step = self._run.step
        if boundary != self._boundary:
            # The statistics begin here. Under a slow rule their rows of density widen at first, which segments that
            # are under way cannot always follow. So the run takes the first steps alone.
            self._boundary = boundary
            self._alone_until = step + min(self._warm_up, _MIN_SEGMENT_STEPS)
        end = min(self._end, boundary)
        self._hand_out_rounds(end)
        self._cancel_overtaken_segments()

        if not self._pending:
            if step < self._alone_until:
                return min(self._alone_until, end) - step
            return end - step
        next_start = self._pending[0].task.start
        if next_start == step:
            self._wait_for_next_segment(wait_seconds)
        return next_start - step

    def close(self) -> None:
        """Give up the segments that are under way, and close the executor."""
        self._cancel_all_segments()
        self._executor.close()

    @property
    def _has_given_up(self) -> bool:
        """Whether the run takes all remaining steps itself, because segments cannot be joined to it."""
        return not self._can_coalesce or self._failures_in_a_row >= _MAX_FAILURES_IN_A_ROW

    # Handing out

    def _hand_out_rounds(self, end: int) -> None:
        """Hand out rounds of the steps up to `end`, until enough are under way or too few steps are left."""
        step = self._run.step
        while self._round_ends and self._round_ends[0] <= step:
            self._round_ends.popleft()
        must_run_alone = not self._round_ends and step < self._alone_until
        if must_run_alone or self._has_given_up:
            return

        while len(self._round_ends) < _ROUNDS_AHEAD:
            start = self._round_ends[-1] if self._round_ends else step
            segments = self._segments_worth_handing_out(end - start)
            if segments == 0:
                return
            self._hand_out_round(start, end, segments)

    @property
    def _own_shares(self) -> int:
        """The number of shares of a round that the run's own thread takes, which is 1 or 0."""
        return 1 if self._executor.run_takes_a_share else 0

    def _segments_worth_handing_out(self, steps_left: int) -> int:
        """Return the number of segments in the next round, or 0 if the steps that are left are not worth sharing."""
        min_share = max(_MIN_SEGMENT_STEPS, 2 * self._warm_up)
        max_shares = steps_left // min_share
        if max_shares < 2:
            return 0
        return min(self._executor.count(), max_shares - self._own_shares)

    def _hand_out_round(self, start: int, end: int, segments: int) -> None:
        """Hand out this many segments of a round that begins at `start`.

        The round's length is chosen so that the steps up to `end` make a whole number of equal rounds.
        """
        workers = segments + self._own_shares
        steps_left = end - start
        usual_segment_steps = max(_USUAL_SEGMENT_STEPS, _WARM_UPS_PER_SEGMENT * self._warm_up)
        rounds_left = max(1, round(steps_left / workers / usual_segment_steps))
        round_steps = steps_left // rounds_left
        round_end = start + round_steps

        warm_up = max(self._warm_up, math.ceil(_MIN_WARM_UP_SHARE * round_steps / workers))
        # The run needs no warm-up, so its own share is longer than a segment by that much.
        segment_steps = (round_steps - self._own_shares * warm_up) // workers
        first_start = round_end - segments * segment_steps
        for segment_start in range(first_start, round_end, segment_steps):
            self._hand_out_segment(segment_start, segment_start + segment_steps, warm_up)
        self._round_ends.append(round_end)
        self.workers = max(self.workers, workers)

    def _hand_out_segment(self, start: int, stop: int, warm_up: int) -> None:
        run = self._run
        task = SegmentTask(
            size=run.size,
            seed=run.seed,
            rule=run.rule,
            start=start,
            stop=stop,
            warm_up=warm_up,
            rows=DensityRows.of(run.tally),
            batch_position=BatchPosition.predicted(run.tally, run.size, start),
        )
        self._pending.append(_Pending(task, self._executor.submit(task)))

    # Joining

    def _wait_for_next_segment(self, wait_seconds: float) -> None:
        """Wait for the segment that begins at the run's step, and join it if it comes in time."""
        task, future = self._pending[0]
        if wait([future], wait_seconds).done:
            self._pending.popleft()
            self._receive(task, future.result())
        elif self._executor.count() == 0:
            # All the workers have gone, so no segment will come.
            self._cancel_all_segments()

    def _receive(self, task: SegmentTask, segment: Segment | None) -> None:
        """Join a task's segment to the run. If it is lost or does not fit, leave its steps to the run itself."""
        run = self._run
        if segment is not None:
            if segment.seam != Seam.of(run):
                self._warm_up = max(self._warm_up, 2 * task.warm_up)
            elif joining.join(run.tally, segment.tally, run.size, task.rows, segment.first_large):
                run.words[:] = segment.words
                self._failures_in_a_row = 0
                return

        # A task that was handed out with a much shorter warm-up says nothing about the present one.
        was_lost = segment is None
        had_current_warm_up = 2 * task.warm_up >= self._warm_up
        if was_lost or had_current_warm_up:
            self._failures_in_a_row += 1
        self._alone_until = task.stop
        if self._has_given_up:
            self._cancel_all_segments()

    def _cancel_overtaken_segments(self) -> None:
        """Cancel the segments whose start the run has already passed."""
        while self._pending and self._pending[0].task.start < self._run.step:
            self._pending.popleft().future.cancel()

    def _cancel_all_segments(self) -> None:
        self._round_ends.clear()
        while self._pending:
            self._pending.popleft().future.cancel()
