"""The data of a pane as a CSV table, and the description of that table for the export's index."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from domino_tui.charts.base import Chart, Comparison, Layer
from domino_tui.charts.catalogue import Content
from domino_tui.charts.forecast import AlarmTable
from domino_tui.charts.prediction import Prediction
from engine.storage.tables import write_csv

_ALARM_COLUMNS = ("alarm", "size", "events", "threshold", "on_alarm", "missed", "loss", "loss_error", "has_skill")


def write_pane_table(path: Path, pane: Content, prediction: Prediction | None) -> None:
    """Write a chart's points or a table's rows. `prediction` is the chosen theory, and is None for a fit."""
    if isinstance(pane, Chart):
        points = (point for layer in pane.layers for point in _layer_rows(layer))
        write_csv(path, ("series", "x", "y", "error"), points)
        return
    if isinstance(pane, AlarmTable):
        write_csv(path, _ALARM_COLUMNS, _alarm_rows(pane))
        return

    uses_exact_theory = prediction is not None and prediction.model == "exact"
    rows = []
    for row in pane.rows:
        predicted = row.exact if uses_exact_theory else row.paper
        rows.append((row.name, row.measured.value, row.measured.error, predicted))
    write_csv(path, ("quantity", "measured", "error", "predicted"), rows)


def describe_pane(pane: Content, prediction: Prediction | None) -> dict[str, str]:
    """Return what a pane's table holds, under the JSON keys of its entry in the index."""
    if isinstance(pane, AlarmTable):
        return {"title": pane.title, "theory": "", "note": pane.sentences[0]}
    if isinstance(pane, Comparison):
        theory = "" if prediction is None else prediction.label
        return {"title": pane.title, "theory": theory, "note": pane.no_theory}
    return {
        "title": pane.title,
        "theory": _theory_label(pane, prediction),
        "note": pane.remark or pane.no_theory,
        "accuracy": "" if pane.theory is None else pane.theory.phrase(),
        "x": pane.x_label,
        "y": pane.y_label,
    }


def _theory_label(chart: Chart, prediction: Prediction | None) -> str:
    """Return the name of the theory whose curve the chart shows, or says that it lacks. Return "" if there is none."""
    if chart.theory is None:
        if prediction is not None and chart.no_theory:
            return prediction.label
        return ""
    # A curve that is named ρ_eq is the chosen theory's too.
    if prediction is not None and chart.theory.name in (prediction.model, "ρ_eq"):
        return prediction.label
    return chart.theory.name


def _alarm_rows(table: AlarmTable) -> Iterator[tuple[object, ...]]:
    """Yield a row of `_ALARM_COLUMNS` for each alarm that has enough events."""
    for alarm in table.alarms.values():
        yield (
            alarm.kind,
            table.forecast.size,
            alarm.events,
            alarm.threshold,
            alarm.on_alarm,
            alarm.missed,
            alarm.loss,
            alarm.loss_error,
            alarm.has_skill,
        )


def _layer_rows(layer: Layer) -> Iterator[tuple[str, float, float, float]]:
    """Yield (series, x, y, error) for each point that has a value.

    Where a theory's curve may be over 10% off, its points form a series of their own, "…, out of range".
    """
    point_count = len(layer.x)
    errors = np.full(point_count, math.nan) if layer.error is None else layer.error
    is_out_of_range = np.zeros(point_count, dtype=bool) if layer.rough is None else layer.rough
    has_value = np.isfinite(layer.y)
    for i in np.flatnonzero(has_value & ~is_out_of_range):
        yield layer.label, layer.x[i], layer.y[i], errors[i]
    for i in np.flatnonzero(has_value & is_out_of_range):
        yield f"{layer.label}, out of range", layer.x[i], layer.y[i], errors[i]
