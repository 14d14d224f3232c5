"""The tables of a run: its measured averages beside the theories' values."""

import math
from collections.abc import Callable
from typing import NamedTuple

from domino_tui.charts.base import Compared, Comparison
from domino_tui.charts.scene import ProvisionalClusters, Scene
from engine import Estimate, Snapshot, Theory
from engine.macro.provisional import provisional_averages


class _Quantity(NamedTuple):
    """A row of a table, with the functions that read its value from a snapshot and from a theory."""

    name: str
    symbol: str
    measured: Callable[[Snapshot], Estimate]
    predicted: Callable[[Theory], float]


_DENSITY = _Quantity(
    "density",
    "ρ",
    measured=lambda snapshot: snapshot.rho,
    predicted=lambda theory: theory.rho_eq,
)
_CLUSTERS_PER_CELL = _Quantity(
    "clusters per cell",
    "n",
    measured=lambda snapshot: snapshot.clusters_per_cell,
    predicted=lambda theory: theory.clusters_per_cell,
)
_MEAN_CLUSTER = _Quantity(
    "mean cluster",
    "<i>",
    measured=lambda snapshot: snapshot.mean_cluster,
    predicted=lambda theory: theory.mean_cluster,
)
_MEAN_AVALANCHE = _Quantity(
    "mean avalanche",
    "<w>",
    measured=lambda snapshot: snapshot.mean_avalanche,
    predicted=lambda theory: theory.mean_avalanche,
)
_SECOND_MOMENT = _Quantity(
    "second moment",
    "m₂",
    measured=lambda snapshot: snapshot.second_moment,
    predicted=lambda theory: theory.second_moment,
)
_TEMPERATURE = _Quantity(
    "temperature",
    "<T>",
    measured=lambda snapshot: snapshot.temperature,
    predicted=lambda theory: theory.temperature,
)


def averages(scene: Scene) -> Comparison:
    """Return the table of the four main averages."""
    return _compare(scene, "Averages", [_DENSITY, _CLUSTERS_PER_CELL, _MEAN_CLUSTER, _MEAN_AVALANCHE])


def moments(scene: Scene) -> Comparison:
    """Return the table of the first three moments of n_k, and of the averages that follow from them."""
    quantities = [_CLUSTERS_PER_CELL, _DENSITY, _SECOND_MOMENT, _MEAN_CLUSTER, _MEAN_AVALANCHE, _TEMPERATURE]
    return _compare(scene, "Moments", quantities)


def _compare(scene: Scene, title: str, quantities: list[_Quantity]) -> Comparison:
    if scene.provisional:
        values = _provisional_values(scene.snapshot, scene.provisional)
        estimates = [Estimate(values[quantity], math.nan) for quantity in quantities]
    else:
        estimates = [quantity.measured(scene.snapshot) for quantity in quantities]

    paper = scene.prediction.paper
    exact = scene.prediction.exact
    rows = [
        Compared(
            quantity.name,
            quantity.symbol,
            estimate,
            paper=quantity.predicted(paper) if paper else math.nan,
            exact=quantity.predicted(exact) if exact else math.nan,
        )
        for quantity, estimate in zip(quantities, estimates, strict=True)
    ]
    return Comparison(
        title,
        rows,
        no_theory=_why_values_are_missing(scene, rows),
        provisional=scene.provisional is not None,
        remarks=_largest_avalanche_remarks(scene),
    )


def _provisional_values(snapshot: Snapshot, counted: ProvisionalClusters) -> dict[_Quantity, float]:
    """Return rough values from the last few states of the lattice, and from the latest avalanches."""
    rough = provisional_averages(counted.clusters, snapshot.recent.size)
    return {
        _DENSITY: snapshot.occupied / snapshot.size,
        _CLUSTERS_PER_CELL: rough.clusters_per_cell,
        _MEAN_CLUSTER: rough.mean_cluster,
        _MEAN_AVALANCHE: rough.mean_avalanche,
        _SECOND_MOMENT: rough.second_moment,
        _TEMPERATURE: rough.temperature,
    }


def _why_values_are_missing(scene: Scene, rows: list[Compared]) -> str:
    """Return the reason why some row has a value from neither theory, or "" if every row has one."""
    if not any(math.isnan(row.paper) and math.isnan(row.exact) for row in rows):
        return ""
    if scene.theory and math.isfinite(scene.theory.mean_cluster):
        return "m₂ and <T> need all of n_k, which no theory gives here"
    return scene.why_no_theory


def _largest_avalanche_remarks(scene: Scene) -> tuple[str, ...]:
    """Return wordings of the largest avalanche, the fullest first. In the burn-in it is the largest recent one."""
    size, step = scene.snapshot.largest_avalanche
    recent = scene.snapshot.recent
    if size is None and scene.provisional and len(recent.size):
        largest = recent.size.argmax()
        size = int(recent.size[largest])
        step = int(recent.step[largest])
    if size is None:
        return ()
    brief = f"largest avalanche {size:,}"
    if step is None:
        return (brief,)
    return (f"{brief}, at step {step:,}", brief)
