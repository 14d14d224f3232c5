"""Measured averages beside a theory's."""

import math
from typing import NamedTuple

from domino_tui.charts.base import Compared, Comparison
from domino_tui.charts.scene import ProvisionalClusters, Scene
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
    early = _provisional(scene.run, scene.provisional) if scene.provisional else None
    rows = [
        Compared(
            quantity.name,
            quantity.symbol,
            Estimate(early.get(quantity, math.nan), math.nan) if early else getattr(scene.run, quantity.in_snapshot),
            paper=getattr(scene.prediction.paper, quantity.in_theory, math.nan),
            exact=getattr(scene.prediction.exact, quantity.in_theory, math.nan),
        )
        for quantity in quantities
    ]
    lacking = any(math.isnan(row.paper) and math.isnan(row.exact) for row in rows)
    reason = scene.prediction.reason
    if scene.theory and math.isfinite(scene.theory.mean_cluster):
        reason = "m₂ and <T> need all of n_k, which no theory has here"
    return Comparison(title, rows, reason if lacking else "", provisional=early is not None, remarks=_largest(scene))


def _provisional(run: Snapshot, counted: ProvisionalClusters) -> dict[_Quantity, float]:
    """From the last few rows, and the latest avalanches."""
    clusters, sizes = counted.clusters, run.recent.size[-_LATEST_AVALANCHES:]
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
    if size is None and scene.provisional and len(recent.size):
        size, step = int(recent.size.max()), int(recent.step[recent.size.argmax()])
    if size is None:
        return ()
    if step is None:
        return (f"largest avalanche {size:,}",)
    return (
        f"largest avalanche {size:,}, at step {step:,}",
        f"largest avalanche {size:,}",
    )
