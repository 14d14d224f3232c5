"""What every pane must satisfy, as functions of its chart. They share no code with the charts' own checks."""

from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import Chart
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.scene import Scene
from domino_tui.export.folders import _full_prediction
from domino_tui.text.names import THEORIES

# The columns of the narrowest and the widest plots on screens of 80 and 140 columns, and None for an export.
WIDTHS = (18, 32, 38, 62, None)
# An exact curve may still differ from its points by rounding.
ROUNDING = 1e-9


class Pane(NamedTuple):
    theory: str
    name: str
    columns: int | None
    chart: Chart

    def __str__(self):
        return f"{self.name} under the {self.theory} theory, {self.columns or 'all'} columns"


def every_pane(snapshot, widths=WIDTHS):
    """Yield each chart of the catalogue, under each theory and at each width."""
    for theory in THEORIES:
        prediction = _full_prediction(theory, snapshot)
        for columns in widths:
            for name, entry in CATALOGUE.items():
                content = entry.build(Scene(snapshot, prediction, columns))
                if isinstance(content, Chart):
                    yield Pane(theory, name, columns, content)


def points_of(chart, curve):
    """Return the layers of points that a curve is drawn for. In a family, that is the one for the same k."""
    _, is_in_a_family, k = curve.label.partition(" k = ")
    measured = [layer for layer in chart.drawn if layer.kind in ("points", "bars") and not layer.computed]
    return [layer for layer in measured if not is_in_a_family or layer.label.endswith(f" k = {k}")]


def excess_sigmas(chart, curve, points, allowed_share, holds):
    """Return x of the points where the curve `holds`, and by how many of their errors they pass the allowed miss."""
    assert points.error is not None, f"the points of {chart.title} have no errors"
    with np.errstate(all="ignore"):
        x, curve_x = (np.log(points.x), np.log(curve.x)) if chart.log_x else (points.x, curve.x)
        is_claimed = np.interp(x, curve_x, holds.astype(float), left=0, right=0) == 1
        predicted = np.exp(np.interp(x, curve_x, np.log(curve.y))) if chart.log_y else np.interp(x, curve_x, curve.y)
        scale = np.abs(predicted) if curve.scale is None else np.interp(x, curve_x, curve.scale)

        # A count that came out low has too small an error, so it gets that of the count that was predicted.
        error = points.error
        if chart.log_y:
            error = error * np.sqrt(np.maximum(predicted / points.y, 1))
        excess = np.abs(points.y - predicted) - (allowed_share + ROUNDING) * scale
        sigmas = np.where(excess > 0, excess / error, 0)
    is_drawn = np.isfinite(points.y) & np.isfinite(predicted) & ((points.y > 0) | (not chart.log_y))
    return points.x[is_claimed & is_drawn], sigmas[is_claimed & is_drawn]


def misses_of_the_tag(chart):
    """Yield (curve, x, sigmas) for each curve of the theory, over the points for which the tag speaks.

    Those are the points where a curve is heavy. If none is heavy and the tag still gives a figure, they are all.
    """
    curves = [curve for curve in chart.theory_curves if curve.expected_errors is not None and len(curve.x)]
    has_a_heavy_part = any(curve.heavy.any() for curve in curves)
    for curve in curves:
        holds = curve.heavy if has_a_heavy_part else np.full(len(curve.x), chart.theory.has_figure)
        for points in points_of(chart, curve):
            yield curve, *excess_sigmas(chart, curve, points, chart.theory.expected_error, holds)
