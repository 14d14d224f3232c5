"""A rule in the form that the kernels use, and the test of whether a hit topples a cluster."""

from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints, Words
from engine.jit import helper
from engine.micro.ring import find_cluster
from engine.micro.stream import CHANCE_UNIT
from engine.rule import Rule

# μ_i is tabulated for at least this many sizes. For larger clusters it is computed when it is needed.
_MIN_TABULATED_SIZES = 4096
# No cluster has as many as 2³¹ cells, so this many powers of two cover all sizes.
_OCTAVES = 32

# Some entries of the tables of thresholds.
EMPTY_CELL = 0
ANY_CLUSTER = 1  # In `max_thresholds`, the largest threshold of all.
FULL_WORD = 65  # The span of a cluster of 64 cells.


class RuleTables(NamedTuple):
    """The probabilities of a rule, tabulated.

    A *threshold* is a probability in the units of a step's chance: the event happens if chance < threshold. The
    thresholds are indexed by the span of the cluster that is hit, which is its size plus one. See `in_word`.
    """

    nu: float
    # μ_i is `mu_by_size[i − 1]`. Past the end of that table it is `mu` / i^`gamma`.
    mu: float
    gamma: float
    mu_by_size: Floats
    # Entry j is the largest μ_i among the sizes i ≥ 2^j.
    max_mu_by_octave: Floats
    # Entry 0 is the threshold for filling an empty cell. Entry i + 1 is that for toppling a cluster of i ≤ 64 cells.
    thresholds: Ints
    # Entry i + 1 is the largest threshold for toppling any cluster of at least i cells, for i from 0 to 64.
    # Entry 0 is 0, because an empty cell never topples.
    max_thresholds: Ints

    @classmethod
    def of(cls, rule: Rule) -> Self:
        """Return the tables of this rule."""
        tabulated_sizes = max(len(rule.table), _MIN_TABULATED_SIZES)
        mu_by_size = rule.toppling(np.arange(1, tabulated_sizes + 1))
        # μ_i never grows past the end of the table, so entry i − 1 of this is the largest μ of any size from i up.
        max_mu_by_size = np.maximum.accumulate(mu_by_size[::-1])[::-1]
        max_mu = max_mu_by_size[0]

        powers_of_two = 1 << np.arange(_OCTAVES)
        from_the_table = max_mu_by_size[np.minimum(powers_of_two, tabulated_sizes) - 1]
        max_mu_by_octave = np.where(powers_of_two < tabulated_sizes, from_the_table, rule.toppling(powers_of_two))
        return cls(
            nu=rule.nu,
            mu=rule.table[-1] if rule.table else rule.mu,
            gamma=rule.gamma,
            mu_by_size=mu_by_size,
            max_mu_by_octave=max_mu_by_octave,
            # No cluster has a span of 1, so entry 1 of `thresholds` only fills the gap.
            thresholds=_as_thresholds([rule.nu, max_mu, *mu_by_size[:64]]),
            max_thresholds=_as_thresholds([0, max_mu, *max_mu_by_size[:64]]),
        )


def _as_thresholds(probabilities: list[float]) -> Ints:
    """Return integers such that chance < threshold exactly when chance · CHANCE_UNIT < probability."""
    return np.ceil(np.array(probabilities) / CHANCE_UNIT).astype(np.int64)


@helper
def find_avalanche(words: Words, size: int, site: int, uniform: float, tables: RuleTables) -> tuple[int, int]:
    """Return the first cell and the size of the avalanche that a hit on this occupied cell sets off.

    `uniform` is the step's random number in [0, 1), and a cluster of i cells topples if that is below μ_i. If the
    particle rebounds, the size is 0. The lattice is not changed.
    """
    # Most random numbers could topple only a small cluster. So first find a size from which all clusters are safe,
    # and measure the cluster no further than that.
    safe_size = size + 1
    if uniform >= tables.max_mu_by_octave[-1]:
        octave = 0
        while uniform < tables.max_mu_by_octave[octave]:
            octave += 1
        if octave == 0:  # Every cluster is safe.
            return site, 0
        safe_size = 1 << octave
    first, length = find_cluster(words, size, site, min(safe_size, size))
    if length == safe_size:
        return site, 0

    is_tabulated = length <= len(tables.mu_by_size)
    mu = tables.mu_by_size[length - 1] if is_tabulated else tables.mu / float(length) ** tables.gamma
    if uniform < mu:
        return first, length
    return site, 0
