"""numpy's .npy and .npz files. Nothing in them is ever unpickled."""

import io
import zipfile
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from engine.errors import InputError
from engine.reading.typed.array_table import Variable, check_limits


class _Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran_order: bool
    dtype: np.dtype[Any]


def read_npz(data: bytes) -> list[Variable]:
    """Return the arrays of an .npz archive, once their headers show that they are within the limits."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    shapes = [_read_header(archive.open(member)).shape for member in members]
    check_limits(shapes, sum(member.file_size for member in members))
    return [Variable(member.filename.removesuffix(".npy"), read_npy(archive.read(member))) for member in members]


def read_npy(data: bytes) -> NDArray[Any]:
    """Return the array of an .npy file, as a view of `data`."""
    file = io.BytesIO(data)
    header = _read_header(file)
    if header.dtype.hasobject:
        raise InputError("the array holds Python objects, which are never unpickled: save it as floats")
    flat = np.frombuffer(data, header.dtype, offset=file.tell())
    return flat.reshape(header.shape, order="F" if header.is_fortran_order else "C")


def _read_header(file: IO[bytes]) -> _Header:
    version = npy.read_magic(file)
    if version == (1, 0):
        return _Header(*npy.read_array_header_1_0(file))
    return _Header(*npy.read_array_header_2_0(file))
