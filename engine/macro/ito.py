"""Section 4 of the paper: the jump in occupied cells between avalanches, and its two moments."""

from typing import TYPE_CHECKING

import numpy as np

from engine.arrays import Floats, Ints

if TYPE_CHECKING:
    from engine.meso.tilting import Tilted

_TINY = 1e-17


def drift(rho: Floats, m2: Floats) -> Floats:
    """Drift a(ρ), eq. (45)."""
    return (1 - rho - m2) / rho


def diffusion(rho: Floats, m2: Floats, m3: Floats) -> Floats:
    """Diffusion b(ρ), eq. (46)."""
    return ((2 - 3 * rho + rho**2 + (2 * rho - 2) * m2) / rho + m3) / rho


def transition_probabilities(rho: float, n_k: Floats, jumps: Ints) -> Floats:
    """EG(k) of eq. (37) for jumps k ≥ 0, and EL(−k) of eq. (38) for k < 0, with w_s from eq. (44)."""
    s = np.arange(1, len(n_k) + 1)
    fills = jumps[:, None] + s
    return np.asarray((np.where(fills >= 0, (1 - rho) ** np.maximum(fills, 0), 0) * (s * n_k)).sum(axis=1))


def finite_ring(tilted: "Tilted", size: int) -> tuple[Floats, Floats]:
    """a(ρ) and b(ρ) with their terms in 1/N, under the paper's rule. docs/model.md derives them."""
    rho, chain = tilted.rho, tilted.chain
    cells, k = chain.cells, np.arange(1, chain.cells + 1)
    fills = np.arange(min(size, int(np.log(_TINY) / np.log1p(-rho.min()))) + 1)[:, None]
    surplus = tilted.mean_after(chain.weight_after * tilted.occupancy) - cells * rho

    def moment_after_fills(order: int) -> Floats:
        moment, slope, bend = tilted.per_cell(chain.clusters @ k**order)
        just_after = tilted.mean_after(chain.clusters_after @ k**order) - cells * moment
        shift = just_after - surplus * slope - tilted.chi * bend / 2
        per_fill = tilted.mean(chain.on_filling @ k**order) / (cells * (1 - rho))
        return np.asarray(moment + (shift + fills * per_fill) / size)

    s0, s1, s2 = rho + fills / size, moment_after_fills(2), moment_after_fills(3)
    in_a_row = np.cumprod(np.vstack([np.ones_like(rho), np.maximum(1 - s0[:-1], 0)]), axis=0)
    a = (in_a_row * (fills * s0 - s1)).sum(axis=0)
    return a, (in_a_row * (fills**2 * s0 - 2 * fills * s1 + s2)).sum(axis=0)
