"""Section 3 of the paper: n_k(ρ) away from equilibrium, from four linear functions a₁(ρ) to a₄(ρ).

The theories use the published coefficients. The `derive_` functions repeat the paper's derivation of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

# The densities for which the paper gives the hierarchy.
VALID_RANGE = (0.23, 0.4)


class Line(NamedTuple):
    """The function slope·ρ + intercept."""

    slope: float
    intercept: float

    def __call__(self, rho: Floats) -> Floats:
        return self.slope * rho + self.intercept


@dataclass(frozen=True)
class Hierarchy:
    """The cluster distribution of eq. (25):

        n₁ = (1 − ρ)² a₁,   n₂ = n₁ a₂,   n₃ = n₂ a₃,   n_k = n₃ a₄^(k−3) for k ≥ 4.

    The paper prints n_{k−1} in place of n₃ in the last of these, but its eqs. (34), (47) and (48) use n₃.
    """

    a1: Line
    a2: Line
    a3: Line
    a4: Line

    def clusters(self, rho: Floats, max_size: int) -> Floats:
        """Return n_k(ρ) for k up to `max_size`, as [density, k − 1]. This is eq. (25)."""
        n1 = self._n1(rho)
        n2 = n1 * self.a2(rho)
        n3 = n2 * self.a3(rho)
        k = np.arange(3, max_size + 1)
        from_n3_on = n3[:, None] * self.a4(rho)[:, None] ** (k - 3)
        return np.column_stack([n1, n2, from_n3_on])

    def number(self, rho: Floats) -> Floats:
        """Return the clusters per cell, n(ρ) = Σ n_k, by eq. (34)."""
        tail_sum = 1 / (1 - self.a4(rho))
        return self._moment(rho, 0, tail_sum)

    def second_moment(self, rho: Floats) -> Floats:
        """Return Σ k² n_k by eq. (47). Divided by ρ, it is the mean avalanche <w>(ρ) of eq. (36)."""
        a4 = self.a4(rho)
        tail_sum = (9 - 11 * a4 + 4 * a4**2) / (1 - a4) ** 3
        return self._moment(rho, 2, tail_sum)

    def third_moment(self, rho: Floats) -> Floats:
        """Return Σ k³ n_k by eq. (48)."""
        a4 = self.a4(rho)
        tail_sum = (27 - 44 * a4 + 31 * a4**2 - 8 * a4**3) / (1 - a4) ** 4
        return self._moment(rho, 3, tail_sum)

    def _n1(self, rho: Floats) -> Floats:
        return (1 - rho) ** 2 * self.a1(rho)

    def _moment(self, rho: Floats, q: int, tail_sum: Floats) -> Floats:
        """Return Σ k^q n_k = n₁ (1 + a₂ (2^q + a₃·tail_sum)), where `tail_sum` is Σ_{k≥3} k^q a₄^(k−3)."""
        return self._n1(rho) * (1 + self.a2(rho) * (2**q + self.a3(rho) * tail_sum))


# The coefficients as the paper prints them.
PRINTED = Hierarchy(
    a1=Line(0.837, 0),  # Eq. (31).
    a2=Line(0.703, 0.122),  # Eq. (28).
    a3=Line(1.4225, 0.048),  # Eq. (33).
    a4=Line(0.560, 0.233),  # Eq. (29).
)
# Expanding eq. (32) gives a minus sign in eq. (33), and only with that sign does the drift vanish at ρ_eq.
CORRECTED = replace(PRINTED, a3=Line(1.4225, -0.048))


def derive_a2(rho: float) -> Line:
    """Return the tangent to n₂/n₁ at this density, by eq. (26)."""
    value = (1 + 2 * rho) / (2 * (3 - 2 * rho))
    slope = 4 / (3 - 2 * rho) ** 2
    return _tangent(rho, value, slope)


def derive_a4(rho: float) -> Line:
    """Return the tangent to n₄/n₃ at this density, by eq. (27). At ρ_eq it differs from the published eq. (29)."""
    denominator = (3 - 2 * rho) * (7 + 8 * rho + 20 * rho**2)
    value = (17 + 32 * rho + 36 * rho**2 + 80 * rho**3) / (3 * denominator)
    slope = 2 * (251 + 8 * rho + 3016 * rho**2 + 2080 * rho**3 + 2480 * rho**4) / (3 * denominator**2)
    return _tangent(rho, value, slope)


def derive_a1(rho: float, a2: Line, a4: Line) -> Line:
    """Return a₁(ρ), which is proportional to ρ, from eq. (30) at this density.

    The conditions Σ k n_k = ρ and Σ n_k = 1/2 − ρ must give the same a₂a₃:

        (ρ/n₁ − 1 − 2a₂)·L = ((1/2 − ρ)/n₁ − 1 − a₂)·R,  where L = (1 − a₄)²/(3 − 2a₄) and R = 1 − a₄.

    That is linear in 1/n₁, and n₁ = (1 − ρ)² a₁ then gives a₁.
    """
    a2_here = a2.slope * rho + a2.intercept
    a4_here = a4.slope * rho + a4.intercept
    left = (1 - a4_here) ** 2 / (3 - 2 * a4_here)
    right = 1 - a4_here
    n1 = (rho * left - (1 / 2 - rho) * right) / ((1 + 2 * a2_here) * left - (1 + a2_here) * right)
    return Line(slope=n1 / ((1 - rho) ** 2 * rho), intercept=0)


def derive_a3(rho: float, a1: Line, a2: Line, a4: Line) -> Line:
    """Return the tangent at this density to eq. (32), a₃ = (ρ − n₁ − 2n₂)(1 − a₄)²/(n₂ (3 − 2a₄)).

    The slope is a complex-step derivative, f′(ρ) = Im f(ρ + iε)/ε, which loses no digits to cancellation.
    """
    epsilon = 1e-30
    z = np.array([rho + epsilon * 1j])
    n1 = (1 - z) ** 2 * a1(z)
    n2 = n1 * a2(z)
    (a3,) = (z - n1 - 2 * n2) * (1 - a4(z)) ** 2 / (n2 * (3 - 2 * a4(z)))
    return _tangent(rho, value=float(a3.real), slope=float(a3.imag) / epsilon)


def _tangent(rho: float, value: float, slope: float) -> Line:
    """Return the line that has this value and this slope at `rho`."""
    return Line(slope, value - slope * rho)
