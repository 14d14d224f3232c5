"""The Ito equation dx = a(x) dt + √b(x) dW of a measured series, by the histogram method."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.checks import real_numbers, whole, within
from engine.errors import InputError
from engine.macro.coefficients import Coefficients
from engine.macro.estimate import Estimate
from engine.macro.memory import autocorrelation
from engine.macro.process import ItoProcess
from engine.series import binning
from engine.series.binning import MIN_PAIRS
from engine.series.markov import MarkovTest, markov_test
from engine.storage.tables import plain

MIN_SAMPLES = 50
MAX_BINS = 1000
CONVENTION = "dx = a dt + √b dW, so a = <Δx>/dt and b = <Δx²>/dt, with no factor 1/2"

# Below this correlation from one sample to the next, a series shows too little of its path to correct.
_LEAST_MEMORY = 0.05
_SLOPE_ERROR = 0.015
_COMPARED = 10**6


class NoPairs(InputError):
    """Too few values have a neighbour."""


class Resemblance(NamedTuple):
    """A series simulated from the fit, beside the data. Pairs of arrays are (data, simulated)."""

    path: Floats
    x: Floats
    densities: tuple[Floats, Floats]
    lags: Floats
    autocorrelations: tuple[Floats, Floats]
    distance: float  # The largest difference between the two cumulative distributions.

    @property
    def autocorrelation_distance(self) -> float:
        return float(np.fmax.reduce(np.abs(np.subtract(*self.autocorrelations))))


@dataclass(frozen=True, eq=False)
class Fit:
    """The Ito equation of a series, and the tests of it. `fit_series` makes these.

    Attributes
    ----------
    raw : Coefficients
        Arrays `x`, `count`, `a`, `a_error`, `b` and `b_error`: in each bin a = <Δx>/dt and b = <Δx²>/dt.
    corrected : Coefficients
        The same for a vanishing time between samples.
    pairs : int
        The pairs of values that were used.
    markov : MarkovTest
        Its `p_value` is small if the series remembers more than its present value.
    pawula : Estimate
        <Δx⁴>/3<Δx²>², which is 1 for a diffusion and more with jumps.
    warnings : tuple of str

    Examples
    --------
    >>> walk = np.random.default_rng(1).normal(size=100_000).cumsum()
    >>> print(f"{fit_series(walk).pawula.value:.1f}")
    1.0
    """

    values: Floats
    dt: float
    lag: int
    edges: Floats
    sums: Floats
    pairs: int
    raw: Coefficients

    @cached_property
    def corrected(self) -> Coefficients:
        """a and b for a vanishing sampling interval; NaN where the series forgets too fast to tell.

        Near each x the process is taken as linear, with φ = 1 + d<Δx>/dx = e^(−θ·dt). Then <Δx> falls
        short of a·dt by the factor (1 − φ)/(θ·dt), and var(Δx) of b·dt by (1 − φ²)/(2θ·dt).
        """
        raw, interval = self.raw, self.dt * self.lag
        slope = self._slopes()
        phi = np.where(1 + slope > _LEAST_MEMORY, 1 + slope, np.nan)
        drift = np.where(np.abs(slope) > 1e-9, np.log(phi) / np.where(slope, slope, 1), 1)
        diffusion = drift * 2 / (1 + phi) / interval
        second, fourth = self._central_moments()
        width = self.sums[:, binning.UU] / raw.count - (self.sums[:, binning.U] / raw.count) ** 2
        b = np.maximum(second * raw.count / (raw.count - 1) - slope**2 * width, 0) * diffusion
        b_error = np.sqrt(np.maximum(fourth - second**2, 0) / raw.count) * diffusion
        return Coefficients(raw.x, raw.count, raw.a * drift, raw.a_error * drift, b, b_error)

    @cached_property
    def markov(self) -> MarkovTest:
        return markov_test(self.values, self.edges, self.lag)

    @cached_property
    def pawula(self) -> Estimate:
        """<Δx⁴>/3<Δx²>² about each bin's mean, averaged: 1 for a diffusion, and more with jumps."""
        second, fourth = self._central_moments()
        moving = second > 1e-12 * self.raw.b * self.dt * self.lag
        if not moving.any():
            return Estimate(math.nan, math.nan)
        count = self.raw.count[moving]
        ratios, weights = (
            fourth[moving] / (3 * second[moving] ** 2) * (count + 1) / (count - 1),
            count / count.sum(),
        )
        ratio = float(weights @ ratios)
        # No smaller than for Gaussian steps, whose kurtosis has a variance of 24/n.
        return Estimate(ratio, math.sqrt(max(weights**2 @ (ratios - ratio) ** 2, 24 / 9 / count.sum())))

    @cached_property
    def resemblance(self) -> Resemblance:
        """From the corrected a and b where they exist, and a fixed seed."""
        valid = np.isfinite(self.values)
        data = self.values[valid.argmax() :][:_COMPARED]
        known = np.sort(data[np.isfinite(data)])
        a, b = (
            np.where(np.isnan(self.corrected.a), getattr(self.raw, name), getattr(self.corrected, name))
            for name in "ab"
        )
        grid = np.linspace(self.values[valid].min(), self.values[valid].max(), 8192)
        process = ItoProcess(grid, np.interp(grid, self.raw.x, a), np.interp(grid, self.raw.x, b))
        path = process.integrate(
            float(np.median(known)), int(np.clip(len(data), 50_000, 200_000)), self.dt, seed=0, substeps=16
        )

        memory = autocorrelation(data, min(len(known) // 5, 20_000))
        lags = int(np.clip(2 * (np.argmax(memory < 0.2) or len(memory)), min(10, len(memory) - 1), len(memory) - 1))
        edges = np.append(self.edges, grid[-1])
        # Quantised data sit on the bins' lower edges, so the edges move down between the levels.
        half = float(np.diff(np.unique(known)).min(initial=grid[-1] - grid[0])) / 2
        edges = np.concatenate([[grid[0] - half], edges[1:-1] - half, [grid[-1] + half]])
        shares = [np.histogram(series, edges)[0] / len(series) for series in (known, path)]
        return Resemblance(
            path,
            x=(edges[1:] + edges[:-1]) / 2,
            densities=(shares[0] / np.diff(edges), shares[1] / np.diff(edges)),
            lags=np.arange(lags + 1, dtype=np.float64) * self.dt,
            autocorrelations=(memory[: lags + 1], autocorrelation(path, lags)),
            distance=float(np.abs(np.cumsum(shares[0] - shares[1])).max()),
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        notes = []
        if np.isnan(self.corrected.a).any():
            where = "everywhere" if np.isnan(self.corrected.a).all() else "in some bins"
            notes.append(
                f"Successive values are nearly independent {where}, so no corrected a and b exist there: "
                "the sampling is too slow."
            )
        if left := self.pairs - int(self.raw.count.sum()):
            notes.append(f"{left:,} pair(s) fell in bins with fewer than {MIN_PAIRS}, which are left out.")
        return tuple(notes)

    def summary(self) -> dict[str, Any]:
        """The results under the keys of `domino-tui fit --json`."""
        valid, like = self.values[np.isfinite(self.values)], self.resemblance
        names = ("a", "a_error", "b", "b_error")
        results = {
            "samples": len(valid),
            "mean": valid.mean(),
            "pairs": self.pairs,
            "dt": self.dt,
            "lag": self.lag,
            "convention": CONVENTION,
            **{name: getattr(self.raw, name) for name in ("x", "count", *names)},
            **{f"{name[0]}_corrected{name[1:]}": getattr(self.corrected, name) for name in names},
            "markov": self.markov._asdict(),
            "pawula": self.pawula._asdict(),
            "simulated": {
                "density_distance": like.distance,
                "autocorrelation_distance": like.autocorrelation_distance,
            },
            "warnings": list(self.warnings),
        }
        return plain(results)

    def _central_moments(self) -> tuple[Floats, Floats]:
        mean, m2, m3, m4 = self.sums[:, binning.D :].T / self.raw.count
        return np.maximum(m2 - mean**2, 0), m4 - 4 * mean * m3 + 6 * mean**2 * m2 - 3 * mean**4

    def _slopes(self) -> Floats:
        """d<Δx>/dx at each bin, from a line through as few neighbours as fix it well."""
        raw, interval = self.raw, self.dt * self.lag
        slopes = np.full(len(raw.x), np.nan)
        apart = np.subtract.outer(np.arange(len(raw.x)), np.arange(len(raw.x)))
        for reach in (np.inf, 16, 8, 4, 2, 1) if len(raw.x) > 1 else ():
            weights = raw.count * np.exp(-0.5 * (apart / reach) ** 2)
            offsets = raw.x - (weights @ raw.x / weights.sum(axis=1))[:, None]
            leverage = weights * offsets / (weights * offsets**2).sum(axis=1)[:, None]
            sound = np.sqrt(leverage**2 @ (raw.a_error * interval) ** 2) < _SLOPE_ERROR
            slopes = np.where(sound | np.isinf(reach), leverage @ (raw.a * interval), slopes)
        return slopes


def fit_series(values: ArrayLike, dt: float = 1.0, *, bins: int | None = None, lag: int = 1) -> Fit:
    """Reconstruct dx = a(x) dt + √b(x) dW from a series.

    Parameters
    ----------
    values : array_like
        The series, earliest first. NaN marks a missing value or a gap, and no pair spans one. The array is
        not copied, so leave it as it is while using the fit.
    dt : float
        The time between two values. a is in x, and b in x², per unit of this time.
    bins : int, optional
        At most so many bins of x. The default depends on the length, and is at most 50.
    lag : int
        The samples between the two values of a pair.

    Returns
    -------
    Fit

    Examples
    --------
    >>> walk = np.random.default_rng(1).normal(size=100_000).cumsum()
    >>> fit_series(walk, dt=0.5, bins=3).raw.b.round(1)
    array([2., 2., 2.])
    """
    series: Floats = np.ascontiguousarray(real_numbers("the series", values))
    if series.ndim != 1:
        raise InputError(f"the series must have one axis, not the shape {series.shape}")
    dt, lag = within("dt", dt, 1e-30, 1e30), whole("lag", lag, 1, 10**9)
    bins = None if bins is None else whole("bins", bins, 1, MAX_BINS)
    _check(series)
    edges = binning.choose_edges(series, bins)
    sums = binning.sum_increments(series, edges, lag)
    pairs, full = int(sums[:, binning.COUNT].sum()), sums[:, binning.COUNT] >= MIN_PAIRS
    if not full.any():
        raise NoPairs(
            f"only {pairs} pair(s) of values are {lag} step(s) apart with none missing between: too few to fit"
        )
    if not np.isfinite(sums).all():
        raise InputError(
            "the values are too large to fit: rescale them, or declare a code for missing ones with --missing"
        )
    if 0 < edges[-1] - edges[0] < 1e-70:
        raise InputError("the values are too small to fit: rescale them")
    sums = sums[full]
    count = sums[:, binning.COUNT].astype(np.int64)
    first, second, _, fourth = sums[:, binning.D :].T
    raw = Coefficients.from_sums(edges[full] + sums[:, binning.U] / count, count, first, second, fourth, dt * lag)
    return Fit(series, dt, lag, edges, sums, pairs, raw)


def _check(series: Floats) -> None:
    # The start of a sound series settles both questions, without a pass over all of it.
    for part in (series[:10_000], series):
        valid = part[np.isfinite(part)]
        if len(valid) >= MIN_SAMPLES and valid.min() < valid.max():
            return
    if len(valid) < MIN_SAMPLES:
        raise InputError(f"the series is too short: it has {len(valid)} valid value(s), and a fit needs {MIN_SAMPLES}")
    raise InputError(f"the series is constant: every value is {valid[0]:g}")
