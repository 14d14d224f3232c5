"""Textbook tests on the innovations: what an equation could not predict of each value, in standard deviations.

If the equation is right they have mean 0 and variance 1, whatever x, the time and the past. Each test is set to
fail a right equation once in 500 times or less. docs/performance.md has the measured rates.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtrc

from engine.arrays import Floats
from engine.series.filtering import Filtered

LEVEL = 0.002
# Nyblom's statistic passes this once in 1,500 times, so one of three does once in 500.
NYBLOM_LIMIT = 1.25
MEMORY_LAGS = 8

# With many samples any equation surely misses. It matters from a quarter of the drift, or a sixth of the variance.
_DRIFT_TOLERANCE, _VARIANCE_TOLERANCE = 0.25, 0.15
_VOLATILITY_WINDOW = 200
_REGRESSION_ROWS = 100_000


class BinnedErrors(NamedTuple):
    """In each bin of the value before: the step's mean less the predicted one, and its variance over the predicted."""

    pairs: Floats
    x: Floats
    predicted: Floats  # The mean step.
    shift: Floats
    shift_error: Floats
    ratio: Floats
    ratio_error: Floats


def binned_errors(values: Floats, found: Filtered, inner_edges: Floats) -> BinnedErrors:
    """Like with like: the data's own steps against the equation's, over the same time and through the same noise."""
    (ends,) = np.nonzero(np.isfinite(found.innovations))
    before, errors = values[ends - 1], found.innovations[ends] * found.deviations[ends]
    which = np.unique(np.searchsorted(inner_edges, before, side="right"), return_inverse=True)[1]
    count = np.bincount(which).astype(float)

    def mean(of: Floats) -> Floats:
        return np.asarray(np.bincount(which, of) / count)

    squares, variance = found.innovations[ends] ** 2, np.maximum(mean(errors**2), mean(found.deviations[ends] ** 2))
    ratio_error = np.sqrt(np.maximum(mean(squares**2) - mean(squares) ** 2, squares.var()) / count)
    predicted = mean(values[ends] - before - errors)
    return BinnedErrors(
        count, mean(before), predicted, mean(errors), np.sqrt(variance / count), mean(squares), ratio_error
    )


