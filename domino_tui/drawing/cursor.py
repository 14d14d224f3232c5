"""The cursor of an enlarged plot: where it can stand, and the values that it reads there.

A stop is a value of x at which the cursor can stand, counted from the chart's origin.
"""

import math

import numpy as np

from domino_tui.charts.base import Chart, Layer
from domino_tui.drawing.picture import Line
from domino_tui.text.notation import figure, with_error
from engine.arrays import Floats

_DIGITS = 5  # The significant digits of a value that has no error.
# A whole number below this is written out in full.
_MAX_WRITTEN_OUT = 1e18


def followed_layer(chart: Chart) -> Layer | None:
    """Return the layer whose points the cursor visits: the first one of data, or else the first curve."""
    layers = [layer for layer in chart.drawn if np.isfinite(layer.y).any()]
    for layer in layers:
        if not layer.computed:
            return layer
    return layers[0] if layers else None


def stops(chart: Chart, max_count: int) -> Floats:
    """Return at most `max_count` stops, in order. A longer series is cut into parts, with a stop at each peak."""
    layer = followed_layer(chart)
    if layer is None:
        return np.empty(0)
    indices = np.flatnonzero(np.isfinite(layer.y) & np.isfinite(layer.x))
    if len(indices) > max_count:
        parts = np.array_split(indices, max_count)
        indices = np.array([part[np.argmax(layer.y[part])] for part in parts])
    return np.unique(layer.x[indices] - chart.origin)


def readings(chart: Chart, stop: float) -> list[Line]:
    """Return what the cursor reads at a stop: x, then each measured value with its error, then each curve's value."""
    x = stop + chart.origin
    x_name = chart.x_label.partition(",")[0]  # A unit may follow the comma.
    is_whole = x == round(x) and abs(x) < _MAX_WRITTEN_OUT
    x_text = f"{x:,.0f}" if is_whole else figure(x, _DIGITS)

    entries: list[Line] = [[(f"{x_name} = {x_text}", "title")]]
    data_first = sorted(chart.drawn, key=lambda layer: layer.computed)
    for layer in data_first:
        value, error = _value_at(chart, layer, x)
        if math.isfinite(value):
            value_text = with_error(value, error) if error > 0 else figure(value, _DIGITS)
            # An error in the name, as in "Ito ±0.09", would read as a part of the value.
            name, _, _ = _name_of(layer, chart).partition(" ±")
            entries.append([(f"{name} ", "muted"), (value_text, layer.role)])
    return entries


def _name_of(layer: Layer, chart: Chart) -> str:
    """Return what a reading calls the layer: its name in the legend, unless that is missing or shared by a family."""
    is_in_a_family = layer.marker.isdigit() or " k = " in layer.label
    if layer.is_theory and chart.theory and not is_in_a_family:
        return chart.theory.name
    name = layer.label if is_in_a_family or not layer.name else layer.name
    if layer.is_theory:
        # What exported tables call "balance", the screen calls the paper theory.
        return name.replace("balance", "paper")
    return name


def _value_at(chart: Chart, layer: Layer, x: float) -> tuple[float, float]:
    """Return a layer's value at x and its error, with NaN for what it lacks. Only curves are read between points."""
    if not len(layer.x):
        return math.nan, math.nan
    nearest = int(np.argmin(np.abs(layer.x - x)))
    if math.isclose(layer.x[nearest], x, rel_tol=1e-12):
        error = math.nan if layer.error is None else float(layer.error[nearest])
        return float(layer.y[nearest]), error
    if layer.computed:
        return float(chart.values_at(layer, np.array(x))), math.nan
    return math.nan, math.nan
