"""A run of the automaton, with everything that the app and the commands do to it.

`Simulation` is the public face of this class. The members here may change from one release to the next.
"""

import copy
import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints
from engine.checks import MAX_SEED, MAX_SIZE, MAX_STEPS, MAX_WORKERS, checked_int
from engine.coupling import LatticeSearch
from engine.errors import InputError, RunError
from engine.interrupts import uninterrupted
from engine.macro.measured import Events, recent_events
from engine.micro import logged, ring, window
from engine.micro.history import DEPTH, NO_LOG, History, new_log
from engine.micro.layout import OCCUPIED
from engine.micro.stepper import Stepper
from engine.parallel import Executor, ParallelRun, ThreadExecutor
from engine.rule import PAPER, Rule, checked_rule, new_seed
from engine.snapshot import Snapshot
from engine.storage import checkpoint
from engine.storage.checkpoint import Arrays, Header
from engine.storage.lock import LockHeld, WriterLock

# The version of the checkpoint that first had each of these arrays. From an older file, they begin empty.
_FIRST_VERSION_WITH = {"largest": 2, "size_totals": 2, "by_load": 3, "load_rows": 3}
# The kernel cannot be interrupted, so Ctrl-C is noticed between calls of this many steps.
_STEPS_PER_CALL = 1 << 24


