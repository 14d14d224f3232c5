"""The export of a fitted series."""

from importlib.util import find_spec
from pathlib import Path

from domino_tui.charts.fit import CHARTS
from domino_tui.charts.fit_report import Analysis
from domino_tui.export.folders import exporting, files_of
from engine.storage.tables import write_csv


def write_fit(folder: Path, analysis: Analysis, source: Path | None = None) -> None:
    """`source` is the file that was fitted, which may itself be from an export."""
    found, panes = analysis.summary, {name: build(analysis) for name, build in CHARTS.items()}
    files = [*files_of(panes), "coefficients.csv"]
    with exporting(folder / "fit.json", found, panes, files, reserved=[source] if source else []):
        names = ["x", "count", *(key for key in found if key[:2] in ("a", "b", "a_", "b_"))]
        write_csv(folder / "coefficients.csv", names, zip(*(found[name] for name in names), strict=True))
        if find_spec("matplotlib"):
            from domino_tui.export import figures

            figures.write_panes(folder, panes, analysis.series.column)
