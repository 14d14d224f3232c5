"""Standard errors that allow for correlation, by the jackknife over the batches of a run."""

import numpy as np

from engine.arrays import Floats

# With fewer batches than this, their scatter is not used as an error.
MIN_BATCHES = 8

# Noise in the estimated correlations may not bring a variance below this share of that for independent batches.
_MIN_VARIANCE_SHARE = 0.75


def jackknife_error(leave_one_out: Floats, correlated: bool) -> Floats:
    """Return the standard error of a quantity, given its values θ_i with batch i left out, along the first axis.

    For B independent batches, error² = (B − 1)/B · Σ d_i², where d_i = θ_i − mean(θ). If `correlated` is true,
    neighbouring batches may resemble each other, and the sum includes their products d_i·d_j too.
    """
    batch_count = len(leave_one_out)
    deviations = leave_one_out - leave_one_out.mean(axis=0)
    sum_of_squares = _sum_with_correlations(deviations) if correlated else (deviations**2).sum(axis=0)
    return np.sqrt(sum_of_squares * (batch_count - 1) / batch_count)


def _sum_with_correlations(deviations: Floats) -> Floats:
    """Return C_0 + 2 Σ_{t≥1} C_t, where C_t = Σ_i d_i·d_{i+t}, cut off where the C_t drown in noise.

    This is Geyer's initial positive sequence estimator: it adds up the pairs C_{2m} + C_{2m+1} for as long as they
    are positive. The first pair always counts, and the lags reach at most half-way through the run.
    """
    batch_count = len(deviations)
    max_pairs = batch_count // 4
    # The Wiener–Khinchin theorem gives every C_t at once. The padding keeps the series from wrapping around.
    spectrum = np.abs(np.fft.rfft(deviations, 2 * batch_count, axis=0)) ** 2
    c = np.fft.irfft(spectrum, axis=0)[: 2 * max_pairs]

    pairs = c[::2] + c[1::2]
    is_kept = np.logical_and.accumulate(pairs > 0, axis=0)
    is_kept[0] = True
    total = 2 * (pairs * is_kept).sum(axis=0) - c[0]

    # Subtracting the mean took 1/B of the true total from each lag. With its negative lags a pair stands for four
    # lags, but lag 0 counts only once.
    lag_count = 4 * is_kept.sum(axis=0) - 1
    degrees_of_freedom = np.maximum(batch_count - lag_count, batch_count / 4)
    unbiased_total = total * (batch_count - 1) / degrees_of_freedom
    return np.maximum(unbiased_total, c[0] * _MIN_VARIANCE_SHARE)
