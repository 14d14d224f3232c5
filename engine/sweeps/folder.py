"""A sweep's folder, in which each finished run is stored at once. docs/formats.md describes its files."""

from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, Self

from engine.errors import InputError
from engine.storage.files import prepare_folder
from engine.storage.lock import LockHeld, WriterLock
from engine.sweeps import distributions
from engine.sweeps.distributions import Point, Pooled, RunTables
from engine.sweeps.grid import Grid, Result, RunSpec
from engine.sweeps.manifest import write_or_check_manifest
from engine.sweeps.results import ResultsTable


class Pooling(NamedTuple):
    """The curves in distributions.csv, and what could not be pooled for lack of the runs' own files."""

    curves_by_point: dict[Point, list[Pooled]]
    runs_left_out: int  # Finished runs that are in none of the curves.
    points_unchanged: int  # Points that could not be pooled again, and have the curves that the file had before.


class SweepFolder:
    """The folder of one grid. Use it in a `with` block: until that ends, no other sweep can open the folder.

    Creating the object makes the folder if need be. It raises an InputError if the folder is in use, holds another
    sweep, or has a file that the sweep would wrongly replace.
    """

    def __init__(self, folder: Path, grid: Grid) -> None:
        self.results_path = folder / "results.csv"
        self.pooled_path = folder / "distributions.csv"
        self._runs_folder = folder / "runs"
        self._runs = grid.runs()
        self._unwritten_tables: dict[Path, RunTables] = {}

        prepare_folder(folder)
        try:
            self._lock = WriterLock(self.results_path)  # This one lock guards the whole folder.
        except LockHeld as held:
            raise InputError(f"another sweep is running in {folder}: {held.holder}") from held
        try:
            # A distributions.csv that `pool` would refuse is refused now, before any work is done.
            distributions.read_pooled(self.pooled_path)
            write_or_check_manifest(folder, grid, self.results_path)
            self._table = ResultsTable(self.results_path, self._runs, self._lock.confirm)
        except BaseException:
            self._lock.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def results(self) -> list[Result]:
        """Return the results of the finished runs, in the grid's order."""
        return self._table.results()

    def missing_runs(self) -> list[RunSpec]:
        """Return the runs that have no result yet, in the grid's order."""
        return [run for run in self._runs if not self._table.has_row_for(run)]

    def add(self, result: Result) -> None:
        """Store a result from `perform`. If that raises a RunError, the result is kept, and `flush` tries again."""
        # It goes into memory first, so that no failure below loses it.
        self._table.remember(result)
        tables_path = self._tables_path(result["seed"], result["repeat"])
        self._unwritten_tables[tables_path] = result["distributions"]

        # If another sweep has taken the folder over, nothing may be written.
        self._lock.confirm()
        # The run's own file goes before its row. A run that has a row is never done again, so after a kill in
        # between, the other order would lose its distributions for good.
        self._write_run_tables()
        self._table.append(result)

    def flush(self) -> None:
        """Write whatever `add` could not write, and put the rows of results.csv into the grid's order."""
        self._write_run_tables()
        self._table.rewrite()

    def pool(self) -> Pooling:
        """Pool the distributions of each point over its finished repeats, and write them to distributions.csv.

        If a point is in that file already, and any of its runs' own files has gone, it keeps the curves that it has.
        """
        old_curves = distributions.read_pooled(self.pooled_path)
        curves_by_point = {}
        runs_left_out = 0
        points_unchanged = 0
        for point, repeats in groupby(self._runs, key=lambda run: run.point):
            finished = [run for run in repeats if self._table.has_row_for(run)]
            tables = self._read_run_tables(finished)
            lost_files = len(finished) - len(tables)
            can_be_pooled_in_full = bool(finished) and lost_files == 0
            if point in old_curves and not can_be_pooled_in_full:
                curves_by_point[point] = old_curves[point]
                points_unchanged += 1
            else:
                runs_left_out += lost_files
                if tables:
                    curves_by_point[point] = distributions.pool(tables)
        distributions.write_pooled(self.pooled_path, curves_by_point)
        return Pooling(curves_by_point, runs_left_out, points_unchanged)

    def _tables_path(self, seed: int, repeat: int) -> Path:
        return self._runs_folder / f"{seed}-{repeat}.npz"

    def _write_run_tables(self) -> None:
        """Write each run's own file that has not been written yet. Raises a RunError at the first that fails."""
        for path, tables in list(self._unwritten_tables.items()):
            with suppress(OSError):  # If this fails, so does the write, which then names the cause.
                self._runs_folder.mkdir(exist_ok=True)
            distributions.write_run_tables(path, tables)
            del self._unwritten_tables[path]

    def _read_run_tables(self, runs: list[RunSpec]) -> list[RunTables]:
        """Return the tables of those of the runs whose own files can be read."""
        readable = []
        for run in runs:
            tables = distributions.read_run_tables(self._tables_path(run.seed, run.repeat))
            if tables is not None:
                readable.append(tables)
        return readable