def misfit(values: Floats, found: Filtered) -> tuple[str, ...]:
    """Which of a and b the bins contradict, surely and by enough to matter: a conditional moment test (Newey, 1985)."""
    known = values[np.isfinite(values)]
    bins = int(np.clip(np.isfinite(found.innovations).sum() // 150, 2, 20))
    binned = binned_errors(values, found, np.quantile(known[:: len(known) // 10**5 + 1], np.arange(1, bins) / bins))
    drift = math.sqrt(np.average(binned.predicted**2, weights=binned.pairs))
    tests = {
        "a": (binned.shift, binned.shift_error, _DRIFT_TOLERANCE * drift),
        "b": (binned.ratio - 1, binned.ratio_error + 1e-12, _VARIANCE_TOLERANCE),
    }
    return tuple(
        name
        for name, (excess, error, tolerance) in tests.items()
        if chdtrc(len(excess), np.sum((excess / error) ** 2)) < LEVEL / 2
        and np.average(excess**2 - error**2, weights=binned.pairs) > tolerance**2
    )


def nyblom(pieces: Iterable[Filtered], pairs: int) -> dict[str, float]:
    """Nyblom's (1989) statistic for a change of the level, of the rate of return, and of the noise.

    It is taken of the scores' sums in about 200 blocks, so that a short memory does not pass for a change.
    """
    sums = []
    for found in pieces:
        known = np.isfinite(found.innovations)
        innovations, states = found.innovations[known], found.states[known]
        terms = (np.ones(len(states)), states, innovations, innovations * states, innovations**2)
        sums.append([np.add.reduceat(term, np.arange(0, len(states), pairs // 200 + 1)) for term in terms])
    count, states, level, rate, noise = np.hstack(sums)

    def statistic(scores: Floats) -> float:
        scores = scores - count * scores.sum() / count.sum()
        return float(np.mean(np.cumsum(scores) ** 2) / (scores @ scores or 1))

    mean = states.sum() / count.sum()
    return {"level": statistic(level), "rate": statistic(rate - mean * level), "b": statistic(noise)}


def box_pierce(innovations: Floats) -> tuple[float, float]:
    """The p-value of no correlation with the last few, and the strongest one.

    Each correlation has its own variance, which allows for changing noise (Lobato, Nankervis and Savin, 2001).
    """
    known = np.nan_to_num(innovations)
    products = [known[back:] * known[:-back] for back in range(1, MEMORY_LAGS + 1)]
    p = chdtrc(MEMORY_LAGS, sum(each.sum() ** 2 / (each @ each or 1) for each in products))
    return float(p), float(max((each.sum() / max(np.count_nonzero(each), 1) for each in products), key=abs))


class OmittedVariables:
    """Whether functions of time explain the innovations, beyond what x and the last few innovations do.

    This is the Lagrange multiplier test for omitted variables, in Wooldridge's (1990) form for changing noise.
    """

    def __init__(self, found: Filtered, times: Floats, degree: int) -> None:
        (rows,) = np.nonzero(np.isfinite(found.innovations))
        rows = rows if len(rows) <= _REGRESSION_ROWS else np.random.default_rng(0).choice(rows, _REGRESSION_ROWS, False)
        innovations, lags = np.nan_to_num(found.innovations), range(1, min(MEMORY_LAGS, len(rows) // 30) + 1)
        earlier = [np.where(rows >= back, innovations[rows - back], 0) for back in lags]
        self.times = times[rows] - times[rows].min()
        self._known = np.linalg.qr(np.column_stack([np.vander(found.states[rows], degree + 1), *earlier]))[0]
        self._residuals = innovations[rows] - self._known @ (self._known.T @ innovations[rows])

    def chi_squared(self, *columns: Floats) -> Floats:
        """That of each column, beyond those before it."""
        added = np.column_stack(columns)
        added = np.linalg.qr(added - self._known @ (self._known.T @ added))[0]
        return np.asarray((self._residuals @ added) ** 2 / (self._residuals**2 @ added**2 + 1e-300))

    def of_a_trend(self) -> Floats:
        """Those of a straight line, and of a bend."""
        time = self.times / self.times.max() - 0.5
        return self.chi_squared(time, time**2)

    def of_a_cycle(self, period: float) -> float:
        """Half that of a sine and a cosine, beyond a trend: like a line of a periodogram, it is exponential."""
        time, phase = self.times / self.times.max() - 0.5, 2 * np.pi * self.times / period
        return float(self.chi_squared(time, time**2, np.sin(phase), np.cos(phase))[2:].sum() / 2)


def local_sizes(innovations: Floats) -> Floats:
    """Each one's size, in standard deviations of those about it, which jumps hardly swell (Lee and Mykland, 2008)."""
    known, sizes = np.isfinite(innovations), np.zeros(len(innovations))
    local = uniform_filter1d(np.abs(innovations[known]), _VOLATILITY_WINDOW) * math.sqrt(math.pi / 2)
    sizes[known] = np.abs(innovations[known]) / np.maximum(local, 1e-9)
    return sizes


def largest_expected(simulated: Floats, count: int) -> float:
    """The size that so many steps pass once in 500 records, by the simulated ones' tail (Pickands, 1975)."""
    share = 0.002
    threshold = np.quantile(simulated, 1 - share)
    return float(threshold + np.mean(simulated[simulated >= threshold] - threshold) * math.log(share * count / LEVEL))


def standing_apart(sizes: Floats, limit: float) -> np.ndarray:
    """Jumps half as large again as any other step. The top of a long tail is part of a and b, and must stay."""
    largest = -np.sort(-sizes)[: min(int(np.sum(sizes > limit)), max(3, len(sizes) // 100)) + 1]
    (gaps,) = np.nonzero(largest[:-1] > 1.5 * largest[1:])
    return np.asarray(sizes >= (largest[gaps[-1]] if len(gaps) else np.inf))
