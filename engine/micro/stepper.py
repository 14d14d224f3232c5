"""A lattice with its tally, and the choice of the kernel that moves them on."""

import hashlib

import numpy as np

from engine.arrays import Ints, Words
from engine.jit import is_interpreted
from engine.micro import kernel, rebounding, ring, stream
from engine.micro.block import Block
from engine.micro.history import NO_LOG
from engine.micro.layout import OCCUPIED, STEP, tick_steps, trace_steps
from engine.micro.rule_tables import RuleTables
from engine.micro.tally import Tally
from engine.rule import Rule


class Stepper:
    """A lattice that takes steps and counts all of them in its tally.

    It begins as the empty ring at step 0. It knows nothing of a burn-in, and checks no arguments.
    """

    def __init__(self, size: int, seed: int, rule: Rule) -> None:
        self.size = size
        self.seed = seed
        self.rule = rule
        self.words = ring.empty(size)
        self.tally = Tally.new(size)
        self.block = Block.new()
        self._keys = stream.keys(seed)
        self._intervals = kernel.Intervals(tick_steps(size), trace_steps(size))
        self._has_paper_rule = rule.is_paper
        self._tables = RuleTables.of(rule)
        self._rebounding_loop = rebounding.fastest_loop(rule, self._tables)

    @property
    def step(self) -> int:
        """The number of the step that the lattice has reached."""
        return int(self.tally.counters[STEP])

    @property
    def fast_kernel_is_interpreted(self) -> bool:
        """Whether this thread would take unlogged steps in plain Python, because their kernel is not compiled yet."""
        return is_interpreted(kernel.advance_paper if self._has_paper_rule else kernel.advance_rebounding)

    @property
    def logging_kernel_is_interpreted(self) -> bool:
        """Whether this thread would take logged steps in plain Python, because their kernel is not compiled yet."""
        return is_interpreted(kernel.advance_logged)

    def start_from(self, step: int, words: Words) -> None:
        """Take `words` as the lattice at this step, without copying it, and begin a blank tally there."""
        self.words = words
        occupied = int(np.bitwise_count(words).sum())
        self.tally = Tally.new(self.size)
        self.tally.counters[STEP] = step
        self.tally.counters[OCCUPIED] = occupied
        # The earlier occupancies are unknown, so the trace shows the present one in their place.
        self.tally.trace.fill(occupied if step > 0 else 0)
        self.tally.restart(self.size)

    def run(self, steps: int, log: Ints = NO_LOG) -> None:
        """Take steps in one call of a kernel, which nothing can interrupt.

        If a `log` is given, it must have a row for each step, and the steps are written to it.
        """
        arguments = (self.words, self.size, self._keys, steps, self._intervals, self.tally, self.block)
        if len(log):
            kernel.advance_logged(*arguments, self._tables, log)
        elif self._has_paper_rule:
            kernel.advance_paper(*arguments)
        else:
            kernel.advance_rebounding(*arguments, self._tables, self._rebounding_loop)

    def fingerprint(self) -> str:
        """Return the SHA-256 of the ring's size and its cells, as hexadecimal digits."""
        digest = hashlib.sha256(self.size.to_bytes(8, "little"))
        digest.update(self.words.astype("<u8", copy=False).data)
        return digest.hexdigest()
