"""Charts against the density: the clusters of the paper's Figs. 4 to 6, and the Ito coefficients of its Fig. 7."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domino_tui.charts.base import (
    ANYTHING,
    FAMILY,
    POSITIVE,
    SHARE,
    Chart,
    Layer,
    Limits,
    curve,
    spans_decades,
    theory_curve,
)
from domino_tui.charts.scene import Scene
from engine import Theory
from engine.arrays import Floats, Ints
from engine.macro import measured, moments
from engine.macro.coefficients import Coefficients
from engine.meso.census_errors import CensusErrors, census_errors, ratio_errors
from engine.meso.measured import ByDensity
from engine.theories.base import Curves
from engine.theories.ito_solution import root_b, root_b_error
from engine.theories.misses import binning_error

# A bin that holds less than this share of the fullest one is left out, because its noise would set the scale.
_MIN_SHARE_OF_CELLS = 0.02  # For the clusters.
_MIN_SHARE_OF_JUMPS = 0.001  # For a and b.
# Fewer points would set axes on which nothing else shows.
_MIN_POINTS = 3
# Until there are that many, the density axis reaches this many standard deviations of ρ to either side.
_SPAN_SIGMAS = 4
# The density axis of a and b is found from this many bins, whatever the pane's width, so that the two share it.
_SPAN_BINS = 32
# The clusters are counted in at most this many bins of density, so that each bin has enough of them.
_MAX_CLUSTER_BINS = 40
# A ring of up to this many cells has so few densities that each gets its own point, and its own value of a curve.
_MAX_UNBINNED_SIZE = 24
# Every cluster has a gap beside it, so there is at most one in two cells, except on the ring of one cell.
_MAX_CLUSTERS_PER_CELL = 0.5

_CURVE_POINTS = 48  # Enough for a theory's curve to look smooth.
_CURVE_POINTS_NEAR_EQUILIBRIUM = 20  # These are added where it bends sharply.
# A value may pass the limits of its quantity by this share, which is floating-point noise.
_ROUNDING = 1e-9

Span = tuple[float, float]  # The lowest and the highest density to plot.


# The clusters


def ratios(scene: Scene) -> Chart:
    """Return Fig. 4: the ratios n_(k+1)/n_k against ρ, for the smallest k."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _family_chart(
            scene,
            title="Ratios",
            symbol="n_(k+1)/n_k",
            quantity=lambda n_k: n_k[:, 1:] / n_k[:, :-1],
            error_of=ratio_errors,
            max_k=6 if scene.is_export else 3,
        )


def cluster_numbers(scene: Scene) -> Chart:
    """Return Fig. 5: n_k against ρ, for the smallest k."""
    return _family_chart(
        scene,
        title="Clusters",
        symbol="n_k(ρ)",
        quantity=lambda n_k: n_k,
        error_of=lambda _, n_k_errors: n_k_errors,
        max_k=8 if scene.is_export else 5,
        log_y=True,
    )


def clusters_per_cell(scene: Scene) -> Chart:
    """Return Fig. 6a: the number of clusters per cell against ρ."""
    return _average_chart(
        scene,
        title="Clusters",
        symbol="n(ρ)",
        equation="eq. (34)",
        quantity=lambda values: values.n,
        at_equilibrium=moments.number,
        y_limits=(0, max(_MAX_CLUSTERS_PER_CELL, 1 / scene.snapshot.size)),
    )


def mean_cluster(scene: Scene) -> Chart:
    """Return Fig. 6b: the mean size of a cluster against ρ."""
    return _average_chart(
        scene,
        title="Mean cluster",
        symbol="<i>(ρ)",
        equation="eq. (35)",
        quantity=lambda values: values.mean_cluster,
        at_equilibrium=moments.mean_cluster,
        y_limits=_limits_of_a_size(scene),
    )


def mean_avalanche(scene: Scene) -> Chart:
    """Return Fig. 6c: m₂/ρ, the mean size of the cluster that is hit, against ρ.

    It is called the mean avalanche only under the paper's rule, where no particle rebounds.
    """
    is_paper_rule = scene.snapshot.rule.is_paper
    return _average_chart(
        scene,
        title="Mean avalanche" if is_paper_rule else "Moment ratio",
        symbol="<w>(ρ)" if is_paper_rule else "m₂/ρ",
        equation="eq. (36)",
        quantity=lambda values: values.mean_avalanche,
        at_equilibrium=moments.mean_avalanche,
        y_limits=_limits_of_a_size(scene),
    )


