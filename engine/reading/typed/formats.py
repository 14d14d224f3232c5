"""Handing a typed file to the module for its format, and turning a library's failures into refusals."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from engine.errors import InputError
from engine.reading.limits import check_size
from engine.reading.typed import matlab, netcdf, numpy_files, sheets, signatures
from engine.reading.typed.array_table import ArrayTable, Variable
from engine.reading.typed.extra import require_module
from engine.reading.typed.sheets import Sheet


def read_typed(data: bytes, sheet_name: str | None, notes: list[str]) -> ArrayTable | Sheet:
    """Return the arrays of a typed file as a table, or one sheet of a spreadsheet. Any warning goes to `notes`."""
    if not _is_spreadsheet(data):
        return ArrayTable(_read_variables(data))
    require_module("python_calamine", "a spreadsheet")
    with _refusing_damage("spreadsheet"):
        return sheets.read_sheet(data, sheet_name, notes)


def _is_spreadsheet(data: bytes) -> bool:
    """Return whether a typed file is a spreadsheet. A zip archive is refused unless it is that or an .npz file."""
    if not data.startswith(signatures.ZIP):
        return data.startswith(signatures.OLD_SPREADSHEET)
    with _refusing_damage("zip archive or spreadsheet"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if members and all(member.filename.endswith(".npy") for member in members):
        return False
    check_size(sum(member.file_size for member in members))
    if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
        raise InputError("the input is a zip archive, but not a spreadsheet: unpack it")
    return True


def _read_variables(data: bytes) -> list[Variable]:
    if data.startswith(signatures.ZIP):
        with _refusing_damage(".npz archive"):
            return numpy_files.read_npz(data)
    if data.startswith(signatures.NUMPY):
        with _refusing_damage(".npy array"):
            return [Variable("", numpy_files.read_npy(data))]
    if data.startswith(signatures.NETCDF):
        with _refusing_damage("netCDF or HDF5 file"):
            return netcdf.read_netcdf(data)
    with _refusing_damage(".mat file"):
        return matlab.read_mat(data)


@contextmanager
def _refusing_damage(format_name: str) -> Iterator[None]:
    """Turn any failure of a library into InputError, and silence its warnings, which are of no use here.

    A library can fail on a damaged file in any number of ways, so no list of exceptions would do.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the {format_name} is cut short or damaged") from error
