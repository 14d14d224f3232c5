"""The checkpoint file: a numpy .npz archive without pickles. docs/formats.md describes it."""

import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from engine import __version__
from engine.checks import MAX_SEED, MAX_SIZE, MAX_STEPS, whole, within
from engine.errors import InputError
from engine.rule import Rule
from engine.storage.files import reason, replacing

Arrays = Mapping[str, NDArray[Any]]

FORMAT = "domino-tui checkpoint"
VERSION = 2
MAX_BYTES = 200 * 10**6

_MAX_HEADER_BYTES = 32 * 10**6
_PIECE = 1 << 20


@dataclass(frozen=True)
class Job:
    """What the writer was doing, for those who watch or resume it. None of it affects the run."""

    target_steps: int | None = None
    steps_per_second: float | None = None
    save_seconds: float | None = None
    ended: bool = False  # Whether this was the writer's last save.
    series: str | None = None  # The name of the file that holds this run's avalanches,
    series_start: int | None = None  # and the step after which it begins.
    automatic_name: str | None = None  # The file's own name, if we chose it. Only such files are pruned.
    named: bool = False  # Whether the user was told of this file, and so may count on it.
    workers: int | None = None


@dataclass(frozen=True)
class Header:
    """`screen` is how the app was showing the run. Its keys are the app's own business."""

    size: int
    seed: int
    rule: Rule
    burn_in: int
    step: int
    job: Job = field(default_factory=Job)
    screen: Mapping[str, Any] = field(default_factory=dict)
    version: int = VERSION

    def is_same_run(self, other: "Header") -> bool:
        """Whether both have one trajectory and gather statistics from the same step on."""
        return (self.size, self.seed, self.rule, self.burn_in) == (other.size, other.seed, other.rule, other.burn_in)


def write(path: Path, header: Header, content: Arrays, last_check: Callable[[], None] | None = None) -> None:
    fields = {"format": FORMAT, "written_by": __version__, **asdict(header)}
    arrays = {"header": np.array(json.dumps(fields, allow_nan=False).encode()), **content}
    with replacing(path, last_check) as file, zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for name, array in arrays.items():
            # The lattice is close to random: squeezing it would take seconds and gain little.
            archive.compression = zipfile.ZIP_STORED if name == "lattice" else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_header(path: Path) -> Header:
    """Which run a checkpoint holds, without reading the rest."""
    with _opened(path) as archive:
        return _header(path, archive)


def read(path: Path, destinations: Callable[[Header], Arrays]) -> Header:
    """Read a checkpoint into the arrays that `destinations` provides for its header."""
    with _opened(path) as archive:
        header = _header(path, archive)
        for name, array in destinations(header).items():
            _fill(archive, name, array)
    return header


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a checkpoint: it is not a regular file")
        if size > MAX_BYTES:
            raise InputError(f"{path} is too large for a checkpoint: {size:,} bytes, the limit is {MAX_BYTES:,}")
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    with file:
        if file.read(2) != b"PK":
            raise InputError(f"{path} is not a domino-tui checkpoint{'' if size else ': it is empty'}")
        try:
            with zipfile.ZipFile(file) as archive:
                yield archive
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib, numpy and json each have their own.
            detail = "" if isinstance(error, zipfile.BadZipFile) else f": {error}"
            raise InputError(f"the checkpoint {path} is cut short or damaged{detail}") from error


def _header(path: Path, archive: zipfile.ZipFile) -> Header:
    fields = None
    if "header.npy" in archive.namelist():
        with archive.open("header.npy") as member:
            npy.read_magic(member)
            shape, _, kind = npy.read_array_header_1_0(member)
            if not shape and kind.kind == "S" and kind.itemsize <= _MAX_HEADER_BYTES:
                fields = json.loads(member.read(kind.itemsize))
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"{path} is not a domino-tui checkpoint")
    if fields["version"] > VERSION:
        raise InputError(
            f"{path} is from a newer domino-tui (format {fields['version']}; this one reads {VERSION}): "
            "upgrade to open it"
        )
    try:
        return Header(
            whole("size", fields["size"], 1, MAX_SIZE),
            whole("seed", fields["seed"], 0, MAX_SEED),
            Rule(**fields["rule"]),
            whole("burn_in", fields["burn_in"], 0, MAX_STEPS),
            whole("step", fields["step"], 0, MAX_STEPS),
            _job(fields.get("job", {})),
            dict(fields.get("screen", {})),
            whole("version", fields["version"], 1, VERSION),
        )
    except InputError as error:
        raise ValueError(error) from error


def _job(fields: Mapping[str, Any]) -> Job:
    checks: dict[str, Callable[[Any], Any]] = {
        "target_steps": lambda value: whole("target_steps", value, 0, MAX_STEPS),
        "steps_per_second": lambda value: within("steps_per_second", value, 0, MAX_STEPS),
        "save_seconds": lambda value: within("save_seconds", value, 0, float("inf")),
        "ended": bool,
        "series": str,
        "series_start": lambda value: whole("series_start", value, 0, MAX_STEPS),
        "automatic_name": str,
        "named": bool,
        "workers": lambda value: whole("workers", value, 1, MAX_STEPS),
    }
    return Job(**{name: check(fields[name]) for name, check in checks.items() if fields.get(name) is not None})


def _fill(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    """Read into an array of the expected shape, so that no file decides how much memory is used."""
    with archive.open(f"{name}.npy") as member:
        npy.read_magic(member)
        shape, transposed, kind = npy.read_array_header_1_0(member)
        if shape != array.shape or transposed or kind.newbyteorder("=") != array.dtype:
            raise ValueError(f"{name} has the wrong shape or type")
        flat = array.reshape(-1)
        for start in range(0, len(flat), _PIECE):
            piece = flat[start : start + _PIECE]
            piece[:] = np.frombuffer(member.read(piece.nbytes), kind, len(piece))
