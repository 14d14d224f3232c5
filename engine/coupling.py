"""The lattice at any step, without running up to it.

The cell that a step hits depends on the seed and the step alone, and two lattices that get the same hits
eventually become the same: they coalesce. So three very different lattices are started some way before the wanted
step. That distance is the warm-up. Once they have coalesced, they have forgotten how they began, and so has the
true lattice.

This is coupling from the past (Propp and Wilson, 1996). The rule is not monotone, so the coalescence of three
starts is strong evidence that all starts coalesce, but no proof.
"""

import numpy as np

from engine.arrays import Words
from engine.errors import InputError
from engine.micro import ring
from engine.micro.stepper import Stepper
from engine.rule import Rule

# The words of the starting lattices: empty, full and alternating.
_START_PATTERNS = (0, 2**64 - 1, 0x5555555555555555)
# The warm-up must be this many times as long as the starts took to coalesce.
_SAFETY_FACTOR = 2
# On a small ring the time to coalesce scatters widely, but steps are cheap, so the warm-up is at least this long.
_MIN_WARM_UP_STEPS = 1 << 20
# The starts are given up after this many of the rule's slowest times. The slowest coalescence that was seen took 60.
_MAX_SLOWEST_TIMES = 1000
# A search takes no more steps than this, which is about ten seconds' worth.
_STEP_BUDGET = 2 * 10**9
# On a large ring, the budget is this many steps for each cell instead.
_STEP_BUDGET_PER_CELL = 2000
# One call of `advance` takes this many steps, which is a few milliseconds' worth.
_STEPS_PER_CALL = 1 << 20


def usual_warm_up(size: int, rule: Rule) -> int:
    """Return the number of steps within which two lattices nearly always coalesce.

    It is 12 + 3 ln N of the rule's slowest times. Under the paper's rule that is 31 N for N = 500, and 53 N for
    N = 10⁶.
    """
    return round(rule.slowest_time(size) * (12 + 3 * np.log(size)))


def why_no_coalescence(size: int, rule: Rule) -> str:
    """Return the reason why different lattices never coalesce under this rule, or "" if none is known."""
    mu_of_full_ring = rule.toppling(np.array([size]))[0]
    if mu_of_full_ring == 0:
        return "under this rule a full ring stays full"
    if size == 1 and rule.nu == 1 and mu_of_full_ring == 1:
        return "each step flips a ring of one cell"
    return ""


class LatticeSearch:
    """Finds the lattice at `step` of the same run as `known`, which is left as it is.

    It uses coupling where that is the shorter way, and doubles the warm-up each time the starts do not coalesce.
    Otherwise it runs straight to the step from the nearest known lattice.
    """

    def __init__(self, known: Stepper, step: int) -> None:
        size = known.size
        rule = known.rule
        self.progress = 0.0  # The share of the work that is done. It falls back when the warm-up is doubled.
        self._step = step

        self._nearest = Stepper(size, known.seed, rule)
        if known.step <= step:
            self._nearest.start_from(known.step, known.words.copy())
        self._distance = step - self._nearest.step

        budget = max(_STEP_BUDGET, _STEP_BUDGET_PER_CELL * size)
        self._is_too_far_to_run = self._distance > budget
        self._why_no_coalescence = why_no_coalescence(size, rule)

        longest_useful = _SAFETY_FACTOR * _MAX_SLOWEST_TIMES * rule.slowest_time(size)
        self._max_warm_up = min(budget, max(_MIN_WARM_UP_STEPS, longest_useful))
        self._warm_up = max(_MIN_WARM_UP_STEPS, _SAFETY_FACTOR * usual_warm_up(size, rule))
        self._attempt: _Attempt | None = None

    def advance(self) -> Stepper | None:
        """Work for a few milliseconds, and return a stepper at the wanted step if it has been found.

        Raises InputError if the step is out of reach.
        """
        if self._coupling_is_worthwhile():
            return self._advance_by_coupling()
        if self._is_too_far_to_run:
            cause = self._why_no_coalescence or "under this rule the ring takes too long to forget its past"
            raise InputError(
                f"step {self._step:,} is out of reach: {cause}, "
                f"and the nearest known lattice is {self._distance:,} steps before it"
            )
        return self._advance_straight()

    def _coupling_is_worthwhile(self) -> bool:
        if self._why_no_coalescence or self._warm_up > self._max_warm_up:
            return False
        # Three lattices run for half of the warm-up, and one for the other half.
        cost_in_steps = 2 * self._warm_up
        return cost_in_steps < self._distance or self._is_too_far_to_run

    def _advance_by_coupling(self) -> Stepper | None:
        if self._attempt is None:
            self._attempt = _Attempt(self._nearest, self._step, self._warm_up)
        attempt = self._attempt
        attempt.advance()
        self.progress = attempt.progress
        if attempt.has_failed:
            self._attempt = None
            self._warm_up *= 2
            return None
        return attempt.result

    def _advance_straight(self) -> Stepper | None:
        steps_left = self._step - self._nearest.step
        if steps_left == 0:
            return self._nearest
        self._nearest.run(min(_STEPS_PER_CALL, steps_left))
        self.progress = 1 - (self._step - self._nearest.step) / self._distance
        return None


class _Attempt:
    """Different lattices that start `warm_up` steps before `step`, and get the hits of the given run."""

    def __init__(self, run: Stepper, step: int, warm_up: int) -> None:
        self._start = step - warm_up
        self._deadline = self._start + warm_up // _SAFETY_FACTOR  # They must have coalesced by this step.
        self._end = step
        self._last_compared = self._start
        self._lattices: list[Stepper] = []
        for pattern in _START_PATTERNS:
            lattice = Stepper(run.size, run.seed, run.rule)
            lattice.start_from(self._start, _filled_with(pattern, run.size))
            self._lattices.append(lattice)

    @property
    def progress(self) -> float:
        """The share of the warm-up that has been run."""
        return (self._now - self._start) / (self._end - self._start)

    @property
    def has_failed(self) -> bool:
        """Whether the lattices still differ at the deadline."""
        return self._now >= self._deadline and not self._has_coalesced

    @property
    def result(self) -> Stepper | None:
        """The lattice at the wanted step, or None if that has not been reached."""
        return self._lattices[0] if self._now == self._end else None

    def advance(self) -> None:
        """Run each lattice a little further, and drop those that have become equal to the first."""
        goal = self._end if self._has_coalesced else self._deadline
        steps = min(_STEPS_PER_CALL // len(self._lattices), goal - self._now)
        for lattice in self._lattices:
            lattice.run(steps)

        first, *others = self._lattices
        # A comparison reads every cell, so it is made only once in N steps.
        if self._now == goal or self._now >= self._last_compared + first.size:
            self._last_compared = self._now
            different = [other for other in others if not np.array_equal(other.words, first.words)]
            self._lattices = [first, *different]

    @property
    def _now(self) -> int:
        return self._lattices[0].step

    @property
    def _has_coalesced(self) -> bool:
        return len(self._lattices) == 1


def _filled_with(pattern: int, size: int) -> Words:
    """Return a lattice of `size` cells in which every 64-cell word has this bit pattern."""
    words = ring.empty(size) + np.uint64(pattern)
    words[-1] &= ~ring.spare_bits(size)
    return words
