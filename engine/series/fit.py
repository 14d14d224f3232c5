"""The Ito equation dx = a(x) dt + √b(x) dW of a measured series, by the histogram method."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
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
from engine.series import binning, cleaning, conclusion, verdicts
from engine.series.binning import MIN_PAIRS
from engine.series.diagnostics import OmittedVariables
from engine.series.equation import Equation
from engine.series.fixed_points import FixedPoint, with_counted_escapes
from engine.series.markov import MarkovTest, markov_test
from engine.series.model import FEWEST_PAIRS, MOST_SAMPLES, Model, NoEquation
from engine.series.remedies import Remedies, across_the_seam, logarithm, on_a_circle, slow_part
from engine.series.resemblance import Resemblance, compare
from engine.series.verdicts import Verdict
from engine.series.windows import Window, windows_of
from engine.storage.array_list import ArrayList
from engine.storage.tables import plain
from engine.text import counted

MIN_SAMPLES = 50
MAX_BINS, MAX_WINDOWS, MOST_ROUNDS = 1000, 200, 4
CONVENTION = "dx = a dt + √b dW, so a = <Δx>/dt and b = <Δx²>/dt, with no factor 1/2"

# Below this correlation from one sample to the next, a series shows too little of its path to correct.
_LEAST_MEMORY = 0.05
_SLOPE_ERROR = 0.015
# The verdicts which fail if the system itself changes.
_CHANGES = ("trend", "cycle", "steady")
_WINDOWS_FOR_STEADY, _QUICK_SAMPLES = 5, 10_000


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
    conclusion : str
        What can be said, and how far, in a sentence.
    advice : list of str
        The flags of `domino-tui fit` to add next; empty if there is nothing more to try.
    fixed_points : list of FixedPoint
        Those that the data show. Each has `x`, `stable`, `relaxation_time` and `escape_time`, with their errors.
    windows : list of Window
        If they were asked for. Each has `start`, `end`, and the estimates `level`, `rate` and `b`.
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
    measured: Floats  # The values before the remedies.
    window_count: int = 0
    calendar: tuple[float, ...] = ()  # The day and the year in the unit of time, if the clock is a calendar.

    @cached_property
    def flaws(self) -> cleaning.Flaws:
        """As they were measured: a stuck value is no longer one once a trend is taken off."""
        return cleaning.find_flaws(self.paired if self.remedies.wrap else self.measured)

    @cached_property
    def _cleaned(self) -> Floats:
        """The paired values without their flaws."""
        return self.flaws.set_aside(self.paired)

    @cached_property
    def _outcome(self) -> tuple[Model | None, str]:
        """The model, or else why there is none."""
        if self._wrap.passed is False:
            return None, "x seems to be an angle"
        try:
            return self._model_of(slice(None), self.lag, quick=False), ""
        except NoEquation as error:
            return None, str(error)

    def _model_of(self, part: slice, lag: int, quick: bool) -> Model:
        times = self.dt if self.times is None else self.times[part]
        with np.errstate(all="ignore"):
            return Model.of(self._cleaned[part], times, lag, self.remedies.wrap, quick)

    @property
    def model(self) -> Model | None:
        return self._outcome[0]

    @property
    def no_equation(self) -> str:
        return self._outcome[1]

    @property
    def equation(self) -> Equation | None:
        return self.model.equation if self.model else None

    @property
    def noise(self) -> Estimate:
        return self.model.noise if self.model else Estimate(math.nan, math.nan)

    @property
    def fixed_points(self) -> list[FixedPoint]:
        return self._claims[0]

    @cached_property
    def _claims(self) -> tuple[list[FixedPoint], str]:
        """The fixed points that the data show, and why there are none."""
        if (model := self.model) is None:
            return [], self.no_equation
        if model.equation.misfit:
            return [], f"no equation was found that matches the binned {' and '.join(model.equation.misfit)}"
        if reason := not model.equation.period and verdicts.why_no_return(model, self.remedies):
            return [], reason
        points = self._candidates
        change = next((self.findings[name] for name in _CHANGES if self.findings[name].passed is False), None)
        if change and len(points) > 1:  # A system that changes seems to have wells and edges that it never had.
            wells = [point for point in points if point.stable]
            return (wells if len(wells) == 1 else []), f"{change.text}, which can pass for several states"
        return points, "the drift has no sure change of sign"

    @cached_property
    def _candidates(self) -> list[FixedPoint]:
        model = self.model
        assert model
        (mean, scale, _), states = model.equation.units, np.append(model.filtered.states[1:], np.nan)
        values = mean + scale * np.where(np.isfinite(states), states, model.record.values)
        return with_counted_escapes(model.equation.fixed_points(), values, model.times)

    @cached_property
    def _wrap(self) -> Verdict:
        head = self.values[_stretch(self.values)]
        return verdicts.wrap(np.where(np.isfinite(head), head, np.nan), self.remedies.wrap)

    @cached_property
    def verdicts(self) -> list[Verdict]:
        flags = {name: "; use " + " ".join(words) for name, words in self._remedies_left.items()}
        return [each._replace(text=each.text + flags.get(name, "")) for name, each in self.findings.items()]

    @cached_property
    def _remedies_left(self) -> dict[str, list[str]]:
        return conclusion.remedies_left(self.findings, self.remedies, self.lag)

    @cached_property
    def findings(self) -> dict[str, Verdict]:
        """The verdicts by name, without the flags that would mend them."""
        values, model = self._cleaned[_stretch(self._cleaned)], self.model
        found = [self._wrap, verdicts.rounding(values, self.lag, model)]
        if model:
            degree = min(model.equation.solution.form.a.stop - 1, 5)
            tests = OmittedVariables(model.filtered, model.times, degree)
            trend, cycle = verdicts.trend(model, tests), verdicts.cycle(model, tests, self.calendar)
            # A trend or a cycle also looks like memory, and no lag is sought while it can still be removed.
            is_explained = (trend.remedy and not self.remedies.detrend) or (cycle.remedy and not self.remedies.cycle)
            found += [
                trend,
                cycle,
                verdicts.jumps(model),
                verdicts.noise(model, values),
                verdicts.markov(model, values, self.lag, None if is_explained else self._quick_model),
                verdicts.length(model, self._candidates, self.remedies),
                verdicts.simulated(self.resemblance, len(model.record.steps) == 1),
                verdicts.steady(model, lambda: self._in_windows(_WINDOWS_FOR_STEADY, MOST_SAMPLES // 5)),
            ]
        named = {verdict.name: verdict for verdict in found}
        return {name: named.get(name) or verdicts.untested(name, "there is no equation") for name in verdicts.NAMES}

    def _quick_model(self, lag: int) -> Model | None:
        try:
            return self._model_of(_stretch(self._cleaned, _QUICK_SAMPLES * lag), lag, quick=True)
        except NoEquation:
            return None

    @cached_property
    def windows(self) -> list[Window]:
        return self._in_windows(self.window_count, 2 * MOST_SAMPLES)

    def _in_windows(self, count: int, samples: int) -> list[Window]:
        elapsed = None
        if self.times is not None and count:  # Tracks are laid end to end.
            known = np.isfinite(self.times)
            clock = np.append(0, np.cumsum(np.maximum(np.diff(self.times[known]), 0)))
            elapsed = np.interp(np.arange(len(known)), np.flatnonzero(known), clock)
        with np.errstate(all="ignore"):
            return windows_of(self.model, elapsed, count, samples) if self.model and count else []

    @cached_property
    def conclusion(self) -> str:
        return conclusion.conclusion(*self._claims, self.findings)

    @cached_property
    def advice(self) -> list[str]:
        """No flag is advised twice, and none once MOST_ROUNDS are in force."""
        if self.rounds >= MOST_ROUNDS:
            return []
        is_linear = self._wrap.passed and not (self.remedies.log or self.remedies.wrap)
        if is_linear and conclusion.is_log_normal(self.measured, self.flaws.spikes):
            return ["--log"]
        needs_windows = self.findings["steady"].passed is False and not self.window_count
        return next(iter(self._remedies_left.values()), ["--windows", str(self.usual_windows)] if needs_windows else [])

    @property
    def rounds(self) -> int:
        """How many of the flags that can be advised are in force."""
        return sum(map(bool, (*astuple(self.remedies), self.lag > 1, self.window_count)))

    @property
    def usual_windows(self) -> int:
        most = len(self.values) // (self.lag * FEWEST_PAIRS)
        return max(1, min(_WINDOWS_FOR_STEADY, most))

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
        data = self.values if self.remedies.wrap else self._cleaned
        data = data[_stretch(data)]
        if self.model:
            return compare(data[:: self.model.stride], self.model.surrogate, self.edges, self.model.step)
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
            notes.append(f"{counted(left, 'pair')} fell in bins with fewer than {MIN_PAIRS}, which are left out.")
        if len(self.values) > self.lag * MOST_SAMPLES + 1000:
            notes.append(
                f"The equation rests on the first {MOST_SAMPLES:,} samples; the bins and `steady` rest on all."
            )
        return (*(self.flaws.in_words() if self._wrap.passed else ()), *notes)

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
            "conclusion": self.conclusion,
            "advice": self.advice,
            "set_aside": self.flaws.summary(),
            "windows": [window.summary() for window in self.windows],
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
    return slice(first, first + most)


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
    windows: int | None = None,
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
    windows : int, optional
        Also give the level, the rate of return and b in so many equal parts of the record.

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
    measured, windows = series, 0 if windows is None else whole("windows", windows, 1, MAX_WINDOWS)
    if windows * lag * FEWEST_PAIRS > len(series):
        most = len(series) // (lag * FEWEST_PAIRS)
        raise InputError(f"a window needs {FEWEST_PAIRS} pairs, so this series has room for {counted(most, 'window')}")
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
        found = f"{counted(pairs, 'pair')} of values, {counted(lag, 'step')} apart with none missing between"
        raise NoPairs(f"only {found}: too few to fit")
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
    return Fit(series, dt, lag, edges, sums, pairs, raw, intervals, paired, clock, remedies, removed, measured, windows)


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
        raise InputError(
            f"the series is too short: it has {counted(len(valid), 'valid value')}, and a fit needs {MIN_SAMPLES}"
        )
    raise InputError(f"the series is constant: every value is {valid[0]:g}")
