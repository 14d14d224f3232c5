"""Taking results home: each pane's data as tidy CSV, and what is needed to repeat the run."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from domino_tui.charts.base import Chart, Comparison, Layer
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.charts.strip import Mark, StripView
from engine import InputError, Snapshot, __version__
from engine.storage.claim import Claim
from engine.storage.files import prepare_folder, remove_leftovers, replacing
from engine.storage.tables import write_csv, write_json

_PAPER_FIGURES = [f"fig{number}.{kind}" for number in range(2, 9) for kind in ("pdf", "png")]
# How each of our tables begins.
_HEADERS = (
    b"series,x,y,error\n",
    b"quantity,measured,error,predicted\n",
    b"step,cell,state\n",
    b"x,count,a,a_error,",
    b"start,end,level,",
)


def new_folder(parent: Path, stem: str) -> Path:
    """A folder that did not exist before."""
    names = (f"domino-export-{stem}{f'-{number}' if number > 1 else ''}" for number in count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    prepare_folder(folder)
    return folder


def write_screen(folder: Path, svg: str) -> None:
    with replacing(folder / "screen.svg") as file:
        file.write(svg.encode())


def check_for_run(folder: Path, reserved: Sequence[Path]) -> None:
    """Refuse now a folder that `write_run` would refuse, or in which it would replace a `reserved` file."""
    _check_folder(folder / "run.json", _run_files(), reserved)


def write_run(folder: Path, run: Snapshot, model: str, strip: StripView, pictured: Callable[[], StripView]) -> None:
    """Every pane of every view, with one theory; and figures, if matplotlib is installed.

    `strip` goes into a table, and `pictured` gives the rows for the figure of the lattice.
    """
    prediction = Prediction.of(model, run.size, run.rule).with_both_theories(run.size, run.rule)
    prediction = prediction.with_filling(run.size, run.rule).with_diffusion(run.size, run.seed)
    if prediction.needs_measurements:
        prediction = prediction.with_measurements(run)
    panes = {name: entry.build(Scene(run, prediction)) for name, entry in CATALOGUE.items()}
    with exporting(folder / "run.json", {"theory": model, **run.summary()}, panes, _run_files(), prediction):
        cells = (
            (row.step, strip.first + column * strip.zoom, Mark(mark).name.lower())
            for row in strip.rows
            for column, mark in enumerate(row.marks)
        )
        write_csv(folder / "strip.csv", ("step", "cell", "state"), cells)
        if find_spec("matplotlib"):
            from domino_tui.export import figures

            figures.write_run(folder, run, panes, pictured())


def _run_files() -> list[str]:
    return files_of([*CATALOGUE, "strip"]) + (_PAPER_FIGURES if find_spec("matplotlib") else [])


def files_of(panes: Iterable[str]) -> list[str]:
    kinds = ("csv", "pdf", "png") if find_spec("matplotlib") else ("csv",)
    return [f"{name}.{kind}" for name in panes for kind in kinds]


@contextmanager
def exporting(
    index: Path,
    summary: Mapping[str, Any],
    panes: Mapping[str, Chart | Comparison],
    files: list[str],
    prediction: Prediction | None = None,
    reserved: Sequence[Path] = (),
) -> Iterator[None]:
    """Write the index and the panes, and hold the folder while the caller writes the rest of `files`.

    The index comes first and names the files, so that the next export knows them for ours.
    """
    _check_folder(index, files, reserved)
    with Claim(index):
        for name in files:
            remove_leftovers(index.with_name(name))
        described = {f"{name}.csv": _description(pane, prediction) for name, pane in panes.items()}
        ours = sorted({*files, *(name for name in _exported_before(index) if index.with_name(name).exists())})
        write_json(index, {"version": __version__, **summary, "panes": described, "files": ours})
        _write_panes(index.parent, panes, prediction)
        yield


def _check_folder(index: Path, files: list[str], reserved: Sequence[Path]) -> None:
    """An export replaces the files of an earlier one, and no others."""
    folder = index.parent
    prepare_folder(folder)
    ours, reserved_paths = _exported_before(index), {path.resolve() for path in reserved}
    for path in (index, *(folder / name for name in files)):
        if path.resolve() in reserved_paths:
            raise InputError(f"exporting to {folder} would overwrite {path}: name another folder")
        if path.exists() and not (path.name in ours and _looks_ours(path)):
            raise InputError(
                f"exporting to {folder} would overwrite {path}, which is not from such an export: name another folder"
            )


def _exported_before(index: Path) -> set[str]:
    try:
        earlier = json.loads(index.read_bytes()) if index.is_file() else {}
        # Version 1.0 listed only the panes.
        unlisted = ["strip.csv", "coefficients.csv", *_PAPER_FIGURES]
        names = {index.name, *earlier["panes"], *earlier.get("files", unlisted)} if "version" in earlier else set()
        return {name for name in names if name == Path(name).name and name}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _looks_ours(path: Path) -> bool:
    """The user may have put a file of their own in the place of one of our tables."""
    try:
        with path.open("rb") as file:
            return path.suffix != ".csv" or file.readline(200).startswith(_HEADERS)
    except OSError:
        return False


def _description(pane: Chart | Comparison, prediction: Prediction | None) -> dict[str, str]:
    label = prediction.label if prediction else ""
    if isinstance(pane, Comparison):
        return {"title": pane.title, "theory": label, "note": pane.no_theory}
    is_the_chosen = prediction and (pane.theory.name in (prediction.model, "ρ_eq") if pane.theory else pane.no_theory)
    return {
        "title": pane.title,
        "theory": label if is_the_chosen else pane.theory.name if pane.theory else "",
        "note": pane.remark or pane.no_theory,
        "accuracy": pane.theory.words() if pane.theory else "",
        "x": pane.x_label,
        "y": pane.y_label,
    }


def _write_panes(folder: Path, panes: Mapping[str, Chart | Comparison], prediction: Prediction | None) -> None:
    chosen = "exact" if prediction and prediction.model == "exact" else "paper"
    for name, pane in panes.items():
        path = folder / f"{name}.csv"
        if isinstance(pane, Comparison):
            rows = ((row.name, *row.measured, getattr(row, chosen)) for row in pane.rows)
            write_csv(path, ("quantity", "measured", "error", "predicted"), rows)
        else:
            write_csv(path, ("series", "x", "y", "error"), (row for layer in pane.layers for row in _rows(layer)))


def _rows(layer: Layer) -> Iterator[tuple[str, float, float, float]]:
    """The rough part of a theory's curve is a series of its own."""
    errors = np.full(len(layer.x), math.nan) if layer.error is None else layer.error
    rough = np.zeros(len(layer.x), dtype=bool) if layer.rough is None else layer.rough
    for label, part in ((layer.label, ~rough), (f"{layer.label}, out of range", rough)):
        for i in np.flatnonzero(part & np.isfinite(layer.y)):
            yield label, layer.x[i], layer.y[i], errors[i]
