"""A sweep's manifest, sweep.json, which says which grid the folder holds. docs/formats.md describes it."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine import __version__
from engine.errors import InputError
from engine.storage.files import remove_leftovers
from engine.storage.tables import write_json
from engine.sweeps.grid import Grid

FORMAT = "domino-tui sweep"
VERSION = 2

_FILE_NAME = "sweep.json"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the keys and values of the folder's manifest, or None if it has none.

    Raises an InputError if the file is damaged, foreign or of a later version.
    """
    path = folder / _FILE_NAME
    if not path.exists():
        return None
    try:
        manifest = dict(json.loads(path.read_bytes()))
        if manifest["format"] != FORMAT or not isinstance(manifest["seed"], int):
            raise ValueError("not a sweep's manifest")
        is_newer = manifest["version"] > VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or not from domino-tui: use another folder") from error
    if is_newer:
        raise InputError(f"{path} is from a newer domino-tui: upgrade to go on with it")
    return manifest


def write_or_check_manifest(folder: Path, grid: Grid, results_path: Path) -> None:
    """Write the manifest of a new folder, or check that an existing manifest is this grid's.

    Raises an InputError if the folder holds another sweep, or results without a manifest. The caller must hold the
    lock on the folder.
    """
    path = folder / _FILE_NAME
    manifest = read_manifest(folder)
    remove_leftovers(path)
    if manifest is not None:
        _check_same_grid(folder, manifest, grid)
    elif results_path.exists():
        raise InputError(f"{results_path} is not from a known sweep, as {_FILE_NAME} is missing: use another folder")
    else:
        write_json(path, {"format": FORMAT, "version": VERSION, "written_by": __version__, **asdict(grid)})


def _check_same_grid(folder: Path, manifest: dict[str, Any], grid: Grid) -> None:
    """Raise an InputError that names the first setting in which the manifest and the grid differ, if there is one."""
    for name, wanted in asdict(grid).items():
        stored = manifest.get(name)
        if _comparable(stored) != _comparable(wanted):
            flag = name.replace("_", "-")
            raise InputError(f"{folder} holds another sweep ({flag} {stored}, not {wanted}): use another folder")


def _comparable(setting: Any) -> Any:
    """Return a setting in a form in which the order of a list does not matter.

    A list's values are compared by their `repr`, which is also what the runs' seeds are hashed from.
    """
    if isinstance(setting, list | tuple):
        return {repr(value) for value in setting}
    return setting
