"""The three kernels that move a run on: for the paper's rule, for any other rule, and for logged steps.

Each goes through its steps in blocks. For each block it draws the cells, applies the rule, and adds what happened to
the tally. They are separate so that a run compiles only the one that it uses.

They share their first arguments. `words` is the lattice of `size` cells, `keys` are those of the random streams, and
`steps` is the number of steps to take. `block` is working space.
"""

from typing import NamedTuple

from engine.arrays import Ints, Words
from engine.jit import inlined, kernel
from engine.micro.block import Block, Outcome
from engine.micro.census import take_census
from engine.micro.counting import add_to_recent, count_block
from engine.micro.layout import EVENTS, OCCUPIED, RECENT, STEP, TRACE
from engine.micro.logged import take_logged_steps
from engine.micro.paper import take_paper_steps
from engine.micro.rebounding import take_rebounding_steps
from engine.micro.rule_tables import RuleTables
from engine.micro.stream import CHANCE_KEY, SITE_KEY, draw_sites
from engine.micro.tally import Tally


class Intervals(NamedTuple):
    """The number of steps between censuses, and between entries of the trace. See `layout`."""

    tick_steps: int
    trace_steps: int


@kernel
def advance_paper(
    words: Words, size: int, keys: Words, steps: int, intervals: Intervals, tally: Tally, block: Block
) -> None:
    """Take steps under the paper's rule, and add them to the tally."""
    while steps:
        step = tally.counters[STEP]
        occupied = tally.counters[OCCUPIED]
        count = _block_length(step, steps, intervals)
        draw_sites(keys[SITE_KEY], step, size, count, block.sites)
        outcome = take_paper_steps(words, size, occupied, count, block)
        # Above a density of 1/4, a quarter of the steps are avalanches. So 8·RECENT more steps will overwrite
        # `recent` twice, and this block need not be added to it. The odds that they fall short of once are e⁻⁴⁰⁰⁰.
        will_be_overwritten = 4 * occupied > size and steps > 8 * RECENT
        _record_block(words, size, tally, block, intervals, count, outcome, not will_be_overwritten)
        steps -= count


@kernel
def advance_rebounding(
    words: Words,
    size: int,
    keys: Words,
    steps: int,
    intervals: Intervals,
    tally: Tally,
    block: Block,
    tables: RuleTables,
    loop: int,
) -> None:
    """Take steps under any rule, with one of the loops of `rebounding`, and add them to the tally."""
    while steps:
        step = tally.counters[STEP]
        occupied = tally.counters[OCCUPIED]
        count = _block_length(step, steps, intervals)
        outcome = take_rebounding_steps(words, size, occupied, step, count, keys, tables, loop, block)
        _record_block(words, size, tally, block, intervals, count, outcome, True)
        steps -= count


@kernel
def advance_logged(
    words: Words,
    size: int,
    keys: Words,
    steps: int,
    intervals: Intervals,
    tally: Tally,
    block: Block,
    tables: RuleTables,
    log: Ints,
) -> None:
    """Take steps under any rule, add them to the tally, and write a row of `log` for each."""
    done = 0
    while done < steps:
        step = tally.counters[STEP]
        occupied = tally.counters[OCCUPIED]
        count = _block_length(step, steps - done, intervals)
        draw_sites(keys[SITE_KEY], step, size, count, block.sites)
        outcome = take_logged_steps(words, size, occupied, step, count, keys[CHANCE_KEY], tables, block, log[done:])
        _record_block(words, size, tally, block, intervals, count, outcome, True)
        done += count


@inlined
def _block_length(step: int, steps_left: int, intervals: Intervals) -> int:
    """Return the number of steps in the block that begins after `step`. It ends at the next census at the latest."""
    steps_to_census = intervals.tick_steps - step % intervals.tick_steps
    return min(steps_left, steps_to_census)


@inlined
def _record_block(
    words: Words,
    size: int,
    tally: Tally,
    block: Block,
    intervals: Intervals,
    count: int,
    outcome: Outcome,
    updates_recent: bool,
) -> None:
    """Add a block of `count` steps to the tally. Then take a census and extend the trace, if these are due."""
    if updates_recent:
        add_to_recent(tally.recent, block, tally.counters[STEP], tally.counters[EVENTS], outcome.avalanches)
    count_block(tally, block, size, count, outcome)

    step = tally.counters[STEP]
    if step % intervals.tick_steps == 0:
        take_census(words, size, tally, step // intervals.tick_steps, block.length_counts)
        if step % intervals.trace_steps == 0:
            entry = step // intervals.trace_steps
            tally.trace[entry % TRACE] = outcome.occupied
