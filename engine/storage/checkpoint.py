"""The checkpoint file: a numpy .npz archive without pickles. docs/formats.md describes it."""

import json
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from engine import __version__
from engine.checks import MAX_SEED, MAX_SIZE, MAX_STEPS, checked_float, checked_int
from engine.errors import InputError
from engine.rule import Rule
from engine.storage.files import reason, replacing

Arrays = Mapping[str, NDArray[Any]]

FORMAT = "domino-tui checkpoint"
VERSION = 3
MAX_BYTES = 200 * 10**6  # A larger file is refused. The largest lattice takes 125 MB.

_MAX_HEADER_BYTES = 32 * 10**6
_ITEMS_PER_READ = 1 << 20  # An array is read in chunks, so that it is never in memory twice.
_ZIP_SIGNATURE = b"PK"


@dataclass(frozen=True)
class Job:
    """What the process that wrote a checkpoint was doing, for `watch` and `--resume`. None of it affects the run.

    The names of the fields are keys in the file.
    """

    target_steps: int | None = None  # The step at which the job ends. The app has none.
    steps_per_second: float | None = None
    save_seconds: float | None = None  # The interval between periodic saves.
    ended: bool = False  # Whether this was the writer's last save.
    series: str | None = None  # The name of the file that holds this run's avalanches.
    series_start: int | None = None  # The step after which that file begins.
    automatic_name: str | None = None  # The checkpoint's own name, if we chose it. Only such files are pruned.
    named: bool = False  # Whether the user was told the checkpoint's name, and so may rely on the file.
    workers: int | None = None


@dataclass(frozen=True)
class Header:
    """Everything in a checkpoint except its arrays. The names of the fields are keys in the file."""

    size: int
    seed: int
    rule: Rule
    burn_in: int
    step: int
    job: Job = field(default_factory=Job)
    screen: Mapping[str, Any] = field(default_factory=dict)  # How the app was showing the run. Only the app reads it.
    version: int = VERSION

    def is_same_run(self, other: "Header") -> bool:
        """Return whether both runs have the same trajectory, and gather statistics from the same step on."""
        same_trajectory = self.size == other.size and self.seed == other.seed and self.rule == other.rule
        return same_trajectory and self.burn_in == other.burn_in


def write(path: Path, header: Header, content: Arrays, last_check: Callable[[], None] | None = None) -> None:
    """Write a checkpoint atomically, or raise a RunError.

    `last_check` is called just before the old file is replaced, and may raise to keep it.
    """
    fields = {"format": FORMAT, "written_by": __version__, **asdict(header)}
    header_json = json.dumps(fields, allow_nan=False).encode()
    arrays = {"header": np.array(header_json), **content}
    with replacing(path, last_check) as file, zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for name, array in arrays.items():
            # The lattice is close to random, so compressing it would take seconds and gain little.
            archive.compression = zipfile.ZIP_STORED if name == "lattice" else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_header(path: Path) -> Header:
    """Return a checkpoint's header without reading its arrays. Raises an InputError if the file cannot be used."""
    with _open_archive(path) as archive:
        return _parse_header(path, archive)


def read(path: Path, destinations: Callable[[Header], Arrays]) -> Header:
    """Read a whole checkpoint, and return its header. Raises an InputError if the file cannot be used.

    `destinations` is called with the header, and returns the arrays to fill, under their names in the file.
    """
    with _open_archive(path) as archive:
        header = _parse_header(path, archive)
        for name, array in destinations(header).items():
            _read_into(archive, name, array)
    return header


