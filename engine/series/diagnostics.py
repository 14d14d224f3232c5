"""Textbook tests of a fitted equation.

Most of them look at the innovations: what the equation could not predict of each value, in standard deviations. If the
equation is right, these have mean 0 and variance 1, whatever x, the time and the past. Each test of the innovations is
set to reject a right equation at most once in 500 times. docs/performance.md has the measured rates.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.arrays import Floats, thinned
from engine.macro.estimate import Estimate
from engine.series.filtering import Filtered

SIGNIFICANCE_LEVEL = 0.002

# Chance takes Nyblom's statistic past this once in 1,500 times, and so one of three statistics once in 500.
NYBLOM_LIMIT = 1.25
# That statistic is computed from the sums of the scores in about this many blocks.
_NYBLOM_BLOCKS = 200

# Memory is sought in this many of the earlier innovations.
_MEMORY_LAGS = 8

# With enough samples, any equation differs significantly from the data. That matters only if the difference is over
# these shares of the drift and of the variance.
_DRIFT_TOLERANCE = 0.25
_VARIANCE_TOLERANCE = 0.15
# The conditional moment test has a bin for every so many pairs, within these limits.
_PAIRS_PER_BIN = 150
_MIN_BINS = 2
_MAX_BINS = 20
# The edges of its bins are quantiles of at most this many values.
_MAX_SAMPLES_FOR_EDGES = 10**5

# The regression of the Lagrange multiplier test has at most this many rows, chosen at random.
_MAX_REGRESSION_ROWS = 100_000
# It includes one earlier innovation for every so many rows, up to _MEMORY_LAGS of them.
_ROWS_PER_LAG = 30

# 99 times in 100, a random walk seems to be fewer relaxation times long than this: about its mean, and about a line.
_RANDOM_WALK_LIMIT = 20.7
_DETRENDED_RANDOM_WALK_LIMIT = 29.5


class BinnedErrors(NamedTuple):
    """How the steps of the data differ from those of an equation, in each bin of the value that they start from."""

    pairs: Floats
    x: Floats  # The mean of the starting values.
    predicted_step: Floats  # The mean step that the equation predicts.
    shift: Floats  # The mean step of the data minus the predicted one.
    shift_error: Floats
    variance_ratio: Floats  # The variance of the data's steps over the predicted one.
    variance_ratio_error: Floats


def binned_errors(values: Floats, filtered: Filtered, inner_edges: Floats) -> BinnedErrors:
    """Compare the data's steps with the equation's, over the same time and through the same measurement noise.

    Bins that hold no pair are left out.
    """
    (ends,) = np.nonzero(np.isfinite(filtered.innovations))
    starting_values = values[ends - 1]
    _, bin_of_pair = np.unique(np.searchsorted(inner_edges, starting_values, side="right"), return_inverse=True)
    count = np.bincount(bin_of_pair).astype(float)

    def mean(quantity: Floats) -> Floats:
        return np.asarray(np.bincount(bin_of_pair, quantity) / count)

    errors = filtered.innovations[ends] * filtered.deviations[ends]
    squares = filtered.innovations[ends] ** 2
    # A bin's own scatter may be small by chance, so each variance has a floor.
    error_variance = np.maximum(mean(errors**2), mean(filtered.deviations[ends] ** 2))
    variance_of_squares = np.maximum(mean(squares**2) - mean(squares) ** 2, squares.var())
    return BinnedErrors(
        pairs=count,
        x=mean(starting_values),
        predicted_step=mean(values[ends] - starting_values - errors),
        shift=mean(errors),
        shift_error=np.sqrt(error_variance / count),
        variance_ratio=mean(squares),
        variance_ratio_error=np.sqrt(variance_of_squares / count),
    )


def conditional_moment_test(values: Floats, filtered: Filtered) -> tuple[str, ...]:
    """Return which of "a" and "b" the binned data contradict, significantly and by enough to matter (Newey, 1985)."""
    pairs = np.isfinite(filtered.innovations).sum()
    bins = int(np.clip(pairs // _PAIRS_PER_BIN, _MIN_BINS, _MAX_BINS))
    sample = thinned(values[np.isfinite(values)], _MAX_SAMPLES_FOR_EDGES)
    binned = binned_errors(values, filtered, np.quantile(sample, np.arange(1, bins) / bins))

    def contradicts(difference: Floats, error: Floats, tolerance: float) -> bool:
        p_value = chdtrc(len(difference), np.sum((difference / error) ** 2))
        is_significant = p_value < SIGNIFICANCE_LEVEL / 2  # The two tests share the level.
        mean_square_beyond_chance = np.average(difference**2 - error**2, weights=binned.pairs)
        return bool(is_significant and mean_square_beyond_chance > tolerance**2)

    contradicted = []
    typical_drift = math.sqrt(np.average(binned.predicted_step**2, weights=binned.pairs))
    if contradicts(binned.shift, binned.shift_error, _DRIFT_TOLERANCE * typical_drift):
        contradicted.append("a")
    if contradicts(binned.variance_ratio - 1, binned.variance_ratio_error + 1e-12, _VARIANCE_TOLERANCE):
        contradicted.append("b")
    return tuple(contradicted)


class NyblomStatistics(NamedTuple):
    """Nyblom's statistic for three quantities. One that is over NYBLOM_LIMIT shows a change with time."""

    level: float
    rate: float
    b: float


