"""Any rule, one step at a time, with a log of the steps if one is wanted."""

from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints, Words
from engine.jit import helper, kernel
from engine.micro.bits import ONE, Word, signed, up
from engine.micro.block import Block
from engine.micro.history import CHANGE, FIRST, SITE
from engine.micro.ring import find_cluster, is_occupied, toggle
from engine.micro.stream import draw_chance
from engine.rule import Rule

_TABULATED = 4096


class Odds(NamedTuple):
    """A rule for the kernel: μ_i is `table[i − 1]`, and `mu` / i^`gamma` past the table's end."""

    nu: float
    mu: float
    gamma: float
    table: Floats
    ceilings: Floats  # Entry j is the largest μ_i for i ≥ 2^j.

    @classmethod
    def of(cls, rule: Rule) -> Self:
        table = rule.toppling(np.arange(1, max(len(rule.table), _TABULATED) + 1))
        powers = 1 << np.arange(32)
        largest = np.maximum.accumulate(table[::-1])[::-1]
        ceilings = np.where(powers < len(table), largest[np.minimum(powers, len(table)) - 1], rule.toppling(powers))
        return cls(rule.nu, rule.table[-1] if rule.table else rule.mu, rule.gamma, table, ceilings)


@helper
def general_steps(
    words: Words,
    size: int,
    occupied: int,
    step: int,
    count: int,
    key: Word,
    odds: Odds,
    block: Block,
    log: Ints,
) -> tuple[int, int, int]:
    """As `paper_steps`, for any rule. Each step is written to `log`, unless that is empty."""
    avalanches = area = 0
    for t in range(count):
        site = signed(block.sites[t])
        chance = draw_chance(key, step + t)
        first, change = 0, 0
        if not is_occupied(words, site):
            if chance < odds.nu:
                first, change = site, 1
                words[site >> 6] |= up(ONE, site)
        else:
            first, lost = _toppled(words, size, site, chance, odds)
            if lost:
                change = -lost
                toggle(words, size, first, lost)
                block.times[avalanches], block.sizes[avalanches] = t + 1, lost
                avalanches += 1
                block.occupancies[avalanches] = occupied - lost
        occupied += change
        area += occupied
        if len(log):
            log[t, SITE], log[t, FIRST], log[t, CHANGE] = site, first, change
    return avalanches, occupied, area


@helper
def _toppled(words: Words, size: int, site: int, chance: float, odds: Odds) -> tuple[int, int]:
    # Most draws could topple only a small cluster, so a long one is seldom measured to its ends.
    limit = size + 1
    if chance >= odds.ceilings[-1]:
        power = 0
        while chance < odds.ceilings[power]:
            power += 1
        if power == 0:
            return 1, 0
        limit = 1 << power
    first, length = find_cluster(words, size, site, min(limit, size))
    if length == limit:
        return 1, 0
    mu = odds.table[length - 1] if length <= len(odds.table) else odds.mu / float(length) ** odds.gamma
    return (first, length) if chance < mu else (1, 0)


@kernel
def undo(words: Words, size: int, log: Ints) -> None:
    """Take the logged steps back, on the lattice."""
    for t in range(len(log)):
        toggle(words, size, log[t, FIRST], abs(log[t, CHANGE]))
