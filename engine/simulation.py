"""One run of the automaton."""

import hashlib
import os
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints
from engine.io import checkpoint
from engine.micro import general, kernel, ring, stream
from engine.micro.block import Block
from engine.micro.history import DEPTH, History
from engine.micro.rule import MAX_SEED, MAX_SIZE, MAX_STEPS, PAPER, Rule, new_seed, whole
from engine.micro.tally import OCCUPIED, STEP, Tally, tick_steps, trace_steps
from engine.snapshot import Snapshot

_NO_LOG = np.empty((0, 3), dtype=np.int64)
# The kernel cannot be interrupted, so Ctrl-C is noticed between calls of this many steps.
_CALL_STEPS = 1 << 24


class Simulation:
    """A ring of `size` cells, empty at the start, and the statistics of its run.

    The seed fixes the trajectory and the statistics, however the steps are split into calls.
    Statistics leave out the first `burn_in` steps; the default suits the size and the rule. With
    `history`, `step_back` reaches at least 10,000 steps. Use a simulation from one thread at a time.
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
        self._rule = rule
        self._burn_in = rule.burn_in(self._size) if burn_in is None else whole("burn-in", burn_in, 0, MAX_STEPS)
        self._history = History() if history else None
        self._words = ring.empty(self._size)
        self._tally = Tally.new(self._size)
        self._keys, self._odds, self._block = stream.keys(self._seed), general.Odds.of(rule), Block.new()
        self._is_paper = rule.is_paper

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

    def advance(self, steps: int = 1) -> None:
        """Drop so many particles. The GIL is released meanwhile."""
        steps = whole("steps", steps, 0, MAX_STEPS - self.step)
        end = self.step + steps
        if self._history is None:
            self._run(steps, _NO_LOG)
            return
        if steps > DEPTH:
            self._history.stretches.clear()
            self._run(steps - DEPTH, _NO_LOG)
        while self.step < end:
            log = self._history.reserve(end - self.step, self._tally)
            self._run(len(log), log)

    def step_back(self, steps: int = 1) -> None:
        """Return to the lattice and the statistics of so many steps ago; at most `steps_kept`."""
        target = self.step - whole("steps back", steps, 0, self.steps_kept)
        while self._history is not None and self.step > target:
            stretch = self._history.stretches.pop()
            general.undo(self._words, self._size, stretch.log[: stretch.used])
            self._tally = stretch.tally
        self.advance(target - self.step)

    def clear_statistics(self) -> None:
        """Start the statistics again from here, or from the end of the burn-in if that is later."""
        self._burn_in = max(self._burn_in, self.step)
        self._tally.restart(self._size)

    def snapshot(self) -> Snapshot:
        """The statistics so far, as a value that later steps do not change."""
        tally = self._tally.copy()
        if self.step < self._burn_in:
            tally.restart(self._size)
        return Snapshot(self._size, self._seed, self._rule, self._burn_in, tally.freeze())

    def cells(self) -> NDArray[np.bool_]:
        """The lattice, True where a cell is occupied. This takes a byte a cell."""
        packed = self._words.astype("<u8", copy=False).view(np.uint8)
        return np.unpackbits(packed, count=self._size, bitorder="little").view(np.bool_)

    def profile(self, first: int, grain: int, groups: int) -> Ints:
        """The occupied cells in up to `groups` groups of `grain` cells, from `first` to the seam."""
        first, grain = whole("first", first, 0, self._size - 1), whole("grain", grain, 1, 2 * MAX_SIZE)
        counts = np.empty(min(groups, -((first - self._size) // grain)), dtype=np.int64)
        ring.profile(self._words, self._size, first, grain, counts)
        return counts

    def last_steps(self, steps: int) -> Ints:
        """Up to so many of the kept steps, oldest first, as rows of (cell hit, first cell, change).

        The change in occupied cells is +1 for a fill and −w for an avalanche, which begins at the
        first cell. For a rebound it is 0, and the middle entry is 1 if the cell was occupied.
        """
        return _NO_LOG if self._history is None else self._history.last(steps)

    def state_hash(self) -> str:
        """A fingerprint of the lattice, the same on every machine."""
        digest = hashlib.sha256(self._size.to_bytes(8, "little"))
        digest.update(self._words.astype("<u8", copy=False).data)
        return digest.hexdigest()[:16]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint. The file is replaced atomically."""
        header = checkpoint.Header(self._size, self._seed, self._rule, self._burn_in, self.step)
        checkpoint.write(Path(path), header, self._words, self._tally)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, history: bool = False) -> Self:
        """Go on from a checkpoint, exactly as if the run had not been broken."""
        header, words, tally = checkpoint.read(Path(path))
        simulation = cls(header.size, header.seed, rule=header.rule, burn_in=header.burn_in, history=history)
        simulation._words, simulation._tally = words, tally
        return simulation

    def _run(self, steps: int, log: Ints) -> None:
        # The kernel always counts. What it counted during the burn-in is dropped at its end.
        intervals, fast = (tick_steps(self._size), trace_steps(self._size)), self._is_paper and not len(log)
        while steps:
            warming = self._burn_in - self.step
            part = min(steps, _CALL_STEPS, warming if warming > 0 else steps)
            kernel.advance(
                self._words,
                self._size,
                self._keys,
                self._odds,
                fast,
                part,
                intervals,
                self._tally,
                self._block,
                log,
            )
            if part == warming:
                self._tally.restart(self._size)
            steps, log = steps - part, log[part:]

    def __repr__(self) -> str:
        return f"<Simulation N={self._size} seed={self._seed} {self._rule} at step {self.step}>"
