"""`Theory`, which holds the predictions of any of the theories, and the parts that they have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.checks import MAX_SIZE, MAX_STEPS, checked_int, real_numbers
from engine.errors import InputError, NoTheory
from engine.rule import Rule
from engine.storage.array_list import ArrayList
from engine.storage.tables import plain
from engine.theories.accuracy import ExpectedErrors, format_relative

if TYPE_CHECKING:
    from engine.macro.process import ItoProcess
    from engine.meso.kinetics import Filling
    from engine.theories.memory import Memory

# This stands for a distribution that a theory cannot give.
NO_VALUES = np.empty(0)
# Away from equilibrium, n_k is given up to this size. Under the paper's rule it is below 10⁻¹² by then.
MAX_CURVE_K = 64

# An Ito process has a fine grid of densities about its fixed point, and a coarse one for paths that start further out.
_FINE_GRID_POINTS = 401
_COARSE_GRID_POINTS = 981
# Under the paper's rule the coarse grid spans these densities, and under any other the theory's valid range.
_PAPER_RULE_GRID_RANGE = (0.01, 0.99)
# The walls of the fine grid stand at least this many standard deviations of ρ from the fixed point.
_WALL_SIGMAS = 8
# They also stand at least this far from it, in units of 1/√N.
_MIN_WALL_DISTANCE = 5
# A flatter drift is treated as if it had this slope, to avoid a division by zero.
_MIN_DRIFT_SLOPE = 1e-9


@dataclass(frozen=True, eq=False)
class Curves:
    """A theory's predictions at the densities `rho`, which are the first axis of each array.

    A value is NaN where the theory has none.
    """

    rho: Floats
    n_k: Floats  # [density, k − 1]: the clusters of size k per cell.
    n: Floats  # Σ n_k
    mean_avalanche: Floats  # Σ k² n_k/ρ, eq. (36). If μ depends on size, this is only the mean cluster that is hit.
    a: Floats  # The drift, in cells per avalanche.
    b: Floats  # The diffusion, in cells² per avalanche.
    expected_errors: ExpectedErrors = field(repr=False)

    @property
    def mean_cluster(self) -> Floats:
        """The mean size of a cluster, <i> = ρ/n, eq. (35). It is NaN where there are no clusters."""
        return self.rho / np.where(self.n > 0, self.n, np.nan)


_Table = TypeVar("_Table", Curves, ExpectedErrors)


class CurveSource(ABC):
    """The part of a theory that makes predictions away from equilibrium."""

    # The lowest and the highest density at which the predictions can be trusted.
    valid_range: tuple[float, float]
    # Whether the predictions allow for the size of the ring. If not, they are those of a large ring.
    allows_for_size = False

    @abstractmethod
    def at(self, rho: Floats) -> Curves:
        """Return the predictions at these densities, which lie between 0 and 1."""


class Averages(NamedTuple):
    """The averages at equilibrium, under the names that they have in `Theory`."""

    rho_eq: float
    mean_cluster: float
    mean_avalanche: float
    second_moment: float

    @classmethod
    def of(cls, n_k: Floats, rule: Rule) -> Self:
        """Work out the averages of a complete distribution n_k, which starts at k = 1.

        ρ = Σ k n_k is eq. (2), and <i> = ρ/Σ n_k is eq. (35). Avalanches of size k come at the rate μ_k·k·n_k, so
        <w> = Σ μ_k k² n_k / Σ μ_k k n_k. Under the paper's rule that is m₂/ρ, as in eq. (4).
        """
        k = np.arange(1, len(n_k) + 1)
        rho = k @ n_k
        avalanche_rates = rule.toppling(k) * k * n_k
        return cls(
            rho_eq=float(rho),
            mean_cluster=float(rho / n_k.sum()),
            mean_avalanche=float(k @ avalanche_rates / avalanche_rates.sum()),
            second_moment=float(k**2 @ n_k),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Theory:
    """The predictions of one theory, for one rule and one size of ring.

    The function `theory` returns one. A number that the theory cannot give is NaN, and an array that it cannot give
    is empty. Equation numbers refer to the paper, arXiv:1012.5902.

    Attributes
    ----------
    model, size, rule
        The arguments that were given to `theory`.
    method : str
        How the values were computed.
    rho_eq : float
        The density at equilibrium.
    clusters_per_cell : float
        The number of clusters per cell, n = Σ n_k, eq. (1).
    mean_cluster : float
        The mean size of a cluster in cells, <i> = ρ/n, eq. (35).
    mean_avalanche : float
        The mean size of an avalanche in cells, <w>.
    second_moment : float
        The second moment of the cluster distribution, m₂ = Σ k² n_k.
    temperature : float
        The paper's analogue of temperature, <T> = Σ n_i (i − <i>)², eq. (50).
    n_k, empty_n_k : numpy.ndarray
        The occupied and the empty clusters of size k per cell, from k = 1.
    w_k : numpy.ndarray
        The share of avalanches that have size k, from k = 1.
    correlation_time : float
        The integral of `autocorrelation` over all times, in steps per cell. On a finite ring it is the sum over all
        steps from 0, divided by N. It is worked out when it is first read, which can take half a second.
    valid_range : tuple of float
        The lowest and the highest density at which `at` can be trusted. Both are NaN if the theory has no values
        away from equilibrium.
    accuracy : str
        A few sentences on how far the values can be trusted, for this rule and ring.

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
    n_k: Floats = field(default_factory=NO_VALUES.copy, repr=False)
    empty_n_k: Floats = field(default_factory=NO_VALUES.copy, repr=False)
    # The expected relative error of each n_k.
    n_k_errors: Floats = field(default_factory=NO_VALUES.copy, repr=False)
    # The first sentences of `accuracy`, which are about the values above.
    accuracy_at_equilibrium: str
    # The function that sets up the values away from equilibrium, or None if the theory has none.
    make_curves: Callable[[], CurveSource] | None = field(default=None, repr=False)
    # The reason why some values are missing, or "" if none are.
    gaps: str = ""

    @property
    def clusters_per_cell(self) -> float:
        """The number of clusters per cell, n = ρ/<i>."""
        return self.rho_eq / self.mean_cluster

    @property
    def temperature(self) -> float:
        """The paper's analogue of temperature, <T> = Σ n_i (i − <i>)² = m₂ − ρ<i>, eq. (50)."""
        return self.second_moment - self.rho_eq * self.mean_cluster

    @property
    def w_k(self) -> Floats:
        """The share of avalanches that have size k. It is proportional to μ_k·k·n_k, which extends eq. (44)."""
        k = np.arange(1, len(self.n_k) + 1)
        # In a steady state, avalanches remove the ν(1 − ρ) cells that fill in a step.
        avalanches_per_step = self.rule.nu * (1 - self.rho_eq) / self.mean_avalanche
        return self.rule.toppling(k) * k * self.n_k / avalanches_per_step

    @property
    def correlation_time(self) -> float:
        """The integral of the density's autocorrelation, in steps per cell, or NaN if the theory has none."""
        try:
            return self._memory.correlation_time
        except NoTheory:
            return math.nan

    @property
    def valid_range(self) -> tuple[float, float]:
        """The lowest and the highest density at which `at` can be trusted, or two NaNs if there are none."""
        try:
            return self._curve_source.valid_range
        except NoTheory:
            return (math.nan, math.nan)

    @property
    def accuracy(self) -> str:
        """A few sentences on how far the values can be trusted, for this rule and ring."""
        return " ".join([self.accuracy_at_equilibrium, *self._sentences_on_curves()])

    def at(self, rho: ArrayLike) -> Curves:
        """Predict the clusters and the Ito coefficients away from equilibrium.

        Parameters
        ----------
        rho : float or array_like
            One density or several. The values can be trusted within `valid_range`.

        Returns
        -------
        Curves
            It has the arrays `rho`, `n`, `mean_cluster`, `mean_avalanche`, `a` and `b`, with an entry for each density,
            and `n_k`, with a row for each density. `a` is the drift of eq. (45) in cells, and `b` the diffusion of
            eq. (46) in cells², both per avalanche. A value is NaN where the theory has none. `mean_avalanche` is
            Σ k² n_k/ρ, eq. (36). If μ depends on size, that is the mean size of a cluster that is hit, whether or not
            it topples.

        Examples
        --------
        >>> from engine import theory
        >>> theory("exact").at([0.25, 0.33]).a.round(4)
        array([ 1.0323, -0.3415])
        """
        densities = np.atleast_1d(real_numbers("densities", rho))
        if densities.ndim != 1 or not np.all((densities >= 0) & (densities <= 1)):
            raise InputError("a density must be a number between 0 and 1")
        with np.errstate(all="ignore"):
            if len(densities) == 0:
                # One density gives the arrays their shapes.
                return _without_rows(self._curve_source.at(np.array([self.rho_eq])))
            return self._curve_source.at(densities)

    def autocorrelation(self, time: ArrayLike) -> Floats:
        """Predict the autocorrelation C(t) of the density, over all steps of the steady state.

        The `exact` theory takes it from the Markov chain. For γ = 1 every theory has it in closed form. Otherwise the
        `paper` and `printed` theories have none: their Ito equation takes ρ for a Markov process, which it is not.

        Parameters
        ----------
        time : float or array_like
            One lag or several, in steps per cell. A lag that falls between two steps is interpolated.

        Returns
        -------
        numpy.ndarray
            C at each time, from 1 at time 0. The values are NaN if the theory has none.

        Examples
        --------
        >>> from engine import theory
        >>> theory("exact").autocorrelation([0.1, 0.3, 0.75]).round(4)  # It goes below zero.
        array([ 0.5963,  0.1625, -0.0205])
        """
        times = _checked_times(time)
        try:
            return self._memory.at(times)
        except NoTheory:
            return np.full(len(times), math.nan)

    def from_empty(self, time: ArrayLike) -> "Filling":
        """Follow a large ring from its empty start, by the kinetic equation for n_k.

        The equation is the same for every `model`. Like the paper's balance equations, it assumes that neighbouring
        clusters are independent. For γ = 0 and μ/ν ≥ 0.25 it gives ρ to within 0.002.

        Parameters
        ----------
        time : float or array_like
            One time or several, in steps per cell.

        Returns
        -------
        Filling
            It has the arrays `time`, `rho` and `n`, with an entry for each time, and `n_k`, with a row for each time.
            The values are NaN once clusters have grown beyond 4,096 cells.

        Examples
        --------
        >>> from engine import Rule, theory
        >>> theory(rule=Rule(mu=0.25)).from_empty([1, 1.5, 3]).rho.round(4)  # It overshoots.
        array([0.4846, 0.4973, 0.4807])
        """
        from engine.meso import kinetics  # It loads scipy's solvers, which no other method needs.

        return kinetics.from_empty(self.rule, _checked_times(time))

    def process(self, size: int) -> "ItoProcess":
        """Set up the Ito equation (49), dρ = (a/N) dt + (√b/N) dW, with time counted in avalanches.

        Parameters
        ----------
        size : int
            The number of cells, N. If an `exact` theory was made for a size, it accepts only that size.

        Returns
        -------
        ItoProcess
            It has a grid of densities `x`, the method `stationary_density()`, which gives values on that grid, and
            the method `path(start, samples, dt, seed)`.

        Examples
        --------
        >>> from engine import theory
        >>> path = theory("exact").process(500).path(start=0.3, samples=100_000, dt=10, seed=1)
        >>> print(f"{500 * path.var():.1f}")
        0.3
        """
        from engine.macro.process import ItoProcess  # It loads numba, which no other method needs.

        size = checked_int("size", size, 1, MAX_SIZE)
        if self.model == "exact" and self.size not in (None, size):
            raise InputError(
                f"this theory is for a ring of {self.size:,} cells, not {size:,}: use theory('exact', {size})"
            )

        rho, a, b = self._coefficients_on_coarse_grid()
        coarse_process = ItoProcess(rho, a / size, b / size**2)
        low_wall, high_wall = _place_walls(rho, a, b, size)
        fine = self.at(np.linspace(low_wall, high_wall, _FINE_GRID_POINTS))
        return ItoProcess(fine.rho, fine.a / size, fine.b / size**2, wider=coarse_process)

    def summary(self) -> dict[str, Any]:
        """Return the values at equilibrium as a dictionary, with the keys of `domino-tui theory --json`."""
        values = {
            "model": self.model,
            "size": self.size,
            **self.rule.summary(),
            "method": self.method,
            "accuracy": self.accuracy,
            "rho_eq": self.rho_eq,
            "clusters_per_cell": self.clusters_per_cell,
            "mean_cluster": self.mean_cluster,
            "mean_avalanche": self.mean_avalanche,
            "temperature": self.temperature,
            "correlation_time": self.correlation_time,
            "n_k": ArrayList.of(self.n_k),
            "empty_n_k": ArrayList.of(self.empty_n_k),
        }
        return plain(values)

    @cached_property
    def _curve_source(self) -> CurveSource:
        """The theory away from equilibrium. It can take a second to set up, so that waits until it is needed."""
        if self.make_curves is None:
            raise NoTheory(self.gaps)
        with np.errstate(all="ignore"):
            return self.make_curves()

    @cached_property
    def _memory(self) -> "Memory":
        """The theory's autocorrelation. It can take half a second to set up, so that waits until it is needed."""
        from engine.theories import memory  # It loads scipy, which the app's first frame does without.

        return memory.solve(self.model, self.size, self.rule)

    def _sentences_on_curves(self) -> list[str]:
        """Return the sentences on the accuracy of a and b. There are none if their error is zero or unknown."""
        try:
            errors = self.at(self.rho_eq).expected_errors
        except NoTheory:
            return []
        if not 0 < errors.b[0] < math.inf:
            return []

        on_b = f"the expected error of b is {format_relative(errors.b[0])}"
        if self._curve_source.allows_for_size:
            return ["The drift a and the diffusion b include this ring's terms in 1/N.", f"Near ρ_eq, {on_b}."]
        for_a_large_ring = "The drift a, the diffusion b and the other functions of ρ are for a large ring."
        if self.size is None:
            return [for_a_large_ring, f"Near ρ_eq, {on_b}."]
        on_a = f"that of a, relative to its range, is {format_relative(errors.a[0])}"
        return [for_a_large_ring, f"On this ring and near ρ_eq, {on_b}, and {on_a}."]

    def _coefficients_on_coarse_grid(self) -> tuple[Floats, Floats, Floats]:
        """Return ρ, a and b on a wide grid, at those densities at which a is known and b is positive."""
        low, high = _PAPER_RULE_GRID_RANGE if self.rule.is_paper else self._curve_source.valid_range
        curves = self.at(np.linspace(low, high, _COARSE_GRID_POINTS))
        is_usable = np.isfinite(curves.a) & (curves.b > 0)
        if is_usable.sum() < 2:
            raise NoTheory("this ring is too small to be described as a diffusion")
        return curves.rho[is_usable], curves.a[is_usable], curves.b[is_usable]


