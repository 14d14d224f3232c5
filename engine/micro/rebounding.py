"""Steps under any rule in which particles may rebound, at full speed.

What limits such a loop is its number of instructions, and the branches that the processor mispredicts. So there are
three loops, and each branches only on what is rare under the rules that it serves. All give the same trajectory.
"""

from engine.arrays import Words
from engine.jit import helper
from engine.micro.bits import Word, prefetch, signed
from engine.micro.block import Block, Outcome
from engine.micro.draws import PART_STEPS, WORD_INDEX, draw_part
from engine.micro.one_mu import take_part_with_one_mu
from engine.micro.rare_avalanches import store_max_thresholds, take_part_with_rare_avalanches
from engine.micro.ring import MAX_CACHED_WORDS
from engine.micro.rule_tables import ANY_CLUSTER, EMPTY_CELL, RuleTables
from engine.micro.stream import CHANCE_LIMIT
from engine.rule import Rule

# The three loops.
ONE_MU = 0  # Avalanches are common, ν is 1, and all sizes have the same μ. See `one_mu`.
SPAN_FIRST = 1  # Avalanches are rare. Every cluster that is hit is measured. See `rare_avalanches`.
CHANCE_FIRST = 2  # Few chances are low enough to topple anything, and only their clusters are measured.

# These are the values of μ at which one loop was measured to overtake another.
_MIN_MU_FOR_ONE_MU = 0.17
_MAX_MU_FOR_CHANCE_FIRST = 0.06


def fastest_loop(rule: Rule, tables: RuleTables) -> int:
    """Return the loop that was measured to be the fastest for such a rule."""
    has_one_mu = rule.gamma == 0 and not rule.table
    if rule.nu == 1 and has_one_mu and rule.mu >= _MIN_MU_FOR_ONE_MU:
        return ONE_MU
    max_mu = tables.max_mu_by_octave[0]
    if max_mu <= _MAX_MU_FOR_CHANCE_FIRST:
        return CHANCE_FIRST
    return SPAN_FIRST


@helper
def take_rebounding_steps(
    words: Words,
    size: int,
    occupied: int,
    step: int,
    count: int,
    keys: Words,
    tables: RuleTables,
    loop: int,
    block: Block,
) -> Outcome:
    """Take the `count` steps after `step` with the given loop, and list their avalanches in the block.

    `occupied` is the occupancy before these steps.
    """
    scratch = block.scratch
    store_max_thresholds(scratch, tables.max_thresholds)
    if loop == ONE_MU:
        # The row FILL marks the steps whose chance is too high to topple a cluster.
        fill_low = tables.max_thresholds[ANY_CLUSTER]
        fill_high = CHANCE_LIMIT
    else:
        # The row FILL marks the steps whose chance is low enough to fill an empty cell.
        fill_low = 0
        fill_high = tables.thresholds[EMPTY_CELL]

    outcome = Outcome(0, occupied, 0)
    for start in range(0, count, PART_STEPS):
        steps = min(PART_STEPS, count - start)
        draw_part(scratch, size, keys, step + start, steps, fill_low, fill_high)
        if len(words) > MAX_CACHED_WORDS:
            for t in range(steps):
                prefetch(words, signed(scratch[WORD_INDEX + Word(t)]))
        if loop == ONE_MU:
            outcome = take_part_with_one_mu(words, size, block, start, steps, outcome)
        else:
            chance_first = loop == CHANCE_FIRST
            outcome = take_part_with_rare_avalanches(words, size, tables, block, start, steps, outcome, chance_first)
    return outcome
