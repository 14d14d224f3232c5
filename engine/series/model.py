"""From a series to its equation: in the series' own units, and with jumps and rounding set aside."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import pdtrc

from engine.arrays import Floats
from engine.macro.estimate import Estimate
from engine.series import estimation, filtering
from engine.series.equation import Equation, FixedPoint
from engine.series.estimation import POWERS, Solution
from engine.series.filtering import NOISE, A, B, Record

MOST_SAMPLES = 10**6

_FEWEST_PAIRS, _MOST_SUBSTEPS = 30, 48
_RARE, _APART = 0.01, 1.5


class NoEquation(Exception):
    """Why a series has none."""


@dataclass(frozen=True, eq=False)
class Model:
    """An equation, with what it leaves unexplained in each of `values`, which are `stride` samples apart."""

    equation: Equation
    noise: Estimate
    values: Floats
    times: Floats
    step: float
    stride: int
    surprises: Floats
    origins: Floats
    surrogate: Floats  # A long path at the same step, with the noise.
    jumps: Floats  # The surprises that the surrogate's show to be too large, where there are surely too many.
    are_jumps_left_out: bool = False

    @classmethod
    def of(cls, values: Floats, times: Floats, lag: int, period: float | None) -> Self:
        """`times` may be uneven."""
        stride = lag * _stride_past_rounding(values[::lag])
        is_broken = np.diff(np.cumsum(np.isnan(values))[::stride], prepend=0) > 0
        values, times = values[::stride], times[::stride]
        try:
            with np.errstate(all="ignore"):
                first = cls._fitted(values, times, is_broken, stride, period)
                is_jump = _standing_apart(first.surprises, first.jumps)
                if not is_jump.any():
                    return first
                second = cls._fitted(values, times, is_broken | is_jump, stride, period)
        except (np.linalg.LinAlgError, ValueError, ZeroDivisionError, IndexError) as error:
            raise NoEquation("the series has too little randomness") from error
        sizes = np.diff(values, prepend=np.nan)[is_jump] / np.nanstd(np.diff(values, prepend=np.nan)[~is_jump])
        return replace(second, jumps=np.append(sizes, second.jumps), are_jumps_left_out=not len(second.jumps))

    @classmethod
    def _fitted(cls, values: Floats, times: Floats, restarts: np.ndarray, stride: int, period: float | None) -> Self:
        steps = np.diff(times, prepend=np.nan)
        is_pair = np.isfinite(np.diff(values, prepend=np.nan)) & ~restarts & (steps > 0)
        if is_pair.sum() < _FEWEST_PAIRS:
            raise NoEquation("too few values have a neighbour")
        step, centre, scale = float(steps[is_pair].mean()), _centre(values), float(np.nanstd(values))
        steps = np.where(is_pair, steps / step, 1.0)
        record = Record((values - centre) / scale, steps if np.ptp(steps) > 1e-3 else np.ones(1), ~is_pair)
        memory = np.corrcoef(values[is_pair], values[np.roll(is_pair, -1)])[0, 1]
        if not memory > max(0.05, 3 / math.sqrt(is_pair.sum())):
            raise NoEquation("successive values are nearly independent, so the sampling is too slow for one")
        if not np.diff(record.values, prepend=np.nan)[is_pair].var() > 1e-10:
            raise NoEquation("the series has too little randomness")

        found = estimation.solve(record, keep_constant=centre != 0)
        if not (np.isfinite(found.covariance).all() and math.isfinite(found.outcome.cost)):
            raise NoEquation("the series has too little randomness")
        span = (float(np.nanmin(values)), float(np.nanmax(values)))
        equation = replace(_in_units(found, centre, scale, step, span), misses=estimation.misses(record, found))
        if period:
            low = float(np.nanmin(values[np.roll(is_pair, -1)]))
            equation = replace(equation, period=period, span=(max(low, span[0]), min(low + period, span[1])))
        noise = _noise(found, scale)
        surrogate = _surrogate(equation, noise.value, step, int(np.clip(40 * len(values), 50_000, 300_000)))
        if not np.isfinite(surrogate).all():
            raise NoEquation("the series has too little randomness")
        like = Record((surrogate - centre) / scale, np.ones(1), np.zeros(len(surrogate), bool))
        if period:
            like.restarts[1:] = np.abs(np.diff(surrogate)) > period / 2
        jumps = _too_large(found.outcome.surprises, filtering.run(like, found.trial[None]).surprises)
        origins = found.outcome.origins * scale + centre
        return cls(equation, noise, values, times, step, stride, found.outcome.surprises, origins, surrogate, jumps)

    def fixed_points(self) -> list[FixedPoint]:
        """With the escapes in the data: a well is left when the series next reaches another well's bottom."""
        points = self.equation.fixed_points()
        wells = np.array([point.x for point in points if point.stable])
        if len(wells) < 2:
            return points
        smooth = np.where(np.isfinite(self.origins), self.origins, self.values)
        between = np.searchsorted(wells, smooth)
        is_pair = np.isfinite(np.diff(smooth)) & (np.diff(self.times) > 0)
        # The well last reached, from each crossing of a well's bottom on; unknown again after a gap.
        reached = np.where(np.diff(between) > 0, between[1:] - 1, between[1:])
        is_news = (np.diff(between) != 0) | ~is_pair
        latest = np.maximum.accumulate(np.where(is_news, np.arange(len(is_news)), 0))
        state = np.where(is_pair & is_news, reached, -1)[latest]
        for number, place in enumerate(i for i, point in enumerate(points) if point.stable):
            escapes = int(np.sum((state[:-1] == number) & (state[1:] != number) & (state[1:] >= 0)))
            time = float(np.diff(self.times)[state == number].sum())
            points[place] = points[place]._replace(escapes=escapes, counted_escape_time=time / (escapes or math.nan))
        return points


