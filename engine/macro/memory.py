"""How long a series remembers."""

import numpy as np

from engine.arrays import Floats


def autocorrelation(values: Floats, lags: int) -> Floats:
    """The autocorrelation at lags 0 to `lags`, over the pairs without a NaN. NaN where undefined."""
    valid = np.isfinite(values)
    pairs = np.rint(_lagged_products(valid.astype(float), lags))
    with np.errstate(divide="ignore", invalid="ignore"):
        centred = np.where(valid, values - values[valid].sum() / valid.sum(), 0.0)
        covariance = np.where(pairs > 0, _lagged_products(centred, lags) / pairs, np.nan)
        return np.asarray(covariance / covariance[0])


def _lagged_products(series: Floats, lags: int) -> Floats:
    """Σ x(t)·x(t + lag), by the Wiener–Khinchin theorem.

    scipy.signal.correlate gives the same, but importing it takes 0.4 s, during which the app's keys would wait.
    """
    length = 1 << (len(series) + lags).bit_length()  # The padding keeps the series from wrapping around.
    return np.fft.irfft(np.abs(np.fft.rfft(series, length)) ** 2, length)[: lags + 1]
