"""Section 4 of the paper: the jump in occupied cells between avalanches, and its two moments."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.rule import Rule

if TYPE_CHECKING:
    from engine.meso.tilting import Tilted

_TINY = 1e-17


def drift(rho: Floats, m2: Floats) -> Floats:
    """Drift a(ρ), eq. (45)."""
    return (1 - rho - m2) / rho


def diffusion(rho: Floats, m2: Floats, m3: Floats) -> Floats:
    """Diffusion b(ρ), eq. (46)."""
    return ((2 - 3 * rho + rho**2 + (2 * rho - 2) * m2) / rho + m3) / rho


class Jumps(NamedTuple):
    """What happens between two avalanches on a large ring, under any rule. The last axis of `sizes` is k − 1."""

    fills: Floats  # G, the mean of their number, which is geometric.
    sizes: Floats  # w_k, the share of avalanches that have size k.

    @classmethod
    def of(cls, rho: Floats | float, n_k: Floats, rule: Rule) -> Self:
        k = np.arange(1, n_k.shape[-1] + 1)
        toppling = rule.toppling(k) / rule.nu * k * n_k
        rate = toppling.sum(axis=-1)
        return cls((1 - rho) / rate, toppling / rate[..., None])

    def moment(self, order: int) -> Floats:
        """W_q, of the avalanches' sizes."""
        return self.sizes @ np.arange(1.0, self.sizes.shape[-1] + 1) ** order

    @property
    def drift(self) -> Floats:
        """a = G − W₁, which is (45) under the paper's rule."""
        return self.fills - self.moment(1)

    @property
    def diffusion(self) -> Floats:
        """b = G + 2G² − 2G·W₁ + W₂, which is (46) under the paper's rule."""
        return self.fills + 2 * self.fills**2 - 2 * self.fills * self.moment(1) + self.moment(2)

    def probabilities(self, jumps: Ints) -> Floats:
        """At one density: EG(k) of eq. (37) for jumps k ≥ 0, and EL(−k) of eq. (38) for k < 0."""
        fills = jumps[:, None] + np.arange(1, len(self.sizes) + 1)
        chance = 1 / (1 + self.fills)  # That the next change is an avalanche.
        return np.where(fills >= 0, chance * (1 - chance) ** np.maximum(fills, 0), 0) @ self.sizes


def finite_ring(tilted: "Tilted", size: int, theta: float) -> tuple[Floats, Floats]:
    """a(ρ) and b(ρ) with their terms in 1/N, where every cluster has the same μ = θν. docs/model.md derives them."""
    rho, chain = tilted.rho, tilted.chain
    cells, k = chain.cells, np.arange(1, chain.cells + 1)
    least_chance = theta * rho.min() / (theta * rho.min() + 1 - rho.min())
    fills = np.arange(min(size, int(np.log(_TINY) / np.log1p(-least_chance))) + 1)[:, None]
    surplus = tilted.mean_after(chain.weight_after * tilted.occupancy) - cells * rho

    def moment_after_fills(order: int) -> Floats:
        moment, slope, bend = tilted.per_cell(chain.clusters @ k**order)
        just_after = tilted.mean_after(chain.clusters_after @ k**order) - cells * moment
        shift = just_after - surplus * slope - tilted.chi * bend / 2
        per_fill = tilted.mean(chain.on_filling @ k**order) / (cells * (1 - rho))
        return np.asarray(moment + (shift + fills * per_fill) / size)

    s0, s1, s2 = rho + fills / size, moment_after_fills(2), moment_after_fills(3)
    empty = np.maximum(1 - s0, 0)
    changing = empty + theta * s0  # The rate of fills and avalanches together.
    in_a_row = np.cumprod(np.vstack([np.ones_like(rho), (empty / changing)[:-1]]), axis=0)
    weights = in_a_row * theta / changing
    return (weights * (fills * s0 - s1)).sum(axis=0), (weights * (fills**2 * s0 - 2 * fills * s1 + s2)).sum(axis=0)
