"""The loop over blocks of steps: draw the cells, apply the rule, count what happened."""

from engine.arrays import Ints, Words
from engine.jit import kernel
from engine.micro.block import Block
from engine.micro.census import take_census
from engine.micro.counting import count_block, remember
from engine.micro.general import Odds, general_steps
from engine.micro.layout import EVENTS, OCCUPIED, RECENT, STEP, TRACE
from engine.micro.paper import paper_steps
from engine.micro.stream import draw_sites
from engine.micro.tally import Tally


@kernel
def advance(
    words: Words,
    size: int,
    keys: Words,
    odds: Odds,
    paper: bool,
    steps: int,
    intervals: tuple[int, int],
    tally: Tally,
    block: Block,
    log: Ints,
) -> None:
    """Take `steps` steps. `paper` selects the fast path, which knows no rebounds and writes no log.

    `intervals` are `tick_steps` and `trace_steps`. A block ends at a tick at the latest.
    """
    tick_steps, trace_steps = intervals
    done = 0
    while done < steps:
        step, occupied = tally.counters[STEP], tally.counters[OCCUPIED]
        count = min(steps - done, tick_steps - step % tick_steps)
        draw_sites(keys[0], step, size, count, block.sites)
        if paper:
            avalanches, after, area = paper_steps(words, size, occupied, count, block)
        else:
            avalanches, after, area = general_steps(
                words, size, occupied, step, count, keys[1], odds, block, log[done:]
            )
        # Under the paper's rule, at this density, a quarter of the steps are avalanches. So the steps still to
        # come will overwrite `recent` twice; to fall short of once has odds of e⁻⁴⁰⁰⁰.
        will_be_overwritten = paper and 4 * occupied > size and steps - done > 8 * RECENT
        if not will_be_overwritten:
            remember(tally.recent, block, step, tally.counters[EVENTS], avalanches)
        count_block(tally, block, size, count, avalanches, after, area)
        done, step = done + count, step + count
        if step % tick_steps == 0:
            take_census(words, size, tally, step // tick_steps, block.length_counts)
            if step % trace_steps == 0:
                tally.trace[step // trace_steps % TRACE] = tally.counters[OCCUPIED]
