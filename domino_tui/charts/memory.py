"""The chart of the automaton's memory: the autocorrelation of its density."""

import math

import numpy as np

from domino_tui.charts.base import POSITIVE, Chart, Layer, theory_curve
from domino_tui.charts.ito import equation_label, recent_densities, with_equation_accuracy
from domino_tui.charts.scene import Scene
from engine.macro.memory import autocorrelation

# The automaton's autocorrelation is shown once its series is over this many times as long as the longest lag.
_MIN_SERIES_LENGTH = 3


def memory(scene: Scene) -> Chart:
    """Return C(τ): the autocorrelation of the automaton's series, and that of the equation's."""
    rho, spacing, lags = recent_densities(scene)
    lag_times = np.arange(lags + 1) * spacing
    layers = []
    solution = scene.prediction.solution
    if solution:
        layers.append(theory_curve(equation_label(scene), lag_times, solution.autocorrelation))

    has_enough_data = len(rho) > _MIN_SERIES_LENGTH * lags
    if has_enough_data:
        stride = math.ceil(lags / scene.bins(columns_per_point=4))
        layers.append(Layer("automaton", lag_times[::stride], autocorrelation(rho, lags)[::stride], kind="points"))

    chart = Chart(
        "Autocorrelation",
        x_label="lag τ",
        y_label="C(τ)",
        layers=layers,
        y_range=(0, 1),
        x_limits=POSITIVE,
        y_limits=(-1, 1),
        waiting=not has_enough_data,
    )
    return with_equation_accuracy(scene, chart)
