"""A sweep's folder: which grid it holds, and a row for each finished run."""

import csv
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from engine import __version__
from engine.errors import InputError, RunError
from engine.io.files import prepare_folder, reason
from engine.io.tables import csv_lines, write_csv, write_json
from engine.sweep import COLUMNS, PARAMETERS, Grid, Result, Run

FORMAT = "domino-tui sweep"
VERSION = 1

_WHOLE = ("size", "repeat", "seed", "steps", "burn_in", "avalanches")
_KEY = (*PARAMETERS, "repeat", "seed", "steps")


class Results:
    """The rows of one grid, in `results.csv`. `sweep.json` says which grid that is."""

    def __init__(self, folder: Path, grid: Grid) -> None:
        self.path, self._runs = folder / "results.csv", grid.runs()
        stored, wanted = stored_grid(folder), asdict(grid)
        if stored is None:
            if self.path.exists():
                raise InputError(f"{self.path} is not from a known sweep, as sweep.json is missing: use another folder")
            write_json(
                folder / "sweep.json",
                {"format": FORMAT, "version": VERSION, "written_by": __version__, **wanted},
            )
        else:
            for name, value in wanted.items():
                if _unordered(stored.get(name)) != _unordered(value):
                    raise InputError(
                        f"{folder} holds another sweep ({name.replace('_', '-')} {stored.get(name)}, not {value}): "
                        "use another folder"
                    )
        self._rows = {_key(row): row for row in self._read()}
        if not self._rows.keys() <= {_key(vars(run)) for run in self._runs}:
            raise InputError(f"{self.path} has rows that are not from this sweep: use another folder")
        self.tidy()

    @property
    def rows(self) -> list[Result]:
        """The finished runs, in the grid's order."""
        return [self._rows[key] for run in self._runs if (key := _key(vars(run))) in self._rows]

    @property
    def missing(self) -> list[Run]:
        return [run for run in self._runs if _key(vars(run)) not in self._rows]

    def add(self, row: Result) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(csv_lines([[row[name] for name in COLUMNS]]))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {reason(error)}") from error
        self._rows[_key(row)] = row

    def tidy(self) -> None:
        """Write the file again in the grid's order, which does not depend on who finished first."""
        write_csv(self.path, COLUMNS, ([row[name] for name in COLUMNS] for row in self.rows))

    def _read(self) -> list[Result]:
        try:
            text = self.path.read_text(encoding="utf-8-sig") if self.path.exists() else ""
            # A kill can cut the last row short. That run is done again.
            lines = text[: text.rfind("\n") + 1].splitlines()
            return [{name: _value(name, row[name]) for name in COLUMNS} for row in csv.DictReader(lines)]
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {reason(error)}") from error
        except (ValueError, KeyError, TypeError, csv.Error) as error:
            raise InputError(
                f"{self.path} was changed or damaged ({error}): restore it, or use another folder"
            ) from error


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other sweeps out of the folder meanwhile."""
    prepare_folder(folder)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout as error:
        raise InputError(f"another sweep is running in {folder}") from error
    except NotImplementedError:
        pass  # Some cluster file systems have no locks, and a sweep must still run there.
    try:
        yield
    finally:
        lock.release()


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


def _unordered(value: Any) -> Any:
    return set(map(repr, value)) if isinstance(value, list | tuple) else value


def _key(row: Result) -> tuple[Any, ...]:
    return tuple(row[name] for name in _KEY)


def _value(name: str, text: str) -> Any:
    if name == "state_hash":
        return f"{int(text, 16):016x}"
    if name == "settled":
        return text == "True"
    return int(text) if name in _WHOLE else float(text or math.nan)
