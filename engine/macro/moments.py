"""The averages that follow from the balance of the moments m_q = Σ k^q n_k, eqs. (7) and (8) of the paper.

They are exact under the paper's rule at ρ_eq only. As functions of ρ, they are the dashed lines of its Fig. 6.
"""

from engine.arrays import Floats


def number(rho: Floats) -> Floats:
    """Return the clusters per cell, n = m₀ = 1/2 − ρ, by eq. (8)."""
    return 1 / 2 - rho


def mean_cluster(rho: Floats) -> Floats:
    """Return the mean size of a cluster, <i> = m₁/m₀ = ρ/(1/2 − ρ), by eq. (8)."""
    return rho / number(rho)


def mean_avalanche(rho: Floats) -> Floats:
    """Return the mean size of an avalanche, <w> = m₂/m₁ = (1 − ρ)/ρ, by eq. (7)."""
    return (1 - rho) / rho
