"""A sweep's results.csv, which has a row for each finished run. docs/formats.md describes it.

The user may add columns, even while the sweep runs. So rows are kept as the text of their cells, and are written back
as they were read.
"""

import csv
import io
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from engine.errors import InputError, RunError
from engine.storage.files import reason, replacing
from engine.storage.tables import plain
from engine.sweeps.grid import PARAMETERS, Result, RunSpec

COLUMNS = (
    *PARAMETERS,
    "repeat",
    "seed",
    "steps",
    "burn_in",
    "avalanches",
    "rho",
    "rho_error",
    "clusters_per_cell",
    "clusters_per_cell_error",
    "mean_cluster",
    "mean_cluster_error",
    "mean_avalanche",
    "mean_avalanche_error",
    "settled",
    "state_hash",
)
_INTEGER_COLUMNS = ("size", "repeat", "seed", "steps", "burn_in", "avalanches")
_HASH_DIGITS = 16

# A line of the file, with any cells that the user has added.
_Cells = list[str]


class _RunKey(NamedTuple):
    """The values that tell which run a row is from."""

    size: int
    nu: float
    mu: float
    gamma: float
    repeat: int
    seed: int
    steps: int

    @classmethod
    def from_spec(cls, run: RunSpec) -> Self:
        return cls(run.size, run.nu, run.mu, run.gamma, run.repeat, run.seed, run.steps)

    @classmethod
    def from_result(cls, result: Result) -> Self:
        return cls._make(result[name] for name in cls._fields)


class _FileStamp(NamedTuple):
    """The properties of a file that change when any program writes it."""

    inode: int
    size: int
    modified_ns: int


class ResultsTable:
    """The rows of the finished runs, in memory and in the file at `path`.

    Creating the object reads the file, removes a last row that was cut short, and writes the header if there is no
    file. It raises an InputError if the file is damaged, or has rows that are not from `runs`.

    The caller must hold the lock on `path`. `confirm_lock` is called before the file is replaced, and raises if that
    lock has been lost.
    """

    def __init__(self, path: Path, runs: Sequence[RunSpec], confirm_lock: Callable[[], None]) -> None:
        self._path = path
        self._confirm_lock = confirm_lock
        self._keys_in_order = [_RunKey.from_spec(run) for run in runs]
        self._last_stamp: _FileStamp | None = None  # The file's stamp as we last left it.
        self._header, self._rows = self._read()
        self._write_if_changed(list(self._rows.values()))

    def has_row_for(self, run: RunSpec) -> bool:
        return _RunKey.from_spec(run) in self._rows

    def results(self) -> list[Result]:
        """Return the values of the finished runs in the grid's order, without the user's columns."""
        return [_parse_row(self._header, cells) for cells in self._rows_in_order()]

    def remember(self, result: Result) -> None:
        """Add a run's row in memory only. `append` or `rewrite` then puts it into the file."""
        cells = []
        for name in self._header:
            value = plain(result[name]) if name in COLUMNS else None
            cells.append("" if value is None else str(value))
        self._rows[_RunKey.from_result(result)] = cells

    def append(self, result: Result) -> None:
        """Put the row of a remembered result on the disk. Raises a RunError if that fails."""
        try:
            if self._stamp() == self._last_stamp:
                self._append_line(self._rows[_RunKey.from_result(result)])
            else:
                # The user has edited the file, or an earlier write failed in the middle of its row.
                # A plain append could put values under the wrong columns, or join two rows.
                self.rewrite()
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {reason(error)}") from error
        except InputError as error:
            raise RunError(str(error)) from error

    def rewrite(self) -> None:
        """Make the file hold every row, in the grid's order, with the columns and the edits that it has now."""
        header, rows = self._read()
        for key, cells in self._rows.items():
            if key not in rows:
                cell_by_column = dict(zip(self._header, cells, strict=False))
                rows[key] = [cell_by_column.get(name, "") for name in header]
        self._header = header
        self._rows = rows
        self._write_if_changed(self._rows_in_order())

    def _rows_in_order(self) -> list[_Cells]:
        return [self._rows[key] for key in self._keys_in_order if key in self._rows]

    def _stamp(self) -> _FileStamp | None:
        """Return the file's stamp, or None if there is no file."""
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return None
        return _FileStamp(status.st_ino, status.st_size, status.st_mtime_ns)

    def _append_line(self, cells: _Cells) -> None:
        with self._path.open("ab") as file:
            file.write(_encode_lines([cells]))
            # Once this returns, not even a crash of the machine loses the run.
            file.flush()
            os.fsync(file.fileno())
        self._last_stamp = self._stamp()

    def _write_if_changed(self, rows: list[_Cells]) -> None:
        """Replace the file with the header and these rows, unless it holds exactly those and can be appended to."""
        lines = [self._header, *rows]
        text = self._read_text()
        is_up_to_date = text.endswith("\n") and _split_lines(text) == lines
        if not is_up_to_date:
            with replacing(self._path, self._confirm_lock) as file:
                file.write(_encode_lines(lines))
        self._last_stamp = self._stamp()

    def _read_text(self) -> str:
        """Return the file's text, or "" if there is no file."""
        try:
            # A spreadsheet may have added a byte-order mark, or text in another encoding, whose bytes are preserved.
            return self._path.read_text(encoding="utf-8-sig", errors="surrogateescape")
        except FileNotFoundError:
            return ""
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {reason(error)}") from error

    def _read(self) -> tuple[_Cells, dict[_RunKey, _Cells]]:
        """Return the file's header and its complete rows. Raises an InputError if it is damaged or another sweep's."""
        text = self._read_text()
        try:
            header, rows = _parse_table(text)
        except (ValueError, KeyError, csv.Error) as error:
            raise InputError(
                f"{self._path} was changed or damaged ({error}): restore it, or use another folder"
            ) from error
        foreign_keys = rows.keys() - self._keys_in_order
        if foreign_keys:
            raise InputError(f"{self._path} has rows that are not from this sweep: use another folder")
        return header, rows


