"""Measured averages beside a theory's."""

import math

from domino_tui.charts.base import Compared, Comparison
from domino_tui.charts.scene import Scene

# The name, the symbol, and the attributes of a snapshot and of a theory.
_RHO = ("density", "ρ", "rho", "rho_eq")
_N = ("clusters per cell", "n", "clusters_per_cell", "clusters_per_cell")
_CLUSTER = ("mean cluster", "<i>", "mean_cluster", "mean_cluster")
_AVALANCHE = ("mean avalanche", "<w>", "mean_avalanche", "mean_avalanche")
_SECOND = ("second moment", "m₂", "second_moment", "second_moment")
_TEMPERATURE = ("temperature", "<T>", "temperature", "temperature")


def averages(scene: Scene) -> Comparison:
    return _compare(scene, "Averages", _RHO, _N, _CLUSTER, _AVALANCHE)


def moments(scene: Scene) -> Comparison:
    return _compare(scene, "Moments", _N, _RHO, _SECOND, _CLUSTER, _AVALANCHE, _TEMPERATURE)


def _compare(scene: Scene, title: str, *quantities: tuple[str, str, str, str]) -> Comparison:
    rows = [
        Compared(name, symbol, getattr(scene.run, measured), getattr(scene.theory, predicted, math.nan))
        for name, symbol, measured, predicted in quantities
    ]
    note = scene.note(scene.theory and math.isfinite(scene.theory.mean_cluster))
    if not note and not all(math.isfinite(row.predicted) for row in rows):
        note = "no curve: m₂ and <T> need all of n_k, which this theory lacks"
    waiting = math.isnan(scene.run.rho.error)
    return Comparison(title, rows, scene.label, note, waiting)
