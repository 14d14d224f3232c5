"""The law of long clusters. With γ = 0 the automaton is the one-dimensional forest-fire model of Drossel and Schwabl.

A long avalanche leaves a stretch that refills like percolation. At age t its density is p = 1 − e^(−νt/N), and it has
p^k (1 − p)² clusters of size k per cell, eq. (24) of the paper. Cells are emptied at the rate at which they fill, so
the integral over the age gives, for any rule,

    n_k = (1 − ρ)/((k + 1)(k + 2)).

Drossel, Clar and Schwabl (arXiv:cond-mat/9310030) found its exponent, 2.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.meso.distribution import octave_edges, octave_middles
from engine.rule import Rule

# A rule has long clusters if its large avalanches have at least this many cells.
_MIN_LARGE_AVALANCHE = 128
# From this k on, (k + 1)(k + 2) is nearly a square, so a fit starts here if it can.
_PREFERRED_FIT_START = 16
# A fit starts lower if it would otherwise span fewer octaves than this.
_MIN_FITTED_OCTAVES = 3
# The error that comes from short avalanches grows over this many octaves of k, and then stays level.
_MAX_OCTAVES_OF_GROWTH = 2.5


def n_k(rho: float, k: Ints | Floats) -> Floats:
    """Return the clusters of size k per cell, by the forest-fire law."""
    return (1 - rho) / ((k + 1.0) * (k + 2.0))


def exponent(low: int, high: int) -> float:
    """Return the exponent that `Distribution.power_law(low, high)` would fit to the law itself.

    It tends to 2 as `low` and `high` grow. The law is proportional to 1/(k + 1) − 1/(k + 2), so its sum over an octave
    is the difference of 1/(k + 1) between the octave's edges.
    """
    edges = octave_edges(low, high)
    octave_sums = -np.diff(1 / (edges + 1))
    octave_means = octave_sums / np.diff(edges)
    slope, _ = np.polyfit(np.log(octave_middles(edges)), np.log(octave_means), 1)
    return -float(slope)


def max_valid_size(rule: Rule, size: int) -> int:
    """Return the cluster size up to which the law is worth drawing, or 0 if it is not.

    That is the highest power of two that is at most half of a large avalanche. The law is not drawn for a rule with
    short clusters, or with a table of μ_i.
    """
    large_avalanche = rule.large_avalanche(size)
    if rule.table or large_avalanche < _MIN_LARGE_AVALANCHE:
        return 0
    octave = (large_avalanche // 2).bit_length() - 1
    return 1 << octave


def fitted_range(rule: Rule, size: int) -> tuple[int, int] | None:
    """Return the powers of two between which to fit an exponent, or None if the law does not apply."""
    high = max_valid_size(rule, size)
    if high == 0:
        return None
    low = min(_PREFERRED_FIT_START, high // 2**_MIN_FITTED_OCTAVES)
    return low, high


def expected_error(rule: Rule, size: int, k: Floats) -> Floats:
    """Return the expected relative error of the law at these cluster sizes.

    The argument for the law neglects short avalanches, and it neglects that a long cluster may topple as it grows.
    The coefficients are fitted to simulations, like those in `theories.accuracy`.
    """
    baseline = 0.02
    gamma_factor = 0.4 + 2 * (1 - min(rule.gamma, 1))
    octaves = np.minimum(np.log2(k + 1), _MAX_OCTAVES_OF_GROWTH)
    from_short_avalanches = octaves * rule.mu / rule.nu * gamma_factor
    from_toppling = 1.5 * (k / rule.large_avalanche(size)) ** 0.5 * k / (k + 64)
    return np.asarray(baseline + from_short_avalanches + from_toppling)