def _limits_of_a_size(scene: Scene) -> Limits:
    """Return the limits of the size of a cluster. On a ring of one cell they begin at 0, to make an axis."""
    size = scene.snapshot.size
    return (1 if size > 1 else 0, size)


class _Census(NamedTuple):
    """The clusters as counted in bins of density."""

    bins: ByDensity
    errors: CensusErrors
    shown: NDArray[np.bool_]  # Which of the bins to plot.
    rho: Floats  # The density of each of those.


def _census(scene: Scene, columns_per_point: int) -> _Census:
    """Return the clusters in as many bins as fit in the plot. Under the paper's rule, thin bins are not shown."""
    wanted_count = min(_bin_count(scene, columns_per_point), _MAX_CLUSTER_BINS)
    min_share = _MIN_SHARE_OF_CELLS if scene.snapshot.rule.is_paper else 0
    bins = scene.snapshot.by_density(wanted_count)
    shown = _well_measured(bins.cells, min_share)
    if not scene.is_export and not shown.all():
        # The bins that are left out would take room, so the others are made narrower.
        bins = scene.snapshot.by_density(round(wanted_count / shown.mean()))
        shown = _well_measured(bins.cells, min_share)
    errors = census_errors(bins, scene.snapshot.size, scene.snapshot.rule.nu)
    return _Census(bins, errors, shown, bins.rho[shown])


def _family_chart(
    scene: Scene,
    title: str,
    symbol: str,
    quantity: Callable[[Floats], Floats],
    error_of: Callable[[Floats, Floats], Floats],
    max_k: int,
    log_y: bool = False,
) -> Chart:
    """Return a chart with points and a curve for each cluster size up to `max_k`.

    With no curves to guide the eye, the points of each size are joined.
    `quantity` turns n_k into the values to plot, and `error_of` turns n_k and its errors into theirs. All of these
    have a row for each density, and a column for each k.
    """
    census = _census(scene, columns_per_point=5)
    span = _density_span(scene, census.rho)
    curves = _theory_curves(scene, span)
    measured_values = quantity(census.bins.n_k[census.shown])
    measured_errors = error_of(census.bins.n_k, census.errors.n_k)[census.shown]

    lines = []
    all_points = []
    for k in range(1, min(max_k, scene.snapshot.size - 1) + 1):
        points = Layer(
            f"measured k = {k}",
            census.rho,
            measured_values[:, k - 1],
            kind="points",
            role=FAMILY[(k - 1) % len(FAMILY)],
            error=measured_errors[:, k - 1],
            marker=str(k),
            legend="2 3 = size k",  # The legend puts the first marker before this: "1 2 3 = size k".
        )
        all_points.append(points)
        if curves:
            errors = curves.expected_errors.n_k
            line = _curve_for(scene, points, curves.rho, quantity(curves.n_k)[:, k - 1], errors)
            lines.append(replace(line, label=f"{line.label} k = {k}", role=points.role))

    y_limits = SHARE if log_y else POSITIVE
    chart = _chart(scene, title, symbol, [*lines, *all_points], span, y_limits, "eq. (25)", log_y)
    if not all_points:
        return chart.without_theory("a ring of one cell has only one size of cluster")
    if chart.theory:
        return chart
    if len(census.rho) and not np.any(measured_values[:, :max_k] > 0):
        return replace(chart, waiting=True, remark="Too few small clusters have been counted.")
    return replace(chart, layers=[replace(layer, joined=not layer.computed) for layer in chart.layers])


