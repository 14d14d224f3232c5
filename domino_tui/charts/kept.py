"""Setting the points of an earlier run beside those of the present one."""

from dataclasses import dataclass, replace
from functools import lru_cache

from domino_tui.charts.base import Chart, Comparison, Layer
from domino_tui.charts.catalogue import CATALOGUE, Content
from domino_tui.charts.forecast import AlarmTable
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import ProvisionalClusters, Scene
from engine import Snapshot


@dataclass(frozen=True, eq=False)
class Kept:
    """A run that the user has kept for comparison, as it was at that moment."""

    name: str  # What the legend calls it.
    snapshot: Snapshot
    prediction: Prediction
    provisional: ProvisionalClusters | None


def with_kept(pane: str, content: Content, kept: Kept, scene: Scene) -> Content:
    """Return the content of the pane of this name, with the kept run's measurements added.

    `scene` is what the content was built from. A series in time belongs to one run, and gets nothing added. Nor does
    the table of alarms, as the error diagram shows the kept run's.
    """
    if isinstance(content, AlarmTable):
        return content
    kept_content = _build_for_kept_run(pane, kept, scene.columns, scene.large_size)
    if isinstance(content, Comparison):
        assert isinstance(kept_content, Comparison)
        return _with_kept_column(content, kept_content)
    assert isinstance(kept_content, Chart)
    return _with_kept_points(content, kept_content, kept.name)


@lru_cache(maxsize=16)
def _build_for_kept_run(pane: str, kept: Kept, columns: int | None, large_size: int | None) -> Content:
    scene = Scene(kept.snapshot, kept.prediction, columns, kept.provisional, large_size)
    return CATALOGUE[pane].build(scene)


def _with_kept_column(table: Comparison, kept_table: Comparison) -> Comparison:
    pairs = zip(table.rows, kept_table.rows, strict=True)
    return replace(table, rows=[row._replace(kept=kept_row.measured) for row, kept_row in pairs])


def _with_kept_points(chart: Chart, kept_chart: Chart, kept_name: str) -> Chart:
    """Return the chart with the measured points of the kept chart on the same axes. Bars then become points."""
    legend = f"kept: {kept_name}"
    # A title can name a choice that depends on the run, such as the size that makes an avalanche large.
    if kept_chart.title != chart.title:
        legend += f", {kept_chart.title.rstrip(',:')}"
    kept_layers = [
        replace(layer, label=f"kept {layer.label}", kind="points", role="kept", marker="◇", legend=legend)
        for layer in kept_chart.layers
        if _has_measured_points(layer)
    ]
    if not kept_layers:
        return chart

    if kept_chart.log_x and not chart.log_x:
        chart = replace(chart, log_x=True, x_range=())
    present_layers = [replace(layer, kind="points") if layer.kind == "bars" else layer for layer in chart.layers]
    return replace(chart, layers=[*present_layers, *kept_layers])


def _has_measured_points(layer: Layer) -> bool:
    return layer.kind in ("points", "bars") and not layer.computed and len(layer.x) > 0