def _checked_times(time: ArrayLike) -> Floats:
    """Return one time or several as an array, or raise InputError."""
    times = np.atleast_1d(real_numbers("times", time))
    if times.ndim != 1 or not np.all((times >= 0) & (times <= MAX_STEPS)):
        raise InputError("a time must be a number of steps per cell, from 0 to 1e18")
    return times


def _without_rows(table: _Table) -> _Table:
    """Return a copy in which each array has no rows."""
    emptied: dict[str, Any] = {}
    for member in fields(table):
        value = getattr(table, member.name)
        emptied[member.name] = _without_rows(value) if isinstance(value, ExpectedErrors) else value[:0]
    return replace(table, **emptied)


def _place_walls(rho: Floats, a: Floats, b: Floats, size: int) -> tuple[float, float]:
    """Return two densities within the grid `rho` that a ring of this size, once settled, hardly ever goes beyond.

    They lie on either side of the fixed point, where a first falls through zero. There the drift is nearly linear, so
    N·var(ρ) = b/(2|da/dρ|).
    """
    # The fixed point lies between the grid points `below` and `above`. If a never turns negative, they are the last.
    negative_points = 1 + np.flatnonzero(a[1:] < 0)
    above = negative_points[0] if len(negative_points) else len(a) - 1
    below = above - 1
    fixed_point = np.interp(0, -a[[below, above]], rho[[below, above]])

    slope = (a[above] - a[below]) / (rho[above] - rho[below])
    scaled_variance = b[above] / (2 * max(abs(slope), _MIN_DRIFT_SLOPE))  # N·var(ρ)
    distance = max(_MIN_WALL_DISTANCE, _WALL_SIGMAS * math.sqrt(scaled_variance)) / np.sqrt(size)
    return max(fixed_point - distance, rho[0]), min(fixed_point + distance, rho[-1])
