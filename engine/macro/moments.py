"""The balance of the moments of n_k, eqs. (7) and (8). Exact at ρ_eq; the dashed lines of Fig. 6."""

from engine.arrays import Floats


def number(rho: Floats) -> Floats:
    """n = 1/2 − ρ, eq. (8)."""
    return 1 / 2 - rho


def mean_cluster(rho: Floats) -> Floats:
    """<i> = m₁/m₀, by eq. (8)."""
    return rho / number(rho)


def mean_avalanche(rho: Floats) -> Floats:
    """<w> = m₂/m₁, by eq. (7)."""
    return (1 - rho) / rho