def _parse_table(text: str) -> tuple[_Cells, dict[_RunKey, _Cells]]:
    """Return a table's header, and its complete rows by run. An empty text is a table without rows.

    Raises ValueError, KeyError or csv.Error if the table is damaged.
    """
    lines = _split_lines(text)
    if not lines:
        return list(COLUMNS), {}
    header, *rows = lines
    for name in COLUMNS:
        if name not in header:
            raise ValueError(f"it has no column {name}")

    # A kill can cut the last row short. Such a row is dropped, so its run is done again.
    if rows and not text.endswith("\n") and not _is_complete(header, rows[-1]):
        rows.pop()
    return header, {_RunKey.from_result(_parse_row(header, cells)): cells for cells in rows}


def _is_complete(header: _Cells, cells: _Cells) -> bool:
    """Return whether a row has a cell in each of our columns, and every digit of its hash, which we write last."""
    our_last_column = max(header.index(name) for name in COLUMNS)
    if len(cells) <= our_last_column:
        return False
    state_hash = cells[header.index("state_hash")]
    return len(state_hash) == _HASH_DIGITS


def _parse_row(header: _Cells, cells: _Cells) -> Result:
    """Return the values in our columns of a row. Raises KeyError for a missing cell, and ValueError for a bad one."""
    cell_by_column = dict(zip(header, cells, strict=False))
    return {name: _parse_cell(name, cell_by_column[name]) for name in COLUMNS}


def _parse_cell(column: str, text: str) -> Any:
    if column == "state_hash":
        # This checks that it is hexadecimal, and puts back any leading zeros.
        return f"{int(text, 16):0{_HASH_DIGITS}x}"
    if column == "settled":
        return text.lower() == "true"  # A spreadsheet writes TRUE.
    if column in _INTEGER_COLUMNS:
        return int(text)
    return float(text) if text else math.nan


def _split_lines(text: str) -> list[_Cells]:
    """Return the cells of each line of CSV, leaving out the lines that have only empty cells."""
    return [cells for cells in csv.reader(io.StringIO(text)) if any(cells)]


def _encode_lines(lines: list[_Cells]) -> bytes:
    """Return the cells as CSV, exactly as they are.

    Unlike an export, this does not escape formulas: a cell is either a number of ours, or the user's own text.
    """
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode(errors="surrogateescape")
