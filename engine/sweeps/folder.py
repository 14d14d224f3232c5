"""A sweep's folder: which grid it holds, and a row for each finished run."""

import csv
import io
import json
import math
import os
from contextlib import suppress
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, Self

from engine import __version__
from engine.errors import InputError, RunError
from engine.storage.claim import Claim, Held
from engine.storage.files import prepare_folder, reason, remove_leftovers, replacing
from engine.storage.tables import plain, write_json
from engine.sweeps import distributions
from engine.sweeps.distributions import Point, Pooled
from engine.sweeps.grid import COLUMNS, PARAMETERS, Grid, Result, Run

FORMAT = "domino-tui sweep"
VERSION = 2

_WHOLE = ("size", "repeat", "seed", "steps", "burn_in", "avalanches")
_KEY = (*PARAMETERS, "repeat", "seed", "steps")
_HASH_DIGITS = 16

Key = tuple[Any, ...]
# A row as it stands in the file, with any cells that the user has added.
Cells = list[str]


class Pooling(NamedTuple):
    points: dict[Point, list[Pooled]]
    lacking: int  # Runs that are in none of those.
    kept: int  # Points that could not be pooled again, and are as the table had them.


class SweepFolder:
    """The rows of one grid, in `results.csv`. `sweep.json` says which grid that is.

    Other sweeps are kept out of the folder until this is closed.
    """

    def __init__(self, folder: Path, grid: Grid) -> None:
        self.path, self._runs = folder / "results.csv", grid.runs()
        self.pooled_path = folder / "distributions.csv"
        self._as_left: tuple[int, ...] = ()
        self._unwritten: dict[Path, distributions.Tables] = {}
        prepare_folder(folder)
        try:
            self._claim = Claim(self.path)
        except Held as held:
            raise InputError(f"another sweep is running in {folder}: {held.holder}") from held
        try:
            distributions.read_table(self.pooled_path)  # Refuse now a table that could not be replaced later.
            _adopt(folder, grid)
            self._header, self._cells = self._read()
            self._write_if_changed(list(self._cells.values()))
        except BaseException:
            self._claim.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._claim.release()

    @property
    def rows(self) -> list[Result]:
        """The finished runs, in the grid's order."""
        return [_parsed(self._header, cells) for cells in self._in_order()]

    @property
    def missing(self) -> list[Run]:
        return [run for run in self._runs if _key(vars(run)) not in self._cells]

    def add(self, row: Result) -> None:
        """Keep a row. If it cannot be written now, `tidy` tries again."""
        values = [plain(row[name]) if name in COLUMNS else None for name in self._header]
        cells = ["" if value is None else str(value) for value in values]
        self._cells[_key(row)] = cells
        self._unwritten[self._own_file(row["seed"], row["repeat"])] = row["distributions"]
        self._claim.confirm()
        self._write_distributions()
        try:
            if self._as_left == self._stamp():
                with self.path.open("ab") as file:
                    file.write(_lines([cells]))
                    file.flush()
                    os.fsync(file.fileno())
                self._as_left = self._stamp()
            else:  # The user has edited the table, or an earlier write failed in the middle of its row.
                self.tidy()
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error
        except InputError as error:
            raise RunError(str(error)) from error

    def tidy(self) -> None:
        """Give the file every row, under the columns that it now has, in the grid's order."""
        self._write_distributions()
        header, on_disk = self._read()
        for key in self._cells.keys() - on_disk.keys():
            named = dict(zip(self._header, self._cells[key], strict=False))
            on_disk[key] = [named.get(name, "") for name in header]
        self._header, self._cells = header, on_disk
        self._write_if_changed(self._in_order())

    def pool(self) -> Pooling:
        """Write each point's distributions, pooled over its repeats.

        A point whose runs' own files have gone keeps what the table has of it.
        """
        before, points, lacking, kept = distributions.read_table(self.pooled_path), {}, 0, 0
        for point, runs in groupby(self._runs, key=lambda run: tuple(getattr(run, name) for name in PARAMETERS)):
            finished = [run for run in runs if _key(vars(run)) in self._cells]
            stored = (distributions.read(self._own_file(run.seed, run.repeat)) for run in finished)
            tables = [each for each in stored if each is not None]
            if point in before and len(tables) < max(1, len(finished)):
                points[point] = before[point]
                kept += 1
            else:
                lacking += len(finished) - len(tables)
                if tables:
                    points[point] = list(distributions.pooled(tables))
        distributions.write_table(self.pooled_path, points)
        return Pooling(points, lacking, kept)

    def _stamp(self) -> tuple[int, ...]:
        """What changes when anything writes the table."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _own_file(self, seed: int, repeat: int) -> Path:
        return self.path.parent / "runs" / f"{seed}-{repeat}.npz"

    def _write_distributions(self) -> None:
        """These go first, so that a row in the table means that they are there."""
        for path in list(self._unwritten):
            with suppress(OSError):  # Writing then fails, and names the cause.
                path.parent.mkdir(exist_ok=True)
            distributions.write(path, self._unwritten[path])
            del self._unwritten[path]

    def _in_order(self) -> list[Cells]:
        keys = (_key(vars(run)) for run in self._runs)
        return [self._cells[key] for key in keys if key in self._cells]

    def _write_if_changed(self, rows: list[Cells]) -> None:
        text = self._text()
        if not text.endswith("\n") or _records(text) != [self._header, *rows]:
            with replacing(self.path, self._claim.confirm) as file:
                file.write(_lines([self._header, *rows]))
        self._as_left = self._stamp()

    def _text(self) -> str:
        try:
            return self.path.read_text(encoding="utf-8-sig", errors="surrogateescape")
        except FileNotFoundError:
            return ""
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {reason(error)}") from error

    def _read(self) -> tuple[Cells, dict[Key, Cells]]:
        text = self._text()
        try:
            header, *rows = _records(text) or [list(COLUMNS)]
            if absent := [name for name in COLUMNS if name not in header]:
                raise ValueError(f"it has no column {absent[0]}")
            # A kill can cut the last row short. That run is done again.
            if rows and not text.endswith("\n") and not _is_whole(header, rows[-1]):
                rows.pop()
            found = {_key(_parsed(header, cells)): cells for cells in rows}
        except (ValueError, KeyError, csv.Error) as error:
            raise InputError(
                f"{self.path} was changed or damaged ({error}): restore it, or use another folder"
            ) from error
        if not found.keys() <= {_key(vars(run)) for run in self._runs}:
            raise InputError(f"{self.path} has rows that are not from this sweep: use another folder")
        return header, found


def stored_grid(folder: Path) -> dict[str, Any] | None:
    path = folder / "sweep.json"
    if not path.exists():
        return None
    try:
        stored = dict(json.loads(path.read_bytes()))
        known = stored["format"] == FORMAT and isinstance(stored["seed"], int)
        newer = known and stored["version"] > VERSION
    except (OSError, ValueError, KeyError, TypeError):
        known = newer = False
    if newer:
        raise InputError(f"{path} is from a newer domino-tui: upgrade to go on with it")
    if not known:
        raise InputError(f"{path} is damaged, or not from domino-tui: use another folder")
    return stored


def _adopt(folder: Path, grid: Grid) -> None:
    """Mark a new folder as this grid's, or check that an old one is."""
    stored, wanted = stored_grid(folder), asdict(grid)
    remove_leftovers(folder / "sweep.json")
    if stored is None:
        if (folder / "results.csv").exists():
            raise InputError(
                f"{folder / 'results.csv'} is not from a known sweep, as sweep.json is missing: use another folder"
            )
        write_json(folder / "sweep.json", {"format": FORMAT, "version": VERSION, "written_by": __version__, **wanted})
        return
    for name, value in wanted.items():
        if _unordered(stored.get(name)) != _unordered(value):
            raise InputError(
                f"{folder} holds another sweep ({name.replace('_', '-')} {stored.get(name)}, not {value}): "
                "use another folder"
            )


def _unordered(value: Any) -> Any:
    return set(map(repr, value)) if isinstance(value, list | tuple) else value


def _records(text: str) -> list[Cells]:
    return [cells for cells in csv.reader(io.StringIO(text)) if any(cells)]


def _lines(records: list[Cells]) -> bytes:
    """The cells as they are: these are numbers of ours, or the user's own text in the user's own file."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(records)
    return text.getvalue().encode(errors="surrogateescape")


def _is_whole(header: Cells, cells: Cells) -> bool:
    last_of_ours = max(header.index(name) for name in COLUMNS)
    return len(cells) > last_of_ours and len(cells[header.index("state_hash")]) == _HASH_DIGITS


def _key(row: Result) -> Key:
    return tuple(row[name] for name in _KEY)


def _parsed(header: Cells, cells: Cells) -> Result:
    named = dict(zip(header, cells, strict=False))
    return {name: _value(name, named[name]) for name in COLUMNS}


def _value(name: str, text: str) -> Any:
    if name == "state_hash":
        return f"{int(text, 16):0{_HASH_DIGITS}x}"
    if name == "settled":
        return text.lower() == "true"  # A spreadsheet writes TRUE.
    return int(text) if name in _WHOLE else float(text or math.nan)
