"""MATLAB's .mat files, from version 4 to 7, which scipy reads."""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.reading.typed.array_table import Variable, check_limits, size_as_floats

_HEADER_BYTES = 128
_COMPRESSED_TYPE = 15  # miCOMPRESSED.
_PACKED_BYTES_FOR_A_TAG = 1000  # This much of a compressed variable is enough to unpack its tag.


def read_mat(data: bytes) -> list[Variable]:
    """Return the arrays of a .mat file, once its headers show that they are within the limits."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("the .mat file is of version 7.3: save it again with -v7")
    file: Any = io.BytesIO(data)
    shapes = [shape for _name, shape, _class in whosmat(file)]
    check_limits(shapes, max(_unpacked_size(data), size_as_floats(shapes)))
    return list(_arrays_in(loadmat(file, simplify_cells=True), prefix=""))


def _arrays_in(fields: Mapping[str, Any], prefix: str) -> Iterator[Variable]:
    """Yield the arrays among these fields. One inside a struct gets a name such as "run.x"."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _arrays_in(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield Variable(prefix + name, value)


def _unpacked_size(data: bytes) -> int:
    """Return the bytes that the variables take once they are unpacked, or 0 for version 4, which packs nothing.

    From version 5 on, each variable, a struct too, begins with a tag that holds its type and its size.
    """
    if not data.startswith(b"MATLAB"):
        return 0
    is_little_endian = data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM"
    tag = struct.Struct("<II" if is_little_endian else ">II")
    total = 0
    position = _HEADER_BYTES
    while position + tag.size <= len(data):
        data_type, stored_size = tag.unpack_from(data, position)
        position += tag.size
        if data_type == _COMPRESSED_TYPE:
            packed_start = data[position : position + _PACKED_BYTES_FOR_A_TAG]
            _, unpacked_size = tag.unpack(zlib.decompressobj().decompress(packed_start, tag.size))
            total += unpacked_size
        else:
            total += stored_size
        position += stored_size
    return total
