"""An export's folder: writing a run into it, and making sure that only an earlier export's files are replaced.

Each export has an index, run.json or fit.json. It holds the results and what is needed to repeat them, describes the
tables, and lists the export's files. docs/formats.md describes them all.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from domino_tui.charts.catalogue import CATALOGUE, Content
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.charts.strip import Mark, StripView
from domino_tui.export.pane_tables import describe_pane, write_pane_table
from engine import InputError, Snapshot, __version__
from engine.storage.files import prepare_folder, remove_leftovers, replacing
from engine.storage.lock import WriterLock
from engine.storage.tables import write_csv, write_json
from engine.theories.measured_memory import PooledMemory

_RUN_INDEX = "run.json"
# The paper's Figs. 2 to 8. They are not taken from `figures`, because importing that needs matplotlib.
_PAPER_FIGURE_FILES = [f"fig{number}.{extension}" for number in range(2, 9) for extension in ("pdf", "png")]
# The index of release 1.0 lists only its panes' tables. Such an export may have these files as well.
_UNLISTED_IN_RELEASE_1_0 = ["strip.csv", "coefficients.csv", *_PAPER_FIGURE_FILES]

# Each CSV file of an export begins with one of these.
_TABLE_BEGINNINGS = (
    b"series,x,y,error\n",  # A chart.
    b"quantity,measured,error,predicted\n",  # A comparison.
    b"alarm,size,events,",  # alarms.csv
    b"step,cell,state\n",  # strip.csv
    b"x,count,a,a_error,",  # coefficients.csv
    b"start,end,level,",  # windows.csv
)
_MAX_FIRST_LINE_BYTES = 200


def new_folder(parent: Path, stem: str) -> Path:
    """Create and return the folder domino-export-STEM in `parent`. If that exists, the name gets -2, -3 and so on."""
    folder = parent / f"domino-export-{stem}"
    number = 1
    while folder.exists():
        number += 1
        folder = parent / f"domino-export-{stem}-{number}"
    prepare_folder(folder)
    return folder


def write_screen(folder: Path, svg: str) -> None:
    """Write the app's screenshot into the folder."""
    with replacing(folder / "screen.svg") as file:
        file.write(svg.encode())


def check_for_run(folder: Path, reserved: Sequence[Path]) -> None:
    """Raise an InputError if `write_run` would refuse this folder, or would replace one of the `reserved` files.

    Call this before the run starts. It creates the folder if need be.
    """
    _check_folder(folder / _RUN_INDEX, _files_of_a_run(), reserved)


def write_run(
    folder: Path,
    run: Snapshot,
    model: str,
    strip: StripView,
    pictured: Callable[[], StripView],
    large_size: int | None = None,
    pooled_memory: PooledMemory | None = None,
) -> None:
    """Export every pane of every view as a table, and also as a figure if matplotlib is installed.

    `model` names the theory to compare with. `strip` has the rows of the lattice for strip.csv. `pictured` returns
    those for the figure of the lattice, and is called only if figures are drawn. `large_size` is the size from which
    an avalanche counts as large. By default it is the largest that has many events. `pooled_memory` is the
    autocorrelation that the app has gathered. Without it, that is measured from the run's recent avalanches.
    """
    prediction = replace(_full_prediction(model, run), pooled_memory=pooled_memory)
    scene = Scene(run, prediction, large_size=large_size)
    panes = {name: entry.build(scene) for name, entry in CATALOGUE.items()}
    summary = {"theory": model, **run.summary()}
    with exporting(folder / _RUN_INDEX, summary, panes, _files_of_a_run(), prediction):
        write_csv(folder / "strip.csv", ("step", "cell", "state"), _strip_rows(strip))
        if _has_matplotlib():
            from domino_tui.export import figures

            figures.write_run(folder, run, panes, pictured())


def files_of(panes: Iterable[str]) -> list[str]:
    """Return the names of the files that an export writes for the panes with these names."""
    extensions = ("csv", "pdf", "png") if _has_matplotlib() else ("csv",)
    return [f"{name}.{extension}" for name in panes for extension in extensions]


