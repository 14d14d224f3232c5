"""Measured averages beside a theory's."""

import math
from typing import NamedTuple

from domino_tui.charts.base import Compared, Comparison
from domino_tui.charts.scene import Scene


class _Quantity(NamedTuple):
    name: str
    symbol: str
    in_snapshot: str
    in_theory: str


_RHO = _Quantity("density", "ρ", "rho", "rho_eq")
_N = _Quantity("clusters per cell", "n", "clusters_per_cell", "clusters_per_cell")
_CLUSTER = _Quantity("mean cluster", "<i>", "mean_cluster", "mean_cluster")
_AVALANCHE = _Quantity("mean avalanche", "<w>", "mean_avalanche", "mean_avalanche")
_SECOND = _Quantity("second moment", "m₂", "second_moment", "second_moment")
_TEMPERATURE = _Quantity("temperature", "<T>", "temperature", "temperature")


def averages(scene: Scene) -> Comparison:
    return _compare(scene, "Averages", _RHO, _N, _CLUSTER, _AVALANCHE)


def moments(scene: Scene) -> Comparison:
    return _compare(scene, "Moments", _N, _RHO, _SECOND, _CLUSTER, _AVALANCHE, _TEMPERATURE)


def _compare(scene: Scene, title: str, *quantities: _Quantity) -> Comparison:
    rows = [
        Compared(name, symbol, getattr(scene.run, measured), getattr(scene.theory, predicted, math.nan))
        for name, symbol, measured, predicted in quantities
    ]
    missing = ""
    if not (scene.theory and math.isfinite(scene.theory.mean_cluster)):
        missing = scene.prediction.reason
    elif not all(math.isfinite(row.predicted) for row in rows):
        missing = "m₂ and <T> need all of n_k, which this theory lacks"
    return Comparison(title, rows, scene.label, missing, waiting=math.isnan(scene.run.rho.error))
