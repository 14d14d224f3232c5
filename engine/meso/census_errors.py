"""The standard errors of the clusters that are counted at a given density.

The tally keeps no batches by density, so these errors come from the statistics of the count itself. A ring is a
sequence of pairs, each a cluster of size k and a gap of size j, which are nearly independent. Every measured quantity
rests on a sum Σ f(k) over the C clusters of a bin. The ring's length fixes Σ (k + j), and its density fixes Σ k. So
only that part of f varies which is no linear combination of k and j:

    var Σ f = C · min over α and β of <(f − αk − βj)²>.

A window of a larger ring has a fixed length too, but its own density is free, so that α = β there.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.meso.measured import ByDensity
from engine.micro import layout

# Where a bin allows only one size of cluster and of gap, k and j are proportional. This keeps them apart.
_MIN_VARIANCE = 1e-9
# Even where clusters are short, the variance of the gaps is this many times that of a geometric law.
_MIN_GAP_EXCESS = 1.3
# Neighbouring pairs are of similar age, and so not quite independent. In runs, that raises a variance by about this.
_NEIGHBOUR_FACTOR = 1.25


class CensusErrors(NamedTuple):
    """The standard errors of the values of a `ByDensity`, under the same names."""

    n_k: Floats
    n: Floats
    mean_cluster: Floats
    mean_avalanche: Floats


class _Summand(NamedTuple):
    """The means of a function f(k) over the clusters of each bin."""

    mean: Floats  # <f>
    times_size: Floats  # <f·k>
    square: Floats  # <f²>


def census_errors(bins: ByDensity, size: int, nu: float) -> CensusErrors:
    """Return the standard errors of the clusters in these bins, on a ring of `size` cells that fill at the rate ν."""
    k1, k2, k3, k4 = _size_moments(bins)
    clusters = bins.n * bins.cells
    inflation = _NEIGHBOUR_FACTOR * _inflation_by_correlation(size, nu)

    def error_of_sum(summand: _Summand) -> Floats:
        # A sum of whole numbers that has never varied is still uncertain by about one.
        variance = np.maximum(clusters * _free_variance(summand, bins, size), 1)
        return np.sqrt(inflation * variance)

    shares = bins.n_k.T / bins.n
    of_one_size = [_Summand(share, k * share, share) for k, share in enumerate(shares, start=1)]
    of_any_size = _Summand(np.ones_like(k1), k1, np.ones_like(k1))
    # To first order, a ratio R = Σ u/Σ v varies as Σ (u − R·v)/Σ v.
    h = bins.mean_avalanche
    excess_size = _Summand(np.zeros_like(k1), k2 - k1**2, k2 - k1**2)
    excess_square = _Summand(np.zeros_like(k1), k3 - h * k2, k4 - 2 * h * k3 + h**2 * k2)
    return CensusErrors(
        n_k=np.array([error_of_sum(summand) / bins.cells for summand in of_one_size]).T,
        n=error_of_sum(of_any_size) / bins.cells,
        mean_cluster=error_of_sum(excess_size) / clusters,
        mean_avalanche=error_of_sum(excess_square) / (clusters * k1),
    )


def ratio_errors(n_k: Floats, n_k_errors: Floats) -> Floats:
    """Return the standard errors of n_(k+1)/n_k, if the two are independent. The last axis is k − 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = n_k[:, 1:] / n_k[:, :-1]
        return np.hypot(n_k_errors[:, 1:], ratios * n_k_errors[:, :-1]) / n_k[:, :-1]


def _size_moments(bins: ByDensity) -> tuple[Floats, Floats, Floats, Floats]:
    """Return <k>, <k²>, <k³> and <k⁴> over the clusters of each bin.

    The first two are measured. For the others, e = k − 1 is taken to be negative binomial, which includes the
    geometric law. Its factorial moments obey F_(q+1) = F_q·(<e> + q·d), with the dispersion d = var(e)/<e> − 1.
    """
    k1 = bins.mean_cluster
    k2 = bins.mean_avalanche * k1
    f1 = k1 - 1
    dispersion = (k2 - k1**2) / np.maximum(f1, _MIN_VARIANCE) - 1
    f2 = f1 * (f1 + dispersion)
    f3 = f2 * np.maximum(f1 + 2 * dispersion, 0)
    f4 = f3 * np.maximum(f1 + 3 * dispersion, 0)
    k3 = 1 + 7 * f1 + 6 * f2 + f3
    k4 = 1 + 15 * f1 + 25 * f2 + 10 * f3 + f4
    return k1, k2, k3, k4


def _free_variance(summand: _Summand, bins: ByDensity, size: int) -> Floats:
    """Return the least <(f − αk − βj)²> in each bin, by least squares."""
    mean_gap = np.maximum(1 - bins.rho, 0) / bins.n
    kk = bins.mean_avalanche * bins.mean_cluster + _MIN_VARIANCE
    jj = mean_gap**2 + _gap_variance(bins, mean_gap) + _MIN_VARIANCE
    kj = bins.mean_cluster * mean_gap
    fk = summand.times_size
    fj = summand.mean * mean_gap

    fixed_by_length = (fk + fj) ** 2 / (kk + 2 * kj + jj)
    fixed_by_both = (fk**2 * jj - 2 * fk * fj * kj + fj**2 * kk) / (kk * jj - kj**2)
    share_in_window = min(1, layout.WINDOW / size)
    return summand.square - share_in_window * fixed_by_both - (1 - share_in_window) * fixed_by_length


def _gap_variance(bins: ByDensity, mean_gap: Floats) -> Floats:
    """Return var(j), which is not tallied.

    A geometric law has the variance <j>(<j> − 1). Gaps begin as avalanches, so they exceed that by about the factor by
    which the clusters exceed theirs.
    """
    k1 = bins.mean_cluster
    cluster_variance = k1 * (bins.mean_avalanche - k1)
    excess = cluster_variance / np.maximum(k1 * (k1 - 1), _MIN_VARIANCE)
    return np.maximum(mean_gap * (mean_gap - 1), 0) * np.maximum(excess, _MIN_GAP_EXCESS)


def _inflation_by_correlation(size: int, nu: float) -> float:
    """Return the factor by which the variance grows because a census may find what the last one found.

    A cell is counted every T steps. A cluster outlasts that only if the two cells beside it stay empty, which has the
    probability c = exp(−2νT/N). So the factor is at most 1 + 2(c + c² + …) = (1 + c)/(1 − c).
    """
    windows = -(-size // layout.WINDOW)
    steps_between_counts = windows * layout.tick_steps(size)
    return float(1 / np.tanh(nu * steps_between_counts / size))
