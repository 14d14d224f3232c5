"""Long clusters. With γ = 0 the automaton is the one-dimensional forest-fire model of Drossel and Schwabl.

A long avalanche leaves a stretch that refills like percolation, with density p = 1 − e^(−νt/N) at age t. Cells
are emptied at the rate at which they fill, so integrating p^k (1 − p)² over the age gives the law below, for any
rule. Drossel, Clar and Schwabl (arXiv:cond-mat/9310030) found its exponent, 2.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.rule import Rule

# Under a rule whose large avalanches are smaller, the clusters are not long.
_LONG = 128


def n_k(rho: float, k: Ints | Floats) -> Floats:
    return (1 - rho) / ((k + 1.0) * (k + 2.0))


def exponent(low: int, high: int) -> float:
    """The law's own slope through the octaves between these powers of two. It tends to 2 as they grow."""
    edges = low << np.arange((high // low).bit_length())
    means = -np.diff(1 / (edges + 1)) / np.diff(edges)
    middles = np.sqrt((edges[:-1] - 0.5) * (edges[1:] - 0.5))
    return -float(np.polyfit(np.log(middles), np.log(means), 1)[0])


def reach(rule: Rule, size: int) -> int:
    """The power of two up to which the law is worth drawing: well below the rule's large avalanches. 0 if none."""
    large = rule.large_avalanche(size)
    return 1 << ((large // 2).bit_length() - 1) if large >= _LONG and not rule.table else 0


def fitted_range(rule: Rule, size: int) -> tuple[int, int] | None:
    """Where to fit an exponent: up to the law's reach, from where its (k + 1)(k + 2) is nearly a square if possible."""
    high = reach(rule, size)
    return (min(16, high // 8), high) if high else None


def miss(rule: Rule, size: int, k: Floats) -> Floats:
    """By what share the law may be off. Like those in `theories.accuracy`, this is fitted to simulations.

    It counts the avalanches that are too short for the argument, and those clusters that are long enough to topple.
    """
    short = np.log2(k + 1) * rule.mu / rule.nu * (0.4 + 2 * (1 - min(rule.gamma, 1)))
    long = 1.5 * (k / rule.large_avalanche(size)) ** 0.5 * k / (k + 64)
    return np.asarray(0.02 + short + long)