class Run:
    """A lattice with its tally, its burn-in and, optionally, a history of its last steps.

    The arguments are those of `Simulation`. Use a run from one thread at a time.
    """

    def __init__(
        self,
        size: int = 500,
        seed: int | None = None,
        *,
        rule: Rule = PAPER,
        burn_in: int | None = None,
        history: bool = False,
    ) -> None:
        self.size = checked_int("size", size, 1, MAX_SIZE)
        self.seed = new_seed() if seed is None else checked_int("seed", seed, 0, MAX_SEED)
        self.rule = checked_rule(rule)
        if burn_in is None:
            self.burn_in = self.rule.burn_in(self.size)
        else:
            self.burn_in = checked_int("burn-in", burn_in, 0, MAX_STEPS)
        self.stepper = Stepper(self.size, self.seed, self.rule)
        self._history = History() if history else None

    @property
    def step(self) -> int:
        """The number of steps taken so far, burn-in included."""
        return self.stepper.step

    @property
    def occupied(self) -> int:
        """The number of occupied cells."""
        return int(self.stepper.tally.counters[OCCUPIED])

    @property
    def has_history(self) -> bool:
        """Whether the run keeps its last steps, so that they can be undone."""
        return self._history is not None

    @property
    def steps_kept(self) -> int:
        """The number of steps that `step_back` can undo."""
        return 0 if self._history is None else len(self._history)

    @property
    def fast_kernel_is_interpreted(self) -> bool:
        """Whether this thread would take unlogged steps in plain Python, because their kernel is not compiled yet."""
        return self.stepper.fast_kernel_is_interpreted

    @property
    def logging_kernel_is_interpreted(self) -> bool:
        """Whether this thread would take logged steps in plain Python, because their kernel is not compiled yet."""
        return self.stepper.logging_kernel_is_interpreted

    # Taking steps

    def advance(self, steps: int = 1, *, workers: int = 1) -> None:
        """Take this many steps, on up to `workers` cores."""
        steps = checked_int("steps", steps, 0, MAX_STEPS - self.step)
        workers = checked_int("workers", workers, 1, MAX_WORKERS)
        end = self.step + steps
        if workers > 1:
            # Workers keep no log, so the steps that the history must hold are taken by this thread.
            parallel_end = end - DEPTH if self.has_history else end
            executor = ThreadExecutor(workers, self.size)
            with closing(self.in_parallel(parallel_end, executor)) as parallel:
                while self.step < parallel_end:
                    self.advance_with(parallel, _STEPS_PER_CALL)
        while self.step < end:
            with uninterrupted():
                self._advance_towards(end)

    def in_parallel(self, end: int, executor: Executor) -> ParallelRun:
        """Prepare to share the steps up to `end` among the executor's workers.

        Pass the result to `advance_with`. Close it before the statistics are cleared or a step is undone.
        """
        return ParallelRun(self.stepper, end, executor)

    def advance_with(self, parallel: ParallelRun, max_steps: int, wait_seconds: float = 0.05) -> int:
        """Do the next part of a parallel run, and return the number of steps that this thread took itself.

        That part is either up to `max_steps` of this thread's own share, or a wait of up to `wait_seconds` for
        a worker's segment.
        """
        step_before = self.step
        was_burning_in = step_before < self.burn_in
        # The statistics restart where the burn-in ends, so no segment may span that step.
        boundary = self.burn_in if was_burning_in else MAX_STEPS
        with uninterrupted():
            own_steps = min(max_steps, parallel.coordinate(wait_seconds, boundary))
            joined_a_segment = self.step > step_before
            if joined_a_segment and self._history is not None:
                self._history.stretches.clear()
            if was_burning_in and self.step == self.burn_in:
                self.stepper.tally.restart(self.size)
        self.advance(own_steps)
        return own_steps

    def advance_unlogged(self, steps: int) -> None:
        """Take steps without keeping them. Afterwards neither they nor any earlier step can be undone."""
        had_history = self.has_history
        self._history = None
        try:
            self.advance(steps)
        finally:
            self._history = History() if had_history else None

    def advance_logged(self, steps: int) -> Ints:
        """Take steps, and return a row for each, in the form that `last_steps` describes."""
        start = self.step
        log = new_log(min(steps, MAX_STEPS - start))
        end = start + len(log)
        while self.step < end:
            with uninterrupted():
                self._advance_towards(end, log[self.step - start :])
        return log

    def step_back(self, steps: int = 1) -> None:
        """Undo this many steps, in the lattice and in the statistics."""
        target = self.step - checked_int("steps back", steps, 0, self.steps_kept)
        with uninterrupted():
            # The history holds the tally only at the start of each stretch.
            # So whole stretches are undone, and the steps from there to the target are taken again.
            while self._history is not None and self.step > target:
                stretch = self._history.stretches.pop()
                logged.undo(self.stepper.words, self.size, stretch.log[: stretch.used])
                self.stepper.tally = stretch.tally
            self.advance(target - self.step)

    def seek(self, step: int, history: bool) -> "Seek":
        """Begin to find this run's state at any step. This run is not changed, and may go on meanwhile."""
        return Seek(self, checked_int("step", step, 0, MAX_STEPS), history)

    def _advance_towards(self, end: int, callers_log: Ints = NO_LOG) -> None:
        """Call the kernel once. It stops at `end`, or earlier where the burn-in or a stretch of the history ends."""
        step = self.step
        steps_left = end - step
        steps = min(steps_left, _STEPS_PER_CALL)
        if step < self.burn_in:
            steps = min(steps, self.burn_in - step)

        log = callers_log
        if self._history is not None:
            if steps_left > DEPTH:
                # Only the last DEPTH steps need to be kept, so those before them go at full speed.
                self._history.stretches.clear()
                steps = min(steps, steps_left - DEPTH)
            else:
                log = self._history.reserve(steps, self.stepper.tally)
                steps = len(log)

        self.stepper.run(steps, log)
        if len(callers_log) and log is not callers_log:
            callers_log[:steps] = log
        # The kernel always counts. What it counted during the burn-in is dropped at its end.
        if step + steps == self.burn_in:
            self.stepper.tally.restart(self.size)

    # Statistics and the lattice

    def clear_statistics(self) -> None:
        """Start the statistics again from here, or from the end of the burn-in if that is later."""
        with uninterrupted():
            self.burn_in = max(self.burn_in, self.step)
            self.stepper.tally.restart(self.size)

    def snapshot(self) -> Snapshot:
        """Return the statistics so far, as a value that later steps do not change."""
        tally = self.stepper.tally.copy()
        if self.step < self.burn_in:
            tally.restart(self.size)
        return Snapshot(self.size, self.seed, self.rule, self.burn_in, tally.freeze())

    def cells(self) -> NDArray[np.bool_]:
        """Return a copy of the whole lattice, which is True where a cell is occupied."""
        return self.first_cells(self.size)

    def first_cells(self, count: int) -> NDArray[np.bool_]:
        """Return a copy of the first `count` cells of the lattice, or of all if it has fewer."""
        words = self.stepper.words[: count // 64 + 1]
        packed = words.astype("<u8", copy=False).view(np.uint8)
        return np.unpackbits(packed, count=min(count, self.size), bitorder="little").view(np.bool_)

    def profile(self, first: int, grain: int, groups: int) -> Ints:
        """Count the occupied cells in consecutive groups of `grain` cells, beginning at the cell `first`.

        There are `groups` counts, or fewer if the last cell of the lattice comes sooner.
        """
        first = checked_int("first", first, 0, self.size - 1)
        grain = checked_int("grain", grain, 1, 2 * MAX_SIZE)
        groups = min(groups, math.ceil((self.size - first) / grain))
        if not self.occupied:
            return np.zeros(groups, dtype=np.int64)
        edges = np.minimum(first + grain * np.arange(groups + 1), self.size)
        return ring.occupied_between(self.stepper.words, edges)

    def last_steps(self, steps: int) -> Ints:
        """Return up to this many of the kept steps, oldest first, as rows of (cell hit, first cell, change).

        The change in occupied cells is +1 for a fill and −w for an avalanche, which begins at the
        first cell. For a rebound it is 0, and the middle entry is 1 if the cell was occupied.
        """
        return NO_LOG if self._history is None else self._history.last(steps)

    def avalanches_after(self, step: int) -> Events:
        """Return those of the recent avalanches that came after this step."""
        events = recent_events(self.stepper.tally, self.size)
        first = events.step.searchsorted(step, side="right")
        return Events._make(column[first:] for column in events)

    def state_hash(self) -> str:
        """Return a fingerprint of the lattice, as sixteen hexadecimal digits."""
        return self.stepper.fingerprint()[:16]

    def copy(self) -> Self:
        """Return an independent copy of the run, at the same step."""
        return copy.deepcopy(self)

    # Checkpoints

    def header(self) -> Header:
        """Return the header that a checkpoint of this run would have."""
        return Header(self.size, self.seed, self.rule, self.burn_in, self.step)

    def save(self, path: Path) -> None:
        """Write a checkpoint, holding the lock on its file meanwhile."""
        try:
            lock = WriterLock(path)
        except LockHeld:
            raise
        except InputError as error:
            # The folder is missing or read-only, which here is a failure to write.
            raise RunError(str(error)) from error
        with lock:
            self.write(path, self.header(), lock.confirm)

    def write(self, path: Path, header: Header, last_check: Callable[[], None]) -> None:
        """Write a checkpoint, for a caller that already holds the lock on `path`.

        `last_check` is called just before the old file is replaced, and may raise to keep it.
        """
        checkpoint.write(path, header, self._arrays(), last_check)

    @classmethod
    def read(cls, path: Path, history: bool = False) -> tuple[Self, Header]:
        """Read a checkpoint of any version, and return its run and its header."""
        run = cls(1, 0)  # A placeholder, until the header has been read.

        def arrays_to_fill(header: Header) -> Arrays:
            nonlocal run
            run = cls(header.size, header.seed, rule=header.rule, burn_in=header.burn_in, history=history)
            absent = [name for name, version in _FIRST_VERSION_WITH.items() if version > header.version]
            return {name: array for name, array in run._arrays().items() if name not in absent}

        header = checkpoint.read(path, arrays_to_fill)
        if run.step != header.step or not run._is_consistent():
            raise InputError(f"the checkpoint {path} is cut short or damaged: its parts contradict each other")
        if header.version == 1:
            run.stepper.tally.fill_in_after_version_1(header.size)
        run.stepper.tally.carry_areas()
        return run, header

    def _arrays(self) -> Arrays:
        """Return the lattice and the tally's arrays, under the names that they have in a checkpoint."""
        arrays = {"lattice": self.stepper.words, **self.stepper.tally._asdict()}
        arrays["runs"] = arrays.pop("clusters")
        return arrays

    def _is_consistent(self) -> bool:
        """Return whether the lattice and the tally, as they were read from a file, agree with each other."""
        words = self.stepper.words
        has_bits_past_the_end = bool(words[-1] & ring.spare_bits(self.size))
        if has_bits_past_the_end or np.bitwise_count(words).sum() != self.occupied:
            return False
        return self.stepper.tally.is_consistent(self.size)


class Seek:
    """Finds a run's state at another step, a few milliseconds at a time.

    Call `advance` until it returns the new run, whose statistics begin at that step.
    """

    def __init__(self, run: Run, step: int, history: bool) -> None:
        self._search = LatticeSearch(run.stepper, step)
        self._history = history

    @property
    def progress(self) -> float:
        """The share of the work that is done, from 0 to 1."""
        return self._search.progress

    def advance(self) -> Run | None:
        """Work for a few milliseconds, and return the run at the wanted step if it has been found.

        Raises InputError if the step is out of reach.
        """
        stepper = self._search.advance()
        if stepper is None:
            return None
        run = Run(stepper.size, stepper.seed, rule=stepper.rule, burn_in=stepper.step, history=self._history)
        run.stepper.start_from(stepper.step, stepper.words)
        return run

    def finish(self) -> Run:
        """Do all of the remaining work, and return the run at the wanted step."""
        run = None
        while run is None:
            run = self.advance()
        return run


def compile_kernel_for(rule: Rule) -> None:
    """Compile the kernel that runs this rule at full speed, or load it from the cache."""
    Run(1, 0, rule=rule).advance(1)


def compile_kernels_for_display() -> None:
    """Compile the kernels that log steps, draw them on the strip and undo them, or load them from the cache."""
    scratch = Run(1, 0, history=True)
    log = scratch.advance_logged(1)
    table = np.zeros((window.TABLE_ROWS, 1), dtype=np.int64)
    window.add_steps(log, 1, 0, 1, table)
    scratch.step_back(1)
