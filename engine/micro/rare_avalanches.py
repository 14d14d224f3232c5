"""Steps under any rule, in loops that are fast if avalanches are rare.

The innermost loop makes only fills and rebounds. It stops at a *candidate*, which is a hit that might topple its
cluster, as far as the loop can tell from one word. The candidate is then examined exactly.

The row FILL has the cell's mask for the steps that may fill an empty cell.
"""

from engine.arrays import Ints, Words
from engine.jit import helper, inlined
from engine.micro.bits import ONE, ZERO, Word, count_ones, leading_zeros, likely, signed, trailing_zeros, unlikely
from engine.micro.block import Block, Outcome
from engine.micro.draws import (
    CELL,
    CHANCE,
    FILL,
    MAX_THRESHOLD_BY_OCCUPANCY,
    MAX_THRESHOLD_BY_SPAN,
    WORD_INDEX,
    site_of_step,
)
from engine.micro.in_word import after_hit, empty_cell_above, empty_cells_below, highest_bit
from engine.micro.ring import toggle
from engine.micro.rule_tables import ANY_CLUSTER, FULL_WORD, RuleTables, find_avalanche
from engine.micro.stream import CHANCE_UNIT


@inlined
def store_max_thresholds(scratch: Words, max_thresholds: Ints) -> None:
    """Fill the two rows that rule out an avalanche: a hit topples nothing if its chance is at least their entry.

    One row is indexed by the span of the cluster's part within its word, and the other by the word's occupancy.
    """
    for i in range(len(max_thresholds)):
        scratch[MAX_THRESHOLD_BY_SPAN + Word(i)] = max_thresholds[i]
        # In a full word the cluster has at least 64 cells. In any other word it may have any size.
        span = FULL_WORD if i == 64 else ANY_CLUSTER
        # The entry is at least 1, so that it never rules out the sentinel, whose chance is 0.
        scratch[MAX_THRESHOLD_BY_OCCUPANCY + Word(i)] = max(1, max_thresholds[span])


@inlined
def take_part_with_rare_avalanches(
    words: Words,
    size: int,
    tables: RuleTables,
    block: Block,
    start: int,
    steps: int,
    before: Outcome,
    chance_first: bool,
) -> Outcome:
    """Take the `steps` prepared steps that follow the block's first `start`, and list their avalanches in the block.

    `before` is the outcome of the block's earlier steps. The result includes it. `chance_first` changes only the
    speed: see `_step_to_a_candidate`.
    """
    scratch = block.scratch
    avalanches, occupied, area = before
    t = 0
    while True:
        # Each of these calls is compiled for its constant last argument, so that the loop need not test it.
        if chance_first:
            t, occupied, area = _step_to_a_candidate(words, scratch, t, steps, occupied, area, True)
        else:
            t, occupied, area = _step_to_a_candidate(words, scratch, t, steps, occupied, area, False)
        if t == steps:
            break
        lost = _hit_cluster(words, size, tables, scratch, Word(t))
        t += 1
        occupied -= lost
        area += occupied
        # In place of a branch, every candidate is listed in the next free entry, and only an avalanche keeps it.
        j = Word(avalanches)
        block.times[j] = start + t
        block.sizes[j] = lost
        block.occupancies[j + ONE] = occupied
        avalanches += signed(lost > 0)
    return Outcome(avalanches, occupied, area)


@helper
def _step_to_a_candidate(
    words: Words, scratch: Words, first: int, steps: int, occupied: int, area: int, chance_first: bool
) -> tuple[int, int, int]:
    """Take the prepared steps from `first` on, and stop before the next candidate or after step `steps` − 1.

    Returns the index of the step at which it stopped, and the new values of `occupied` and `area`.

    With `chance_first`, a cluster is not even measured if the step's chance is too high to topple anything. The
    loop then tests for its end only among the other steps, because the sentinel after the last step is one of them.
    """
    t = Word(first)
    end = Word(steps)
    while chance_first or t < end:
        i = scratch[WORD_INDEX + t]
        chance = scratch[CHANCE + t]
        word = words[i]
        is_ruled_out = chance_first and likely(chance >= scratch[MAX_THRESHOLD_BY_OCCUPANCY + Word(count_ones(word))])
        if not is_ruled_out:
            if chance_first and t == end:
                break
            # The span is the distance between the nearest empty cells on each side. Where the word has no such cell,
            # the counts of zeros give the position just outside it: −1 or 64.
            cell = scratch[CELL + t]
            position_below = 63 - leading_zeros(empty_cells_below(word, cell))
            position_above = trailing_zeros(empty_cell_above(word, cell))
            span = position_above - position_below
            if unlikely(chance < scratch[MAX_THRESHOLD_BY_SPAN + Word(span)]):
                break

        # This is a fill or a rebound. The condition is used as a number, because a branch on it would often be
        # mispredicted.
        fill = scratch[FILL + t]
        words[i] = word | fill
        newly_filled = fill & ~word
        occupied += signed(newly_filled != ZERO)
        area += occupied
        t += ONE
    return signed(t), occupied, area


@inlined
def _hit_cluster(words: Words, size: int, tables: RuleTables, scratch: Words, t: Word) -> int:
    """Take step `t`, which hits an occupied cell, and return the size of its avalanche, or 0 for a rebound."""
    i = scratch[WORD_INDEX + t]
    cell = scratch[CELL + t]
    chance = signed(scratch[CHANCE + t])
    word = words[i]
    all_below = empty_cells_below(word, cell)
    above = empty_cell_above(word, cell)

    reaches_end_of_word = (all_below == ZERO) | (above == ZERO)  # Unlike `or`, this needs no branch.
    reaches_end_of_ring = 64 * signed(i) + trailing_zeros(above) == size
    if unlikely(reaches_end_of_word | reaches_end_of_ring):
        first, lost = find_avalanche(words, size, site_of_step(scratch, t), chance * CHANCE_UNIT, tables)
        toggle(words, size, first, lost)
        return lost

    below = highest_bit(all_below)
    span = count_ones(above - below)
    if chance >= tables.thresholds[Word(span)]:
        return 0
    words[i] = after_hit(word, below, above)
    return span - 1
