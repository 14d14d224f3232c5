"""One run of the automaton."""

import copy
import math
import os
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints, Words
from engine.checks import MAX_SEED, MAX_SIZE, MAX_STEPS, MAX_WORKERS, file_name, whole
from engine.errors import InputError, RunError
from engine.interrupts import uninterrupted
from engine.macro.measured import Events, recent_events
from engine.micro import general, ring, window
from engine.micro.history import DEPTH, NO_LOG, History, new_log
from engine.micro.layout import OCCUPIED, STEP
from engine.micro.stepper import Stepper
from engine.micro.tally import Tally
from engine.pieces import Helpers, Team, Threads
from engine.reaching import reach
from engine.rule import PAPER, Rule, checked_rule, new_seed
from engine.snapshot import Snapshot
from engine.storage import checkpoint
from engine.storage.checkpoint import Arrays, Header
from engine.storage.claim import Claim, Held

_ADDED_IN_VERSION_2 = ("largest", "size_totals")
# The kernel cannot be interrupted, so Ctrl-C is noticed between calls of this many steps.
_CALL_STEPS = 1 << 24


class Simulation:
    """One run of the domino automaton, and its statistics.

    The lattice is a ring of N cells, empty at the start. A step drops a particle on a random cell. An empty
    cell fills. If the cell is occupied, its whole cluster empties: an avalanche. Step with `advance`, and
    read the statistics from `snapshot`. Use a simulation from one thread at a time.

    Parameters
    ----------
    size : int
        N, in cells, from 1 to 10⁹. Here and elsewhere a whole number may be written as 1e6.
    seed : int, optional
        From 0 to 2⁶⁴ − 1. It fixes the trajectory and the statistics, however the steps are split into
        calls. The default is a random one.
    rule : Rule
        The default is the paper's, in which no particle rebounds.
    burn_in : int, optional
        The steps to leave out of the statistics. The default is 10 N for the paper's rule, and more for a
        slower one.
    history : bool
        Keep at least the last 10,000 steps, for `step_back`.

    Attributes
    ----------
    size, seed, rule, burn_in
        As given, or as chosen.
    step : int
        The steps taken so far, burn-in included.
    occupied : int
        The occupied cells now.
    steps_kept : int
        How far `step_back` can go.

    See Also
    --------
    Snapshot : The statistics.
    theory : What they should be.

    Examples
    --------
    >>> simulation = Simulation(size=500, seed=1)
    >>> simulation.advance(10**7)
    >>> run = simulation.snapshot()
    >>> print(f"{run.rho.value:.3f}, mean avalanche {run.mean_avalanche.value:.2f}")
    0.308, mean avalanche 2.25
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
        self._size = whole("size", size, 1, MAX_SIZE)
        self._seed = new_seed() if seed is None else whole("seed", seed, 0, MAX_SEED)
        self._rule = checked_rule(rule)
        self._burn_in = rule.burn_in(self._size) if burn_in is None else whole("burn-in", burn_in, 0, MAX_STEPS)
        self._history = History() if history else None
        self._stepper = Stepper(self._size, self._seed, self._rule)

    @property
    def _words(self) -> Words:
        return self._stepper.words

    @property
    def _tally(self) -> Tally:
        return self._stepper.tally

    @property
    def size(self) -> int:
        return self._size

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def rule(self) -> Rule:
        return self._rule

    @property
    def burn_in(self) -> int:
        """The step after which statistics are gathered."""
        return self._burn_in

    @property
    def step(self) -> int:
        """The steps taken so far, burn-in included."""
        return int(self._tally.counters[STEP])

    @property
    def occupied(self) -> int:
        return int(self._tally.counters[OCCUPIED])

    @property
    def steps_kept(self) -> int:
        """How far `step_back` can go."""
        return len(self._history or ())

    def advance(self, steps: int = 1, *, workers: int = 1) -> None:
        """Drop particles. The GIL is released meanwhile, and after Ctrl-C the run can go on.

        Parameters
        ----------
        steps : int
            How many. The first call in a new installation compiles the kernel, for a few seconds.
        workers : int
            At most so many cores share the steps. The lattice and every count are those of one core, and every
            other number is within 10⁻⁹ of its. A few million steps are not worth sharing.

        Examples
        --------
        >>> simulation = Simulation(seed=1)
        >>> simulation.advance(1e6)
        >>> simulation.step
        1000000
        """
        steps = whole("steps", steps, 0, MAX_STEPS - self.step)
        end = self.step + steps
        if whole("workers", workers, 1, MAX_WORKERS) > 1:
            shared_end = end - (0 if self._history is None else DEPTH)
            with closing(self.team(shared_end, Threads(workers, self._size))) as team:
                while self.step < shared_end:
                    self.advance_with(team, _CALL_STEPS)
        while self.step < end:
            with uninterrupted():
                self._advance_towards(end)

    def at(self, step: int) -> Self:
        """Go to any step of this run, earlier or later, without taking the steps in between.

        Unlike lattices are started some tens of N steps earlier, and must have met long before the step. That is
        strong evidence that the lattice is the true one, and no proof. The cost grows with N, not with the step.

        Parameters
        ----------
        step : int
            From 0 to 10¹⁸.

        Returns
        -------
        Simulation
            A new one of the same size, seed and rule, whose statistics begin at that step. This one is unchanged.

        Raises
        ------
        InputError
            If under this rule the lattices do not meet, and the step is too far to run to.

        Examples
        --------
        >>> Simulation(size=500, seed=1).at(10**15).state_hash()
        '5438841244959b30'
        """
        progress = self.reaching(step, history=self._history is not None)
        while True:
            try:
                next(progress)
            except StopIteration as done:
                return cast(Self, done.value)

    def step_back(self, steps: int = 1) -> None:
        """Return to an earlier lattice, and to its statistics. This needs `history`.

        Parameters
        ----------
        steps : int
            How far, up to `steps_kept`.

        Examples
        --------
        >>> simulation = Simulation(seed=1, history=True)
        >>> simulation.advance(100)
        >>> simulation.step_back(100)
        >>> simulation.occupied
        0
        """
        target = self.step - whole("steps back", steps, 0, self.steps_kept)
        with uninterrupted():
            while self._history is not None and self.step > target:
                stretch = self._history.stretches.pop()
                general.undo(self._words, self._size, stretch.log[: stretch.used])
                self._stepper.tally = stretch.tally
            self.advance(target - self.step)

    def clear_statistics(self) -> None:
        """Start the statistics again from here, or from the end of the burn-in if that is later.

        Examples
        --------
        >>> simulation = Simulation(seed=1)
        >>> simulation.advance(20_000)
        >>> simulation.clear_statistics()
        >>> simulation.burn_in, simulation.snapshot().avalanches
        (20000, 0)
        """
        with uninterrupted():
            self._burn_in = max(self._burn_in, self.step)
            self._tally.restart(self._size)

    def snapshot(self) -> Snapshot:
        """Take the statistics so far.

        Returns
        -------
        Snapshot
            A value that later steps do not change.

        Examples
        --------
        >>> Simulation(seed=1).snapshot().rho  # There are none during the burn-in.
        Estimate(value=nan, error=nan)
        """
        tally = self._tally.copy()
        if self.step < self._burn_in:
            tally.restart(self._size)
        return Snapshot(self._size, self._seed, self._rule, self._burn_in, tally.freeze())

    def cells(self) -> NDArray[np.bool_]:
        """Copy the lattice, at a byte a cell.

        Returns
        -------
        numpy.ndarray of bool
            True where a cell is occupied.

        Examples
        --------
        >>> simulation = Simulation(size=1)
        >>> simulation.advance()
        >>> simulation.cells()
        array([ True])
        """
        return self.first_cells(self._size)

    def first_cells(self, most: int) -> NDArray[np.bool_]:
        packed = self._words[: most // 64 + 1].astype("<u8", copy=False).view(np.uint8)
        return np.unpackbits(packed, count=min(most, self._size), bitorder="little").view(np.bool_)

    @property
    def waits_for_the_compiler(self) -> tuple[bool, bool]:
        """Whether this thread would take steps as plain Python: those at full speed, and those that are logged."""
        return self._stepper.waits_for_the_compiler

    def reaching(self, step: int, history: bool) -> Generator[float, None, Self]:
        """As `at`, yielding the share of the work that is done. This run may go on meanwhile."""
        step = whole("step", step, 0, MAX_STEPS)
        progress = reach(self._stepper, step)

        def finished() -> Generator[float, None, Self]:
            words = (yield from progress).words
            found = type(self)(self._size, self._seed, rule=self._rule, burn_in=step, history=history)
            found._stepper.placed(step, words)
            return found

        return finished()

    def team(self, end: int, helpers: Helpers) -> Team:
        """For `advance_with`. Close it before the run is cleared or taken back."""
        return Team(self._stepper, end, helpers)

    def advance_with(self, team: Team, most: int, patience: float = 0.05) -> int:
        """Take up to so many steps, or wait up to `patience` seconds for a piece. Returns the steps taken here."""
        step, burn_in = self.step, self._burn_in
        with uninterrupted():
            steps = min(most, team.own_steps(patience, before=burn_in if step < burn_in else MAX_STEPS))
            if self.step > step and self._history is not None:
                self._history.stretches.clear()
            if step < burn_in == self.step:
                self._tally.restart(self._size)
        self.advance(steps)
        return steps

    def advance_unlogged(self, steps: int) -> None:
        """As `advance`, but none of these steps, or of those before them, can be taken back."""
        history, self._history = self._history, None
        try:
            self.advance(steps)
        finally:
            self._history = None if history is None else History()

    def advance_logged(self, steps: int) -> Ints:
        """As `advance`, and return a row for each step, as `last_steps` does."""
        log, start = new_log(min(steps, MAX_STEPS - self.step)), self.step
        while self.step < start + len(log):
            with uninterrupted():
                self._advance_towards(start + len(log), log[self.step - start :])
        return log

    def profile(self, first: int, grain: int, groups: int) -> Ints:
        """The occupied cells in up to `groups` groups of `grain` cells, from `first` to the seam."""
        first, grain = whole("first", first, 0, self._size - 1), whole("grain", grain, 1, 2 * MAX_SIZE)
        groups = min(groups, math.ceil((self._size - first) / grain))
        if not self.occupied:
            return np.zeros(groups, dtype=np.int64)
        return ring.occupied_between(self._words, np.minimum(first + grain * np.arange(groups + 1), self._size))

    def last_steps(self, steps: int) -> Ints:
        """Up to so many of the kept steps, oldest first, as rows of (cell hit, first cell, change).

        The change in occupied cells is +1 for a fill and −w for an avalanche, which begins at the
        first cell. For a rebound it is 0, and the middle entry is 1 if the cell was occupied.
        """
        return NO_LOG if self._history is None else self._history.last(steps)

    def avalanches_after(self, step: int) -> Events:
        """Those of the recent avalanches that came after this step."""
        events = recent_events(self._tally, self._size)
        first = events.step.searchsorted(step, side="right")
        return Events._make(column[first:] for column in events)

    def state_hash(self) -> str:
        """Take a fingerprint of the lattice, the same on every machine and in every release.

        Returns
        -------
        str
            Sixteen hexadecimal digits.

        Examples
        --------
        >>> simulation = Simulation(size=500, seed=1)
        >>> simulation.advance(10**7)
        >>> simulation.state_hash()
        '3e3c8854e075a10e'
        """
        return self._stepper.fingerprint()[:16]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, which `load`, `domino-tui run` and the app can all resume.

        Parameters
        ----------
        path : str or path
            A file there is replaced, atomically.

        Raises
        ------
        InputError
            If a running job holds the file.
        RunError
            If it cannot be written. The old file is then as it was.

        Examples
        --------
        >>> Simulation(seed=7).save("run.npz")
        """
        file = file_name("path", path)
        try:
            claim = Claim(file)
        except Held:
            raise
        except InputError as error:
            raise RunError(str(error)) from error
        with claim:
            self.write(file, self.header(), claim.confirm)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, history: bool = False) -> Self:
        """Go on from a checkpoint, exactly as if the run had not been broken.

        Parameters
        ----------
        path : str or path
            A checkpoint of this or any earlier release.
        history : bool
            Keep the steps from here on, for `step_back`.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> Simulation(seed=7).save("run.npz")
        >>> Simulation.load("run.npz").seed
        7
        """
        return cls.read(file_name("path", path), history)[0]

    def header(self) -> Header:
        """What a checkpoint would say of this run."""
        return Header(self._size, self._seed, self._rule, self._burn_in, self.step)

    def write(self, path: Path, header: Header, last_check: Callable[[], None]) -> None:
        """As `save`, for a caller that holds the claim on `path`."""
        checkpoint.write(path, header, self._arrays(), last_check)

    @classmethod
    def read(cls, path: Path, history: bool = False) -> tuple[Self, Header]:
        """As `load`, with the file's header too."""
        simulation = cls(1, 0)

        def destinations(header: Header) -> Arrays:
            nonlocal simulation
            simulation = cls(header.size, header.seed, rule=header.rule, burn_in=header.burn_in, history=history)
            absent = _ADDED_IN_VERSION_2 if header.version == 1 else ()
            return {name: array for name, array in simulation._arrays().items() if name not in absent}

        header = checkpoint.read(path, destinations)
        if simulation.step != header.step or not simulation._is_consistent():
            raise InputError(f"the checkpoint {path} is cut short or damaged: its parts contradict each other")
        if header.version == 1:
            simulation._tally.fill_in_after_version_1(header.size)
        simulation._tally.carry_areas()
        return simulation, header

    def twin(self) -> Self:
        """An independent copy, at the same step."""
        return copy.deepcopy(self)

    def _arrays(self) -> Arrays:
        """Under their names in a checkpoint."""
        arrays = {"lattice": self._words, **self._tally._asdict()}
        arrays["runs"] = arrays.pop("clusters")
        return arrays

    def _is_consistent(self) -> bool:
        spare_bits = int(self._words[-1]) >> (self._size % 64 or 64)
        occupied = np.bitwise_count(self._words).sum()
        return not spare_bits and occupied == self.occupied and self._tally.is_consistent(self._size)

    def _advance_towards(self, end: int, wanted_log: Ints = NO_LOG) -> None:
        """One call of the kernel. It stops where the burn-in or a stretch of the history ends."""
        step = self.step
        steps = min(end - step, _CALL_STEPS)
        if step < self._burn_in:
            steps = min(steps, self._burn_in - step)
        log = wanted_log
        if self._history is not None and end - step > DEPTH:
            self._history.stretches.clear()
            steps = min(steps, end - step - DEPTH)
        elif self._history is not None:
            log = self._history.reserve(steps, self._tally)
            steps = len(log)

        self._stepper.run(steps, log)
        if len(wanted_log) and log is not wanted_log:
            wanted_log[:steps] = log
        # The kernel always counts. What it counted during the burn-in is dropped at its end.
        if step + steps == self._burn_in:
            self._tally.restart(self._size)

    def __repr__(self) -> str:
        return f"<Simulation N={self._size} seed={self._seed} {self._rule} at step {self.step}>"


def compile_kernel_for(rule: Rule) -> None:
    """Compile the kernel that runs this rule at full speed, or load it from the cache."""
    Simulation(1, 0, rule=rule).advance(1)


def compile_kernels_for_display() -> None:
    scratch = Simulation(1, 0, history=True)
    window.add_steps(scratch.advance_logged(1), 1, 0, 1, np.zeros((window.TABLE_ROWS, 1), dtype=np.int64))
    scratch.step_back(1)
