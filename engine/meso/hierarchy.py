"""Section 3 of the paper: n_k(ρ) away from equilibrium, from four linear functions of ρ."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

RANGE = (0.23, 0.4)


class Line(NamedTuple):
    slope: float
    intercept: float

    def __call__(self, rho: Floats) -> Floats:
        return self.slope * rho + self.intercept


@dataclass(frozen=True)
class Hierarchy:
    a1: Line
    a2: Line
    a3: Line
    a4: Line

    def clusters(self, rho: Floats, largest: int) -> Floats:
        """n_k(ρ) as [ρ, k − 1], eq. (25). Its last line is read as n_k = n₃·a₄^(k−3)."""
        n1 = self._singles(rho)
        n2 = n1 * self.a2(rho)
        n3 = n2 * self.a3(rho)
        return np.column_stack([n1, n2, n3[:, None] * self.a4(rho)[:, None] ** np.arange(largest - 2)])

    def number(self, rho: Floats) -> Floats:
        """n(ρ), eq. (34)."""
        return self._summed(rho, 1, 1 / (1 - self.a4(rho)))

    def second_moment(self, rho: Floats) -> Floats:
        """Σ k² n_k, eq. (47). Divided by ρ it is <w>(ρ), eq. (36)."""
        a4 = self.a4(rho)
        return self._summed(rho, 4, (9 - 11 * a4 + 4 * a4**2) / (1 - a4) ** 3)

    def third_moment(self, rho: Floats) -> Floats:
        """Σ k³ n_k, eq. (48)."""
        a4 = self.a4(rho)
        return self._summed(rho, 8, (27 - 44 * a4 + 31 * a4**2 - 8 * a4**3) / (1 - a4) ** 4)

    def _singles(self, rho: Floats) -> Floats:
        return (1 - rho) ** 2 * self.a1(rho)

    def _summed(self, rho: Floats, pair: int, tail: Floats) -> Floats:
        """Σ k^q n_k, where `pair` is 2^q and `tail` is Σ k^q a₄^(k−3) from k = 3."""
        return self._singles(rho) * (1 + self.a2(rho) * (pair + self.a3(rho) * tail))


# (31), (28), (33) and (29) as printed. Expanding (32) gives a minus sign in (33), and only with that
# does the drift vanish at ρ_eq.
PRINTED = Hierarchy(a1=Line(0.837, 0), a2=Line(0.703, 0.122), a3=Line(1.4225, 0.048), a4=Line(0.560, 0.233))
PUBLISHED = replace(PRINTED, a3=Line(1.4225, -0.048))


def derive_a2(rho: float) -> Line:
    """n₂/n₁ expanded about `rho`, eq. (26)."""
    return _tangent(rho, (1 + 2 * rho) / (2 * (3 - 2 * rho)), 4 / (3 - 2 * rho) ** 2)


def derive_a4(rho: float) -> Line:
    """n₄/n₃ expanded about `rho`, eq. (27). This is not the published (29)."""
    below = (3 - 2 * rho) * (7 + 8 * rho + 20 * rho**2)
    value = (17 + 32 * rho + 36 * rho**2 + 80 * rho**3) / (3 * below)
    slope = 2 * (251 + 8 * rho + 3016 * rho**2 + 2080 * rho**3 + 2480 * rho**4) / (3 * below**2)
    return _tangent(rho, value, slope)


def derive_a1(rho: float, a2: Line, a4: Line) -> Line:
    """Eq. (30), which is linear in 1/n₁: Σ k n_k = ρ and Σ n_k = 1/2 − ρ must give the same a₂a₃."""
    pair, ratio = (line.slope * rho + line.intercept for line in (a2, a4))
    left, right = (1 - ratio) ** 2 / (3 - 2 * ratio), 1 - ratio
    singles = (rho * left - (1 / 2 - rho) * right) / ((1 + 2 * pair) * left - (1 + pair) * right)
    return Line(singles / ((1 - rho) ** 2 * rho), 0)


def derive_a3(rho: float, a1: Line, a2: Line, a4: Line) -> Line:
    """Eq. (32) expanded about `rho`. A tiny imaginary step gives the slope without rounding error."""
    step = 1e-30
    x = np.array([rho + step * 1j])
    singles = (1 - x) ** 2 * a1(x)
    pairs = singles * a2(x)
    value = ((x - singles - 2 * pairs) * (1 - a4(x)) ** 2 / (pairs * (3 - 2 * a4(x))))[0]
    return _tangent(rho, float(value.real), float(value.imag) / step)


def _tangent(rho: float, value: float, slope: float) -> Line:
    return Line(slope, value - slope * rho)
