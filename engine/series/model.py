"""From a series to its equation, with what that leaves unexplained."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.macro.coefficients import Coefficients
from engine.macro.estimate import Estimate
from engine.series import diagnostics, estimation, filtering
from engine.series.binning import MIN_PAIRS
from engine.series.cleaning import quantum
from engine.series.equation import Equation, Units, centre_of
from engine.series.estimation import Solution
from engine.series.filtering import Filtered, Record
from engine.series.forms import AVERAGING, NOISE, Polynomials

# The form is chosen, and a spline fitted, on so many samples spread over the record. The rest takes the second number.
_SAMPLES_FOR_THE_FORM, MOST_SAMPLES = 100_000, 10**6
FEWEST_PAIRS = 30
# Below this correlation between neighbours, a series shows too little of its path.
_LEAST_CORRELATION = 0.1
# Rounding is like independent noise once the mean square step is over half a level squared.
_MOVED_ON = 0.55
# Through noise the filter is exact only for a linear a and a constant b. On a double well it is off by this share
# of each parameter, times the noise's share of the mean square step.
_FILTER_BIAS = 0.015
_MOST_SUBSTEPS = 48


class NoEquation(Exception):
    """Why a series has none."""


@dataclass(frozen=True, eq=False)
class Model:
    """An equation, fitted to the first MOST_SAMPLES of `whole`: every `stride`th value of a series."""

    equation: Equation
    whole: Record
    times: Floats  # Of those first values.
    stride: int
    left_out: tuple[float, ...] = ()  # The sizes of the jumps that were, in standard deviations of a step.

    @classmethod
    def of(cls, values: Floats, times: Floats | float, lag: int, period: float | None, quick: bool = False) -> "Model":
        """`times` may be one even step. A `quick` model is a polynomial, and keeps its jumps."""
        stride = lag * _stride_past_rounding(values[::lag])
        record, units = _record_of(values, times, stride)
        head = values[::stride][:MOST_SAMPLES]
        clock: Floats = (
            times[::stride][:MOST_SAMPLES]
            if isinstance(times, np.ndarray)
            else np.arange(len(head), dtype=float) * units.step
        )
        span = float(np.nanmin(head)), float(np.nanmax(head))
        if period:  # Past the seam there are only the ends of pairs.
            low = float(head[:-1][~record.restarts[1 : len(head)]].min())
            span = low, min(low + period, span[1])

        def fitted(whole: Record, with_splines: bool) -> "Model":
            solution, misfit = _solve(whole.part(slice(MOST_SAMPLES)), with_splines)
            equation = Equation(centre_of(head), span, units, solution, whole.quantiles[1:-1], misfit, period)
            return cls(equation, whole, clock, stride)

        model = fitted(record, with_splines=not quick)
        is_apart = np.zeros(1, bool) if quick else diagnostics.standing_apart(model.jump_sizes, model.jump_limit)
        if not is_apart.any():
            return model
        restarts = record.restarts.copy()
        restarts[: len(is_apart)] |= is_apart
        steps = np.diff(head, prepend=np.nan)
        sizes = steps[is_apart] / np.nanstd(steps[~is_apart])
        return replace(fitted(replace(record, restarts=restarts), with_splines=True), left_out=tuple(sizes.tolist()))

    @cached_property
    def record(self) -> Record:
        return self.whole.part(slice(MOST_SAMPLES))

    @cached_property
    def filtered(self) -> Filtered:
        return self.filter(self.record)

    def filtered_in_pieces(self) -> Iterator[Filtered]:
        """The whole record, which may be too long to hold filtered."""
        yield self.filtered
        for start in range(MOST_SAMPLES, len(self.whole.values), MOST_SAMPLES):
            if (piece := self.whole.part(slice(start, start + MOST_SAMPLES))).pairs:
                yield self.filter(piece)

    def filter(self, record: Record) -> Filtered:
        return filtering.filtered(record, self.equation.solution.form, self.equation.solution.parameters)

    @property
    def step(self) -> float:
        return self.equation.units.step

    @property
    def averaging(self) -> float:
        """The share of each step that a value is the mean of."""
        return float(self.equation.solution.parameters[AVERAGING])

    @cached_property
    def noise(self) -> Estimate:
        """Its standard deviation. Where none is found, the error is the size that could have gone unseen."""
        solution, scale = self.equation.solution, self.equation.units.scale
        if variance := solution.parameters[NOISE]:
            return Estimate(
                scale * math.sqrt(variance), scale * math.sqrt(solution.covariance[NOISE, NOISE] / variance) / 2
            )
        # Noise of variance v makes successive steps correlate by −v over their mean square.
        return Estimate(0.0, scale * math.sqrt(self.record.mean_square_step / math.sqrt(self.record.pairs)))

    @cached_property
    def relaxations(self) -> float:
        """The length of the record over 2·var(x)/<b>, which is the relaxation time if a is linear."""
        states, solution = self.filtered.states, self.equation.solution
        b = solution.form.curves(states[np.isfinite(states)][:: len(states) // 20_000 + 1], solution.parameters)[1]
        variance = max(np.nanvar(self.record.values) - solution.parameters[NOISE], 1e-9)
        return float(self.record.pairs * b.mean() / (2 * variance))

    @cached_property
    def surrogate(self) -> Floats:
        """A long path of the equation, sampled and measured as the data were. Its seed is fixed."""
        samples, parts = int(np.clip(40 * len(self.times), 50_000, 200_000)), 4 if self.averaging > 0.5 else 1
        process, step = self.equation.process, self.step / parts
        substeps = int(np.clip(3 * step / process.longest_step(), 2, _MOST_SUBSTEPS // parts))
        path = process.integrate(self.equation.likeliest, samples * parts, step, seed=0, substeps=substeps)
        noise = np.random.default_rng(1).normal(0, self.noise.value, samples)
        return self.equation.wrapped(path.reshape(samples, parts).mean(axis=1) + noise)

    def through_the_bins(self, edges: Floats) -> Coefficients:
        """a and b, plus what they leave unexplained in each bin (partial residuals: Larsen and McCleary, 1972).

        Unlike the raw moments, these scatter about the equation's curves if it is right.
        """
        mean, scale, step = self.equation.units
        binned = diagnostics.binned_errors(self.record.values, self.filtered, (edges[1:] - mean) / scale)
        count, x, _, shift, shift_error, ratio, ratio_error = np.array(binned)[:, binned.pairs >= MIN_PAIRS]
        (a, b), speed = self.equation(mean + scale * x), scale / step
        return Coefficients(
            mean + scale * x, count.astype(np.int64), a + speed * shift, speed * shift_error, b * ratio, b * ratio_error
        )

    @cached_property
    def jump_sizes(self) -> Floats:
        return diagnostics.local_sizes(self.filtered.innovations)

    @cached_property
    def jump_limit(self) -> float:
        """At a coarse step a diffusion's own steps are far from Gaussian, so the measure is the equation's path."""
        (mean, scale, _), path = self.equation.units, self.surrogate
        restarts = np.abs(np.diff(path, prepend=path[0])) > (self.equation.period or math.inf) / 2
        simulated = self.filter(Record((path - mean) / scale, np.ones(1), restarts)).innovations
        return diagnostics.largest_expected(diagnostics.local_sizes(simulated), self.record.pairs)


def pair_ends(values: Floats, stride: int) -> np.ndarray:
    """For every `stride`th value, whether it ends a pair with no missing value in or between them."""
    missing = np.cumsum(~np.isfinite(values), dtype=np.int32)[::stride]
    return np.append(False, (np.diff(missing) == 0) & np.isfinite(values[::stride][:-1]))


def _record_of(values: Floats, times: Floats | float, stride: int) -> tuple[Record, Units]:
    is_pair, values, steps = pair_ends(values, stride), values[::stride], np.ones(1)
    if isinstance(times, np.ndarray):
        steps = np.diff(times[::stride], prepend=np.nan)
        is_pair &= steps > 0
    (ends,) = np.nonzero(is_pair[:MOST_SAMPLES])
    if len(ends) < FEWEST_PAIRS:
        raise NoEquation("too few values have a neighbour")
    before, after, head = values[ends - 1], values[ends], values[:MOST_SAMPLES]
    if not min(before.std(), after.std(), (after - before).std()) > 1e-5 * np.nanstd(head):
        raise NoEquation("the series has too little randomness")
    if not np.corrcoef(before - before.mean(), after - after.mean())[0, 1] > max(
        _LEAST_CORRELATION, 2.5 / len(ends) ** 0.5
    ):
        raise NoEquation("successive values are nearly independent, so the sampling is too slow for one")
    step = float(steps[ends].mean()) if isinstance(times, np.ndarray) else times * stride
    if len(steps) > 1:
        steps = np.where(is_pair, steps / step, 1.0)
    units = Units(float(np.nanmean(head)), float(np.nanstd(head)), step)
    return Record((values - units.mean) / units.scale, steps if np.ptp(steps) > 1e-3 else np.ones(1), ~is_pair), units


def _solve(record: Record, with_splines: bool) -> tuple[Solution, tuple[str, ...]]:
    """The solution that stands, and which of a and b it misses the bins in."""

    def on_all(found: Solution) -> tuple[Solution, tuple[str, ...]]:
        if sample is not record and isinstance(found.form, Polynomials):  # A spline takes several times as long.
            found = estimation.maximise(record, found.form, found.parameters, found.instrument)
        if not (math.isfinite(found.cost) and np.isfinite(found.covariance).all()):
            raise NoEquation("the series has too little randomness")
        bias = _FILTER_BIAS * 2 * found.parameters[NOISE] / record.mean_square_step * found.parameters
        if isinstance(found.form, Polynomials) and found.form.degrees != (1, 0):
            found = replace(found, covariance=found.covariance + np.outer(bias, bias))
        return found, diagnostics.misfit(record.values, filtering.filtered(record, found.form, found.parameters))

    sample = record.thinned(_SAMPLES_FOR_THE_FORM)
    first, dispersion = estimation.best_polynomials(sample)
    smooth = estimation.splines(sample, first) if with_splines else None
    if not (smooth and math.isfinite(smooth.cost)):
        return on_all(first)
    if estimation.is_better(smooth, first, dispersion):
        return on_all(smooth)
    polynomial, misfit = on_all(first)
    return on_all(smooth) if misfit else (polynomial, misfit)


def _stride_past_rounding(values: Floats) -> int:
    """The least at which values have usually moved on to another level, as far as pairs remain."""
    unit, some, stride = quantum(values), values[:MOST_SAMPLES], 1
    while unit and (ends := np.flatnonzero(pair_ends(some, stride)) * stride).size:
        longer = stride + 1 + stride // 4
        if (
            np.mean((some[ends] - some[ends - stride]) ** 2) > _MOVED_ON * unit**2
            or pair_ends(some, longer).sum() < 400
        ):
            break
        stride = longer
    return stride
