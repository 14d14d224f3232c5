"""Files that know their types: numpy's, MATLAB's, netCDF and spreadsheets. Libraries read them."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from importlib.util import find_spec
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from engine.checks import real_numbers
from engine.errors import InputError
from engine.series.reading import source
from engine.series.reading.account import Account, Kind
from engine.series.reading.splitting import MAX_COLUMNS, Numbers
from engine.series.reading.table import HEAD, Column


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
            head = values[:HEAD].astype(float) if kind == "number" else values[:HEAD]
            varies = kind == "text" or bool(np.fmin.reduce(values) != np.fmax.reduce(values))
            self._arrays.append(values)
            self.columns.append(
                Column(len(self._arrays), [name, unit][: 1 + bool(unit)], kind, head, varies, len(values))
            )
        if not 0 < len(self.columns) <= MAX_COLUMNS:
            shapes = ", ".join(str(variable.values.shape) for variable in variables[:5]) or "()"
            raise InputError(f"the data have shape {shapes}: a series needs one axis, or rows and a few columns")

    def open(self, chosen: list[Column]) -> Account:
        return Account(np.full(chosen[0].length, Kind.ROW, np.uint8), lambda row: f"row {row + 1}")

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


def read(data: bytes, sheet: str | None, notes: list[str]) -> ArrayTable | bytes:
    """A sheet comes back as text, as it has titles, headers and footers like any text."""
    if data.startswith(source.ZIP):
        what = "zip archive or spreadsheet"
        names = _guarded(what, lambda: _members(data))
        if "xl/workbook.xml" in names or any(name.startswith("xl/worksheets/") for name in names):
            _require("openpyxl", "a spreadsheet")
            return _guarded(what, lambda: _sheet(data, sheet, notes))
        if not names or not all(name.endswith(".npy") for name in names):
            raise InputError("the input is a zip archive, or a spreadsheet other than .xlsx: unpack it, or save a CSV")
        archive = zipfile.ZipFile(io.BytesIO(data))
        return ArrayTable(_guarded(".npz archive", lambda: [Variable(n[:-4], _array(archive.read(n))) for n in names]))
    if data.startswith(npy.MAGIC_PREFIX):
        return ArrayTable([Variable("", _guarded(".npy array", lambda: _array(data)))])
    if data.startswith(source.MATLAB):
        return ArrayTable(_guarded(".mat file", lambda: _matlab(data)))
    return ArrayTable(_guarded("netCDF or HDF5 file", lambda: _netcdf(data)))


def _guarded(what: str, reading: Callable[[], Any]) -> Any:
    """A library fails on a damaged file in any number of ways, and warns of things that are of no use here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return reading()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the {what} is cut short or damaged") from error


def _require(module: str, what: str) -> None:
    if not find_spec(module):
        raise InputError(f"the input is {what}, which needs the formats extra: pip install '.[formats]' in the clone")


def _members(data: bytes) -> list[str]:
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    source.check_size(sum(member.file_size for member in members))
    return [member.filename for member in members]


def _array(data: bytes) -> NDArray[Any]:
    file = io.BytesIO(data)
    header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, transposed, kind = header(file)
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
    source.check_size(sum(8 * np.prod(shape, dtype=float) for _, shape, _ in whosmat(file)))
    return list(flattened(loadmat(file, simplify_cells=True), ""))


def _netcdf(data: bytes) -> list[Variable]:
    """Fill values become NaN, and packed values are scaled."""
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        from scipy.io import netcdf_file

        file: Any = netcdf_file(io.BytesIO(data), maskandscale=True)
    else:
        _require("netCDF4", "a netCDF-4 or HDF5 file")
        from netCDF4 import Dataset

        file = Dataset("input", memory=data)
    with file:
        stored = {name: each for name, each in file.variables.items() if 1 <= sum(n > 1 for n in each.shape) <= 2}
        source.check_size(sum(8 * np.prod(each.shape, dtype=float) for each in stored.values()))
        found = []
        for name, each in stored.items():
            values, unit = np.ma.asarray(each[:]), getattr(each, "units", "")
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
            if values.dtype.kind in "fiu":
                found.append(Variable(name, real_numbers(name, values), unit.partition(" since ")[0]))
        return found


def _sheet(data: bytes, wanted: str | None, notes: list[str]) -> bytes:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None and wanted not in titles:
        raise InputError(f"there is no sheet {wanted!r}: the sheets are {', '.join(map(repr, titles))}")
    if wanted is None and len(titles) > 1:
        notes.append(
            f"This is the sheet {titles[0]!r}, the first of {len(titles)}. For the next, add --sheet {titles[1]!r}."
        )
    text, sheet = io.StringIO(), book[wanted or titles[0]]
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheet.iter_rows(values_only=True):
        writer.writerow("" if cell is None else " ".join(str(cell).split()) for cell in row)
        source.check_size(text.tell())
    return text.getvalue().encode()
