"""Files that know their types: numpy's, MATLAB's and netCDF. Libraries read them, once their sizes are checked."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import IO, Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from engine.errors import InputError
from engine.reading import sheets, source
from engine.reading.account import Account, Kind
from engine.reading.options import Layout
from engine.reading.splitting import MAX_COLUMNS, Numbers, check_rows
from engine.reading.table import HEAD, Column

_Read = TypeVar("_Read")
# What netCDF stores where nothing was written, for each type.
_DEFAULT_FILLS = {"b": -127, "h": -32767, "i": -2147483647, "f": 9.969209968386869e36, "d": 9.969209968386869e36}


class Variable(NamedTuple):
    name: str
    values: NDArray[Any]
    unit: str = ""


class ArrayTable:
    """Each variable with one axis is a column, and one with two is several."""

    hint = ""

    def __init__(self, variables: list[Variable]) -> None:
        self._arrays: list[NDArray[Any]] = []
        self.columns: list[Column] = []
        for name, values, unit in (column for variable in variables for column in _columns(variable)):
            kinds: dict[str, Literal["number", "date", "text"]] = {**dict.fromkeys("fiub", "number"), "M": "date"}
            kind = kinds.get(values.dtype.kind, "text")
            check_rows(len(values))
            values = values.astype("M8[D]") if values.dtype in ("M8[Y]", "M8[M]") else values
            head = values[:HEAD].astype(float) if kind == "number" else values[:HEAD]
            varies = kind == "text" or bool(np.fmin.reduce(values) != np.fmax.reduce(values))
            self._arrays.append(values)
            self.columns.append(
                Column(len(self._arrays), [name, unit][: 1 + bool(unit)], kind, head, varies, len(values))
            )
        if not 0 < len(self.columns) <= MAX_COLUMNS:
            shapes = ", ".join(str(variable.values.shape) for variable in variables[:5]) or "()"
            raise InputError(f"the data have shape {shapes}: a series needs one axis, or rows and a few columns")

    def open(self, values: list[Column], used: list[Column]) -> Account:
        return Account(np.full(values[0].length, Kind.ROW, np.uint8), lambda row: f"row {row + 1}")

    def layout(self, used: list[Column], account: Account) -> Layout:
        return Layout()

    def labels(self, column: Column, rows: Numbers) -> NDArray[np.bytes_]:
        return np.char.encode(self._arrays[column.number - 1][rows].astype(str), errors="replace")

    def read(self, columns: list[Column], rows: Numbers, missing: list[str], account: Account) -> list[NDArray[Any]]:
        stored = [self._arrays[column.number - 1][rows] for column in columns]
        return [each.astype(float) if each.dtype.kind in "fiub" else each for each in stored]


def _columns(variable: Variable) -> Iterator[Variable]:
    name, values, unit = variable
    values = values.squeeze()
    if values.dtype.names:
        for field in values.dtype.names:
            yield from _columns(Variable(field, values[field]))
    elif values.ndim == 1 and len(values):
        yield Variable(name, values, unit)
    elif values.ndim == 2 and 0 < min(values.shape) <= MAX_COLUMNS:
        down = values.T if values.shape[0] < min(values.shape[1], 10) else values
        for number, column in enumerate(down.T[: MAX_COLUMNS + 1], 1):
            yield Variable(f"{name} {number}" if name else "", column, unit)


def read(data: bytes, sheet: str | None, notes: list[str]) -> ArrayTable | tuple[bytes, str]:
    """A spreadsheet comes back as the text of a sheet, and its name."""
    if data.startswith(source.ZIP):
        members = _guarded("zip archive or spreadsheet", lambda: zipfile.ZipFile(io.BytesIO(data)).infolist())
        if members and all(member.filename.endswith(".npy") for member in members):
            return ArrayTable(_guarded(".npz archive", lambda: _archive(data)))
        source.check_size(sum(member.file_size for member in members))
        if not any(each.filename.startswith(("xl/", "content.xml")) for each in members):
            raise InputError("the input is a zip archive, and no spreadsheet: unpack it")
    if data.startswith((source.ZIP, source.OLD_SPREADSHEET)):
        _require("python_calamine", "a spreadsheet")
        return _guarded("spreadsheet", lambda: sheets.as_text(data, sheet, notes))
    if data.startswith(source.NUMPY):
        return ArrayTable([Variable("", _guarded(".npy array", lambda: _array(data)))])
    if data.startswith(source.NETCDF):
        return ArrayTable(_guarded("netCDF or HDF5 file", lambda: _netcdf(data)))
    return ArrayTable(_guarded(".mat file", lambda: _matlab(data)))


def _guarded(what: str, reading: Callable[[], _Read]) -> _Read:
    """A library fails on a damaged file in any number of ways, and warns of things that are of no use here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return reading()
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the {what} is cut short or damaged") from error


