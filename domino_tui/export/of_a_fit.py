"""The export of a fitted series."""

from importlib.util import find_spec
from pathlib import Path

from domino_tui.charts.fit import CHARTS, WINDOW_CHARTS
from domino_tui.charts.fit_report import Analysis
from domino_tui.export.folders import exporting, files_of
from engine.storage.tables import write_csv


def write_fit(folder: Path, analysis: Analysis, source: Path | None = None) -> None:
    """`source` is the file that was fitted, which may itself be from an export."""
    charts = CHARTS | WINDOW_CHARTS if analysis.fit.windows else CHARTS
    found, panes = analysis.summary, {name: build(analysis) for name, build in charts.items()}
    files = [*files_of(panes), "coefficients.csv", *(["windows.csv"] if analysis.fit.windows else [])]
    with exporting(folder / "fit.json", found, panes, files, reserved=[source] if source else []):
        names = ["x", "count", *(key for key in found if key[:2] in ("a", "b", "a_", "b_"))]
        write_csv(folder / "coefficients.csv", names, zip(*(found[name] for name in names), strict=True))
        if windows := analysis.fit.windows:
            names = ["start", "end", *(name + part for name in ("level", "rate", "b") for part in ("", "_error"))]
            write_csv(
                folder / "windows.csv", names, [(*each[:2], *each.level, *each.rate, *each.b) for each in windows]
            )
        if find_spec("matplotlib"):
            from domino_tui.export import figures

            figures.write_panes(folder, panes, analysis.series.column)
