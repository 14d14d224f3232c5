"""The cursor of an enlarged plot: where it can stand, and the values there."""

import math

import numpy as np

from domino_tui.charts.base import Chart, Layer
from domino_tui.drawing.picture import Line
from domino_tui.text.notation import figure, with_error
from engine.arrays import Floats


def leading_layer(chart: Chart) -> Layer | None:
    """The one whose points the cursor visits: the first of data, or else the first curve."""
    drawn = [layer for layer in chart.drawn if np.isfinite(layer.y).any()]
    return next((layer for layer in drawn if not layer.computed), drawn[0] if drawn else None)


def stops(chart: Chart, most: int) -> Floats:
    """The values of x, counted from the chart's origin. Of a dense series, the highest in each of `most` parts."""
    layer = leading_layer(chart)
    if layer is None:
        return np.empty(0)
    (known,) = np.nonzero(np.isfinite(layer.y) & np.isfinite(layer.x))
    if len(known) > most:
        known = np.array([part[np.argmax(layer.y[part])] for part in np.array_split(known, most)])
    return np.unique(layer.x[known] - chart.origin)


def readings(chart: Chart, stop: float) -> list[Line]:
    """x, then each measured value with its error, then each curve."""
    x = stop + chart.origin
    written = f"{x:,.0f}" if x == round(x) and abs(x) < 1e18 else figure(x, 5)
    entries: list[Line] = [[(f"{chart.x_label.partition(',')[0]} = {written}", "title")]]
    for layer in sorted(chart.drawn, key=lambda layer: layer.computed):
        value, error = _value_at(chart, layer, x)
        if math.isfinite(value):
            name = layer.label if layer.marker.isdigit() or not layer.name or " k = " in layer.label else layer.name
            name = name.replace("balance", "paper") if layer.is_theory else name
            entries.append(
                [(f"{name} ", "muted"), (with_error(value, error) if error > 0 else figure(value, 5), layer.role)]
            )
    return entries


def _value_at(chart: Chart, layer: Layer, x: float) -> tuple[float, float]:
    if not len(layer.x):
        return math.nan, math.nan
    nearest = int(np.argmin(np.abs(layer.x - x)))
    if math.isclose(layer.x[nearest], x, rel_tol=1e-12):
        return float(layer.y[nearest]), math.nan if layer.error is None else float(layer.error[nearest])
    if not layer.computed:
        return math.nan, math.nan
    # Between its points a curve is straight on the chart's own axes.
    with np.errstate(all="ignore"):
        at, xs = (np.log(values) if chart.log_x else values for values in (x, layer.x))
        value = np.interp(at, xs, np.log(layer.y) if chart.log_y else layer.y, left=math.nan, right=math.nan)
    return float(np.exp(value) if chart.log_y else value), math.nan
