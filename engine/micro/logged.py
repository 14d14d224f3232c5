"""Steps under any rule, taken one at a time and written to a log. This is the plainest of the stepping loops."""

from engine.arrays import Ints, Words
from engine.jit import helper, kernel
from engine.micro.bits import ONE, Word, prefetch, shift_up, signed
from engine.micro.block import Block, Outcome
from engine.micro.history import CHANGE, FIRST, REBOUND_OFF_CLUSTER, REBOUND_OFF_EMPTY, SITE
from engine.micro.ring import MAX_CACHED_WORDS, is_occupied, toggle
from engine.micro.rule_tables import RuleTables, find_avalanche
from engine.micro.stream import CHANCE_UNIT, chance_at, position_after

# On a ring that does not fit in the cache, each word is prefetched this many steps before it is hit.
_PREFETCH_STEPS = 24


@helper
def take_logged_steps(
    words: Words,
    size: int,
    occupied: int,
    step: int,
    count: int,
    chance_key: Word,
    tables: RuleTables,
    block: Block,
    log: Ints,
) -> Outcome:
    """Take the `count` steps after `step`, list their avalanches in the block, and write each step to `log`.

    The block must already hold their sites. `occupied` is the occupancy before them.
    """
    prefetching = len(words) > MAX_CACHED_WORDS
    avalanches = 0
    area = 0
    for t in range(count):
        if prefetching and t + _PREFETCH_STEPS < count:
            prefetch(words, signed(block.sites[t + _PREFETCH_STEPS]) >> 6)
        site = signed(block.sites[t])
        uniform = chance_at(position_after(chance_key, step + t + 1)) * CHANCE_UNIT
        change = 0
        if is_occupied(words, site):
            first, lost = find_avalanche(words, size, site, uniform, tables)
            if lost:
                toggle(words, size, first, lost)
                change = -lost
                block.times[avalanches] = t + 1
                block.sizes[avalanches] = lost
                block.occupancies[avalanches + 1] = occupied - lost
                avalanches += 1
            else:
                first = REBOUND_OFF_CLUSTER
        elif uniform < tables.nu:
            words[site >> 6] |= shift_up(ONE, site)
            first = site
            change = 1
        else:
            first = REBOUND_OFF_EMPTY
        occupied += change
        area += occupied
        log[t, SITE] = site
        log[t, FIRST] = first
        log[t, CHANGE] = change
    return Outcome(avalanches, occupied, area)


@kernel
def undo(words: Words, size: int, log: Ints) -> None:
    """Undo the logged steps on the lattice. Each step only flipped some cells, so their order does not matter."""
    for t in range(len(log)):
        toggle(words, size, log[t, FIRST], abs(log[t, CHANGE]))