def nyblom_test(pieces: Iterable[Filtered], pairs: int) -> NyblomStatistics:
    """Test whether the level, the rate of return or b changes with time (Nyblom, 1989).

    With the innovation z, their scores are z, z·(x − mean) and z². Each score is summed in blocks, so that a short
    memory is not taken for a change. With these sums sᵢ taken about their mean, the statistic is

        mean over k of (s₁ + … + sₖ)² / Σ sᵢ².

    `pieces` are the successive parts of a record that has this many pairs in all.
    """
    block_length = pairs // _NYBLOM_BLOCKS + 1
    sums_of_pieces = []
    for piece in pieces:
        is_pair_end = np.isfinite(piece.innovations)
        z = piece.innovations[is_pair_end]
        x = piece.states[is_pair_end]
        block_starts = np.arange(0, len(x), block_length)
        terms = (np.ones(len(x)), x, z, z * x, z**2)
        sums_of_pieces.append([np.add.reduceat(term, block_starts) for term in terms])
    count, sum_x, sum_z, sum_zx, sum_zz = np.hstack(sums_of_pieces)

    def statistic(scores: Floats) -> float:
        centred = scores - count * scores.sum() / count.sum()
        return float(np.mean(np.cumsum(centred) ** 2) / _safe_sum_of_squares(centred))

    mean_x = sum_x.sum() / count.sum()
    return NyblomStatistics(level=statistic(sum_z), rate=statistic(sum_zx - mean_x * sum_z), b=statistic(sum_zz))


class BoxPierce(NamedTuple):
    """The outcome of `box_pierce_test`."""

    p_value: float  # It is small if the innovations are correlated.
    strongest_correlation: float  # The largest in size, with its sign.


def box_pierce_test(innovations: Floats) -> BoxPierce:
    """Test whether an innovation is correlated with the last few before it.

    For each lag k, with the products p = z(t)·z(t − k), the term (Σp)²/Σp² is χ² with one degree of freedom. So each
    correlation has its own variance, which allows for changing noise (Lobato, Nankervis and Savin, 2001).
    """
    z = np.nan_to_num(innovations)
    terms = []
    correlations = []
    for lag in range(1, _MEMORY_LAGS + 1):
        products = z[lag:] * z[:-lag]
        terms.append(products.sum() ** 2 / _safe_sum_of_squares(products))
        correlations.append(products.sum() / max(np.count_nonzero(products), 1))
    return BoxPierce(float(chdtrc(_MEMORY_LAGS, sum(terms))), float(max(correlations, key=abs)))


