"""The autocorrelation of a series that comes in separate stretches, with errors from the jackknife."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Floats
from engine.meso.batches import jackknife_error

# A stretch is cut into this many batches. Pooled stretches are regrouped into at most twice as many.
BATCHES = 32
# Batches count as independent if they are this many times as long as the longest lag.
_INDEPENDENT_BATCH_LAGS = 2


class Correlations(NamedTuple):
    """The autocorrelation at lags of 0, 1, 2, … values, and one standard error of each. NaN is an unknown value."""

    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class LagSums:
    """Sums over the pairs x(t), x(t + τ) of a series, as [batch of t, τ]. Those of separate stretches can be pooled.

    Each x is counted from `origin`, which keeps the digits of small fluctuations.
    """

    origin: float
    pairs: Floats  # The number of pairs.
    totals: Floats  # Σ (x(t) + x(t + τ))
    products: Floats  # Σ x(t)·x(t + τ)

    @classmethod
    def of(cls, series: Floats, lags: int, origin: float | None = None) -> Self:
        """Return the sums of one stretch, for τ from 0 to `lags`. The origin defaults to the stretch's mean."""
        if origin is None:
            origin = float(series.mean())
        x = series - origin
        batch_length = -(-len(x) // BATCHES)
        lag = np.arange(lags + 1)

        # A batch has the pairs from t = first up to, but not including, t = end.
        starts = np.arange(0, len(x), batch_length)[:, None]
        end = np.clip(len(x) - lag, starts, starts + batch_length)
        running_total = np.append(0, np.cumsum(np.pad(x, (0, lags))))
        earlier_totals = running_total[end] - running_total[starts]
        later_totals = running_total[end + lag] - running_total[starts + lag]
        return cls(
            origin,
            pairs=(end - starts).astype(float),
            totals=earlier_totals + later_totals,
            products=_products_by_batch(x, batch_length, lags),
        )

    @property
    def count(self) -> int:
        """The number of values in all the stretches."""
        return int(self.pairs[:, 0].sum())

    def with_stretch(self, series: Floats) -> Self:
        """Return these sums pooled with those of a later stretch, in batches of roughly equal length."""
        new = self.of(series, lags=self.pairs.shape[1] - 1, origin=self.origin)
        lengths = np.append(self.pairs[:, 0], new.pairs[:, 0])
        middles = np.cumsum(lengths) - lengths / 2
        group = (2 * BATCHES * middles / lengths.sum()).astype(int)
        _, group_starts = np.unique(group, return_index=True)

        def regrouped(earlier: Floats, later: Floats) -> Floats:
            return np.add.reduceat(np.vstack([earlier, later]), group_starts)

        return type(self)(
            self.origin,
            pairs=regrouped(self.pairs, new.pairs),
            totals=regrouped(self.totals, new.totals),
            products=regrouped(self.products, new.products),
        )

    def correlations(self, lags: int) -> Correlations:
        """Return C(τ) = c(τ)/c(0), where c(τ) is the mean of (x(t) − x̄)(x(t + τ) − x̄), with its errors.

        τ runs from 0 to `lags`, which should reach as far as the series remembers. Batches that are much longer than
        that count as independent.
        """
        pairs = _whole_and_without_each(self.pairs[:, : lags + 1])
        totals = _whole_and_without_each(self.totals[:, : lags + 1])
        products = _whole_and_without_each(self.products[:, : lags + 1])
        mean_batch_length = self.count / len(self.pairs)
        are_correlated = mean_batch_length < _INDEPENDENT_BATCH_LAGS * lags
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = totals[:, :1] / (2 * pairs[:, :1])
            covariance = (products - mean * totals) / pairs + mean**2
            correlation = covariance / covariance[:, :1]
            return Correlations(correlation[0], jackknife_error(correlation[1:], are_correlated))


def _whole_and_without_each(by_batch: Floats) -> Floats:
    """Return a row for the sum over all batches, and then a row for that sum without each batch in turn."""
    whole = by_batch.sum(axis=0)
    return np.vstack([whole, whole - by_batch])


def _products_by_batch(x: Floats, batch_length: int, lags: int) -> Floats:
    """Return Σ x(t)·x(t + τ) as [batch of t, τ], by correlating each batch with itself and what follows it."""
    padded = np.pad(x, (0, -len(x) % batch_length + lags))
    with_later_values = sliding_window_view(padded, batch_length + lags)[::batch_length]
    batches = with_later_values[:, :batch_length]
    fft_length = 1 << (batch_length + lags).bit_length()
    cross_spectrum = np.fft.rfft(batches, fft_length).conj() * np.fft.rfft(with_later_values, fft_length)
    return np.fft.irfft(cross_spectrum, fft_length)[:, : lags + 1]
