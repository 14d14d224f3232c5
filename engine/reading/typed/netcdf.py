"""netCDF files. scipy reads the classic formats, and the netCDF4 library all others."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.reading.typed import signatures
from engine.reading.typed.array_table import Variable, check_limits, size_as_floats
from engine.reading.typed.extra import require_module

# What netCDF stores where nothing was written, by numpy's character for the type.
_DEFAULT_FILLS = {"b": -127, "h": -32767, "i": -2147483647, "f": 9.969209968386869e36, "d": 9.969209968386869e36}


def read_netcdf(data: bytes) -> list[Variable]:
    """Return the numeric vectors and matrices of a netCDF file, unpacked, and with NaN for missing values."""
    is_classic = data.startswith(signatures.CLASSIC_NETCDF)
    with _open(data, is_classic) as file:
        tabular = {name: variable for name, variable in file.variables.items() if _is_tabular(variable.shape)}
        shapes = [variable.shape for variable in tabular.values()]
        check_limits(shapes, size_as_floats(shapes))

        variables = []
        for name, variable in tabular.items():
            values = variable[:]
            if values.dtype.kind not in "fiu":
                continue
            if is_classic:
                values = _apply_cf_conventions(values, variable)
            else:
                # The netCDF4 library has applied the conventions, and has masked the missing values.
                values = np.ma.filled(values.astype(float), np.nan)
            variables.append(Variable(name, values, _unit_of(variable)))
        return variables


def _open(data: bytes, is_classic: bool) -> Any:
    if is_classic:
        from scipy.io import netcdf_file

        return netcdf_file(io.BytesIO(data))
    require_module("netCDF4", "a netCDF-4 or HDF5 file")
    from netCDF4 import Dataset

    return Dataset("input", memory=data)


def _is_tabular(shape: tuple[int, ...]) -> bool:
    """Return whether an array of this shape is a vector or a matrix, apart from any axes of length 1."""
    long_axes = sum(length > 1 for length in shape)
    return long_axes in (1, 2)


def _unit_of(variable: Any) -> str:
    """Return the variable's unit, or "" if it has none. "days since 2000-01-01" gives "days"."""
    units = getattr(variable, "units", "")
    text = units.decode(errors="replace") if isinstance(units, bytes) else str(units)
    return text.partition(" since ")[0]


def _apply_cf_conventions(stored: NDArray[Any], variable: Any) -> Floats:
    """Return the values with NaN for missing ones, and with packed ones scaled.

    This follows sections 2.5.1 and 8.1 of the CF conventions. `variable` has the file's attributes as its own.
    """
    dtype = stored.dtype.newbyteorder("=")
    is_unsigned = dtype.kind == "i" and getattr(variable, "_Unsigned", b"") in (b"true", b"True")

    def typed(numbers: Any) -> NDArray[Any]:
        """Return a number or several as an array of the variable's type. A text gives an empty array."""
        if isinstance(numbers, bytes):
            numbers = []
        array = np.atleast_1d(numbers).astype(dtype)
        return array.view(f"u{dtype.itemsize}") if is_unsigned else array

    def attribute(name: str, default: Any = ()) -> NDArray[Any]:
        return typed(getattr(variable, name, default))

    values = typed(stored)
    default_fill = () if is_unsigned else _DEFAULT_FILLS[dtype.char]
    is_missing = np.isin(values, [*attribute("_FillValue", default_fill), *attribute("missing_value")])

    valid_range = attribute("valid_range")
    if len(valid_range) == 2:
        minima = valid_range[:1]
        maxima = valid_range[1:]
    else:
        minima = attribute("valid_min")
        maxima = attribute("valid_max")
    for minimum in minima:
        is_missing |= values < minimum
    for maximum in maxima:
        is_missing |= values > maximum

    unpacked = values * getattr(variable, "scale_factor", 1) + getattr(variable, "add_offset", 0)
    return np.where(is_missing, np.nan, unpacked.astype(float))