def _safe_sum_of_squares(terms: Floats) -> float:
    """Return the sum of the squares as a divisor: it is 1 if all the terms are zero."""
    return float(terms @ terms) or 1.0


class LagrangeMultiplierTest:
    """Tests whether functions of time explain the innovations, beyond what x and the last few innovations do.

    This is the test for omitted variables, in Wooldridge's (1990) form for changing noise. The innovations and a new
    variable are both regressed on the powers of x up to `degree` and on the earlier innovations. With what remains of
    them, r and v, the statistic (Σ r·v)²/Σ r²·v² is χ² with one degree of freedom.
    """

    def __init__(self, filtered: Filtered, times: Floats, degree: int) -> None:
        (rows,) = np.nonzero(np.isfinite(filtered.innovations))
        if len(rows) > _MAX_REGRESSION_ROWS:
            rows = np.random.default_rng(0).choice(rows, _MAX_REGRESSION_ROWS, replace=False)
        self._times = times[rows] - times[rows].min()
        self.duration = float(self._times.max())

        z = np.nan_to_num(filtered.innovations)
        lag_count = min(_MEMORY_LAGS, len(rows) // _ROWS_PER_LAG)
        earlier = [np.where(rows >= lag, z[rows - lag], 0) for lag in range(1, lag_count + 1)]
        powers_of_x = np.vander(filtered.states[rows], degree + 1)
        self._regressors = np.linalg.qr(np.column_stack([powers_of_x, *earlier])).Q
        self._residuals = self._remainder(z[rows])

    def of_trend(self) -> tuple[float, float]:
        """Return the χ² of a straight line in time, and that of a parabola beyond the line."""
        line, parabola = self._chi_squared(self._trend_variables())
        return line, parabola

    def of_cycle(self, period: float) -> float:
        """Return half the χ² of a sine and a cosine of this period, beyond a trend.

        By chance alone it has an exponential distribution of mean 1, as a line of a periodogram does.
        """
        phase = 2 * np.pi * self._times / period
        *_, sine, cosine = self._chi_squared([*self._trend_variables(), np.sin(phase), np.cos(phase)])
        return float((sine + cosine) / 2)

    def _trend_variables(self) -> list[Floats]:
        time = self._times / self.duration - 0.5
        return [time, time**2]

    def _chi_squared(self, variables: list[Floats]) -> Floats:
        """Return the χ² of each variable, beyond those that come before it."""
        orthogonal = np.linalg.qr(self._remainder(np.column_stack(variables))).Q
        return np.asarray((self._residuals @ orthogonal) ** 2 / (self._residuals**2 @ orthogonal**2 + 1e-300))

    def _remainder(self, variables: Floats) -> Floats:
        """Return what x and the earlier innovations leave unexplained of these variables."""
        return variables - self._regressors @ (self._regressors.T @ variables)


def dickey_fuller_test(relaxations: float, is_detrended: bool = False) -> bool:
    """Return whether a record that seems this many relaxation times long could be a random walk.

    The limits are those of Dickey and Fuller (1979) at the 1% level.
    """
    limit = _DETRENDED_RANDOM_WALK_LIMIT if is_detrended else _RANDOM_WALK_LIMIT
    return relaxations < limit


def cochran_q(estimates: list[Estimate]) -> float:
    """Return Cochran's Q, the χ² of some estimates about their weighted mean. Unknown estimates are left out."""
    values, errors = np.array(estimates).T
    is_known = np.isfinite(values + errors) & (errors > 0)
    if not is_known.any():
        return 0.0
    weights = errors[is_known] ** -2.0
    mean = np.average(values[is_known], weights=weights)
    return float(weights @ (values[is_known] - mean) ** 2)