@contextmanager
def _open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a checkpoint. Any error inside the block, other than an InputError, is reported as damage to the file."""
    with _open_file(path) as file:
        signature = file.read(len(_ZIP_SIGNATURE))
        if not signature:
            raise InputError(f"{path} is not a domino-tui checkpoint: it is empty")
        if signature != _ZIP_SIGNATURE:
            raise InputError(f"{path} is not a domino-tui checkpoint")
        try:
            with zipfile.ZipFile(file) as archive:
                yield archive
        except InputError:
            raise
        except zipfile.BadZipFile as error:
            raise InputError(f"the checkpoint {path} is cut short or damaged") from error
        except Exception as error:  # zlib, numpy and json each have their own kinds of error.
            raise InputError(f"the checkpoint {path} is cut short or damaged: {error}") from error


def _open_file(path: Path) -> BinaryIO:
    """Open `path` for reading. Raises an InputError unless it is a regular file of a plausible size."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a checkpoint: it is not a regular file")
        if size > MAX_BYTES:
            raise InputError(f"{path} is too large for a checkpoint: {size:,} bytes, the limit is {MAX_BYTES:,}")
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error


def _parse_header(path: Path, archive: zipfile.ZipFile) -> Header:
    """Return the archive's header, after checking its format, its version and the range of each number."""
    fields = _read_header_json(archive)
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"{path} is not a domino-tui checkpoint")
    if fields["version"] > VERSION:
        raise InputError(
            f"{path} is from a newer domino-tui (format {fields['version']}; this one reads {VERSION}): "
            "upgrade to open it"
        )
    try:
        return Header(
            size=checked_int("size", fields["size"], 1, MAX_SIZE),
            seed=checked_int("seed", fields["seed"], 0, MAX_SEED),
            rule=Rule(**fields["rule"]),
            burn_in=checked_int("burn_in", fields["burn_in"], 0, MAX_STEPS),
            step=checked_int("step", fields["step"], 0, MAX_STEPS),
            job=_parse_job(fields.get("job", {})),
            screen=dict(fields.get("screen", {})),
            version=checked_int("version", fields["version"], 1, VERSION),
        )
    except InputError as error:
        # As a plain ValueError, it is reported by `_open_archive` as damage, together with the file's name.
        raise ValueError(error) from error


def _read_header_json(archive: zipfile.ZipFile) -> Any:
    """Return the decoded JSON of the array "header", or None unless that is one byte string of a plausible length."""
    if "header.npy" not in archive.namelist():
        return None
    with archive.open("header.npy") as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
        is_one_byte_string = shape == () and dtype.kind == "S"
        if not is_one_byte_string or dtype.itemsize > _MAX_HEADER_BYTES:
            return None
        return json.loads(member.read(dtype.itemsize))


def _parse_job(fields: Mapping[str, Any]) -> Job:
    """Return the job that these fields describe. A field that is absent or null gets its default."""
    parsers: dict[str, Callable[[Any], Any]] = {
        "target_steps": lambda value: checked_int("target_steps", value, 0, MAX_STEPS),
        "steps_per_second": lambda value: checked_float("steps_per_second", value, 0, MAX_STEPS),
        "save_seconds": lambda value: checked_float("save_seconds", value, 0, math.inf),
        "ended": bool,
        "series": str,
        "series_start": lambda value: checked_int("series_start", value, 0, MAX_STEPS),
        "automatic_name": str,
        "named": bool,
        "workers": lambda value: checked_int("workers", value, 1, MAX_STEPS),
    }
    values = {}
    for name, parse in parsers.items():
        if fields.get(name) is not None:
            values[name] = parse(fields[name])
    return Job(**values)


def _read_into(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    """Fill `array` from the archive's array of this name, which must have the same shape and type.

    The caller allocates the array, so a file cannot decide how much memory is used. Either byte order is accepted.
    """
    with archive.open(f"{name}.npy") as member:
        npy.read_magic(member)
        shape, is_fortran_order, dtype = npy.read_array_header_1_0(member)
        if shape != array.shape or is_fortran_order or dtype.newbyteorder("=") != array.dtype:
            raise ValueError(f"{name} has the wrong shape or type")
        flat = array.reshape(-1)
        for start in range(0, len(flat), _ITEMS_PER_READ):
            chunk = flat[start : start + _ITEMS_PER_READ]
            chunk[:] = np.frombuffer(member.read(chunk.nbytes), dtype, count=len(chunk))
