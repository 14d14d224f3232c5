"""The Ito equation dx = a(x) dt + √b(x) dW of a measured series, by the histogram method."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.checks import real_numbers, whole, within
from engine.errors import InputError
from engine.macro.coefficients import Coefficients
from engine.macro.estimate import Estimate
from engine.macro.process import ItoProcess
from engine.series import binning, verdicts
from engine.series.binning import MIN_PAIRS
from engine.series.equation import Equation, FixedPoint
from engine.series.markov import MarkovTest, markov_test
from engine.series.model import MOST_SAMPLES, Model, NoEquation
from engine.series.remedies import Remedies, across_the_seam, logarithm, on_a_circle, slow_part
from engine.series.resemblance import Resemblance, compare
from engine.series.verdicts import Verdict
from engine.storage.array_list import ArrayList
from engine.storage.tables import plain

MIN_SAMPLES = 50
MAX_BINS = 1000
CONVENTION = "dx = a dt + √b dW, so a = <Δx>/dt and b = <Δx²>/dt, with no factor 1/2"

# Below this correlation from one sample to the next, a series shows too little of its path to correct.
_LEAST_MEMORY = 0.05
_SLOPE_ERROR = 0.015


class NoPairs(InputError):
    """Too few values have a neighbour."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The Ito equation of a series, and the tests of it. `fit_series` makes these.

    Attributes
    ----------
    raw : Coefficients
        Arrays `x`, `count`, `a`, `a_error`, `b` and `b_error`: in each bin a = <Δx>/dt and b = <Δx²>/dt.
    corrected : Coefficients
        The same for a vanishing time between samples.
    equation : Equation or None
        It allows for the finite step and for measurement noise. `equation(x)` gives a and b, and
        `equation.path(samples, dt, seed)` a surrogate series. It has `text`, `centre`, and the coefficients `a`,
        `a_error`, `b` and `b_error` of the powers of x − centre. If it is None, `no_equation` says why.
    noise : Estimate
        The standard deviation of the measurement noise.
    fixed_points : list of FixedPoint
        Each has `x`, `stable`, `relaxation_time` and `escape_time`.
    verdicts : list of Verdict
        Each has `name`, `passed` and `text`.
    removed : numpy.ndarray or None
        What `detrend` and `cycle` took from each value.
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
    intervals: Floats | float  # The mean time between the values of a pair, in each bin.
    paired: Floats  # The values as they were paired, which on a circle go on past the seam; and
    times: Floats | None  # their times, unless they are even and have no gaps.
    remedies: Remedies
    removed: Floats | None

    @cached_property
    def _model(self) -> Model | str:
        return self._model_of(MOST_SAMPLES, self.lag)

    def _model_of(self, samples: int, lag: int) -> Model | str:
        """The model of the first so many samples, or why there is none."""
        stretch = _stretch(self.paired, samples)
        values = np.where(np.isfinite(self.paired[stretch]), self.paired[stretch], np.nan)
        times: Any = np.arange(len(values)) * self.dt if self.times is None else self.times[stretch]
        try:
            return Model.of(values, times, lag, self.remedies.wrap)
        except NoEquation as error:
            return str(error)

    @property
    def equation(self) -> Equation | None:
        return None if isinstance(self._model, str) else self._model.equation

    @property
    def no_equation(self) -> str:
        return self._model if isinstance(self._model, str) else ""

    @property
    def noise(self) -> Estimate:
        return Estimate(math.nan, math.nan) if isinstance(self._model, str) else self._model.noise

    @cached_property
    def fixed_points(self) -> list[FixedPoint]:
        return [] if isinstance(self._model, str) else self._model.fixed_points()

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """Causes come before their effects: a trend, for instance, also looks like memory."""
        values, model = self.values[_stretch(self.values)], self._model
        values = np.where(np.isfinite(values), values, np.nan)
        wrap = verdicts.wrap(values, self.remedies.wrap)
        rounding = verdicts.rounding(values, self.lag, self.equation is not None)
        if isinstance(model, str) or not wrap.passed:
            why = "there is no equation" if wrap.passed else "the angle comes first"
            found = {"wrap": wrap, "rounding": rounding}
            return [found.get(name, verdicts.untested(name, why)) for name in verdicts.NAMES]
        trend, cycle = verdicts.trend(model), verdicts.cycle(model)
        cause = " and the ".join(each.name for each in (trend, cycle) if each.passed is False)
        is_even = self.times is None or np.ptp(self.intervals) < 1e-6 * self.dt
        return [
            wrap,
            trend,
            cycle,
            verdicts.jumps(model, self.remedies == Remedies()),
            rounding,
            verdicts.noise(model),
            verdicts.markov(model, self.lag, self._is_free_of_memory, cause),
            verdicts.length(model, self.fixed_points),
            verdicts.simulated(self.resemblance, bool(is_even), cause),
        ]

    def _is_free_of_memory(self, lag: int) -> bool:
        """Whether the equation at this lag would pass, judged by a part of the record."""
        model = self._model_of(10_000 * lag, lag)
        if isinstance(model, str) or len(model.values) < 200:
            return False
        return bool(verdicts.markov(model, lag, lambda _: False).passed)

    @cached_property
    def corrected(self) -> Coefficients:
        """a and b for a vanishing sampling interval; NaN where the series forgets too fast to tell.

        Near each x the process is taken as linear, with φ = 1 + d<Δx>/dx = e^(−θ·dt). Then <Δx> falls
        short of a·dt by the factor (1 − φ)/(θ·dt), and var(Δx) of b·dt by (1 − φ²)/(2θ·dt).
        """
        raw, interval = self.raw, self.intervals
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
        return markov_test(self.paired, self.edges, self.lag)

    @cached_property
    def pawula(self) -> Estimate:
        """<Δx⁴>/3<Δx²>² about each bin's mean, averaged: 1 for a diffusion, and more with jumps."""
        second, fourth = self._central_moments()
        moving = second > 1e-12 * self.raw.b * self.intervals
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
        """From the equation, with its noise. Without one, from the binned a and b. The seed is fixed."""
        data = self.values[_stretch(self.values)]
        if not isinstance(self._model, str):
            return compare(data[:: self._model.stride], self._model.surrogate, self.edges, self._model.step)
        a, b = (np.where(np.isnan(self.corrected.a), getattr(self.raw, n), getattr(self.corrected, n)) for n in "ab")
        valid = self.values[np.isfinite(self.values)]
        grid = np.linspace(valid.min(), valid.max(), 8192)
        process = ItoProcess(grid, np.interp(grid, self.raw.x, a), np.interp(grid, self.raw.x, b))
        path = process.integrate(float(valid[0]), int(np.clip(len(data), 50_000, 200_000)), self.dt, 0, substeps=16)
        return compare(data, path, self.edges, self.dt)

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
        if len(self.values) > MOST_SAMPLES + 1000:
            notes.append(
                f"The equation and the verdicts rest on the first {MOST_SAMPLES:,} samples, and the bins on all."
            )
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
            **{name: ArrayList.of(getattr(self.raw, name)) for name in ("x", "count", *names)},
            **{f"{name[0]}_corrected{name[1:]}": ArrayList.of(getattr(self.corrected, name)) for name in names},
            "markov": self.markov._asdict(),
            "pawula": self.pawula._asdict(),
            "simulated": {
                "density_distance": like.distance,
                "autocorrelation_distance": like.autocorrelation_distance,
            },
            "equation": self.equation and self.equation.summary(),
            "noise": self.noise._asdict(),
            "fixed_points": [point._asdict() for point in self.fixed_points],
            "verdicts": [{"name": each.name, "passed": each.passed, "text": each.text} for each in self.verdicts],
            "remedies": asdict(self.remedies),
            "warnings": list(self.warnings),
        }
        return plain(results)

    def _central_moments(self) -> tuple[Floats, Floats]:
        mean, m2, m3, m4 = self.sums[:, binning.D :].T / self.raw.count
        return np.maximum(m2 - mean**2, 0), m4 - 4 * mean * m3 + 6 * mean**2 * m2 - 3 * mean**4

    def _slopes(self) -> Floats:
        """d<Δx>/dx at each bin, from a line through as few neighbours as fix it well."""
        raw, interval = self.raw, self.intervals
        slopes = np.full(len(raw.x), np.nan)
        apart = np.subtract.outer(np.arange(len(raw.x)), np.arange(len(raw.x)))
        for reach in (np.inf, 16, 8, 4, 2, 1) if len(raw.x) > 1 else ():
            weights = raw.count * np.exp(-0.5 * (apart / reach) ** 2)
            offsets = raw.x - (weights @ raw.x / weights.sum(axis=1))[:, None]
            leverage = weights * offsets / (weights * offsets**2).sum(axis=1)[:, None]
            sound = np.sqrt(leverage**2 @ (raw.a_error * interval) ** 2) < _SLOPE_ERROR
            slopes = np.where(sound | np.isinf(reach), leverage @ (raw.a * interval), slopes)
        return slopes


