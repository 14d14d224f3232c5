"""Section 4 of the paper: the jump in occupied cells from just after one avalanche to just after the next.

The drift a(ρ) and the diffusion b(ρ) of the Ito equation are the first and second raw moments of that jump, in cells
and cells². Throughout, m_q = Σ k^q n_k is a moment of the cluster distribution.
"""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.rule import Rule

if TYPE_CHECKING:
    from engine.meso.tilting import Tilted

# The sum over the number of fills in a row ends where their probability has fallen below this.
_NEGLIGIBLE_PROBABILITY = 1e-17


def drift(rho: Floats, m2: Floats) -> Floats:
    """Return the drift a(ρ) under the paper's rule, by eq. (45)."""
    return (1 - rho - m2) / rho


def diffusion(rho: Floats, m2: Floats, m3: Floats) -> Floats:
    """Return the diffusion b(ρ) under the paper's rule, by eq. (46)."""
    return ((2 - 3 * rho + rho**2 + (2 * rho - 2) * m2) / rho + m3) / rho


class Jumps(NamedTuple):
    """The distribution of the jump on a large ring, under any rule, at one density or several.

    The jump is g − w: first g cells fill, and then an avalanche empties w. The two are independent, and g is geometric.
    """

    mean_fills: Floats  # G = <g>
    w_k: Floats  # The share of avalanches that have size k. The last axis is k − 1.

    @classmethod
    def of(cls, rho: Floats | float, n_k: Floats, rule: Rule) -> Self:
        """Work out the distribution from the clusters at this density. The last axis of `n_k` is k − 1.

        In units of ν, cells fill at the rate 1 − ρ, and avalanches of size k come at the rate (μ_k/ν)·k·n_k.
        With A as the sum of those rates, G = (1 − ρ)/A and w_k = (μ_k/ν)·k·n_k/A, which extends eq. (44).
        """
        k = np.arange(1, n_k.shape[-1] + 1)
        rate_by_size = rule.toppling(k) / rule.nu * k * n_k
        avalanche_rate = rate_by_size.sum(axis=-1)
        return cls(mean_fills=(1 - rho) / avalanche_rate, w_k=rate_by_size / avalanche_rate[..., None])

    def avalanche_moment(self, q: int) -> Floats:
        """Return W_q = Σ k^q w_k."""
        k = np.arange(1.0, self.w_k.shape[-1] + 1)
        return self.w_k @ k**q

    @property
    def drift(self) -> Floats:
        """a = <g − w> = G − W₁. Under the paper's rule this is eq. (42), and so eq. (45)."""
        return self.mean_fills - self.avalanche_moment(1)

    @property
    def diffusion(self) -> Floats:
        """b = <(g − w)²> = G + 2G² − 2G·W₁ + W₂. Under the paper's rule this is eq. (43), and so eq. (46)."""
        mean_square_fills = self.mean_fills + 2 * self.mean_fills**2
        return mean_square_fills - 2 * self.mean_fills * self.avalanche_moment(1) + self.avalanche_moment(2)

    def probabilities(self, jumps: Ints) -> Floats:
        """Return the probability of each of these jumps d, for a distribution at a single density.

        It is Σ_k P(g = d + k)·w_k, where P(g) = c(1 − c)^g, and c = 1/(1 + G) is the chance that the next change of
        the lattice is an avalanche. For d ≥ 0 this is EG(d) of eq. (37), and for d < 0 it is EL(−d) of eq. (38).
        """
        k = np.arange(1, len(self.w_k) + 1)
        g = jumps[:, None] + k
        c = 1 / (1 + self.mean_fills)
        probability_of_g = np.where(g >= 0, c * (1 - c) ** np.maximum(g, 0), 0)
        return probability_of_g @ self.w_k


def finite_ring(tilted: "Tilted", size: int, theta: float) -> tuple[Floats, Floats]:
    """Return a(ρ) and b(ρ) on a ring of N = `size` cells, with their terms in 1/N, where every cluster has μ = θν.

    After g fills, let s₀ = ρ + g/N be the density, and s₁ and s₂ the moments m₂ and m₃. Fills then come at the rate
    1 − s₀ and avalanches at the rate θs₀, and an avalanche has <w> = s₁/s₀ and <w²> = s₂/s₀. With P_g as the
    probability that the first g changes are all fills, and u_g = P_g·θ/(1 − s₀ + θs₀),

        a = Σ_g u_g (g·s₀ − s₁)
        b = Σ_g u_g (g²s₀ − 2g·s₁ + s₂)

    docs/model.md derives this for θ = 1. The arrays below are [g, density].
    """
    rho = tilted.rho
    max_fills = min(size, _max_fills_in_a_row(rho.min(), theta))
    g = np.arange(max_fills + 1)[:, None]
    s0 = rho + g / size
    s1 = _moment_after_fills(tilted, 2, g, size)
    s2 = _moment_after_fills(tilted, 3, g, size)

    fill_rate = np.maximum(1 - s0, 0)
    change_rate = fill_rate + theta * s0
    fill_probability = fill_rate / change_rate
    all_fills_so_far = np.cumprod(np.vstack([np.ones_like(rho), fill_probability[:-1]]), axis=0)  # P_g
    u = all_fills_so_far * theta / change_rate

    a = (u * (g * s0 - s1)).sum(axis=0)
    b = (u * (g**2 * s0 - 2 * g * s1 + s2)).sum(axis=0)
    return a, b


def _max_fills_in_a_row(rho: float, theta: float) -> int:
    """Return how many fills in a row have a negligible probability, at this density or any higher one."""
    avalanche_probability = theta * rho / (theta * rho + 1 - rho)
    return int(np.log(_NEGLIGIBLE_PROBABILITY) / np.log1p(-avalanche_probability))


def _moment_after_fills(tilted: "Tilted", q: int, g: Ints, size: int) -> Floats:
    """Return m_q + (c_q + g·d_q)/N, the moment Σ k^q n_k after an avalanche and g fills.

    Let S_q be Σ k^q over the clusters of the chain's ring of L cells, M its occupied cells, and E′ the mean just after
    an avalanche. Then d_q is the mean change in S_q when a cell fills, and

        c_q = (E′S_q − L·m_q) − (E′M − Lρ)·dm_q/dρ − ½χ·d²m_q/dρ²

    is how much S_q just after an avalanche exceeds that of a typical state of the same density.
    """
    chain = tilted.chain
    cells = chain.cells
    k = np.arange(1, cells + 1)
    m_q = tilted.per_cell(chain.clusters @ k**q)

    excess_of_s_q = tilted.mean_after(chain.clusters_after @ k**q) - cells * m_q.value
    excess_of_occupancy = tilted.mean_after(chain.weight_after * tilted.occupancy) - cells * tilted.rho
    c_q = excess_of_s_q - excess_of_occupancy * m_q.slope - tilted.chi * m_q.curvature / 2

    empty_cells = cells * (1 - tilted.rho)
    d_q = tilted.mean(chain.change_on_filling @ k**q) / empty_cells
    return np.asarray(m_q.value + (c_q + g * d_q) / size)
