"""The autocorrelation of a series, which shows how long it remembers its past."""

import numpy as np

from engine.arrays import Floats


def autocorrelation(values: Floats, lags: int) -> Floats:
    """Return the autocorrelation C(τ) = c(τ)/c(0) at the lags τ = 0, 1, …, `lags`.

    c(τ) is the mean of (x(t) − x̄)(x(t + τ) − x̄) over the pairs in which both values are finite. The result is NaN
    at a lag that has no such pair, and everywhere if the variance c(0) is zero.
    """
    is_valid = np.isfinite(values)
    pair_counts = np.rint(_lagged_products(is_valid.astype(float), lags))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = values[is_valid].sum() / is_valid.sum()
        centred = np.where(is_valid, values - mean, 0.0)
        covariance = np.where(pair_counts > 0, _lagged_products(centred, lags) / pair_counts, np.nan)
        return np.asarray(covariance / covariance[0])


def _lagged_products(series: Floats, lags: int) -> Floats:
    """Return Σ_t x(t)·x(t + τ) for τ = 0, 1, …, `lags`, by the Wiener–Khinchin theorem.

    scipy.signal.correlate gives the same, but importing it takes 0.4 s, during which the app's keys would wait.
    """
    padded_length = 1 << (len(series) + lags).bit_length()  # The padding keeps the series from wrapping around.
    power_spectrum = np.abs(np.fft.rfft(series, padded_length)) ** 2
    return np.fft.irfft(power_spectrum, padded_length)[: lags + 1]
