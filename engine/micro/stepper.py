"""A lattice and its tally, and the choice of the kernel that moves them on."""

import hashlib
from typing import Self

import numpy as np

from engine.arrays import Ints, Words
from engine.jit import is_interpreted
from engine.micro import general, kernel, rebounding, ring, stream
from engine.micro.block import Block
from engine.micro.history import NO_LOG
from engine.micro.layout import OCCUPIED, STEP, tick_steps, trace_steps
from engine.micro.tally import Tally
from engine.rule import Rule


class Stepper:
    """It begins with the empty ring at step 0, and knows nothing of a burn-in."""

    def __init__(self, size: int, seed: int, rule: Rule) -> None:
        self.size, self.seed, self.rule = size, seed, rule
        self.words, self.tally, self.block = ring.empty(size), Tally.new(size), Block.new()
        self._keys, self._odds = stream.keys(seed), general.Odds.of(rule)
        self._is_paper, self._loop = rule.is_paper, rebounding.loop_for(rule, self._odds)

    @property
    def step(self) -> int:
        return int(self.tally.counters[STEP])

    @property
    def fast_kernel_is_interpreted(self) -> bool:
        """Whether this thread would take unlogged steps in plain Python, because their kernel is not compiled yet."""
        return is_interpreted(kernel.advance_paper if self._is_paper else kernel.advance_rebounding)

    @property
    def logging_kernel_is_interpreted(self) -> bool:
        """Whether this thread would take logged steps in plain Python, because their kernel is not compiled yet."""
        return is_interpreted(kernel.advance_logged)

    def placed(self, step: int, words: Words) -> Self:
        """This stepper, with that lattice at that step and a blank tally."""
        self.words, self.tally = words, Tally.new(self.size)
        occupied = int(np.bitwise_count(words).sum())
        self.tally.counters[[STEP, OCCUPIED]] = step, occupied
        self.tally.trace.fill(occupied if step else 0)
        self.tally.restart(self.size)
        return self

    def run(self, steps: int, log: Ints = NO_LOG) -> None:
        """One call of a kernel, which nothing can interrupt. With a `log`, each step gets a row of it."""
        intervals = (tick_steps(self.size), trace_steps(self.size))
        arguments = (self.words, self.size, self._keys, steps, intervals, self.tally, self.block)
        if len(log):
            kernel.advance_logged(*arguments, self._odds, log)
        elif self._is_paper:
            kernel.advance_paper(*arguments)
        else:
            kernel.advance_rebounding(*arguments, self._odds, self._loop)

    def fingerprint(self) -> str:
        """The SHA-256 of the lattice."""
        digest = hashlib.sha256(self.size.to_bytes(8, "little"))
        digest.update(self.words.astype("<u8", copy=False).data)
        return digest.hexdigest()
