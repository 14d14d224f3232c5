"""Charts that compare the automaton with its Ito equation: the series, their distribution, and the jumps."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Accuracy, Chart, Layer, theory_curve
from domino_tui.charts.by_density import sample_curves
from domino_tui.charts.scene import Scene
from engine import Snapshot, Theory
from engine.arrays import Floats
from engine.macro import measured
from engine.theories import ito_solution
from engine.theories.jumps import MeasuredJumps, measure_jumps, predict_jumps, ring_is_large_enough

# A plotted series is this many times as long as the longest lag of its autocorrelation, up to a number of samples.
_SCREEN_SERIES_LENGTH = 5
_MAX_SCREEN_SAMPLES = 4096
_EXPORTED_SERIES_LENGTH = 16
_MAX_EXPORTED_SAMPLES = 2000
_MIN_LAGS = 8  # Fewer would not show how the autocorrelation falls.

_MAX_DISTRIBUTION_BINS = 200
# A distribution is shown until it has fallen from its peak by this factor.
_DISTRIBUTION_RANGE = 1000

# The screen leaves out jumps that are rarer than one in this many.
_RAREST_JUMP = 10**6
# The theory's jumps are drawn down to the rarest measured one over this factor, or with no data to this probability.
_JUMP_CURVE_MARGIN = 3
_MIN_JUMP_PROBABILITY = 1e-5


class RecentDensities(NamedTuple):
    """The automaton's recent densities, sampled at even intervals."""

    rho: Floats
    spacing: float  # The number of avalanches between two values.
    lags: int  # The number of values in about four relaxation times.


class _SeriesPair(NamedTuple):
    """The automaton's series and the equation's, for two plots with the same axes."""

    time: Floats  # In avalanches.
    automaton: Floats  # It is shorter than `time` early in a run.
    equation: Floats  # It is empty until the equation has been solved.
    y_range: tuple[float, ...]


def automaton_series(scene: Scene) -> Chart:
    """Return the automaton's ρ(i), as in the paper's Fig. 2, on the same axes as `ito_series`."""
    pair = _series_pair(scene)
    count = len(pair.automaton)
    layers = [Layer("automaton", pair.time[-count:], pair.automaton, legend="")] if count > 1 else []
    return Chart(
        "Automaton",
        x_label="avalanches",
        y_label="ρ(i)",
        layers=layers,
        x_range=(0, pair.time[-1]),
        x_limits=POSITIVE,
        y_range=pair.y_range,
        y_limits=SHARE,
        waiting=not layers,
    )


def ito_series(scene: Scene) -> Chart:
    """Return Fig. 8: one solution of the Ito equation."""
    pair = _series_pair(scene)
    layers = [theory_curve(equation_label(scene), pair.time, pair.equation)] if len(pair.equation) else []
    chart = Chart(
        "Ito equation",
        x_label="avalanches",
        y_label="ρ(i)",
        layers=layers,
        x_limits=POSITIVE,
        y_range=pair.y_range,
        y_limits=SHARE,
    )
    return with_equation_accuracy(scene, chart)


def distribution(scene: Scene) -> Chart:
    """Return p(ρ): the histogram of ρ just after an avalanche, and the equation's stationary density."""
    snapshot = scene.snapshot
    layers = []
    solution = scene.prediction.solution
    if solution:
        shown = solution.density > solution.density.max() / _DISTRIBUTION_RANGE
        layers.append(theory_curve(equation_label(scene), solution.grid[shown], solution.density[shown]))

    has_enough_data = snapshot.avalanches > measured.MIN_JUMPS
    if has_enough_data:
        bin_count = min(scene.bins(columns_per_point=3), _MAX_DISTRIBUTION_BINS)
        rho, p = measured.density_histogram(snapshot.tally, snapshot.size, bin_count)
        shown = p > p.max() / _DISTRIBUTION_RANGE
        layers.append(Layer("automaton", rho[shown], p[shown], kind="points"))

    peak = max((layer.y.max() for layer in layers), default=0)
    chart = Chart(
        "Distribution",
        x_label="ρ",
        y_label="p(ρ)",
        layers=layers,
        x_limits=SHARE,
        y_range=(0, peak),
        waiting=not has_enough_data,
    )
    return with_equation_accuracy(scene, chart)


def recent_densities(scene: Scene) -> RecentDensities:
    """Return the automaton's recent densities. Those from the burn-in are included only while it has no statistics."""
    snapshot = scene.snapshot
    after_step = 0 if scene.provisional else snapshot.burn_in
    rho = measured.settled_series(snapshot.tally, snapshot.size, snapshot.rule, after_step)
    solution = scene.prediction.solution
    if solution:
        return RecentDensities(rho, solution.spacing, lags=len(solution.autocorrelation) - 1)
    # Until the equation is solved the relaxation time is not known, and the lags cover N/4 avalanches.
    spacing = ito_solution.measured_spacing(snapshot)
    return RecentDensities(rho, spacing, lags=max(_MIN_LAGS, round(snapshot.size / 4 / spacing)))


