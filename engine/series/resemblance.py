"""A simulated series beside the data, and how far apart chance would put the two."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.macro.memory import autocorrelation

_REPLICAS = 40


class Resemblance(NamedTuple):
    """Pairs of arrays are (data, simulated). The limits are the distances that a right equation seldom passes."""

    path: Floats
    x: Floats
    densities: tuple[Floats, Floats]
    lags: Floats
    autocorrelations: tuple[Floats, Floats]
    distance: float  # The largest difference between the two cumulative distributions.
    distance_limit: float
    autocorrelation_limit: float

    @property
    def autocorrelation_distance(self) -> float:
        return float(np.fmax.reduce(np.abs(np.subtract(*self.autocorrelations))))


def compare(data: Floats, path: Floats, edges: Floats, dt: float) -> Resemblance:
    """`edges` are the lowest values of the bins."""
    known = np.sort(data[np.isfinite(data)])
    memory = autocorrelation(data, max(min(len(known) // 5, 20_000), 1))
    lags = int(np.clip(2 * (np.argmax(memory < 0.2) or len(memory)), min(10, len(memory) - 1), len(memory) - 1))
    # Quantised data sit on the bins' lower edges, so the edges move down between the levels.
    half = float(np.diff(np.unique(known)).min(initial=known[-1] - known[0])) / 2 or 0.5
    inner = edges[1:][(edges[1:] > known[0]) & (edges[1:] <= known[-1])]
    edges = np.concatenate([[known[0] - half], inner - half, [known[-1] + half]])

    def shares(series: Floats) -> Floats:
        return np.bincount(np.searchsorted(edges[1:-1], series), minlength=len(edges) - 1) / len(series)

    simulated, simulated_memory = shares(path), autocorrelation(path, lags)

    def distance(series: Floats) -> float:
        return float(np.abs(np.cumsum(shares(series) - simulated)).max())

    # Pieces of the path show what chance does, and their distances shrink with the root of the length.
    length = min(len(known), max(len(path) // _REPLICAS, 5 * lags), len(path) // 8)
    pieces = path[: min(len(path) // length, _REPLICAS) * length].reshape(-1, length)
    scale = 1.3 * math.sqrt(length / len(known) + length / len(path))
    drifts = [
        np.abs(autocorrelation(piece, min(lags, length // 2)) - simulated_memory[: length // 2 + 1]) for piece in pieces
    ]
    return Resemblance(
        path,
        x=(edges[1:] + edges[:-1]) / 2,
        densities=(shares(known) / np.diff(edges), simulated / np.diff(edges)),
        lags=np.arange(lags + 1, dtype=np.float64) * dt,
        autocorrelations=(memory[: lags + 1], simulated_memory),
        distance=distance(known),
        distance_limit=max(0.03, scale * max(map(distance, pieces))),
        autocorrelation_limit=max(0.05, scale * float(np.fmax.reduce(drifts, axis=None))),
    )