def _stretch(values: Floats, most: int = MOST_SAMPLES) -> slice:
    """The part of a long series that the equation and the verdicts rest on."""
    first = int(np.isfinite(values).argmax())
    return slice(first, first + min(most, MOST_SAMPLES))


def fit_series(
    values: ArrayLike,
    dt: float = 1.0,
    *,
    bins: int | None = None,
    lag: int = 1,
    times: ArrayLike | None = None,
    log: bool = False,
    detrend: str | float | None = None,
    cycle: float | Sequence[float] | None = None,
    wrap: float | None = None,
) -> Fit:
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
    times : array_like, optional
        The time of each value. Each pair then has its own step, and `dt` is their mean.
    log : bool
        Fit the natural logarithm of the values.
    detrend : "linear" or float, optional
        Remove a straight line, or a running mean over this much time.
    cycle : float or sequence of float, optional
        Remove a cycle of this period, with its first three harmonics.
    wrap : float, optional
        The values are angles on a circle of this length.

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
    remedies = Remedies.of(log, detrend, cycle, wrap)
    _check(series)
    clock: Any = None
    removed = None
    if times is not None:
        clock, dt = _clock(times, series)
        series = np.where(np.isfinite(clock), series, np.nan)
    if remedies != Remedies():
        series = np.where(np.isfinite(series), series, np.nan)
        clock = np.arange(len(series)) * dt if clock is None else clock
        series = logarithm(series) if remedies.log else series
        if remedies.detrend or remedies.cycle:
            removed = slow_part(series, clock, dt, remedies)
            series = series - removed
        series = on_a_circle(series, remedies.wrap) if remedies.wrap else series
    paired = series
    if remedies.wrap and clock is not None:
        paired, clock = across_the_seam(series, clock, remedies.wrap, min(lag, len(series)))
    edges = binning.choose_edges(series, bins)
    sums = binning.sum_increments(paired, edges, lag)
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
    intervals: Any = (
        dt * lag if times is None or clock is None else binning.mean_intervals(paired, clock, edges, lag)[full]
    )
    raw = Coefficients.from_sums(edges[full] + sums[:, binning.U] / count, count, first, second, fourth, intervals)
    return Fit(series, dt, lag, edges, sums, pairs, raw, intervals, paired, clock, remedies, removed)


def _clock(times: ArrayLike, series: Floats) -> tuple[Floats, float]:
    """The times, and their mean step."""
    clock = real_numbers("the times", times)
    if clock.shape != series.shape:
        raise InputError(f"there must be a time for each of the {len(series):,} values, not the shape {clock.shape}")
    steps = np.diff(clock)[np.isfinite(clock[1:] + clock[:-1] + series[1:] + series[:-1])]
    if not len(steps):
        raise NoPairs("no two values with a time follow each other")
    if steps.min() <= 0:
        raise InputError("the times must rise from each value to the next; put NaN between two tracks")
    return clock, float(f"{steps.mean():.10g}")


def _check(series: Floats) -> None:
    # The start of a sound series settles both questions, without a pass over all of it.
    for part in (series[:10_000], series):
        valid = part[np.isfinite(part)]
        if len(valid) >= MIN_SAMPLES and valid.min() < valid.max():
            return
    if len(valid) < MIN_SAMPLES:
        raise InputError(f"the series is too short: it has {len(valid)} valid value(s), and a fit needs {MIN_SAMPLES}")
    raise InputError(f"the series is constant: every value is {valid[0]:g}")
