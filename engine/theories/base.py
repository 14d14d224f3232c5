"""What every theory answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.checks import MAX_SIZE, real_numbers, whole
from engine.errors import InputError, NoTheory
from engine.rule import Rule
from engine.storage.tables import plain

if TYPE_CHECKING:
    from engine.macro.process import ItoProcess

NOTHING = np.empty(0)
# Away from equilibrium n_k is given up to here, where it is below 10⁻¹² at any density that occurs.
LARGEST = 64


@dataclass(frozen=True, eq=False)
class Curves:
    """Predictions at the densities `rho`, the first axis of each array. NaN where there is none."""

    rho: Floats
    n_k: Floats
    n: Floats
    mean_avalanche: Floats
    a: Floats
    b: Floats

    @property
    def mean_cluster(self) -> Floats:
        """<i>(ρ), eq. (35)."""
        return self.rho / np.where(self.n > 0, self.n, np.nan)


@dataclass(frozen=True, eq=False)
class Theory:
    """Predictions at equilibrium and, through `at`, away from it.

    A value that this theory cannot give is NaN, and such a list is empty; `gaps` says why.
    """

    model: str
    size: int | None
    rule: Rule
    method: str
    rho_eq: float
    mean_cluster: float
    mean_avalanche: float
    second_moment: float
    n_k: Floats = field(repr=False)
    empty_n_k: Floats = field(repr=False)
    curves: Callable[[Floats], Curves] | None = field(default=None, repr=False)
    valid_range: tuple[float, float] = (0.0, 1.0)
    gaps: str = ""

    @property
    def clusters_per_cell(self) -> float:
        return self.rho_eq / self.mean_cluster

    @property
    def temperature(self) -> float:
        """<T> = Σ n_i (i − <i>)², eq. (50)."""
        return self.second_moment - self.rho_eq * self.mean_cluster

    @property
    def w_k(self) -> Floats:
        """The share of avalanches that have size k: eq. (44), with each cluster's μ_k."""
        k = np.arange(1, len(self.n_k) + 1)
        # In a steady state, avalanches remove the ν(1 − ρ) cells that fill in a step.
        rate = self.rule.nu * (1 - self.rho_eq) / self.mean_avalanche
        return self.rule.toppling(k) * k * self.n_k / rate

    def at(self, rho: ArrayLike) -> Curves:
        """Predictions at one density or several, which can be trusted within `valid_range`."""
        densities = np.atleast_1d(real_numbers("densities", rho))
        if densities.ndim != 1 or not np.all((densities >= 0) & (densities <= 1)):
            raise InputError("a density lies between 0 and 1")
        if self.curves is None:
            raise NoTheory(self.gaps)
        with np.errstate(all="ignore"):
            return self.curves(densities)

    def process(self, size: int) -> "ItoProcess":
        """The Ito equation (49) of a ring: dρ = (a/N) dt + (√b/N) dW, with time in avalanches."""
        from engine.macro.process import ItoProcess  # It brings numba, which no other answer needs.

        size = whole("size", size, 1, MAX_SIZE)
        if self.model == "exact" and self.size not in (None, size):
            raise InputError(
                f"this theory is for a ring of {self.size:,} cells, not {size:,}: use theory('exact', {size})"
            )
        wide = self.at(np.linspace(0.01, 0.99, 981))
        known = np.isfinite(wide.a) & (wide.b > 0)
        if known.sum() < 2:
            raise NoTheory("this ring is too small for a diffusion")
        rho, a = wide.rho[known], wide.a[known]
        falling = int(np.argmax(a < 0)) or len(a) - 1
        centre = np.interp(0, -a[falling - 1 : falling + 1], rho[falling - 1 : falling + 1])
        # The walls stand about nine standard deviations out, and always inside (0, 1).
        reach = 5 / np.sqrt(size)
        curves = self.at(np.linspace(max(centre - reach, rho[0]), min(centre + reach, rho[-1]), 401))
        wider = ItoProcess(rho, a / size, wide.b[known] / size**2)
        return ItoProcess(curves.rho, curves.a / size, curves.b / size**2, wider)

    def summary(self) -> dict[str, Any]:
        """The values at equilibrium, under the keys of `domino-tui theory --json`."""
        names = "method rho_eq clusters_per_cell mean_cluster mean_avalanche temperature n_k empty_n_k"
        head = {"model": self.model, "size": self.size, **self.rule.summary()}
        return plain(head | {name: getattr(self, name) for name in names.split()})


def averages(n_k: Floats, rule: Rule) -> tuple[float, float, float, float]:
    """ρ, <i>, <w> and m₂ of a whole distribution: eqs. (2), (35) and (4)."""
    k = np.arange(1, len(n_k) + 1)
    toppled = rule.toppling(k) * k * n_k
    return float(k @ n_k), float(k @ n_k / n_k.sum()), float(k @ toppled / toppled.sum()), float(k**2 @ n_k)
