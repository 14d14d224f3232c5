"""The loop over blocks of steps: draw the cells, apply the rule, count what happened.

There is a kernel for each way of stepping, so that a run compiles only what it uses. `intervals` are
`tick_steps` and `trace_steps`.
"""

from engine.arrays import Ints, Words
from engine.jit import inlined, kernel
from engine.micro.block import Block
from engine.micro.census import take_census
from engine.micro.counting import count_block, remember
from engine.micro.general import Odds, logged_steps
from engine.micro.layout import EVENTS, OCCUPIED, RECENT, STEP, TRACE
from engine.micro.paper import paper_steps
from engine.micro.rebounding import rebounding_steps
from engine.micro.stream import draw_sites
from engine.micro.tally import Tally

Intervals = tuple[int, int]


@kernel
def advance_paper(
    words: Words, size: int, keys: Words, steps: int, intervals: Intervals, tally: Tally, block: Block
) -> None:
    while steps:
        step, occupied, count = _next_block(tally, steps, intervals)
        draw_sites(keys[0], step, size, count, block.sites)
        outcome = paper_steps(words, size, occupied, count, block)
        # At this density a quarter of the steps are avalanches. So the steps still to come will overwrite
        # `recent` twice; to fall short of once has odds of e⁻⁴⁰⁰⁰.
        will_be_overwritten = 4 * occupied > size and steps > 8 * RECENT
        _close_block(words, size, tally, block, intervals, count, outcome, not will_be_overwritten)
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
    odds: Odds,
    loop: int,
) -> None:
    while steps:
        step, occupied, count = _next_block(tally, steps, intervals)
        outcome = rebounding_steps(words, size, occupied, step, count, keys, odds, loop, block)
        _close_block(words, size, tally, block, intervals, count, outcome, True)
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
    odds: Odds,
    log: Ints,
) -> None:
    done = 0
    while done < steps:
        step, occupied, count = _next_block(tally, steps - done, intervals)
        draw_sites(keys[0], step, size, count, block.sites)
        outcome = logged_steps(words, size, occupied, step, count, keys[1], odds, block, log[done:])
        _close_block(words, size, tally, block, intervals, count, outcome, True)
        done += count


@inlined
def _next_block(tally: Tally, steps: int, intervals: Intervals) -> tuple[int, int, int]:
    """The step and the occupied cells now, and the steps in the next block, which ends at a census at the latest."""
    step, tick_steps = tally.counters[STEP], intervals[0]
    return step, tally.counters[OCCUPIED], min(steps, tick_steps - step % tick_steps)


@inlined
def _close_block(
    words: Words,
    size: int,
    tally: Tally,
    block: Block,
    intervals: Intervals,
    count: int,
    outcome: tuple[int, int, int],
    remembering: bool,
) -> None:
    (tick_steps, trace_steps), (avalanches, occupied, area) = intervals, outcome
    if remembering:
        remember(tally.recent, block, tally.counters[STEP], tally.counters[EVENTS], avalanches)
    count_block(tally, block, size, count, avalanches, occupied, area)
    step = tally.counters[STEP]
    if step % tick_steps == 0:
        take_census(words, size, tally, step // tick_steps, block.length_counts)
        if step % trace_steps == 0:
            tally.trace[step // trace_steps % TRACE] = occupied
