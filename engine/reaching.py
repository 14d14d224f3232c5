"""The lattice at any step, without running up to it.

The hits depend on the seed and the step alone, and two lattices that get the same hits become the same. So
unlike lattices are started some way before the step: the lead. Once they have met, they have forgotten how they
began, and so has the true one. This is coupling from the past (Propp and Wilson, 1996). As the rule is not
monotone, the meeting of a few starts is strong evidence for all, and no proof.
"""

from collections.abc import Generator

import numpy as np

from engine.arrays import Words
from engine.errors import InputError
from engine.micro import ring
from engine.micro.stepper import Stepper
from engine.rule import Rule

# Empty, full and alternating.
_STARTS = (0, 2**64 - 1, 0x5555555555555555)
# The starts must have met in the first half of the lead. On a small ring the time until they meet scatters
# widely, but steps are cheap, so the lead is at least this long.
_MARGIN, _LEAST_LEAD = 2, 1 << 20
# They are given up after so many of the rule's slowest times. The longest meeting that was seen took 60.
_PATIENCE = 1000
# No more steps are taken than the larger of these, the second for each cell: about ten seconds, on a small ring.
_REACH, _REACH_A_CELL = 2 * 10**9, 2000
_SLICE = 1 << 20

# The share of the work that is done is yielded every few milliseconds. It falls if the lead has to grow.
Progress = Generator[float, None, Stepper]


def usual_lead(size: int, rule: Rule) -> int:
    """Steps within which two lattices nearly always meet: under the paper's rule, 31 N for N = 500 and 53 N for 10⁶."""
    return round(rule.slowest_time(size) * (12 + 3 * np.log(size)))


def why_it_remembers(size: int, rule: Rule) -> str:
    """Why unlike lattices cannot be expected to meet, if that is known beforehand."""
    if rule.toppling(np.array([size]))[0] == 0:
        return "under this rule a full ring stays full"
    if size == 1 and rule.nu == rule.toppling(np.array([1]))[0] == 1:
        return "each step flips a ring of one cell"
    return ""


def reach(known: Stepper, step: int) -> Progress:
    """A stepper at `step` of the same run as `known`, which is left as it is. Raises InputError if out of reach."""
    size, rule = known.size, known.rule
    nearest = Stepper(size, known.seed, rule)
    if known.step <= step:
        nearest.placed(known.step, known.words.copy())
    distance, most = step - nearest.step, max(_REACH, _REACH_A_CELL * size)
    lead, reason = max(_MARGIN * usual_lead(size, rule), _LEAST_LEAD), why_it_remembers(size, rule)
    longest = min(most, max(_LEAST_LEAD, _MARGIN * _PATIENCE * rule.slowest_time(size)))

    def work() -> Progress:
        nonlocal lead
        # Three lattices for half of the lead, and one for the rest, take two leads of steps.
        while not reason and lead <= longest and (2 * lead < distance or most < distance):
            if found := (yield from _from_unlike_starts(nearest, step, lead)):
                return found
            lead *= 2
        if distance > most:
            cause = reason or "under this rule the ring takes too long to forget its past"
            raise InputError(
                f"step {step:,} is out of reach: {cause}, and the nearest known lattice is {distance:,} steps before it"
            )
        while nearest.step < step:
            nearest.run(min(_SLICE, step - nearest.step))
            yield 1 - (step - nearest.step) / distance
        return nearest

    return work()


def _from_unlike_starts(run: Stepper, step: int, lead: int) -> Generator[float, None, Stepper | None]:
    """The lattice at `step`, or None if the starts do not meet with the margin to spare."""
    size, start = run.size, step - lead
    rings = [Stepper(size, run.seed, run.rule).placed(start, _patterned(size, word)) for word in _STARTS]
    compared = start
    while (now := rings[0].step) < step:
        if len(rings) > 1 and now >= start + lead // _MARGIN:
            return None
        goal = start + lead // _MARGIN if len(rings) > 1 else step
        for each in rings:
            each.run(min(_SLICE // len(rings), goal - now))
        if rings[0].step == goal or rings[0].step >= compared + size:
            compared = rings[0].step
            rings = [rings[0], *(each for each in rings[1:] if not np.array_equal(each.words, rings[0].words))]
        yield (rings[0].step - start) / lead
    return rings[0]


def _patterned(size: int, word: int) -> Words:
    words = ring.empty(size) + np.uint64(word)
    words[-1] &= np.uint64((1 << (size % 64 or 64)) - 1)
    return words
