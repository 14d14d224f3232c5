"""Measured averages beside a theory's."""

import math
from typing import NamedTuple

from domino_tui.charts.base import Compared, Comparison
from domino_tui.charts.scene import Glimpse, Scene
from domino_tui.text.notation import short
from engine import Estimate, Snapshot

_LATEST_AVALANCHES = 100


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
    early = _provisional(scene.run, scene.glimpse) if scene.glimpse else None
    rows = [
        Compared(
            quantity.name,
            quantity.symbol,
            Estimate(early.get(quantity, math.nan), math.nan) if early else getattr(scene.run, quantity.in_snapshot),
            getattr(scene.theory, quantity.in_theory, math.nan),
        )
        for quantity in quantities
    ]
    missing = ""
    if not (scene.theory and math.isfinite(scene.theory.mean_cluster)):
        missing = scene.prediction.reason
    elif not all(math.isfinite(row.predicted) for row in rows):
        missing = "m₂ and <T> need all of n_k, which this theory lacks"
    return Comparison(title, rows, scene.label, missing, provisional=early is not None, remarks=_largest(scene))


def _provisional(run: Snapshot, glimpse: Glimpse) -> dict[_Quantity, float]:
    """From the last few rows, and the latest avalanches."""
    clusters, sizes = glimpse.clusters, run.recent.size[-_LATEST_AVALANCHES:]
    values = {_RHO: run.occupied / run.size, _N: clusters.moment(0), _SECOND: clusters.moment(2)}
    if len(sizes):
        values[_AVALANCHE] = float(sizes.mean())
    if values[_N]:
        values[_CLUSTER] = clusters.moment(1) / values[_N]
        values[_TEMPERATURE] = values[_SECOND] - clusters.moment(1) * values[_CLUSTER]
    return values


def _largest(scene: Scene) -> tuple[str, ...]:
    """During the burn-in, this is the largest of the recent avalanches."""
    (size, step), recent = scene.run.largest_avalanche, scene.run.recent
    if size is None and scene.glimpse and len(recent.size):
        size, step = int(recent.size.max()), int(recent.step[recent.size.argmax()])
    if size is None:
        return ()
    if step is None:
        return (f"largest avalanche {size:,}",)
    return (
        f"largest avalanche {size:,}, at step {step:,}",
        f"largest w {size:,}, step {step:,}",
        f"largest w {size:,}, step {short(step)}",
    )
