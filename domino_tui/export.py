"""Taking results home: each pane's data as tidy CSV, and what is needed to repeat the run."""

import math
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from domino_tui.charts.base import Chart, Comparison
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.scene import Prediction, Scene
from domino_tui.lab.recorder import Mark, StripView
from engine import InputError, Snapshot, __version__
from engine.io.files import prepare_folder, replacing
from engine.io.tables import write_csv, write_json

if TYPE_CHECKING:
    from domino_tui.charts.fit import Analysis


def new_folder(parent: Path, stem: str) -> Path:
    """A folder that did not exist before."""
    names = (f"domino-export-{stem}{f'-{number}' if number > 1 else ''}" for number in count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    prepare_folder(folder)
    return folder


def write_screen(folder: Path, svg: str) -> None:
    with replacing(folder / "screen.svg") as file:
        file.write(svg.encode())


def write_run(folder: Path, run: Snapshot, model: str, strip: StripView) -> None:
    """Every pane of every view, with one theory; and the paper's figures, if matplotlib is installed."""
    prediction = Prediction.of(model, run.size, run.rule).with_diffusion(run.size, run.seed)
    panes = {name: entry.build(Scene(run, prediction)) for name, entry in CATALOGUE.items()}
    write_json(
        folder / "run.json",
        {"version": __version__, "theory": model, **run.summary(), "panes": write_panes(folder, panes)},
    )
    cells = (
        (row.step, strip.first + column * strip.zoom, Mark(mark).name.lower())
        for row in strip.rows
        for column, mark in enumerate(row.marks)
    )
    write_csv(folder / "strip.csv", ("step", "cell", "state"), cells)
    if find_spec("matplotlib"):
        from domino_tui import figures

        figures.write(folder, run, {name: pane for name, pane in panes.items() if isinstance(pane, Chart)})


def write_fit(folder: Path, analysis: "Analysis", keep: Path | None = None) -> None:
    """`keep` is the user's own file, which must not be among those written."""
    from domino_tui.charts.fit import CHARTS

    if keep and keep.resolve() in [(folder / f"{name}.csv").resolve() for name in (*CHARTS, "coefficients")]:
        raise InputError(f"exporting to {folder} would overwrite {keep}: name another folder")
    found = analysis.summary
    panes = write_panes(folder, {name: build(analysis) for name, build in CHARTS.items()})
    write_json(folder / "fit.json", {"version": __version__, **found, "panes": panes})
    names = ["x", "count", *(key for key in found if key[:2] in ("a", "b", "a_", "b_"))]
    write_csv(folder / "coefficients.csv", names, zip(*(found[name] for name in names), strict=True))


def write_panes(folder: Path, panes: Mapping[str, Chart | Comparison]) -> dict[str, dict[str, str]]:
    """A file for each pane. Returns what each one's x and y stand for."""
    index = {}
    for name, pane in panes.items():
        path = folder / f"{name}.csv"
        index[path.name] = {"title": pane.title, "theory": pane.source, "note": pane.note}
        if isinstance(pane, Comparison):
            rows = ((row.name, *row.measured, row.predicted) for row in pane.rows)
            write_csv(path, ("quantity", "measured", "error", "predicted"), rows)
            continue
        index[path.name] |= {"x": pane.x_label, "y": pane.y_label}
        points = (
            (series.label, x, y, error)
            for series in pane.series
            for x, y, error in zip(
                series.x,
                series.y,
                np.full(len(series.x), math.nan) if series.error is None else series.error,
                strict=True,
            )
            if math.isfinite(y)
        )
        write_csv(path, ("series", "x", "y", "error"), points)
    return index
