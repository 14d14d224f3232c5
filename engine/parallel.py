"""One run on many cores: cut in time, run side by side, and joined with the result of one core.

This is time-parallel simulation with state matching (Lin and Lazowska, 1991). A worker starts from an empty ring
some way before its piece, by when it has most likely forgotten that. If its lattice at the piece's start equals
the run's own, the piece is exactly what the run would have done. If not, the run takes those steps itself.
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
from engine.micro.joining import Rows
from engine.micro.stepper import Stepper
from engine.micro.tally import Tally
from engine.rule import Rule

# A piece is about half a second of steps, or so many leads if that is more. The shortest is a tenth of a second.
_PIECE_STEPS, _LEADS_A_PIECE, _SHORTEST_PIECE = 1 << 27, 25, 1 << 24
# A lead of this share of its piece costs next to nothing, and is far longer than a small ring needs.
_FREE_LEAD = 1 / 200
# Each worker has so many pieces in hand, so that it never waits for the next.
_ROUNDS_AHEAD = 2
_FAILURES_IN_A_ROW = 4
_TALLY_BYTES = 4 * 10**6
_SLICE = 1 << 22


@dataclass(frozen=True)
class SegmentTask:
    """The steps after `start`, up to `stop`, and how the run's tally will be laid out at `start`."""

    size: int
    seed: int
    rule: Rule
    start: int
    stop: int
    lead: int
    rows: Rows
    batches: tuple[int, int, int]

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {"rule": Rule(**fields["rule"])})


class Segment(NamedTuple):
    seam: tuple[str, int]  # What the run must have at the start.
    words: Words
    tally: Tally
    first_large: Ints


def seam_of(stepper: Stepper) -> tuple[str, int]:
    """All of the past that the next steps depend on: the lattice, and where the last jump ended."""
    return stepper.fingerprint(), int(stepper.tally.counters[layout.AFTER_LAST])


def perform(task: SegmentTask, unwanted: threading.Event | None = None) -> Segment | None:
    """None if it became `unwanted` on the way."""
    stepper = Stepper(task.size, task.seed, task.rule).placed(max(0, task.start - task.lead), ring.empty(task.size))

    def run_to(step: int) -> bool:
        while stepper.step < step and not (unwanted and unwanted.is_set()):
            stepper.run(min(_SLICE, step - stepper.step))
        return stepper.step == step

    if not run_to(task.start):
        return None
    seam, counters = seam_of(stepper), stepper.tally.counters
    stepper.tally.restart(task.size)
    counters[layout.EVENTS :] = 0, seam[1], *task.rows, *task.batches
    return Segment(seam, stepper.words, stepper.tally, stepper.block.first_large) if run_to(task.stop) else None


class Executor(Protocol):
    """Those who do the pieces."""

    run_takes_a_share: bool  # Whether the run's own thread is one of the workers.

    def count(self) -> int: ...

    def submit(self, task: SegmentTask) -> "Future[Segment | None]":
        """A future whose result is None if the piece is lost."""

    def close(self) -> None: ...


class ThreadExecutor:
    """Executor on this machine: `workers` with the run's own thread, or as many as half the free memory holds."""

    run_takes_a_share = True

    def __init__(self, workers: int, size: int) -> None:
        fitting = free_memory() / 2 // (_ROUNDS_AHEAD * (size // 8 + _TALLY_BYTES))
        self._count, self._unwanted = int(min(workers - 1, fitting)), threading.Event()
        self._pool = ThreadPoolExecutor(max(1, self._count), "piece")

    def count(self) -> int:
        return self._count

    def submit(self, task: SegmentTask) -> "Future[Segment | None]":
        return self._pool.submit(self._perform, task)

    def close(self) -> None:
        self._unwanted.set()
        self._pool.shutdown(cancel_futures=True)

    def _perform(self, task: SegmentTask) -> Segment | None:
        try:
            return perform(task, self._unwanted)
        except MemoryError:
            return None


