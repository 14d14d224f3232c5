"""Charts that compare the automaton with its Ito equation: the series, their distribution, and the jumps."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Accuracy, Chart, Layer, theory_curve
from domino_tui.charts.scene import Scene
from engine.arrays import Floats
from engine.macro import measured
from engine.macro.histogram import density_histogram
from engine.theories import ito_solution
from engine.theories.ito_solution import ItoSolution
from engine.theories.jumps import (
    MeasuredJumps,
    PredictedJumps,
    chain_jumps,
    measure_jumps,
    predict_jumps,
    ring_is_large_enough,
)
from engine.theories.stationary import stationary_density_errors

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


class _RecentDensities(NamedTuple):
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
    if layers:
        return _with_equation_accuracy(scene, chart)
    if scene.prediction.needs_measurements:
        return replace(chart, waiting=True, remark="The equation needs the measured a and b at two densities or more.")
    return replace(chart, waiting=True, remark="The equation has not been solved yet.")


def distribution(scene: Scene) -> Chart:
    """Return p(ρ): the histogram of ρ just after an avalanche, and the equation's stationary density."""
    snapshot = scene.snapshot
    layers = []
    bin_width = 0.0
    has_enough_data = snapshot.avalanches > measured.MIN_JUMPS
    if has_enough_data:
        bin_count = min(scene.bins(columns_per_point=2), _MAX_DISTRIBUTION_BINS)
        rho, p, error = density_histogram(snapshot.tally, snapshot.size, bin_count, 1 / _DISTRIBUTION_RANGE)
        layers.append(Layer("automaton", rho, p, kind="points", error=error))
        bin_width = float(np.ptp(rho)) / max(len(rho) - 1, 1)

    solution = scene.prediction.solution
    if solution:
        layers.insert(0, _stationary_curve(scene, solution, bin_width))

    peak = max((layer.y.max() for layer in layers), default=0)
    chart = Chart(
        "Distribution",
        x_label="ρ",
        y_label="p(ρ)",
        layers=layers,
        x_limits=SHARE,
        y_range=(0, peak),
        y_limits=POSITIVE,
        waiting=not has_enough_data,
    )
    chart = _with_equation_accuracy(scene, chart)
    if chart.theory and layers[0].scale is not None:
        chart = replace(chart, theory=chart.theory._replace(where="of its peak"))
    return scene.tagged(chart)


def _stationary_curve(scene: Scene, solution: ItoSolution, bin_width: float) -> Layer:
    """Return the equation's stationary density, to go beside a histogram with bins of this width."""
    errors, peak = stationary_density_errors(solution, scene.theory, scene.snapshot, bin_width)
    shown = solution.density > solution.density.max() / _DISTRIBUTION_RANGE
    line = theory_curve(equation_label(scene), solution.grid[shown], solution.density[shown], errors[shown], scale=peak)
    if peak is None:
        return line
    # One error then holds from end to end. So the curve is thin throughout, and exports keep it as one series.
    return replace(line, rough=None)


def _recent_densities(scene: Scene) -> _RecentDensities:
    """Return the automaton's recent densities. Those from the burn-in are included only while it has no statistics."""
    snapshot = scene.snapshot
    after_step = 0 if scene.provisional else snapshot.burn_in
    rho = measured.settled_series(snapshot.tally, snapshot.size, snapshot.rule, after_step)
    solution = scene.prediction.solution
    if solution:
        return _RecentDensities(rho, solution.spacing, lags=len(solution.autocorrelation) - 1)
    # Until the equation is solved the relaxation time is not known, and the lags cover N/4 avalanches.
    spacing = ito_solution.measured_spacing(snapshot)
    return _RecentDensities(rho, spacing, lags=max(_MIN_LAGS, round(snapshot.size / 4 / spacing)))


def _series_pair(scene: Scene) -> _SeriesPair:
    """Return the end of the automaton's series, and a stretch of the equation's path for the same times."""
    rho, spacing, lags = _recent_densities(scene)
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


def _equation_name(scene: Scene) -> str:
    """Return what a tag calls the Ito equation. It is an approximation even with exact a and b, so never "exact"."""
    prediction = scene.prediction
    if prediction.needs_measurements or prediction.model == "exact":
        return "eq. (49)"
    return prediction.model


def _with_equation_accuracy(scene: Scene, chart: Chart) -> Chart:
    """Return the chart with an `Accuracy` that says where the equation's a and b are from, and whether it is rough."""
    prediction = scene.prediction
    solution = prediction.solution
    if solution is None:
        return chart

    name = _equation_name(scene)
    if ito_solution.jumps_are_too_large(scene.snapshot):
        layers = [_all_rough(layer) if layer.is_theory else layer for layer in chart.layers]
        return replace(chart, layers=layers, theory=Accuracy(name, "eq. (49), but the jumps are too large", math.inf))
    if solution.is_measured:
        return replace(chart, theory=Accuracy(name, "eq. (49) with the measured a and b"))
    if prediction.model == "exact":
        return replace(chart, theory=Accuracy(name, "eq. (49) with the chain's a and b"))
    return replace(chart, theory=Accuracy(name, "eq. (49)"))


def _all_rough(curve: Layer) -> Layer:
    """Return a theory's curve, marked as rough from end to end."""
    return curve.with_expected_errors(math.inf)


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
        x_limits=(-snapshot.size, snapshot.size),
        y_limits=SHARE,
        whole_x=True,
        waiting=not counted.total,
    )

    theory = scene.theory
    if theory is None or not len(theory.n_k):
        return chart.without_theory(scene.why_no_theory)
    rho = scene.equilibrium_density if counted.fallback_rho is None else counted.fallback_rho
    predicted = chain_jumps(theory, snapshot, rho, measured.JUMP_SIZES)
    accuracy = scene.accuracy("eqs. (37) and (38)")
    if predicted is None:
        if not ring_is_large_enough(snapshot.size, snapshot.rule):
            return chart.without_theory("the ring is too small for eqs. (37) and (38)")
        if counted.fallback_rho is not None:
            return chart.without_theory("no avalanche leaves the ring near ρ_eq")
        predicted = predict_jumps(theory, snapshot.size, snapshot.rule, measured.JUMP_SIZES)
        if theory.model == "exact":  # The equations are for a large ring, and only their n_k is exact.
            accuracy = Accuracy("EL, EG", "eqs. (37) and (38) with the chain's n_k")

    min_probability = points.y.min() / _JUMP_CURVE_MARGIN if len(points.y) else _MIN_JUMP_PROBABILITY
    curve = _jump_curve(predicted, snapshot.size, min_probability)
    return scene.vet_theory(replace(chart, layers=[curve, *chart.layers], theory=accuracy))


def _jump_points(counted: MeasuredJumps, is_export: bool) -> Layer:
    """Return the measured P(k) of the jumps that have occurred. The screen leaves out the rarest."""
    min_count = 0 if is_export else counted.total / _RAREST_JUMP
    shown = counted.counts > min_count
    sizes = measured.JUMP_SIZES[shown]
    return Layer("measured", sizes, counted.probabilities(shown), kind="points", error=counted.errors(shown))


def _jump_curve(predicted: PredictedJumps, ring_size: int, min_probability: float) -> Layer:
    """Return the theory's P(k), for the jumps that fit on this ring and are more likely than `min_probability`."""
    sizes = measured.JUMP_SIZES
    probabilities, errors = predicted
    shown = (probabilities > min_probability) & (np.abs(sizes) <= ring_size)
    return theory_curve("EL, EG", sizes[shown].astype(float), probabilities[shown], errors[shown])
