"""Rough averages from a few states of the lattice, for a run that has no statistics yet."""

import math
from typing import NamedTuple

from engine.arrays import Ints
from engine.meso.distribution import Distribution

# The mean avalanche is taken over this many of the latest ones.
_LATEST_AVALANCHES = 100


class ProvisionalAverages(NamedTuple):
    """The averages that `Snapshot` has under the same names, without errors. NaN where there are no data."""

    clusters_per_cell: float
    second_moment: float
    mean_cluster: float
    temperature: float
    mean_avalanche: float


def provisional_averages(clusters: Distribution, avalanche_sizes: Ints) -> ProvisionalAverages:
    """Return the averages of these clusters, and the mean of the latest of these avalanches, which come oldest first.

    With the moments m_q = Σ k^q n_k, they are n = m₀, <i> = m₁/m₀ by eq. (35), and <T> = m₂ − m₁<i> by eq. (50).
    """
    m0 = clusters.moment(0)
    m1 = clusters.moment(1)
    m2 = clusters.moment(2)
    mean_cluster = m1 / m0 if m0 else math.nan
    latest_sizes = avalanche_sizes[-_LATEST_AVALANCHES:]
    return ProvisionalAverages(
        clusters_per_cell=m0,
        second_moment=m2,
        mean_cluster=mean_cluster,
        temperature=m2 - m1 * mean_cluster,
        mean_avalanche=float(latest_sizes.mean()) if len(latest_sizes) else math.nan,
    )