def _require(module: str, what: str) -> None:
    if not find_spec(module):
        raise InputError(f"the input is {what}, which needs the formats extra: pip install '.[formats]' in the clone")


def _check(shapes: Sequence[Sequence[int]], size: float) -> None:
    check_rows(max((length for shape in shapes for length in shape), default=0))
    source.check_size(size)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    return (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)


def _archive(data: bytes) -> list[Variable]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    _check([_header(archive.open(each))[0] for each in members], sum(each.file_size for each in members))
    return [Variable(each.filename.removesuffix(".npy"), _array(archive.read(each))) for each in members]


def _array(data: bytes) -> NDArray[Any]:
    file = io.BytesIO(data)
    shape, transposed, kind = _header(file)
    if kind.hasobject:
        raise InputError("the array holds Python objects, which are never unpickled: save it as floats")
    return np.frombuffer(data, kind, offset=file.tell()).reshape(shape, order="F" if transposed else "C")


def _matlab(data: bytes) -> list[Variable]:
    from scipy.io import loadmat, whosmat

    def flattened(fields: Mapping[str, Any], prefix: str) -> Iterator[Variable]:
        for name, value in fields.items():
            if isinstance(value, dict):
                yield from flattened(value, f"{prefix}{name}.")
            elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
                yield Variable(prefix + name, value)

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("the .mat file is of version 7.3: save it again with -v7")
    file: Any = io.BytesIO(data)
    shapes = [shape for _, shape, _ in whosmat(file)]
    _check(shapes, max(_unpacked_size(data), sum(8 * np.prod(shape, dtype=float) for shape in shapes)))
    return list(flattened(loadmat(file, simplify_cells=True), ""))


def _unpacked_size(data: bytes) -> int:
    """Of a .mat file from version 5 on. Each variable, a struct too, begins with its type and its size."""
    tag, at, size, compressed = struct.Struct("<II" if data[126:128] == b"IM" else ">II"), 128, 0, 15
    while data.startswith(b"MATLAB") and at + tag.size <= len(data):
        kind, length = tag.unpack_from(data, at)
        start = data[at + tag.size : at + tag.size + 1000]
        size += tag.unpack(zlib.decompressobj().decompress(start, tag.size))[1] if kind == compressed else length
        at += tag.size + length
    return size


def _netcdf(data: bytes) -> list[Variable]:
    if is_classic := data.startswith((b"CDF\x01", b"CDF\x02")):
        from scipy.io import netcdf_file

        file: Any = netcdf_file(io.BytesIO(data))
    else:
        _require("netCDF4", "a netCDF-4 or HDF5 file")
        from netCDF4 import Dataset

        file = Dataset("input", memory=data)
    with file:
        stored = {name: each for name, each in file.variables.items() if 1 <= sum(n > 1 for n in each.shape) <= 2}
        shapes = [each.shape for each in stored.values()]
        _check(shapes, sum(8 * np.prod(shape, dtype=float) for shape in shapes))
        found = []
        for name, each in stored.items():
            values, unit = each[:], getattr(each, "units", "")
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
            if values.dtype.kind in "fiu":
                values = _by_the_conventions(values, each) if is_classic else np.ma.filled(values.astype(float), np.nan)
                found.append(Variable(name, values, unit.partition(" since ")[0]))
        return found


def _by_the_conventions(stored: NDArray[Any], variable: Any) -> NDArray[Any]:
    """Missing values become NaN, and packed ones are scaled: sections 2.5.1 and 8.1 of the CF conventions."""
    kind = stored.dtype.newbyteorder("=")
    is_unsigned = kind.kind == "i" and getattr(variable, "_Unsigned", b"") in (b"true", b"True")

    def numbers(given: Any) -> NDArray[Any]:
        typed = np.atleast_1d([] if isinstance(given, bytes) else given).astype(kind)
        return typed.view(f"u{kind.itemsize}") if is_unsigned else typed

    fill: Any = getattr(variable, "_FillValue", [] if is_unsigned else _DEFAULT_FILLS[kind.char])
    values = numbers(stored)
    is_missing = np.isin(values, [*numbers(fill), *numbers(getattr(variable, "missing_value", []))])
    valid = numbers(getattr(variable, "valid_range", []))
    for low in valid[:1] if len(valid) == 2 else numbers(getattr(variable, "valid_min", [])):
        is_missing |= values < low
    for high in valid[1:] if len(valid) == 2 else numbers(getattr(variable, "valid_max", [])):
        is_missing |= values > high
    unpacked = values * getattr(variable, "scale_factor", 1) + getattr(variable, "add_offset", 0)
    return np.where(is_missing, np.nan, unpacked.astype(float))
