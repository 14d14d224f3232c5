"""The statistics of a run at one step, which are worked out from its tally when they are first asked for."""

import reprlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.checks import MAX_SIZE, checked_int
from engine.errors import InputError
from engine.macro import measured
from engine.macro.coefficients import Coefficients
from engine.macro.estimate import Estimate, Sums, batch_table, estimate
from engine.macro.forecast import MIN_EVENTS, Forecast, forecast
from engine.meso import forest_fire
from engine.meso.distribution import BatchCounts, Distribution, PowerLaw
from engine.meso.measured import ByDensity
from engine.micro import layout
from engine.micro.tally import Tally
from engine.rule import Rule
from engine.storage.array_list import ArrayList
from engine.storage.tables import plain

# The rule's slowest time is about five relaxation times of the density.
# Batches that are at least this many slowest times long count as independent.
_INDEPENDENT_BATCH_SLOWEST_TIMES = 20
# A settled run has at least this many slowest times, and this many avalanches, after its burn-in.
_MIN_SLOWEST_TIMES = 10
_MIN_AVALANCHES = 30

# The density still drifts if its early and late means differ by more than this many standard errors.
_DRIFT_SIGMAS = 6
_MIN_BATCHES_TO_SEE_A_DRIFT = 32

# Unless a size is asked for, the forecast is for the largest avalanches that have at least this many waits.
_ENOUGH_WAITS = 200