def _average_chart(
    scene: Scene,
    title: str,
    symbol: str,
    equation: str,
    quantity: Callable[[ByDensity | CensusErrors | Curves], Floats],
    at_equilibrium: Callable[[Floats], Floats],
    y_limits: Limits,
) -> Chart:
    """Return the chart of one average, which `quantity` reads from the measurements, their errors and the theory.

    `at_equilibrium` gives the same average from ρ by eqs. (7) and (8). It is drawn under the paper's rule only.
    """
    census = _census(scene, columns_per_point=4)
    span = _density_span(scene, census.rho)
    values = quantity(census.bins)[census.shown]
    points = Layer("measured", census.rho, values, kind="points", error=quantity(census.errors)[census.shown])

    lines = []
    curves = _theory_curves(scene, span)
    if curves and scene.snapshot.rule.is_paper:
        with np.errstate(divide="ignore"):
            lines.append(curve("(7), (8)", curves.rho, at_equilibrium(curves.rho), legend="eqs. (7), (8)"))
    if curves:
        lines.append(_curve_for(scene, points, curves.rho, quantity(curves), curves.expected_errors.averages))
    return _chart(scene, title, symbol, [*lines, points], span, y_limits, equation)


# The Ito coefficients


def drift(scene: Scene) -> Chart:
    """Return the left of Fig. 7: the drift a against ρ."""
    coefficients, legend, span = _coefficients_to_plot(scene)
    points = Layer("measured", coefficients.x, coefficients.a, "points", error=coefficients.a_error, legend=legend)
    lines = []
    curves = _theory_curves(scene, span)
    if curves:
        errors = curves.expected_errors
        lines.append(_curve_for(scene, points, curves.rho, curves.a, errors.a, scale=errors.a_scale))
    return _chart(scene, "Drift", "a(ρ)", [*lines, points], span, ANYTHING, "eq. (45)", where="of its range")


def diffusion(scene: Scene) -> Chart:
    """Return the right of Fig. 7: √b against ρ."""
    coefficients, legend, span = _coefficients_to_plot(scene)
    errors = measured.root_b_errors(coefficients)
    points = Layer("measured", coefficients.x, coefficients.root_b, "points", error=errors, legend=legend)
    lines = []
    curves = _theory_curves(scene, span)
    if curves:
        lines.append(_curve_for(scene, points, curves.rho, root_b(curves.b), root_b_error(curves.expected_errors.b)))
    return _chart(scene, "Diffusion", "√b(ρ)", [*lines, points], span, POSITIVE, "eq. (46)")


class _PlottedCoefficients(NamedTuple):
    """The measured a and b, what the legend calls them, and the densities that their axis covers."""

    coefficients: Coefficients
    legend: str
    span: Span


def _coefficients_to_plot(scene: Scene) -> _PlottedCoefficients:
    """Return the measured a and b. On the screen, those of the recent avalanches stand in for them at first."""
    snapshot = scene.snapshot
    bin_count = _bin_count(scene, columns_per_point=4)
    coefficients = snapshot.ito(bin_count)
    if scene.is_export:
        return _PlottedCoefficients(coefficients, "measured", _density_span(scene, coefficients.x))

    if scene.provisional or not len(coefficients.x):
        recent = measured.provisional_coefficients(snapshot.recent, snapshot.size, bin_count)
        if len(recent.x) < _MIN_POINTS:
            no_bins = np.zeros(len(recent.x), dtype=bool)
            recent = recent.chosen(no_bins)
        return _PlottedCoefficients(recent, "provisional", _density_span(scene, recent.x))

    shown = coefficients.chosen(_well_measured(coefficients.count, _MIN_SHARE_OF_JUMPS))
    for_span = snapshot.ito(_SPAN_BINS)
    span = _density_span(scene, for_span.x[_well_measured(for_span.count, _MIN_SHARE_OF_JUMPS)])
    return _PlottedCoefficients(shown, "measured", span)


# What all of these charts share


def _bin_count(scene: Scene, columns_per_point: int) -> int:
    """Return how many bins of density to ask for. A small ring gets one for each number of occupied cells."""
    if scene.snapshot.size <= _MAX_UNBINNED_SIZE:
        return _MAX_UNBINNED_SIZE + 1
    return scene.bins(columns_per_point)


def _well_measured(counts: Floats | Ints, min_share: float) -> NDArray[np.bool_]:
    """Return which bins hold at least this share of the fullest one's count."""
    return counts >= min_share * counts.max(initial=0)


