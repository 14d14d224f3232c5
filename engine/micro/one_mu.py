"""Steps under a rule with ν = 1 and one μ for all sizes, where avalanches are too common to branch on.

Under such a rule, a step's chance decides by itself whether the step may topple a cluster. If it may, it is a step
of the paper's rule. If it may not, it leaves its cell occupied, whether or not that was occupied before. The loop
makes that a step of the paper's rule too: it first empties the cell, and the paper's rule then fills it.

The row FILL has the cell's mask for the steps that may not topple. Entry t of the row DEFICIT_SO_FAR is the deficit
of the part's first t steps. Entry 0 is never written, and so stays 0.
"""

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Words
from engine.jit import helper
from engine.micro.bits import ONE, ZERO, Word, count_ones, signed, unlikely
from engine.micro.block import Block, Outcome
from engine.micro.draws import CELL, DEFICIT_SO_FAR, FILL, WORD_INDEX, site_of_step
from engine.micro.in_word import after_hit, empty_cell_above, empty_cells_below, highest_bit
from engine.micro.ring import find_cluster, spare_bits, toggle


@helper
def take_part_with_one_mu(words: Words, size: int, block: Block, start: int, steps: int, before: Outcome) -> Outcome:
    """Take the `steps` prepared steps that follow the block's first `start`, and list their avalanches in the block.

    `before` is the outcome of the block's earlier steps. The result includes it.
    """
    scratch = block.scratch
    times = block.times
    # With the spare bits set, a cluster at the end of the ring reaches the end of its word like any other.
    spare = spare_bits(size)
    words[-1] |= spare
    t = ZERO
    end = Word(steps)
    avalanches = Word(before.avalanches)
    while True:
        t, avalanches = _step_quickly(words, scratch, times, t, end, avalanches)
        if t == end:
            break
        # Step t sets off an avalanche that the quick loop cannot handle.
        first, lost = find_cluster(words, size, site_of_step(scratch, t), size)
        toggle(words, size, first, lost)
        scratch[DEFICIT_SO_FAR + t + ONE] = scratch[DEFICIT_SO_FAR + t] + Word(lost + 1)
        times[avalanches] = t
        avalanches += ONE
        t += ONE
    words[-1] ^= spare

    # So far only the step of each avalanche is noted. The rest follows from the deficits, because
    # occupancy after t steps = occupancy at the start + t − deficit so far.
    for j in range(before.avalanches, signed(avalanches)):
        t = Word(times[Word(j)])
        deficit_before = signed(scratch[DEFICIT_SO_FAR + t])
        deficit_after = signed(scratch[DEFICIT_SO_FAR + t + ONE])
        times[Word(j)] = start + signed(t) + 1
        block.sizes[Word(j)] = deficit_after - deficit_before - 1
        block.occupancies[Word(j + 1)] = before.occupied + signed(t) + 1 - deficit_after

    # The area is the sum of that equation over t from 1 to `steps`.
    area = before.area + before.occupied * steps + steps * (steps + 1) // 2
    for i in range(steps):
        area -= signed(scratch[DEFICIT_SO_FAR + ONE + Word(i)])
    occupied = before.occupied + steps - signed(scratch[DEFICIT_SO_FAR + end])
    return Outcome(signed(avalanches), occupied, area)


@helper
def _step_quickly(
    words: Words, scratch: Words, times: NDArray[np.int32], t: Word, end: Word, avalanches: Word
) -> tuple[Word, Word]:
    """Take the prepared steps from `t` up to `end`, and return the new values of `t` and `avalanches`.

    This is the innermost loop. It notes the `t` of each avalanche in `times`. It stops early, before an avalanche
    that reaches either end of its word.
    """
    deficit_so_far = scratch[DEFICIT_SO_FAR + t]
    while t < end:
        i = scratch[WORD_INDEX + t]
        cell = scratch[CELL + t]
        # This is the cell's mask if the cell is occupied and the step may not topple it. Otherwise it is 0.
        rebound = words[i] & scratch[FILL + t]
        word = words[i] ^ rebound  # A rebound's cell is emptied here, and filled again below.
        all_below = empty_cells_below(word, cell)
        above = empty_cell_above(word, cell)
        if unlikely(all_below == ZERO):
            break
        if unlikely(above == ZERO):
            break
        below = highest_bit(all_below)
        words[i] = after_hit(word, below, above)
        span = Word(count_ones(above - below))

        # The two conditions are used as numbers, because a branch on either would often be mispredicted.
        # A rebound has a span of 0 but a deficit of 1. Every step notes its time, and only an avalanche keeps it.
        deficit_so_far += span + Word(rebound != ZERO)
        times[avalanches] = t
        avalanches += Word(span != ZERO)
        t += ONE
        scratch[DEFICIT_SO_FAR + t] = deficit_so_far
    return t, avalanches
