"""The loop over blocks of steps: draw the cells, apply the rule, count what happened."""

from engine.arrays import Ints, Words
from engine.jit import kernel
from engine.micro.block import Block
from engine.micro.counting import count_block, remember, tick
from engine.micro.general import Odds, general_steps
from engine.micro.paper import paper_steps
from engine.micro.stream import draw_sites
from engine.micro.tally import EVENTS, OCCUPIED, RECENT, STEP, TRACE, Tally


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
            outcome = paper_steps(words, size, occupied, count, block)
        else:
            outcome = general_steps(words, size, occupied, step, count, keys[1], odds, block, log[done:])
        # At this density the steps still to come overwrite `recent` twice; to fall short has odds of e⁻⁴⁰⁰⁰.
        if not (paper and 4 * occupied > size and steps - done > 8 * RECENT):
            remember(tally.recent, block, step, tally.counters[EVENTS], outcome[0])
        count_block(tally, block, size, count, *outcome)
        done, step = done + count, step + count
        if step % tick_steps == 0:
            tick(words, size, tally, step // tick_steps, block.runs)
            if step % trace_steps == 0:
                tally.trace[step // trace_steps % TRACE] = tally.counters[OCCUPIED]