class ParallelRun:
    """Hands out the steps up to `end`, and joins the pieces in order. Between two calls the run is a true state."""

    def __init__(self, run: Stepper, end: int, helpers: Executor) -> None:
        self.workers = 1  # The most that have shared a round.
        self._run, self._end, self._helpers = run, end, helpers
        self._lead = usual_warm_up(run.size, run.rule)
        self._pending: deque[tuple[SegmentTask, Future[Segment | None]]] = deque()
        self._rounds: deque[int] = deque()  # The steps at which they end.
        self._failures = _FAILURES_IN_A_ROW if why_no_coalescence(run.size, run.rule) else 0
        self._horizon = self._alone_until = -1

    def own_steps(self, patience: float, before: int) -> int:
        """Join the piece that begins at the run's step, if it ends within `patience` seconds.

        Returns how many steps the run may now take by itself. No piece is cut across the step `before`.
        """
        if before != self._horizon:
            # A slow rule's rows of density widen at first, which pieces that are under way cannot always follow.
            self._horizon, self._alone_until = before, self._run.step + min(self._lead, _SHORTEST_PIECE)
        self._plan(min(self._end, before))
        while self._pending and self._pending[0][0].start < self._run.step:  # The run has been taken past it.
            self._pending.popleft()[1].cancel()
        if not self._pending:
            is_brief = self._run.step < self._alone_until
            return min(self._alone_until if is_brief else self._end, self._end, before) - self._run.step
        task, future = self._pending[0]
        if task.start == self._run.step:
            if wait([future], patience).done:
                self._pending.popleft()
                self._take(task, future.result())
            elif not self._helpers.count():  # They have all gone.
                self._drop_pieces()
            return 0
        return task.start - self._run.step

    def close(self) -> None:
        self._drop_pieces()
        self._helpers.close()

    def _take(self, task: SegmentTask, piece: Segment | None) -> None:
        run = self._run
        meets = piece is not None and piece.seam == seam_of(run)
        if piece and meets and joining.join(run.tally, piece.tally, run.size, task.rows, piece.first_large):
            run.words[:], self._failures = piece.words, 0
            return
        if piece and not meets:
            self._lead = max(self._lead, 2 * task.lead)
        # Those that were handed out with a shorter lead say nothing about the present one.
        self._failures += piece is None or 2 * task.lead >= self._lead
        self._alone_until = task.stop
        if self._failures >= _FAILURES_IN_A_ROW:
            self._drop_pieces()

    def _drop_pieces(self) -> None:
        self._rounds.clear()
        while self._pending:
            self._pending.popleft()[1].cancel()

    def _plan(self, end: int) -> None:
        """Keep the helpers supplied. In a round, the run's own share comes first, and then a piece for each."""
        run, own = self._run, int(self._helpers.run_takes_a_share)
        while self._rounds and self._rounds[0] <= run.step:
            self._rounds.popleft()
        is_waiting = not self._rounds and run.step < self._alone_until
        while len(self._rounds) < _ROUNDS_AHEAD and self._failures < _FAILURES_IN_A_ROW and not is_waiting:
            start = self._rounds[-1] if self._rounds else run.step
            worthwhile = (end - start) // max(_SHORTEST_PIECE, 2 * self._lead)
            workers = min(self._helpers.count() + own, worthwhile) if worthwhile > 1 else 0
            if workers <= own:
                return
            rounds = max(1, round((end - start) / workers / max(_PIECE_STEPS, _LEADS_A_PIECE * self._lead)))
            stop = start + (end - start) // rounds
            lead = max(self._lead, math.ceil(_FREE_LEAD * (stop - start) / workers))
            length = (stop - start - own * lead) // workers  # The run needs no lead, so its share is longer by that.
            for first in range(stop - (workers - own) * length, stop, length):
                rows, batches = joining.rows_of(run.tally), joining.batches_at(run.tally, run.size, first)
                task = SegmentTask(run.size, run.seed, run.rule, first, first + length, lead, rows, batches)
                self._pending.append((task, self._helpers.submit(task)))
            self._rounds.append(stop)
            self.workers = max(self.workers, workers)
