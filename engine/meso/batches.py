"""Errors that allow for correlation, from leaving out one batch of a run at a time."""

import numpy as np

from engine.arrays import Floats

MIN_BATCHES = 8


def jackknife_error(without_each: Floats, correlated: bool) -> Floats:
    """The standard error of a quantity, from its values with each batch left out, along the first axis.

    With `correlated`, neighbouring batches may resemble each other, and the error allows for it.
    """
    count, shifts = len(without_each), without_each - without_each.mean(axis=0)
    squares = _long_run(shifts) if correlated else (shifts**2).sum(axis=0)
    return np.sqrt(squares * (count - 1) / count)


def _long_run(series: Floats) -> Floats:
    """Σ over all pairs of products, cut where they drown in noise (Geyer's initial positive sequence)."""
    count = len(series)
    spectrum = np.abs(np.fft.rfft(series, 2 * count, axis=0)) ** 2
    products = np.fft.irfft(spectrum, axis=0)[: 2 * (count // 4)]
    pairs = products[::2] + products[1::2]
    is_kept = np.logical_and.accumulate(pairs > 0, axis=0)
    is_kept[0] = True
    # Subtracting the mean took 1/count of the true sum from each of the lags, of which there are 4 a pair, less 1.
    lags = 4 * is_kept.sum(axis=0) - 1
    corrected = (2 * (pairs * is_kept).sum(axis=0) - products[0]) * (count - 1) / np.maximum(count - lags, count / 4)
    # Noise in the estimate must not make the error much smaller than that of independent batches.
    return np.maximum(corrected, products[0] * 0.75)
