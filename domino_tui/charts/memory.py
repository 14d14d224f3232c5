"""The chart of the automaton's memory: the autocorrelation of its density."""

import math
from dataclasses import replace

import numpy as np

from domino_tui.charts.base import POSITIVE, Accuracy, Chart, Layer, curve, in_brief, reference_curve, theory_curve
from domino_tui.charts.ito import equation_label
from domino_tui.charts.scene import Scene
from engine.theories import measured_memory
from engine.theories.ito_solution import jumps_are_too_large
from engine.theories.measured_memory import MeasuredMemory

_EQUATION = "eq. (49)"
_EQUATION_POINTS = 257  # The points of the equation's curve.
# The y axis goes at least this far down, so that a dip below zero can be seen.
_LOWEST_SHOWN = -0.1
# The equation's error and the depth of the dip are given to two decimals, so a smaller one is not mentioned.
_LEAST_NOTABLE = 0.005


def memory(scene: Scene) -> Chart:
    """Return C(τ): the automaton's autocorrelation, with the curves of the Markov chain and of the Ito equation."""
    prediction = scene.prediction
    max_lag = prediction.longest_lag(scene.snapshot)
    measured = measured_memory.measure(scene.snapshot, max_lag, prediction.pooled_memory)
    chart = Chart(
        "Autocorrelation",
        x_label="lag τ",
        y_label="C(τ)",
        layers=[] if measured is None else [_points(measured, scene)],
        y_range=(_LOWEST_SHOWN, 1),
        x_limits=POSITIVE,
        y_limits=(-1, 1),
        remark=f"No curve from the chain: {in_brief(prediction.no_memory)}." if prediction.no_memory else "",
        waiting=measured is None,
    )
    if prediction.memory is not None:
        return _with_chain(chart, scene, max_lag)
    if prediction.solution is not None:
        return _with_equation_alone(chart, scene, max_lag, measured)
    return chart


def _points(measured: MeasuredMemory, scene: Scene) -> Layer:
    """Return as many of the measured values as the pane has room for."""
    stride = math.ceil(len(measured.lags) / scene.bins(columns_per_point=3))
    shown = slice(None, None, stride)
    return Layer("automaton", measured.lags[shown], measured.values[shown], kind="points", error=measured.errors[shown])


def _with_chain(chart: Chart, scene: Scene, max_lag: float) -> Chart:
    """Return the chart with the chain's curve, and the equation's beside it with its distance from the chain's."""
    chain = scene.prediction.memory
    assert chain
    lags = chain.lags_in_avalanches(measured_memory.avalanches_per_step(scene.snapshot))
    curves = [theory_curve("chain", lags, chain.values, chain.expected_error, scale=1.0)]

    solution = scene.prediction.solution
    if solution is not None:
        miss = float(np.abs(solution.modes.autocorrelation(lags) - chain.values).max())
        x = np.linspace(0, max_lag, _EQUATION_POINTS)
        equation = curve(equation_label(scene), x, solution.modes.autocorrelation(x), legend=_equation_name(miss))
        curves = [replace(_rough_if_jumps_are_large(equation, scene), behind=True), *curves]

    accuracy = Accuracy("chain", "the Markov chain", where="of C(0)")
    remark = ""
    lowest = int(np.argmin(chain.values))
    if chain.values[lowest] < -max(chain.expected_error, _LEAST_NOTABLE):
        remark = f"It dips to {chain.values[lowest]:.2f}, and {_EQUATION} cannot go below zero."
    return scene.tagged(replace(chart, layers=[*curves, *chart.layers], theory=accuracy, remark=remark))


def _with_equation_alone(chart: Chart, scene: Scene, max_lag: float, measured: MeasuredMemory | None) -> Chart:
    """Return the chart with the equation's curve, whose tag gives its distance from the points."""
    solution = scene.prediction.solution
    assert solution
    miss = 0.0
    if measured is not None:
        miss = measured.largest_miss(solution.modes.autocorrelation(measured.lags))
    x = np.linspace(0, max_lag, _EQUATION_POINTS)
    equation = reference_curve(equation_label(scene), x, solution.modes.autocorrelation(x))
    accuracy = Accuracy(_equation_name(miss), f"{_EQUATION}, which cannot go below zero")
    return replace(chart, layers=[_rough_if_jumps_are_large(equation, scene), *chart.layers], theory=accuracy)


def _rough_if_jumps_are_large(equation: Layer, scene: Scene) -> Layer:
    """Return the equation's curve, marked as rough from end to end if the avalanches are too large for a diffusion."""
    if not jumps_are_too_large(scene.snapshot):
        return equation
    return replace(equation, rough=np.ones(len(equation.x), dtype=bool))


def _equation_name(miss: float) -> str:
    """Return a name for the equation's curve that says how far off it is at the worst. It fits a narrow pane."""
    if miss < _LEAST_NOTABLE:
        return "Ito"
    return f"Ito ±{miss:.2f}"