class Largest(NamedTuple):
    """The size of the largest avalanche, and the step at which that size first occurred. Either is None if unknown."""

    size: int | None
    step: int | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The statistics of a run at one step, taken over the steps since its burn-in.

    `Simulation.snapshot` returns one. Equation numbers refer to the paper, arXiv:1012.5902.

    Attributes
    ----------
    size, seed, rule, burn_in, step, occupied
        The values that the simulation had when the snapshot was taken.
    avalanches : int
        The number of avalanches since the burn-in.
    rho : Estimate
        The density ρ, which is the share of cells that are occupied, averaged over all steps.
    clusters_per_cell : Estimate
        The number of clusters per cell, n = Σ n_k, eq. (1).
    mean_cluster : Estimate
        The mean size of a cluster in cells, <i> = ρ/n, eq. (35).
    mean_avalanche : Estimate
        The mean size of an avalanche in cells, <w>. The particle that triggers an avalanche is not counted.
    second_moment : Estimate
        The second moment of the cluster distribution, m₂ = Σ k² n_k.
    temperature : Estimate
        The paper's analogue of temperature, <T> = Σ n_i (i − <i>)², eq. (50).
    n_k : numpy.ndarray
        The clusters of size k per cell, from k = 1 up to the largest size seen, but no further than 16,383.
    clusters, empty_clusters, avalanche_sizes : Distribution
        The full distributions, up to k = N: n_k of the clusters, n⁰_k of the empty clusters, and the share w_k of
        avalanches that have size k. Each has the arrays `k`, `counts`, `density` and `error`.
    largest_avalanche : Largest
        The `size` of the largest avalanche, and the `step` at which that size first occurred. Either is None if it
        is not known.
    recent : Events
        The last 16,384 avalanches, with the arrays `step`, `size` and `rho`, the density just after each.
    forecast_sizes : tuple of int
        The sizes for which `forecast` can be asked: 16, 32, 64, …, up to N.
    warnings : tuple of str
        The reasons why the statistics cannot be trusted yet. It is empty once the run has settled.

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
        """The number of steps taken, including the burn-in."""
        return int(self.tally.counters[layout.STEP])

    @property
    def occupied(self) -> int:
        """The number of occupied cells at this step."""
        return int(self.tally.counters[layout.OCCUPIED])

    @property
    def avalanches(self) -> int:
        """The number of avalanches since the burn-in."""
        return int(self.tally.flow[:, layout.AVALANCHES].sum())

    @cached_property
    def rho(self) -> Estimate:
        """The density ρ, averaged over all steps since the burn-in."""
        return self.estimate(self._mean_density)

    @cached_property
    def clusters_per_cell(self) -> Estimate:
        """The number of clusters per cell, n = Σ n_k, eq. (1)."""
        return self.estimate(lambda sums: sums.clusters / sums.cells)

    @cached_property
    def mean_cluster(self) -> Estimate:
        """The mean size of a cluster, <i> = ρ/n, eq. (35)."""
        return self.estimate(lambda sums: sums.mass / sums.clusters)

    @cached_property
    def mean_avalanche(self) -> Estimate:
        """The mean size <w> of the avalanches that happened. The particle that triggers one is not counted."""
        return self.estimate(lambda sums: sums.toppled / sums.avalanches)

    @cached_property
    def second_moment(self) -> Estimate:
        """The second moment of the cluster distribution, m₂ = Σ k² n_k."""
        return self.estimate(lambda sums: sums.squares / sums.cells)

    @cached_property
    def temperature(self) -> Estimate:
        """The paper's analogue of temperature, <T> = Σ n_i (i − <i>)² = m₂ − ρ²/n, eq. (50)."""
        return self.estimate(lambda sums: (sums.squares - sums.mass**2 / sums.clusters) / sums.cells)

    @property
    def n_k(self) -> Floats:
        """The clusters of size k per cell, from k = 1 up to the largest size seen, but no further than 16,383."""
        return self.clusters.by_value

    def small_clusters(self, k: int) -> Estimate:
        """Return n_k with an error that allows for correlation, for a size k from 1 to 8."""
        k = checked_int("k", k, 1, layout.SMALL_SIZES)
        return self.estimate(lambda sums: sums.small_clusters[k - 1] / sums.cells)

    @cached_property
    def clusters(self) -> Distribution:
        """The distribution n_k of the clusters, as counted on the lattice."""
        return self._cluster_distribution(layout.OCCUPIED_CLUSTERS)

    @cached_property
    def empty_clusters(self) -> Distribution:
        """The distribution n⁰_k of the empty clusters, as counted on the lattice."""
        return self._cluster_distribution(layout.EMPTY_CLUSTERS)

    @cached_property
    def avalanche_sizes(self) -> Distribution:
        """The distribution w_k of the avalanches: the share of them that have size k."""
        avalanches_by_batch = self.tally.flow[:, layout.AVALANCHES]
        return self._distribution(layout.AVALANCHE_SIZES, self.tally.avalanches, avalanches_by_batch)

    @cached_property
    def recent(self) -> measured.Events:
        """The last 16,384 avalanches, including any in the burn-in. These are the paper's series ρ(i) and w(i)."""
        return measured.recent_events(self.tally, self.size)

    @property
    def largest_avalanche(self) -> Largest:
        """The size of the largest avalanche since the burn-in, and the step at which that size first occurred."""
        size = int(self.tally.largest[layout.LARGEST_SIZE])
        step = int(self.tally.largest[layout.LARGEST_STEP])
        if step != 0:
            return Largest(size, step)
        # A size without a step is from a checkpoint of version 1. It was read from the histogram, so it is exact only
        # if its slot there holds a single size.
        is_exact = 0 < size < 1 << layout.EXACT_BITS
        return Largest(size if is_exact else None, step=None)

    def ito(self, bins: int = layout.ROWS) -> Coefficients:
        """Measure the Ito coefficients a and b, for which Δρ = a/N + (√b/N)·ξ from one avalanche to the next.

        Parameters
        ----------
        bins : int
            The maximum number of bins of density. Bins with fewer than 50 jumps are left out.

        Returns
        -------
        Coefficients
            It has the arrays `x` (the density), `count`, `a`, `a_error`, `b` and `b_error`. a and b are the first
            two raw moments of the change in occupied cells, eqs. (42) and (43), in cells and cells².

        Examples
        --------
        >>> from engine import Simulation
        >>> simulation = Simulation(size=500, seed=1)
        >>> simulation.advance(10**7)
        >>> np.sign(simulation.snapshot().ito(bins=2).a)  # The drift pulls ρ back.
        array([ 1., -1.])
        """
        bins = checked_int("bins", bins, 1, MAX_SIZE)
        return measured.coefficients(self.tally, self.size, bins)

    def by_density(self, bins: int = layout.ROWS) -> ByDensity:
        """Measure the clusters as functions of the ring's density, as in Figs. 5 and 6 of the paper.

        Parameters
        ----------
        bins : int
            The maximum number of bins of density.

        Returns
        -------
        ByDensity
            It has the arrays `rho`, `n`, `mean_cluster` and `mean_avalanche`, with an entry for each bin, and `n_k`,
            with a row for each bin and a column for each k up to 8.

        Examples
        --------
        >>> from engine import Simulation
        >>> simulation = Simulation(size=500, seed=1)
        >>> simulation.advance(10**7)
        >>> simulation.snapshot().by_density(bins=3).n_k.shape
        (3, 8)
        """
        bins = checked_int("bins", bins, 1, MAX_SIZE)
        return ByDensity.of(self.tally, self.size, bins)

    @property
    def forecast_sizes(self) -> tuple[int, ...]:
        """The sizes for which there is a forecast: 16, 32, 64, …, or one smaller power of two on a smaller ring."""
        return layout.large_sizes(self.size)

    def forecast(self, size: int | None = None) -> Forecast:
        """Measure how well the large avalanches can be foreseen, by the time since the last one and by the density.

        Parameters
        ----------
        size : int, optional
            An avalanche of at least this many cells counts as large. It must be one of `forecast_sizes`. The default
            is the largest that has had 200 waits, or else the smallest.

        Returns
        -------
        Forecast
            It has `size`, `events`, `mean_wait`, and the best alarms `by_time` and `by_density`, which are None with
            fewer than 30 events. Each alarm has `threshold`, `on_alarm`, `missed`, `loss` and `has_skill`, and the
            whole curve of Molchan's error diagram in `thresholds`, `on_alarm_curve` and `missed_curve`.

        Examples
        --------
        >>> from engine import Rule, Simulation
        >>> simulation = Simulation(size=16, seed=1, rule=Rule(mu=0.03))
        >>> simulation.advance(10**7)
        >>> alarm = simulation.snapshot().forecast(16).by_density
        >>> alarm.threshold, round(alarm.loss, 1), alarm.has_skill
        (1.0, 0.3, True)
        """
        level = self._level_of(size)
        if level not in self._forecasts:
            self._forecasts[level] = forecast(self.tally, self.size, level, self._avalanches_by_batch)
        return self._forecasts[level]

    def power_law(self, sizes: Distribution) -> PowerLaw | None:
        """Fit a power law to `sizes`, which is `clusters` or `avalanche_sizes`.

        Returns None if the rule does not make long clusters, or while there are too few data.
        """
        fitted_range = forest_fire.fitted_range(self.rule, self.size)
        if fitted_range is None:
            return None
        low, high = fitted_range
        return sizes.power_law(low, high)

    def estimate(self, quantity: Callable[[Sums], Floats]) -> Estimate:
        """Return any function of the run's totals, with an error that allows for correlation."""
        return estimate(self._batches, quantity, self._batches_are_correlated)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The reasons why the statistics cannot be trusted yet. It is empty once the run has settled."""
        measured_steps = self.step - self.burn_in
        if measured_steps <= 0:
            return (f"the run has not settled: statistics start after the burn-in, at step {self.burn_in:,}",)
        if self._is_drifting():
            return ("the run has not settled: the density still drifts, so use a longer burn-in",)

        has_too_few_steps = measured_steps < _MIN_SLOWEST_TIMES * self.rule.slowest_time(self.size)
        has_too_few_avalanches = self.avalanches < _MIN_AVALANCHES
        has_no_error = np.isnan(self.rho.error)
        if has_too_few_steps or has_too_few_avalanches or has_no_error:
            return (
                f"the run may not have settled: {measured_steps:,} steps and {self.avalanches:,} avalanches after "
                "the burn-in are too few for reliable error bars",
            )
        return ()

    def summary(self) -> dict[str, Any]:
        """Return the results as a dictionary, with the keys of `domino-tui run --json`."""
        forecasts = [self.forecast(size) for size in self.forecast_sizes]
        results = {
            "size": self.size,
            "seed": self.seed,
            **self.rule.summary(),
            "steps": self.step,
            "burn_in": self.burn_in,
            "avalanches": self.avalanches,
            "rho": self.rho._asdict(),
            "clusters_per_cell": self.clusters_per_cell._asdict(),
            "mean_cluster": self.mean_cluster._asdict(),
            "mean_avalanche": self.mean_avalanche._asdict(),
            "temperature": self.temperature._asdict(),
            "largest_avalanche": self.largest_avalanche._asdict(),
            "settled": not self.warnings,
            "warnings": list(self.warnings),
            "n_k": ArrayList.of(self.n_k),
            "empty_n_k": ArrayList.of(self.empty_clusters.by_value),
            "w_k": ArrayList.of(self.avalanche_sizes.by_value),
            "n_k_exponent": _exponent_summary(self.power_law(self.clusters)),
            "w_k_exponent": _exponent_summary(self.power_law(self.avalanche_sizes)),
            "ito": _ito_summary(self.ito()),
            "forecast": [found.summary() for found in forecasts if found.events >= MIN_EVENTS],
        }
        return plain(results)

    def _level_of(self, size: int | None) -> int:
        """Return the tally's level for this size of large avalanche, or the default level if the size is None."""
        if size is None:
            levels_with_enough = int(np.count_nonzero(self.tally.waits.sum(axis=1) >= _ENOUGH_WAITS))
            return max(0, levels_with_enough - 1)
        with suppress(InputError, ValueError):
            return self.forecast_sizes.index(checked_int("size", size, 1, MAX_SIZE))
        sizes = ", ".join(map(str, self.forecast_sizes))
        raise InputError(f"size must be one that is tallied on this ring ({sizes}), not {reprlib.repr(size)}")

    @cached_property
    def _forecasts(self) -> dict[int, Forecast]:
        """The forecasts that have been worked out so far, by their level."""
        return {}

    @cached_property
    def _avalanches_by_batch(self) -> BatchCounts:
        """The avalanches of each batch by their size, with the batch's steps as its total."""
        return self._batch_counts(layout.AVALANCHE_SIZES, self.tally.flow[:, layout.STEPS])

    def _mean_density(self, sums: Sums) -> Floats:
        return sums.occupied / sums.steps / self.size

    def _cluster_distribution(self, histogram: int) -> Distribution:
        """Return the distribution per cell of `layout.OCCUPIED_CLUSTERS` or `layout.EMPTY_CLUSTERS`."""
        cells_by_batch = self.tally.census[:, layout.CELLS]
        return self._distribution(histogram, self.tally.clusters[histogram], cells_by_batch)

    def _distribution(self, histogram: int, counts: Ints, totals_by_batch: Floats | Ints) -> Distribution:
        """Return one of the tally's three histograms of sizes, with its counts divided by the sum of the totals."""
        batch_counts = self._batch_counts(histogram, totals_by_batch)
        return Distribution.of_slots(counts, layout.EXACT_BITS, float(totals_by_batch.sum()), self.size, batch_counts)

    def _batch_counts(self, histogram: int, totals_by_batch: Floats | Ints) -> BatchCounts:
        """Return the counts that each batch added to a histogram, from the running totals that the tally keeps.

        Batches without steps are left out, and so are those whose counts a checkpoint of version 1 did not store.
        """
        finished_batches = int(self.tally.counters[layout.BATCH])
        batch_count = finished_batches + 1  # The last one is still being filled.
        counts_now = self.tally.coarse_sizes()[histogram]
        counts_at_batch_ends = self.tally.size_totals[:finished_batches, histogram]
        running_counts = np.vstack([np.zeros_like(counts_now), counts_at_batch_ends, counts_now])

        is_known = running_counts[:, 0] != layout.UNKNOWN
        has_steps = self.tally.flow[:batch_count, layout.STEPS] > 0
        is_usable = is_known[:-1] & is_known[1:] & has_steps
        return BatchCounts(
            counts=np.diff(running_counts, axis=0)[is_usable].astype(float),
            totals=totals_by_batch[:batch_count][is_usable].astype(float),
            correlated=self._batches_are_correlated,
        )

    @cached_property
    def _batches(self) -> Floats:
        return batch_table(self.tally)

    @cached_property
    def _batches_are_correlated(self) -> bool:
        steps_per_batch = int(self.tally.counters[layout.BATCH_TICKS]) * layout.tick_steps(self.size)
        return steps_per_batch < _INDEPENDENT_BATCH_SLOWEST_TIMES * self.rule.slowest_time(self.size)

    def _is_drifting(self) -> bool:
        """Return whether the mean density of the run's first eighth differs significantly from that of its second half.

        The error of the difference comes from the second half alone. It is scaled up for the shorter early part, as the
        variance of a mean is inversely proportional to its number of batches.
        """
        batch_count = len(self._batches)
        if batch_count < _MIN_BATCHES_TO_SEE_A_DRIFT:
            return False
        early_batches = self._batches[: batch_count // 8]
        late_batches = self._batches[batch_count // 2 :]
        early = estimate(early_batches, self._mean_density)
        late = estimate(late_batches, self._mean_density, self._batches_are_correlated)
        error_scale = (1 + len(late_batches) / len(early_batches)) ** 0.5
        return abs(early.value - late.value) > _DRIFT_SIGMAS * late.error * error_scale


def _exponent_summary(law: PowerLaw | None) -> dict[str, Any] | None:
    if law is None:
        return None
    return {"value": law.exponent, "error": law.error, "range": [law.low, law.high]}


def _ito_summary(ito: Coefficients) -> dict[str, Any]:
    return {
        "rho": ArrayList.of(ito.x),
        "count": ArrayList.of(ito.count),
        "a": ArrayList.of(ito.a),
        "a_error": ArrayList.of(ito.a_error),
        "b": ArrayList.of(ito.b),
        "b_error": ArrayList.of(ito.b_error),
    }
