"""Comparing the data with a simulated path, in distribution and in autocorrelation: a parametric bootstrap."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.macro.memory import autocorrelation
from engine.macro.process import ItoProcess
from engine.series.bins import Bins

# The limits on the length of a simulated path.
MIN_PATH_SAMPLES = 50_000
MAX_PATH_SAMPLES = 200_000

# A path from the binned a and b is drawn on a grid of this many points, with this many Euler steps a sample.
_GRID_POINTS = 8192
_SUBSTEPS = 16

# Autocorrelations are compared up to twice the lag at which the data's falls below this.
_FADED_CORRELATION = 0.2
# The number of lags lies within these limits, and the data must be so many times as long.
_MIN_LAGS = 10
_MAX_LAGS = 20_000
_SAMPLES_PER_LAG = 5

# The path is cut into pieces, whose number lies within these limits, to show what chance does.
_MIN_PIECES = 8
_MAX_PIECES = 40
# A limit is this many times the largest distance of any piece, scaled to the length of the data.
_LIMIT_MARGIN = 1.3
# Smaller distances than these do not matter, even if they are beyond chance.
_MIN_DISTRIBUTION_LIMIT = 0.03
_MIN_AUTOCORRELATION_LIMIT = 0.05


class Resemblance(NamedTuple):
    """The data beside a simulated path. Each limit is a distance that a right equation seldom exceeds."""

    path: Floats
    x: Floats  # The middle of each bin.
    data_density: Floats
    path_density: Floats
    distribution_distance: float  # The largest difference between the two cumulative distributions.
    distribution_limit: float
    lags: Floats  # In the series' unit of time, from 0 up.
    data_autocorrelation: Floats
    path_autocorrelation: Floats
    autocorrelation_limit: float

    @property
    def autocorrelation_distance(self) -> float:
        """The largest difference between the two autocorrelations, or NaN if none is known."""
        return float(np.fmax.reduce(np.abs(self.data_autocorrelation - self.path_autocorrelation)))

    @property
    def dt(self) -> float:
        """The time between two values of the path."""
        return self.lags[1]


def path_from_bins(bins: Bins, values: Floats, dt: float, wanted_samples: int) -> Floats:
    """Return a path of the binned a and b, within the range of the values. Its seed is fixed.

    The corrected a and b are used where they exist, and the raw ones elsewhere.
    """
    is_uncorrected = np.isnan(bins.corrected.a)
    a = np.where(is_uncorrected, bins.raw.a, bins.corrected.a)
    b = np.where(is_uncorrected, bins.raw.b, bins.corrected.b)
    valid = values[np.isfinite(values)]
    grid = np.linspace(valid.min(), valid.max(), _GRID_POINTS)
    process = ItoProcess(grid, np.interp(grid, bins.raw.x, a), np.interp(grid, bins.raw.x, b))
    samples = int(np.clip(wanted_samples, MIN_PATH_SAMPLES, MAX_PATH_SAMPLES))
    return process.integrate(float(valid[0]), samples, dt, seed=0, substeps=_SUBSTEPS)


def parametric_bootstrap(data: Floats, path: Floats, bin_edges: Floats, dt: float) -> Resemblance:
    """Compare the data with a path whose values are also `dt` apart. `bin_edges` has the lowest value of each bin.

    Pieces of the path show how far from the whole path chance can put a series. Such distances shrink as one over the
    square root of the length, so they are scaled from the length of a piece to those of the data and the path.
    """
    sorted_data = np.sort(data[np.isfinite(data)])
    edges = _edges_around(sorted_data, bin_edges)
    data_shares = _shares(sorted_data, edges)
    path_shares = _shares(path, edges)

    data_autocorrelation = _autocorrelation_until_faded(data, len(sorted_data))
    max_lag = len(data_autocorrelation) - 1
    path_autocorrelation = autocorrelation(path, max_lag)

    pieces = _cut_into_pieces(path, len(sorted_data), max_lag)
    piece_length = pieces.shape[1]
    to_limit = _LIMIT_MARGIN * math.sqrt(piece_length / len(sorted_data) + piece_length / len(path))
    distribution_by_chance = max(_kolmogorov_smirnov_distance(_shares(piece, edges), path_shares) for piece in pieces)
    autocorrelation_by_chance = _largest_autocorrelation_distance(pieces, path_autocorrelation)

    return Resemblance(
        path=path,
        x=(edges[1:] + edges[:-1]) / 2,
        data_density=data_shares / np.diff(edges),
        path_density=path_shares / np.diff(edges),
        distribution_distance=_kolmogorov_smirnov_distance(data_shares, path_shares),
        distribution_limit=max(_MIN_DISTRIBUTION_LIMIT, to_limit * distribution_by_chance),
        lags=np.arange(max_lag + 1, dtype=np.float64) * dt,
        data_autocorrelation=data_autocorrelation,
        path_autocorrelation=path_autocorrelation,
        autocorrelation_limit=max(_MIN_AUTOCORRELATION_LIMIT, to_limit * autocorrelation_by_chance),
    )


def _edges_around(sorted_data: Floats, bin_edges: Floats) -> Floats:
    """Return edges on both sides of each bin that holds data.

    Quantised data sit on the lower edges of their bins, so the edges move down to halfway between two levels.
    """
    lowest = sorted_data[0]
    highest = sorted_data[-1]
    smallest_gap = float(np.diff(np.unique(sorted_data)).min(initial=highest - lowest))
    shift = smallest_gap / 2 or 0.5  # Constant data get one bin of width 1.
    inner = bin_edges[1:]
    inner = inner[(inner > lowest) & (inner <= highest)]
    return np.concatenate([[lowest - shift], inner - shift, [highest + shift]])


def _shares(values: Floats, edges: Floats) -> Floats:
    """Return the share of the values in each bin. Those beyond the edges count for the first or the last bin."""
    return np.bincount(np.searchsorted(edges[1:-1], values), minlength=len(edges) - 1) / len(values)


def _kolmogorov_smirnov_distance(shares: Floats, other_shares: Floats) -> float:
    """Return the largest difference between the cumulative sums of two binned distributions."""
    return float(np.abs(np.cumsum(shares - other_shares)).max())


def _autocorrelation_until_faded(data: Floats, valid_count: int) -> Floats:
    """Return the autocorrelation from lag 0 up to twice the lag at which it has faded."""
    longest_lag = max(min(valid_count // _SAMPLES_PER_LAG, _MAX_LAGS), 1)
    correlations = autocorrelation(data, longest_lag)
    faded_lag = int(np.argmax(correlations < _FADED_CORRELATION))
    if faded_lag == 0:  # It never fades.
        return correlations
    return correlations[: max(2 * faded_lag, _MIN_LAGS) + 1]


def _largest_autocorrelation_distance(pieces: Floats, path_autocorrelation: Floats) -> float:
    """Return how far any piece's autocorrelation is from the whole path's, at lags of up to half a piece."""
    max_lag = min(len(path_autocorrelation) - 1, pieces.shape[1] // 2)
    differences = [autocorrelation(piece, max_lag) - path_autocorrelation[: max_lag + 1] for piece in pieces]
    return float(np.fmax.reduce(np.abs(differences), axis=None))


def _cut_into_pieces(path: Floats, data_length: int, max_lag: int) -> Floats:
    """Return pieces of the path as rows: long enough for these lags if possible, but no longer than the data."""
    wanted_length = max(len(path) // _MAX_PIECES, _SAMPLES_PER_LAG * max_lag)
    length = min(wanted_length, data_length, len(path) // _MIN_PIECES)
    count = min(len(path) // length, _MAX_PIECES)
    return path[: count * length].reshape(count, length)