@contextmanager
def exporting(
    index: Path,
    summary: Mapping[str, Any],
    panes: Mapping[str, Content],
    files: list[str],
    prediction: Prediction | None = None,
    reserved: Sequence[Path] = (),
) -> Iterator[None]:
    """Write an export's index and its panes' tables, and hold the lock while the caller writes the other files.

    `summary` goes into the index. `files` names every file of the export other than the index. `prediction` is the
    chosen theory, and is None for a fit. Raises an InputError if the export would replace one of the `reserved` files,
    or any file that is not from an earlier export.
    """
    folder = index.parent
    _check_folder(index, files, reserved)
    with WriterLock(index):
        for name in files:
            remove_leftovers(folder / name)

        descriptions = {f"{name}.csv": describe_pane(pane, prediction) for name, pane in panes.items()}
        # An earlier export's files stay in the list even if this one does not replace them, so that a later one may.
        earlier_files = [name for name in _files_of_earlier_export(index) if (folder / name).exists()]
        all_files = sorted({*files, *earlier_files})
        # The index is written first. If this export is then cut short, the next one still recognises its files.
        write_json(index, {"version": __version__, **summary, "panes": descriptions, "files": all_files})

        for name, pane in panes.items():
            write_pane_table(folder / f"{name}.csv", pane, prediction)
        yield


def _has_matplotlib() -> bool:
    return find_spec("matplotlib") is not None


def _files_of_a_run() -> list[str]:
    """Return the names of the files that `write_run` writes, other than the index."""
    files = files_of([*CATALOGUE, "strip"])
    if _has_matplotlib():
        files += _PAPER_FIGURE_FILES
    return files


def _full_prediction(model: str, run: Snapshot) -> Prediction:
    """Return the named theory's prediction for this run, with every part that any pane needs."""
    prediction = Prediction.of(model, run.size, run.rule)
    prediction = prediction.with_both_theories(run.size, run.rule)
    prediction = prediction.with_filling(run.size, run.rule)
    prediction = prediction.with_memory(run.size, run.rule)
    prediction = prediction.with_solution(run.size, run.seed)
    if prediction.needs_measurements:
        prediction = prediction.with_measurements(run)
    return prediction


def _strip_rows(strip: StripView) -> Iterator[tuple[int, int, str]]:
    """Yield (step, cell, state) for each mark of the strip. A column of several cells goes by its first."""
    for row in strip.rows:
        for column, mark in enumerate(row.marks):
            cell = strip.first + column * strip.zoom
            yield row.step, cell, Mark(mark).name.lower()


def _check_folder(index: Path, files: list[str], reserved: Sequence[Path]) -> None:
    """Create the index's folder if need be. Raise an InputError if the export would replace a file that it must not."""
    folder = index.parent
    prepare_folder(folder)
    earlier_files = _files_of_earlier_export(index)
    reserved_paths = {path.resolve() for path in reserved}
    for name in (index.name, *files):
        path = folder / name
        if path.resolve() in reserved_paths:
            raise InputError(f"exporting to {folder} would overwrite {path}: name another folder")
        if not path.exists():
            continue
        is_from_earlier_export = name in earlier_files and _looks_exported(path)
        if not is_from_earlier_export:
            raise InputError(
                f"exporting to {folder} would overwrite {path}, which is not from an earlier export of this kind: "
                "name another folder"
            )


def _files_of_earlier_export(index: Path) -> set[str]:
    """Return the names of the files that an existing index lists, and its own. Return none if it is not an index."""
    try:
        if not index.is_file():
            return set()
        content = json.loads(index.read_bytes())
        if "version" not in content:
            return set()
        names = {index.name, *content["panes"], *content.get("files", _UNLISTED_IN_RELEASE_1_0)}
        # Only plain names count, so that an index cannot lay claim to a file outside its folder.
        return {name for name in names if name == Path(name).name and name != ""}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _looks_exported(path: Path) -> bool:
    """Return whether a file can be read and, if it is a CSV file, begins as one of ours does.

    The user may have put a file of their own in the place of an exported table.
    """
    try:
        with path.open("rb") as file:
            if path.suffix != ".csv":
                return True
            return file.readline(_MAX_FIRST_LINE_BYTES).startswith(_TABLE_BEGINNINGS)
    except OSError:
        return False
