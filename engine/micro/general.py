"""Any rule, one step at a time, with a log of the steps."""

from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints, Words
from engine.jit import helper, kernel
from engine.micro.bits import ONE, Word, signed, up
from engine.micro.block import Block
from engine.micro.history import CHANGE, FIRST, SITE
from engine.micro.ring import find_cluster, is_occupied, toggle
from engine.micro.stream import CHANCE_UNIT, chance_at, position_after
from engine.rule import Rule

_TABULATED = 4096


class Odds(NamedTuple):
    """A rule for the kernels: μ_i is `table[i − 1]`, and `mu` / i^`gamma` past the table's end."""

    nu: float
    mu: float
    gamma: float
    table: Floats
    ceilings: Floats  # Entry j is the largest μ_i for i ≥ 2^j.
    # For clusters within a word, in the units of a draw. Entry 0 is for a fill, and entry i + 1 for a cluster of i.
    thresholds: Ints
    bounds: Ints  # The same for any cluster that is at least so long. Entry 0 is 0, as an empty cell never topples.

    @classmethod
    def of(cls, rule: Rule) -> Self:
        table = rule.toppling(np.arange(1, max(len(rule.table), _TABULATED) + 1))
        powers = 1 << np.arange(32)
        largest = np.maximum.accumulate(table[::-1])[::-1]
        ceilings = np.where(powers < len(table), largest[np.minimum(powers, len(table)) - 1], rule.toppling(powers))
        return cls(
            nu=rule.nu,
            mu=rule.table[-1] if rule.table else rule.mu,
            gamma=rule.gamma,
            table=table,
            ceilings=ceilings,
            thresholds=_in_draws([rule.nu, largest[0], *table[:64]]),
            bounds=_in_draws([0, largest[0], *largest[:64]]),
        )


def _in_draws(probabilities: list[float]) -> Ints:
    """A draw d is below one of these exactly when d·2⁻⁵³ is below the probability."""
    return np.ceil(np.array(probabilities) / CHANCE_UNIT).astype(np.int64)


@helper
def logged_steps(
    words: Words, size: int, occupied: int, step: int, count: int, key: Word, odds: Odds, block: Block, log: Ints
) -> tuple[int, int, int]:
    """As `paper_steps`, for any rule. Each step is written to `log`."""
    avalanches = area = 0
    for t in range(count):
        site = signed(block.sites[t])
        chance = chance_at(position_after(key, step + t + 1)) * CHANCE_UNIT
        first, change = 0, 0
        if not is_occupied(words, site):
            if chance < odds.nu:
                first, change = site, 1
                words[site >> 6] |= up(ONE, site)
        else:
            first, lost = toppled(words, size, site, chance, odds)
            if lost:
                change = -lost
                toggle(words, size, first, lost)
                block.times[avalanches], block.sizes[avalanches] = t + 1, lost
                avalanches += 1
                block.occupancies[avalanches] = occupied - lost
        occupied += change
        area += occupied
        log[t, SITE], log[t, FIRST], log[t, CHANGE] = site, first, change
    return avalanches, occupied, area


@helper
def toppled(words: Words, size: int, site: int, chance: float, odds: Odds) -> tuple[int, int]:
    """The first cell and the size of the avalanche that a hit on this occupied cell sets off; (1, 0) for none."""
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
