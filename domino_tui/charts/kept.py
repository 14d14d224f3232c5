"""Setting the points of an earlier run beside those of the present one."""

from dataclasses import dataclass, replace
from functools import lru_cache

from domino_tui.charts.base import Chart, Comparison
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import ProvisionalClusters, Scene
from engine import Snapshot


@dataclass(frozen=True, eq=False)
class Kept:
    name: str
    run: Snapshot
    prediction: Prediction
    provisional: ProvisionalClusters | None


def with_kept(pane: str, content: Chart | Comparison, kept: Kept, detail: int) -> Chart | Comparison:
    """The pane with the kept run's points on the same axes. Series in time belong to one run, and get none."""
    old = _built(pane, kept, detail)
    if isinstance(content, Comparison):
        assert isinstance(old, Comparison)
        rows = [row._replace(kept=other.measured) for row, other in zip(content.rows, old.rows, strict=True)]
        return replace(content, rows=rows)
    assert isinstance(old, Chart)
    # A title can name a choice that depends on the run, such as the size that makes an avalanche large.
    legend = f"kept: {kept.name}" if old.title == content.title else f"kept: {kept.name}, {old.title.rstrip(',')}"
    points = [
        replace(layer, label=f"kept {layer.label}", kind="points", role="kept", marker="◇", legend=legend)
        for layer in old.layers
        if layer.kind in ("points", "bars") and not layer.computed and len(layer.x)
    ]
    if not points:
        return content
    if old.log_x and not content.log_x:
        content = replace(content, log_x=True, x_range=())
    own = [replace(layer, kind="points") if layer.kind == "bars" else layer for layer in content.layers]
    return replace(content, layers=[*own, *points])


@lru_cache(maxsize=16)
def _built(pane: str, kept: Kept, detail: int) -> Chart | Comparison:
    return CATALOGUE[pane].build(Scene(kept.run, kept.prediction, detail, kept.provisional))
