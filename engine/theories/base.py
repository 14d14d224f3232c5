"""What every theory answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.checks import MAX_SIZE, MAX_STEPS, real_numbers, whole
from engine.errors import InputError, NoTheory
from engine.rule import Rule
from engine.storage.array_list import ArrayList
from engine.storage.tables import plain
from engine.theories.accuracy import Misses, in_words

if TYPE_CHECKING:
    from engine.macro.process import ItoProcess
    from engine.meso.kinetics import Filling

NOTHING = np.empty(0)
# Away from equilibrium n_k is given up to here. Under the paper's rule it is below 10⁻¹² by then.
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
    misses: Misses = field(repr=False)

    @property
    def mean_cluster(self) -> Floats:
        """<i>(ρ), eq. (35)."""
        return self.rho / np.where(self.n > 0, self.n, np.nan)


class CurveSource(ABC):
    """A theory away from equilibrium."""

    valid_range: tuple[float, float]
    knows_the_size = False  # Otherwise its curves are those of a large ring.

    @abstractmethod
    def at(self, rho: Floats) -> Curves: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Theory:
    """What one theory predicts for one rule and ring. `theory` makes these.

    A value that the theory cannot give is NaN, and such a list is empty.

    Attributes
    ----------
    model, size, rule
        As given to `theory`.
    method : str
        How the values were computed.
    rho_eq : float
        The density at equilibrium.
    clusters_per_cell : float
        n = Σ n_k, eq. (1).
    mean_cluster, mean_avalanche : float
        <i> = ρ/n of eq. (35) and <w>, in cells.
    second_moment, temperature : float
        m₂ = Σ k² n_k, and <T> = Σ n_i (i − <i>)² of eq. (50).
    n_k, empty_n_k : numpy.ndarray
        Occupied and empty clusters of size k per cell, from k = 1.
    w_k : numpy.ndarray
        The share of avalanches that have size k, from k = 1.
    valid_range : tuple of float
        The densities for which `at` is meant. Both are NaN if it has none.
    accuracy : str
        How far the values can be trusted, for this rule and ring.

    Examples
    --------
    >>> from engine import theory
    >>> round(theory("exact", size=3).rho_eq * 26, 9)
    9.0
    """

    model: str
    size: int | None
    rule: Rule
    method: str
    rho_eq: float
    mean_cluster: float = math.nan
    mean_avalanche: float = math.nan
    second_moment: float = math.nan
    n_k: Floats = field(default_factory=NOTHING.copy, repr=False)
    empty_n_k: Floats = field(default_factory=NOTHING.copy, repr=False)
    n_k_miss: Floats = field(default_factory=NOTHING.copy, repr=False)
    remark: str  # How far the values at equilibrium can be trusted.
    make_curves: Callable[[], CurveSource] | None = field(default=None, repr=False)
    gaps: str = ""  # Why something is missing.

    @cached_property
    def curves(self) -> CurveSource:
        """Worked out when first needed, as that can take a second."""
        if self.make_curves is None:
            raise NoTheory(self.gaps)
        with np.errstate(all="ignore"):
            return self.make_curves()

    @property
    def valid_range(self) -> tuple[float, float]:
        try:
            return self.curves.valid_range
        except NoTheory:
            return (math.nan, math.nan)

    @property
    def accuracy(self) -> str:
        try:
            misses = self.at(self.rho_eq).misses
        except NoTheory:
            return f"{self.remark}."
        if not 0 < misses.b[0] < math.inf:
            return f"{self.remark}."
        b = f"near ρ_eq, b is within {in_words(misses.b[0])}"
        if self.curves.knows_the_size:
            return f"{self.remark}; {b}, with the ring's terms in 1/N."
        if self.size is None:
            return f"{self.remark}; {b}. The curves are for a large ring."
        a = f"a within {in_words(misses.a[0])} of its range"
        return f"{self.remark}. The curves are for a large ring: on this one, {b}, and {a}."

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
        """Predict the clusters and the Ito coefficients away from equilibrium.

        Parameters
        ----------
        rho : float or array_like
            One density or several. Values can be trusted within `valid_range`.

        Returns
        -------
        Curves
            Arrays with an entry for each density: `rho`, `n`, `mean_cluster`, `mean_avalanche`, the drift `a`
            of eq. (45) in cells and the diffusion `b` of eq. (46) in cells², both per avalanche; and `n_k`,
            with a row for each density. NaN where the theory has no value.

        Examples
        --------
        >>> from engine import theory
        >>> theory("exact").at([0.25, 0.33]).a.round(4)
        array([ 1.0323, -0.3415])
        """
        densities = np.atleast_1d(real_numbers("densities", rho))
        if densities.ndim != 1 or not np.all((densities >= 0) & (densities <= 1)):
            raise InputError("a density lies between 0 and 1")
        with np.errstate(all="ignore"):
            return self.curves.at(densities)

    def from_empty(self, time: ArrayLike) -> "Filling":
        """Follow a large ring from its empty start, by the kinetic equation for n_k.

        The equation is the same for every model. Like the paper's, it takes neighbouring clusters to be
        independent. For γ = 0 and μ/ν ≥ 0.25 it gives ρ within 0.002.

        Parameters
        ----------
        time : float or array_like
            One time or several, in steps per cell.

        Returns
        -------
        Filling
            Arrays with an entry for each time: `time`, `rho`, `n`, and `n_k` with a row for each. NaN once the
            clusters have outgrown 4,096 cells.

        Examples
        --------
        >>> from engine import Rule, theory
        >>> theory(rule=Rule(mu=0.25)).from_empty([1, 1.5, 3]).rho.round(4)  # It overshoots.
        array([0.4846, 0.4973, 0.4807])
        """
        from engine.meso import kinetics  # It brings scipy's solvers, which no other answer needs.

        times = np.atleast_1d(real_numbers("times", time))
        if times.ndim != 1 or not np.all((times >= 0) & (times <= MAX_STEPS)):
            raise InputError("a time is a number of steps per cell, from 0 to 1e18")
        return kinetics.from_empty(self.rule, times)

    def process(self, size: int) -> "ItoProcess":
        """Set up the Ito equation (49), dρ = (a/N) dt + (√b/N) dW, with time in avalanches.

        Parameters
        ----------
        size : int
            N, in cells. An `exact` theory that was made for one size takes no other.

        Returns
        -------
        ItoProcess
            It has a grid of densities `x`, `stationary_density()` on that, and `path(start, samples, dt, seed)`.

        Examples
        --------
        >>> from engine import theory
        >>> path = theory("exact").process(500).path(start=0.3, samples=100_000, dt=10, seed=1)
        >>> print(f"{500 * path.var():.1f}")
        0.3
        """
        from engine.macro.process import ItoProcess  # It brings numba, which no other answer needs.

        size = whole("size", size, 1, MAX_SIZE)
        if self.model == "exact" and self.size not in (None, size):
            raise InputError(
                f"this theory is for a ring of {self.size:,} cells, not {size:,}: use theory('exact', {size})"
            )
        low, high = (0.01, 0.99) if self.rule.is_paper else self.curves.valid_range
        wide = self.at(np.linspace(low, high, 981))
        known = np.isfinite(wide.a) & (wide.b > 0)
        if known.sum() < 2:
            raise NoTheory("this ring is too small for a diffusion")
        rho, a, b = wide.rho[known], wide.a[known], wide.b[known]
        (negative,) = np.nonzero(a[1:] < 0)
        last = negative[0] + 1 if len(negative) else len(a) - 1
        centre = np.interp(0, -a[last - 1 : last + 1], rho[last - 1 : last + 1])
        slope = max(abs((a[last] - a[last - 1]) / (rho[last] - rho[last - 1])), 1e-9)
        # The walls stand at least eight standard deviations out, and always inside (0, 1).
        reach = max(5, 8 * math.sqrt(b[last] / (2 * slope))) / np.sqrt(size)
        curves = self.at(np.linspace(max(centre - reach, rho[0]), min(centre + reach, rho[-1]), 401))
        wider = ItoProcess(rho, a / size, b / size**2)
        return ItoProcess(curves.rho, curves.a / size, curves.b / size**2, wider)

    def summary(self) -> dict[str, Any]:
        """The values at equilibrium, under the keys of `domino-tui theory --json`."""
        names = "method accuracy rho_eq clusters_per_cell mean_cluster mean_avalanche temperature"
        head = {"model": self.model, "size": self.size, **self.rule.summary()}
        sizes = {"n_k": ArrayList.of(self.n_k), "empty_n_k": ArrayList.of(self.empty_n_k)}
        return plain(head | {name: getattr(self, name) for name in names.split()} | sizes)


class Averages(NamedTuple):
    rho_eq: float
    mean_cluster: float
    mean_avalanche: float
    second_moment: float

    @classmethod
    def of(cls, n_k: Floats, rule: Rule) -> Self:
        """Those of a whole distribution: eqs. (2), (35) and (4)."""
        k = np.arange(1, len(n_k) + 1)
        toppled = rule.toppling(k) * k * n_k
        return cls(
            rho_eq=float(k @ n_k),
            mean_cluster=float(k @ n_k / n_k.sum()),
            mean_avalanche=float(k @ toppled / toppled.sum()),
            second_moment=float(k**2 @ n_k),
        )