def _series_pair(scene: Scene) -> _SeriesPair:
    """Return the end of the automaton's series, and a stretch of the equation's path for the same times."""
    rho, spacing, lags = recent_densities(scene)
    if scene.is_export:
        count = min(_MAX_EXPORTED_SAMPLES, _EXPORTED_SERIES_LENGTH * lags)
    else:
        count = min(_MAX_SCREEN_SAMPLES, _SCREEN_SERIES_LENGTH * lags)
    automaton = rho[-count:]

    equation = np.empty(0)
    solution = scene.prediction.solution
    if solution:
        # The stretch moves along the path as the run goes on, so that both plots scroll.
        samples_so_far = int(scene.snapshot.avalanches / spacing)
        start = samples_so_far % (len(solution.path) - count)
        equation = solution.path[start : start + count]

    both = np.concatenate([automaton, equation])
    y_range = (both.min(), both.max()) if len(both) else ()
    return _SeriesPair(np.arange(count, dtype=np.float64) * spacing, automaton, equation, y_range)


def equation_label(scene: Scene) -> str:
    """Return the name of the equation's series in exported tables, which says where its a and b are from."""
    return "measured a, b" if scene.prediction.needs_measurements else scene.prediction.label


def with_equation_accuracy(scene: Scene, chart: Chart) -> Chart:
    """Return the chart with an `Accuracy` that says where the equation's a and b are from, and how far it holds."""
    prediction = scene.prediction
    solution = prediction.solution
    if solution is None:
        return replace(chart, waiting=chart.waiting or prediction.needs_measurements)

    name = "eq. (49)" if solution.is_measured else prediction.model
    if ito_solution.jumps_are_too_large(scene.snapshot):
        layers = [_all_rough(layer) if layer.is_theory else layer for layer in chart.layers]
        return replace(chart, layers=layers, theory=Accuracy(f"{name}, rough", "eq. (49), but the jumps are too large"))
    if solution.is_measured:
        return replace(chart, theory=Accuracy(name, "eq. (49) with the measured a and b"))

    assert scene.theory
    rho_eq = scene.theory.rho_eq
    b_error = sample_curves(scene.theory, rho_eq, rho_eq).expected_errors.b[0]
    spread_error = float(ito_solution.root_b_error(b_error))
    return replace(chart, theory=Accuracy(name, "eq. (49)", spread_error, "in the spread of ρ"))


def _all_rough(curve: Layer) -> Layer:
    """Return a theory's curve, marked as rough from end to end."""
    return theory_curve(curve.label, curve.x, curve.y, expected_errors=math.inf)


def jumps(scene: Scene) -> Chart:
    """Return P(k), the probability that the occupied cells change by k from one avalanche to the next."""
    snapshot = scene.snapshot
    counted = measure_jumps(snapshot, scene.equilibrium_density)
    points = _jump_points(counted, scene.is_export)
    density_name = "ρ_eq" if counted.fallback_rho is None else f"ρ = {counted.fallback_rho:.1f}"
    chart = Chart(
        f"Jumps near {density_name},",
        x_label="k",
        y_label="P(k)",
        layers=[points] if counted.total else [],
        log_y=True,
        y_limits=SHARE,
        whole_x=True,
        waiting=not counted.total,
    )

    theory = scene.theory
    if theory is None or not len(theory.n_k):
        return chart.without_theory(scene.prediction.reason)
    if not ring_is_large_enough(snapshot.size, snapshot.rule):
        return chart.without_theory("eqs. (37) and (38) need a larger ring")
    min_probability = points.y.min() / _JUMP_CURVE_MARGIN if len(points.y) else _MIN_JUMP_PROBABILITY
    curve = _jump_curve(theory, snapshot, min_probability)
    accuracy = scene.accuracy("eqs. (37) and (38)", theory.n_k_errors[0], "for small jumps")
    return scene.vet_theory(replace(chart, layers=[curve, *chart.layers], theory=accuracy))


def _jump_points(counted: MeasuredJumps, is_export: bool) -> Layer:
    """Return the measured P(k) of the jumps that have occurred. The screen leaves out the rarest."""
    min_count = 0 if is_export else counted.total / _RAREST_JUMP
    shown = counted.counts > min_count
    sizes = measured.JUMP_SIZES[shown]
    return Layer("measured", sizes, counted.probabilities(shown), kind="points", error=counted.errors(shown))


def _jump_curve(theory: Theory, snapshot: Snapshot, min_probability: float) -> Layer:
    """Return the theory's P(k), for the jumps that fit on this ring and are more likely than `min_probability`."""
    sizes = measured.JUMP_SIZES
    probabilities, errors = predict_jumps(theory, snapshot.size, snapshot.rule, sizes)
    shown = (probabilities > min_probability) & (np.abs(sizes) <= snapshot.size)
    return theory_curve("EL, EG", sizes[shown].astype(float), probabilities[shown], errors[shown])
