"""The statistics of a run at one step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.checks import MAX_SIZE, whole
from engine.macro import measured
from engine.macro.coefficients import Coefficients
from engine.macro.estimate import Estimate, Sums, batches, estimate
from engine.meso import forest_fire
from engine.meso.distribution import Batches, Distribution, PowerLaw
from engine.meso.measured import ByDensity
from engine.micro import layout
from engine.micro.tally import Tally
from engine.rule import Rule
from engine.storage.array_list import ArrayList
from engine.storage.tables import plain

# In units of the rule's slowest time, which is about five relaxation times of the density.
_INDEPENDENT_BATCH = 20
_LONG_ENOUGH = 10
_ENOUGH_AVALANCHES = 30
_DRIFT_SIGMAS = 6
_BATCHES_TO_SEE_A_DRIFT = 32


class Largest(NamedTuple):
    size: int | None
    step: int | None


def _exponent(law: PowerLaw | None) -> dict[str, Any] | None:
    return law and {"value": law.exponent, "error": law.error, "range": [law.low, law.high]}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The statistics of a run at one step, over the steps after its burn-in. `Simulation.snapshot` makes these.

    Attributes
    ----------
    size, seed, rule, burn_in, step, occupied
        Those of the simulation at that step.
    avalanches : int
        Their number since the burn-in.
    rho : Estimate
        The density ρ, the share of cells that are occupied, averaged over all steps.
    clusters_per_cell : Estimate
        n = Σ n_k, eq. (1).
    mean_cluster, mean_avalanche : Estimate
        <i> = ρ/n of eq. (35) and <w>, in cells. The particle that sets an avalanche off is not counted.
    second_moment, temperature : Estimate
        m₂ = Σ k² n_k, and <T> = Σ n_i (i − <i>)² of eq. (50).
    n_k : numpy.ndarray
        Clusters of size k per cell, from k = 1 to the largest seen below 16,384.
    clusters, empty_clusters, avalanche_sizes : Distribution
        n_k, n⁰_k and the share w_k of avalanches, up to k = N, with arrays `k`, `counts`, `density` and `error`.
    largest_avalanche : Largest
        Its `size`, and the `step` at which that size first came. None for what is not known.
    recent : Events
        The last 16,384 avalanches, with arrays `step`, `rho` (just after each) and `size`.
    warnings : tuple of str
        Why the statistics cannot be trusted yet. Empty once the run has settled.

    Examples
    --------
    >>> from engine import Simulation
    >>> simulation = Simulation(size=500, seed=1)
    >>> simulation.advance(10**8)
    >>> simulation.snapshot().n_k[:3].round(3)
    array([0.123, 0.042, 0.016])
    """

    size: int
    seed: int
    rule: Rule
    burn_in: int
    tally: Tally = field(repr=False)

    @property
    def step(self) -> int:
        return int(self.tally.counters[layout.STEP])

    @property
    def occupied(self) -> int:
        return int(self.tally.counters[layout.OCCUPIED])

    @property
    def avalanches(self) -> int:
        return int(self.tally.flow[:, layout.AVALANCHES].sum())

    @cached_property
    def rho(self) -> Estimate:
        """The density, averaged over all steps."""
        return self.estimate(self._density)

    @cached_property
    def clusters_per_cell(self) -> Estimate:
        """n, eq. (1)."""
        return self.estimate(lambda s: s.clusters / s.cells)

    @cached_property
    def mean_cluster(self) -> Estimate:
        """<i>, eq. (35)."""
        return self.estimate(lambda s: s.mass / s.clusters)

    @cached_property
    def mean_avalanche(self) -> Estimate:
        """<w>, of the avalanches that happened. The particle that triggers one is not counted."""
        return self.estimate(lambda s: s.lost / s.avalanches)

    @cached_property
    def second_moment(self) -> Estimate:
        """m₂ = Σ k² n_k."""
        return self.estimate(lambda s: s.squares / s.cells)

    @cached_property
    def temperature(self) -> Estimate:
        """<T> = Σ n_i (i − <i>)², eq. (50)."""
        return self.estimate(lambda s: (s.squares - s.mass**2 / s.clusters) / s.cells)

    @property
    def n_k(self) -> Floats:
        """Clusters of size k per cell, from k = 1 to the largest seen below 16,384."""
        return self.clusters.by_value

    def small_clusters(self, k: int) -> Estimate:
        """n_k with an error that allows for correlation, for k up to 8."""
        k = whole("k", k, 1, layout.SMALL_SIZES)
        return self.estimate(lambda s: s.small[k - 1] / s.cells)

    @cached_property
    def clusters(self) -> Distribution:
        """n_k, counted on the lattice."""
        return self._sizes(layout.OCCUPIED_CLUSTERS, self.tally.clusters[1], self.tally.census[:, layout.CELLS])

    @cached_property
    def empty_clusters(self) -> Distribution:
        """n⁰_k, counted on the lattice."""
        return self._sizes(layout.EMPTY_CLUSTERS, self.tally.clusters[0], self.tally.census[:, layout.CELLS])

    @cached_property
    def avalanche_sizes(self) -> Distribution:
        """w_k, the share of avalanches that have size k."""
        return self._sizes(layout.AVALANCHE_SIZES, self.tally.avalanches, self.tally.flow[:, layout.AVALANCHES])

    @cached_property
    def recent(self) -> measured.Events:
        """ρ(i) and w(i) for the last 16,384 avalanches, burn-in included."""
        return measured.recent_events(self.tally, self.size)

    @property
    def largest_avalanche(self) -> Largest:
        size, step = (int(self.tally.largest[entry]) for entry in (layout.LARGEST_SIZE, layout.LARGEST_STEP))
        if step:
            return Largest(size, step)
        # Without its step, it is from a checkpoint of version 1, and known only as well as its histogram's slot.
        return Largest(size if 0 < size < 1 << layout.EXACT_BITS else None, None)

    def ito(self, bins: int = layout.ROWS) -> Coefficients:
        """Measure the Ito coefficients, with Δρ = a/N + (√b/N)·ξ from one avalanche to the next.

        Parameters
        ----------
        bins : int
            At most so many bins of density. Those with under 50 jumps are left out.

        Returns
        -------
        Coefficients
            Arrays `x` (the density), `count`, `a` in cells, `b` in cells², `a_error` and `b_error`. a and b are
            the first two raw moments of the change in occupied cells, eqs. (42) and (43).

        Examples
        --------
        >>> from engine import Simulation
        >>> simulation = Simulation(size=500, seed=1)
        >>> simulation.advance(10**7)
        >>> np.sign(simulation.snapshot().ito(bins=2).a)  # The drift pulls ρ back.
        array([ 1., -1.])
        """
        return measured.coefficients(self.tally, self.size, whole("bins", bins, 1, MAX_SIZE))

    def by_density(self, bins: int = layout.ROWS) -> ByDensity:
        """Measure the clusters as functions of the ring's density, as in Figs. 5 and 6.

        Parameters
        ----------
        bins : int
            At most so many bins of density.

        Returns
        -------
        ByDensity
            Arrays `rho`, `n`, `mean_cluster` and `mean_avalanche`, and `n_k` with a column for each k up to 8.

        Examples
        --------
        >>> from engine import Simulation
        >>> simulation = Simulation(size=500, seed=1)
        >>> simulation.advance(10**7)
        >>> simulation.snapshot().by_density(bins=3).n_k.shape
        (3, 8)
        """
        return ByDensity.of(self.tally, self.size, whole("bins", bins, 1, MAX_SIZE))

    def power_law(self, sizes: Distribution) -> PowerLaw | None:
        """The exponent of `clusters` or `avalanche_sizes`, under a rule whose clusters are long."""
        span = forest_fire.fitted_range(self.rule, self.size)
        return sizes.power_law(*span) if span else None

    def estimate(self, quantity: Callable[[Sums], Floats]) -> Estimate:
        return estimate(self._batches, quantity, self._batches_correlated)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Why the statistics cannot be trusted yet. Empty once the run has settled."""
        steps, needed = self.step - self.burn_in, _LONG_ENOUGH * self.rule.slowest_time(self.size)
        if steps <= 0:
            return (f"the run has not settled: statistics start after the burn-in, at step {self.burn_in:,}",)
        if self._is_drifting():
            return ("the run has not settled: the density still drifts, so use a longer burn-in",)
        if steps < needed or self.avalanches < _ENOUGH_AVALANCHES or np.isnan(self.rho.error):
            return (
                f"the run may not have settled: {steps:,} steps and {self.avalanches:,} avalanches after "
                "the burn-in are too few for sound error bars",
            )
        return ()

    def summary(self) -> dict[str, Any]:
        """The results under the keys of `domino-tui run --json`."""
        ito, rule = self.ito(), self.rule
        estimates = ("rho", "clusters_per_cell", "mean_cluster", "mean_avalanche", "temperature")
        results = {
            "size": self.size,
            "seed": self.seed,
            **rule.summary(),
            "steps": self.step,
            "burn_in": self.burn_in,
            "avalanches": self.avalanches,
            **{name: getattr(self, name)._asdict() for name in estimates},
            "largest_avalanche": self.largest_avalanche._asdict(),
            "settled": not self.warnings,
            "warnings": list(self.warnings),
            "n_k": ArrayList.of(self.n_k),
            "empty_n_k": ArrayList.of(self.empty_clusters.by_value),
            "w_k": ArrayList.of(self.avalanche_sizes.by_value),
            "n_k_exponent": _exponent(self.power_law(self.clusters)),
            "w_k_exponent": _exponent(self.power_law(self.avalanche_sizes)),
            "ito": {
                "rho": ArrayList.of(ito.x),
                **{name: ArrayList.of(getattr(ito, name)) for name in ("count", "a", "a_error", "b", "b_error")},
            },
        }
        return plain(results)

    def _density(self, sums: Sums) -> Floats:
        return sums.occupied / sums.steps / self.size

    def _sizes(self, histogram: int, counts: Any, totals: Any) -> Distribution:
        """`totals` has what the counts are a share of, for each batch."""
        finished = int(self.tally.counters[layout.BATCH])
        now = self.tally.coarse_sizes()[histogram]
        so_far = np.vstack([np.zeros_like(now), self.tally.size_totals[:finished, histogram], now])
        is_known = so_far[:, 0] != layout.UNKNOWN
        used = is_known[:-1] & is_known[1:] & (self.tally.flow[: finished + 1, layout.STEPS] > 0)
        by_batch = Batches(
            np.diff(so_far, axis=0)[used].astype(float),
            totals[: finished + 1][used].astype(float),
            self._batches_correlated,
        )
        return Distribution.of_slots(counts, layout.EXACT_BITS, float(totals.sum()), self.size, by_batch)

    @cached_property
    def _batches(self) -> Floats:
        return batches(self.tally)

    @cached_property
    def _batches_correlated(self) -> bool:
        steps = int(self.tally.counters[layout.BATCH_TICKS]) * layout.tick_steps(self.size)
        return steps < _INDEPENDENT_BATCH * self.rule.slowest_time(self.size)

    def _is_drifting(self) -> bool:
        """Whether the first eighth of the run lies far from the second half, by the latter's scatter."""
        count = len(self._batches)
        if count < _BATCHES_TO_SEE_A_DRIFT:
            return False
        early, late = self._batches[: count // 8], self._batches[count // 2 :]
        settled = estimate(late, self._density, self._batches_correlated)
        difference = estimate(early, self._density).value - settled.value
        return abs(difference) > _DRIFT_SIGMAS * settled.error * (1 + len(late) / len(early)) ** 0.5
