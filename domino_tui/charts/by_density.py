"""Charts against the density: the clusters of Figs. 4 to 6, and the Ito coefficients of Fig. 7."""

from collections.abc import Callable

import numpy as np

from domino_tui.charts.base import (
    ANYTHING,
    FAMILY,
    POSITIVE,
    SHARE,
    Accuracy,
    Chart,
    Layer,
    Limits,
    curve,
    spans_decades,
)
from domino_tui.charts.scene import Scene, well_measured
from engine.arrays import Floats
from engine.macro import measured, moments
from engine.macro.coefficients import Coefficients
from engine.meso.measured import ByDensity
from engine.theories.base import Curves

_THIN_CENSUS = 0.02
_THIN_JUMPS = 0.001
_FEWEST_POINTS = 3  # Fewer would set axes on which nothing else shows.
# The span of a and b is found from so many bins, whatever the pane's width, so that the two share an axis.
_SPAN_BINS = 32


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
    return _average(scene, "Clusters", "n(ρ)", "eq. (34)", lambda values: values.n, moments.number)


def mean_cluster(scene: Scene) -> Chart:
    """Fig. 6b."""
    return _average(
        scene, "Mean cluster", "<i>(ρ)", "eq. (35)", lambda values: values.mean_cluster, moments.mean_cluster
    )


def mean_avalanche(scene: Scene) -> Chart:
    """Fig. 6c. Where a hit can rebound, the cluster that is hit is not the avalanche."""
    names = ("Mean avalanche", "<w>(ρ)") if scene.run.rule.is_paper else ("Moment ratio", "m₂/ρ")
    return _average(scene, *names, "eq. (36)", lambda values: values.mean_avalanche, moments.mean_avalanche)


def drift(scene: Scene) -> Chart:
    """Fig. 7, left."""
    found, legend = _coefficients(scene)
    points = Layer("measured", found.x, found.a, "points", error=found.a_error, legend=legend)
    return _coefficient(
        scene, "Drift", "a(ρ)", "eq. (45)", points, lambda curves: (curves.a, curves.misses.a), ANYTHING
    )


def diffusion(scene: Scene) -> Chart:
    """Fig. 7, right."""
    found, legend = _coefficients(scene)
    points = Layer("measured", found.x, found.root_b, "points", error=found.root_b_error, legend=legend)
    return _coefficient(scene, "Diffusion", "√b(ρ)", "eq. (46)", points, _root_b, POSITIVE)


def _root_b(curves: Curves) -> tuple[Floats, Floats]:
    return np.sqrt(np.maximum(curves.b, 0)), np.sqrt(1 + curves.misses.b) - 1


def _coefficients(scene: Scene) -> tuple[Coefficients, str]:
    """The measured a and b, and what to call them. On the screen, the recent avalanches stand in at first."""
    found = scene.run.ito(scene.bins(4))
    if scene.detail is None:
        return found, "measured"
    if scene.provisional or not len(found.x):
        found = measured.provisional_coefficients(scene.run.recent, scene.run.size, scene.bins(4))
        return found.chosen(np.full(len(found.x), len(found.x) >= _FEWEST_POINTS)), "provisional"
    return found.chosen(well_measured(found.count, _THIN_JUMPS)), "measured"


def _coefficient(
    scene: Scene,
    title: str,
    symbol: str,
    equation: str,
    points: Layer,
    predict: Callable[[Curves], tuple[Floats, Floats]],
    limits: Limits,
) -> Chart:
    fine = scene.run.ito(_SPAN_BINS)
    is_measured = points.legend == "measured" and scene.detail is not None
    span = scene.span(fine.x[well_measured(fine.count, _THIN_JUMPS)] if is_measured else points.x)
    curves = scene.curves(span)
    if curves is None:
        return _chart(scene, title, symbol, [points], span, limits, None)
    values, misses = predict(curves)
    layers = [scene.predicted(curves.rho, values, scene.misses(curves, misses)), points]
    return _chart(scene, title, symbol, layers, span, limits, _near_equilibrium(scene, equation, curves, misses))


def _near_equilibrium(scene: Scene, equation: str, curves: Curves, misses: Floats) -> Accuracy:
    return scene.accuracy(equation, np.interp(scene.equilibrium_density, curves.rho, misses), "near ρ_eq")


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
    found, shown, span = _census(scene, 5)
    curves, lines, points = scene.curves(span), [], []
    for k in range(1, min(members, scene.run.size - 1) + 1):
        role = FAMILY[(k - 1) % len(FAMILY)]
        if curves:
            line = scene.predicted(
                curves.rho, quantity(curves.n_k)[:, k - 1], scene.misses(curves, curves.misses.n_k), role, f"k = {k}"
            )
            lines.append(line)
        values = quantity(found.n_k[shown])[:, k - 1]
        points.append(
            Layer(
                f"measured k = {k}",
                found.rho[shown],
                values,
                "points",
                role,
                marker=str(k),
                legend="2 3 are k",
            )
        )
    accuracy = _near_equilibrium(scene, "eq. (25)", curves, curves.misses.n_k) if curves else None
    return _chart(scene, title, symbol, lines + points, span, SHARE if log_y else POSITIVE, accuracy, log_y)


def _average(
    scene: Scene,
    title: str,
    symbol: str,
    equation: str,
    quantity: Callable[[ByDensity | Curves], Floats],
    at_equilibrium: Callable[[Floats], Floats],
) -> Chart:
    found, shown, span = _census(scene, 4)
    curves, layers = scene.curves(span), []
    points = Layer("measured", found.rho[shown], quantity(found)[shown], "points")
    if curves:
        layers = [scene.predicted(curves.rho, quantity(curves), scene.misses(curves, curves.misses.averages))]
    if curves and scene.run.rule.is_paper:
        with np.errstate(divide="ignore"):
            values = at_equilibrium(curves.rho)
        layers.insert(0, curve("(7), (8)", curves.rho, values))
    accuracy = _near_equilibrium(scene, equation, curves, curves.misses.averages) if curves else None
    return _chart(scene, title, symbol, [*layers, points], span, POSITIVE, accuracy)


def _chart(
    scene: Scene,
    title: str,
    symbol: str,
    layers: list[Layer],
    span: tuple[float, float],
    limits: Limits,
    accuracy: Accuracy | None,
    log_y: bool = False,
) -> Chart:
    values = np.concatenate([[], *(layer.y for layer in layers if not layer.computed)])
    chart = Chart(
        title,
        "ρ",
        symbol,
        layers,
        log_y=log_y or (limits == POSITIVE and spans_decades(values[values > 0])),
        x_range=span,
        x_limits=SHARE,
        y_limits=limits,
        theory=accuracy,
        waiting=not len(values),
    )
    return scene.judged(chart)