def _standing_apart(surprises: Floats, jumps: Floats) -> np.ndarray:
    """Rare jumps that are far larger than any other step. The top of a long tail is part of a and b, and must stay."""
    sizes = np.abs(np.nan_to_num(surprises))
    largest = -np.sort(-sizes)[: min(len(jumps), max(3, int(_RARE * len(sizes)))) + 1]
    (gaps,) = np.nonzero(largest[:-1] > _APART * largest[1:])
    return np.asarray(sizes >= (largest[gaps[-1]] if len(gaps) else np.inf))


def quantum(values: Floats) -> float:
    """The unit to which the values are rounded, or 0."""
    some = values[:50_000]
    levels = np.unique(some[np.isfinite(some)])
    if not 2 <= len(levels) < np.isfinite(some).sum() / 2:
        return 0.0
    gaps = np.diff(levels) / (unit := float(np.median(np.diff(levels))))
    return unit if np.mean(np.abs(gaps - np.rint(gaps)) < 0.1) > 0.9 else 0.0


def _stride_past_rounding(values: Floats) -> int:
    """Rounding is like independent noise only between values that have usually moved on to another level."""
    unit, some, stride = quantum(values), values[:50_000], 1
    while unit and len(values) > 400 * stride:
        squares = (some[stride:] - some[:-stride]) ** 2
        if not np.isfinite(squares).any() or np.nanmean(squares) > 0.55 * unit**2:
            break
        stride += 1 + stride // 4
    return stride


def _centre(values: Floats) -> float:
    """Zero if the data lie about it, and otherwise a round number near their mean."""
    mean, spread = float(np.nanmean(values)), float(np.nanstd(values))
    low, high = np.nanquantile(values[:: len(values) // 10**5 + 1], [0.01, 0.99])
    return 0.0 if low < 0 < high else round(mean, -math.floor(math.log10(spread)))


def _in_units(found: Solution, centre: float, scale: float, step: float, span: tuple[float, float]) -> Equation:
    to_a, to_b = scale ** (1.0 - POWERS[A]) / step, scale ** (2.0 - POWERS[B]) / step
    a, b = found.trial[A] * to_a, found.trial[B] * to_b
    a_count, b_count = max(len(np.trim_zeros(a, "b")), 4), max(len(np.trim_zeros(b, "b")), 3)
    covariance = (found.covariance[A, A] * np.outer(to_a, to_a))[:a_count, :a_count]
    b_error = np.sqrt(np.diag(found.covariance)[B]) * to_b
    return Equation(centre, a[:a_count], b[:b_count], covariance, b_error[:b_count], span)


def _noise(found: Solution, scale: float) -> Estimate:
    """Where none is found, the error is the size that could have gone unseen."""
    if not (variance := found.trial[NOISE]):
        return Estimate(0.0, scale * math.sqrt(found.noise_doubt))
    return Estimate(scale * math.sqrt(variance), scale * math.sqrt(found.covariance[NOISE, NOISE] / variance) / 2)


def _surrogate(equation: Equation, noise: float, step: float, samples: int) -> Floats:
    process = equation.process
    substeps = int(np.clip(3 * step / process.longest_step(), 2, _MOST_SUBSTEPS))
    path = process.integrate(equation.likeliest, samples, step, seed=0, substeps=substeps)
    return equation.wrapped(path + np.random.default_rng(1).normal(0, noise, samples))


def _too_large(surprises: Floats, simulated: Floats) -> Floats:
    """At a coarse step a diffusion's own steps are far from Gaussian, so the measure is the equation's path."""
    surprises, simulated = surprises[np.isfinite(surprises)], np.sort(np.abs(simulated[np.isfinite(simulated)]))
    if not (len(surprises) and len(simulated)):
        raise NoEquation("the series has too little randomness")
    # Jumps swell the variance, but hardly the mean size.
    sizes = np.abs(surprises) * simulated.mean() / np.abs(surprises).mean()
    is_beyond = sizes > max(1.5 * simulated[-1], 6)
    if is_beyond.any() and is_beyond.sum() >= (sizes > max(simulated[-1], 5)).sum() / 2:
        return surprises[sizes > max(simulated[-1], 5)]
    for share in (2e-4, 3e-3):
        is_large = sizes > simulated[-int(share * len(simulated))]
        if is_large.any() and pdtrc(is_large.sum() - 1, 2 * share * len(sizes)) < 1e-3:
            return surprises[is_large]
    return surprises[:0]