def _density_span(scene: Scene, measured_rho: Floats) -> Span:
    """Return the densities to plot: those measured or, while they are too few, those that the ring should visit."""
    if len(measured_rho) >= _MIN_POINTS:
        return float(measured_rho[0]), float(measured_rho[-1])
    centre = scene.theory.rho_eq if scene.theory else 0.5
    sigma = math.sqrt(centre * (1 - centre) / scene.snapshot.size)  # As if the cells were independent.
    reach = _SPAN_SIGMAS * sigma
    return max(centre - reach, 0.0), min(centre + reach, 1.0)


def _theory_curves(scene: Scene, span: Span) -> Curves | None:
    """Return the chosen theory's values across this span of densities, or None if it has none."""
    if scene.theory is None or not scene.prediction.has_curves:
        return None
    return sample_curves(scene.theory, *span)


@lru_cache(maxsize=8)
def sample_curves(theory: Theory, low: float, high: float) -> Curves:
    """Return the theory's values at enough densities from `low` to `high` to draw smooth curves."""
    rho = np.linspace(low, high, _CURVE_POINTS)
    if not theory.rule.is_paper:
        # Under a slow rule the curves bend sharply near ρ_eq, so they get more points there.
        offsets = (1 - theory.rho_eq) * np.linspace(-1, 0.9, _CURVE_POINTS_NEAR_EQUILIBRIUM)
        extra = theory.rho_eq + offsets
        rho = np.union1d(rho, extra[(extra > low) & (extra < high)])
    if theory.size and theory.size <= _MAX_UNBINNED_SIZE:
        possible = np.arange(theory.size + 1) / theory.size
        rho = np.union1d(rho, possible[(possible > low) & (possible < high)])
    return theory.at(rho)


def _curve_for(
    scene: Scene, points: Layer, rho: Floats, values: Floats, errors: Floats, scale: Floats | None = None
) -> Layer:
    """Return the theory's curve for these points. `errors` and `scale` are as in `theory_curve`.

    Each point is a mean over a bin, which adds to the error. Outside the theory's range the curve is rough, unless it
    is exact.
    """
    assert scene.theory
    line = theory_curve(scene.prediction.label, rho, values, errors, scale=scale)
    if scene.snapshot.size > _MAX_UNBINNED_SIZE:
        bin_width = float(np.median(np.diff(points.x))) if len(points.x) > 1 else 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = errors + binning_error(rho, values, bin_width) / line.error_scale

    low, high = scene.theory.valid_range
    is_in_range = (rho >= low) & (rho <= high)
    is_exact = errors == 0
    return line.with_expected_errors(np.where(is_in_range | is_exact, errors, np.inf))


def _within_limits(layer: Layer, limits: Limits) -> Layer:
    """Return a curve without the values that its quantity cannot have, such as those beyond a pole of its formula."""
    low, high = limits
    is_possible = (layer.y >= low * (1 - _ROUNDING)) & (layer.y <= high * (1 + _ROUNDING))
    return replace(layer, y=np.where(is_possible, layer.y, np.nan))


def _chart(
    scene: Scene,
    title: str,
    symbol: str,
    layers: list[Layer],
    span: Span,
    y_limits: Limits,
    equation: str,
    log_y: bool = False,
    where: str = "",
) -> Chart:
    """Return a chart against ρ. A positive quantity gets a log axis anyway if its measured values span decades.

    `equation` is the paper's name for the curve, and `where` is as in `Accuracy`.
    """
    measured_arrays = [layer.y for layer in layers if not layer.computed]
    values = np.concatenate(measured_arrays) if measured_arrays else np.empty(0)
    is_positive = y_limits[0] >= 0
    chart = Chart(
        title,
        x_label="ρ",
        y_label=symbol,
        layers=[_within_limits(layer, y_limits) if layer.computed else layer for layer in layers],
        log_y=log_y or (is_positive and spans_decades(values[values > 0])),
        x_range=span,
        x_limits=SHARE,
        y_limits=y_limits,
        theory=scene.accuracy(equation)._replace(where=where),
        waiting=not len(values),
    )
    return scene.vet_theory(chart, judged_at=scene.equilibrium_density)
