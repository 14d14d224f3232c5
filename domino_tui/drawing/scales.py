"""Choosing a chart's axes, and placing its layers between them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from domino_tui.charts.base import Chart, Layer, Limits
from domino_tui.drawing import axes
from domino_tui.drawing.axes import Axis
from domino_tui.drawing.plotting import Placed
from engine.arrays import Floats

_LEAST_COLUMNS = 8
# A theory's curve may widen the axis by so many spans of the data, or by more if none of it would show otherwise.
_CURVE_REACH, _FURTHEST_REACH = 0.25, 30
# Error bars widen it by at most so many, or one long bar would flatten everything else.
_ERROR_REACH = 1 / 3
# A count of three events or fewer has at least this relative error.
_UNSURE = 0.55


@dataclass(frozen=True)
class _Scaled:
    """A layer in the units of the axes: on a log axis, as powers of ten. NaN is missing."""

    layer: Layer
    x: Floats
    y: Floats
    low: Floats
    high: Floats
    unsure: np.ndarray


class Layout(NamedTuple):
    x: Axis
    y: Axis
    columns: int
    layers: list[Placed]


def lay_out(chart: Chart, width: int, rows: int) -> Layout | None:
    """None if there is nothing to draw, or no room for two ticks on each axis."""
    scaled = [each for layer in chart.drawn if (each := _scaled(chart, layer))]
    if not scaled or rows < 2:
        return None
    y_limits = _limits(chart.y_limits, chart.log_y)
    bottom, top = np.clip(_y_extent(chart, scaled), *y_limits).tolist()
    y = axes.vertical(bottom, top, rows, chart.log_y, y_limits)
    columns = width - max(map(len, y.labels)) - 1
    if columns < _LEAST_COLUMNS:
        return None
    x_limits = _limits((chart.x_limits[0] - chart.origin, chart.x_limits[1] - chart.origin), chart.log_x)
    wanted = _on_axis(np.array(chart.x_range) - chart.origin, chart.log_x)
    left, right = np.clip(_extent([wanted, *(each.x for each in scaled)]), *x_limits).tolist()
    if any(each.layer.kind == "bars" for each in scaled) and 1 <= left < right < columns:
        x = axes.under_bars(round(left), round(right), columns)
    else:
        x = axes.horizontal(left, right, columns, chart.log_x, chart.whole_x, x_limits)
    return Layout(x, y, columns, [_placed(each, x, y, columns, rows) for each in scaled])


def _on_axis(values: Any, log: bool) -> Floats:
    with np.errstate(all="ignore"):
        values = np.log10(values) if log else np.asarray(values, dtype=float)
    return np.where(np.abs(values) < 1e300, values, np.nan)


def _limits(limits: Limits, log: bool) -> Limits:
    if not log:
        return limits
    low, high = (np.log10(limit) if limit > 0 else -np.inf for limit in limits)
    return float(low), float(high)


def _scaled(chart: Chart, layer: Layer) -> _Scaled | None:
    error = 0 if layer.error is None else np.nan_to_num(layer.error, posinf=0)
    x, y = _on_axis(layer.x - chart.origin, chart.log_x), _on_axis(layer.y, chart.log_y)
    missing = np.isnan(x) | np.isnan(y)
    if missing.all():
        return None
    with np.errstate(all="ignore"):
        low, high = _on_axis(layer.y - error, chart.log_y), _on_axis(layer.y + error, chart.log_y)
        unsure = chart.log_y & (error >= _UNSURE * layer.y)
    x, y = np.where(missing, np.nan, x), np.where(missing, np.nan, y)
    # On a log axis, a bar that reaches zero has no lower end.
    return _Scaled(layer, x, y, np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high), unsure)


def _extent(arrays: list[Any]) -> tuple[float, float]:
    values = np.concatenate(arrays)
    return float(np.nanmin(values)), float(np.nanmax(values))


def _y_extent(chart: Chart, scaled: list[_Scaled]) -> tuple[float, float]:
    """That of the data, and of the theory's curve where that is near them. With no data, that of the curves."""
    leading = [each for each in scaled if not each.layer.computed] or [each for each in scaled if each.layer.is_theory]
    leading = leading or scaled
    low, high = _extent([_on_axis(chart.y_range, chart.log_y), *(each.y for each in leading)])
    span = max(high - low, 1) if chart.log_y else (high - low) or abs(high) or 1
    extras: list[Any] = [[low, high]]
    for each in scaled:
        known = np.isfinite(each.y)
        if each.layer.is_theory:
            distance = np.maximum(np.maximum(low - each.y[known], each.y[known] - high), 0)
            nearest = distance.min() if distance.min() < _FURTHEST_REACH * span else 0
            extras.append(each.y[known][distance <= nearest + (0 if chart.log_y else _CURVE_REACH * span)])
        elif not (each.layer.computed or chart.log_y):
            reach = _ERROR_REACH * span
            extras += [np.clip(end[known], low - reach, high + reach) for end in (each.low, each.high)]
    return _extent(extras)


def _placed(scaled: _Scaled, x: Axis, y: Axis, columns: int, rows: int) -> Placed:
    """What lies off the canvas is left out, not drawn at its edge."""
    across, up = x.place(scaled.x, columns), y.place(scaled.y, rows)
    low, high = (np.clip(y.place(end, rows), 0, rows - 1) for end in (scaled.low, scaled.high))
    shown = np.abs(across - (columns - 1) / 2) < columns / 2
    if scaled.layer.kind != "line":
        shown &= np.abs(up - (rows - 1) / 2) < rows / 2
    return Placed(scaled.layer, across, np.where(shown, up, np.nan), low, high, scaled.unsure)
