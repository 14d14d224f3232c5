"""Charts against the density: the clusters of Figs. 4 to 6, and the Ito coefficients of Fig. 7."""

from collections.abc import Callable

import numpy as np

from domino_tui.charts.base import FAMILY, Chart, Layer
from domino_tui.charts.scene import Scene, well_measured
from engine.arrays import Floats
from engine.macro import moments
from engine.meso.measured import ByDensity
from engine.theories.base import Curves

_THIN_CENSUS = 0.02
_THIN_JUMPS = 0.001


def ratios(scene: Scene) -> Chart:
    """Fig. 4."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _family(
            scene,
            "Ratios",
            "n_(k+1)/n_k",
            lambda n_k: n_k[:, 1:] / n_k[:, :-1],
            6 if scene.detail is None else 3,
        )


def cluster_numbers(scene: Scene) -> Chart:
    """Fig. 5."""
    return _family(scene, "Clusters", "n_k(ρ)", lambda n_k: n_k, 8 if scene.detail is None else 5, log_y=True)


def number(scene: Scene) -> Chart:
    """Fig. 6a."""
    return _average(scene, "Clusters", "n(ρ)", lambda values: values.n, moments.number)


def mean_cluster(scene: Scene) -> Chart:
    """Fig. 6b."""
    return _average(scene, "Mean cluster", "<i>(ρ)", lambda values: values.mean_cluster, moments.mean_cluster)


def mean_avalanche(scene: Scene) -> Chart:
    """Fig. 6c. Where a hit can rebound, the cluster that is hit is not the avalanche."""
    names = ("Mean avalanche", "<w>(ρ)") if scene.run.rule.is_paper else ("Mean cluster hit,", "m₂/ρ")
    return _average(scene, *names, lambda values: values.mean_avalanche, moments.mean_avalanche)


def drift(scene: Scene) -> Chart:
    """Fig. 7, left."""
    found = scene.run.ito(scene.bins(3))
    return _coefficient(scene, "Drift", "a(ρ)", found.x, found.count, found.a, found.a_error, lambda c: c.a)


def diffusion(scene: Scene) -> Chart:
    """Fig. 7, right."""
    found = scene.run.ito(scene.bins(3))
    values = found.x, found.count, found.root_b, found.root_b_error
    return _coefficient(scene, "Diffusion", "√b(ρ)", *values, lambda c: np.sqrt(np.maximum(c.b, 0)))


def _coefficient(
    scene: Scene,
    title: str,
    symbol: str,
    rho: Floats,
    count: np.ndarray,
    values: Floats,
    errors: Floats,
    predict: Callable[[Curves], Floats],
) -> Chart:
    shown = well_measured(count, 0 if scene.detail is None else _THIN_JUMPS)
    span = scene.span(rho[shown])
    curves = scene.curves(span)
    layers = scene.predicted(curves.rho, predict(curves)) if curves else []
    layers.append(Layer("measured", rho[shown], values[shown], "points", error=errors[shown]))
    return _chart(scene, title, symbol, layers, span, curves, shown.any())


def _census(scene: Scene, room: int) -> tuple[ByDensity, np.ndarray, tuple[float, float]]:
    found = scene.run.by_density(min(scene.bins(room), 40))
    shown = well_measured(found.cells, _THIN_CENSUS if scene.run.rule.is_paper else 0)
    return found, shown, scene.span(found.rho[shown])


def _family(
    scene: Scene,
    title: str,
    symbol: str,
    quantity: Callable[[Floats], Floats],
    members: int,
    log_y: bool = False,
) -> Chart:
    found, shown, span = _census(scene, 4)
    curves, lines, points = scene.curves(span), [], []
    for k in range(1, min(members, scene.run.size - 1) + 1):
        role = FAMILY[(k - 1) % len(FAMILY)]
        if curves:
            lines += scene.predicted(curves.rho, quantity(curves.n_k)[:, k - 1], role, f"k = {k}")
        values = quantity(found.n_k[shown])[:, k - 1]
        points.append(Layer(f"measured k = {k}", found.rho[shown], values, "points", role, marker=str(k), named=False))
    nothing = np.empty(0)
    legend = [Layer("measured", nothing, nothing, "points", "text", marker="k")]
    legend += [Layer(scene.label, nothing, nothing, "line", "text")] if curves else []
    return _chart(scene, title, symbol, lines + points + legend, span, curves, shown.any(), log_y)


def _average(
    scene: Scene,
    title: str,
    symbol: str,
    quantity: Callable[[ByDensity | Curves], Floats],
    at_equilibrium: Callable[[Floats], Floats],
) -> Chart:
    found, shown, span = _census(scene, 3)
    curves, layers = scene.curves(span), []
    points = Layer("measured", found.rho[shown], quantity(found)[shown], "points")
    if curves:
        layers = scene.predicted(curves.rho, quantity(curves))
    if curves and scene.run.rule.is_paper:
        # These hold at ρ_eq alone and soon run off, so they are drawn only as far as the others reach.
        with np.errstate(divide="ignore"):
            values, others = at_equilibrium(curves.rho), np.append(quantity(curves), points.y)
        low, high = np.fmin.reduce(others), np.fmax.reduce(others)
        values[np.abs(values - (low + high) / 2) > 0.75 * (high - low)] = np.nan
        layers.insert(0, Layer("(7), (8)", curves.rho, values, "dashes", "third"))
    return _chart(scene, title, symbol, [*layers, points], span, curves, shown.any())


def _chart(
    scene: Scene,
    title: str,
    symbol: str,
    layers: list[Layer],
    span: tuple[float, float],
    curves: Curves | None,
    measured: np.bool_,
    log_y: bool = False,
) -> Chart:
    note, waiting = scene.note(curves), not measured
    return Chart(title, "ρ", symbol, layers, log_y=log_y, x_range=span, source=scene.label, note=note, waiting=waiting)
