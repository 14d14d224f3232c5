"""Checks on arguments.

Each takes the argument's name and its value. It returns the value in a plain type, or raises an InputError whose
message has that name.
"""

import operator
import os
import reprlib
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError

MAX_SIZE = 10**9  # The kernels rely on a number of cells staying below 2³⁰.
MAX_SEED = 2**64 - 1  # A seed is hashed as eight bytes.
MAX_STEPS = 10**18  # Steps are counted in signed 64-bit integers, and waiting times are binned up to 2⁶⁰.
MAX_WORKERS = 1024  # This is more cores than a machine is likely to have.

# numpy's codes for complex numbers, durations and dates. It would convert them to floats, with a loss of meaning.
_NOT_REAL_KINDS = "cmM"


def checked_int(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`. It may be a float such as 1e6."""
    number = _as_int(value)
    if number is None or not low <= number <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {reprlib.repr(value)}")
    return number


def _as_int(value: Any) -> int | None:
    """Return a whole number of any numeric type as an int, or None for anything else, including True and False."""
    if isinstance(value, bool):
        return None
    if isinstance(value, float | np.floating) and value.is_integer():
        return int(value)
    if isinstance(value, int | np.integer | np.ndarray):
        with suppress(TypeError):  # This is raised for an array that is not a single integer.
            return operator.index(value)
    return None


def checked_float(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, if it is a number from `low` to `high`. NaN is refused."""
    number = value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        number = value.item()
    is_real = isinstance(number, Real)
    if not is_real or not low <= number <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {reprlib.repr(value)}")
    return float(number) + 0.0  # Adding zero turns −0 into 0.


def real_numbers(name: str, values: Any) -> Floats:
    """Return `values` as an array of floats, in which a masked entry is NaN."""
    try:
        array = np.ma.asarray(values)
        if array.dtype.kind in _NOT_REAL_KINDS:
            raise TypeError(f"they are of type {array.dtype}")
        floats: Any = np.ma.asarray(array, dtype=float)
        return np.asarray(floats.filled(np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from error


def checked_path(name: str, value: Any) -> Path:
    """Return `value` as a Path, if it is a string or a path without a null character."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be the name of a file, not {reprlib.repr(value)}")
    return Path(os.fsdecode(value))
