"""Checks on arguments. Each returns the value in its plain type, or raises an InputError that names it."""

import operator
import os
import reprlib
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError

MAX_SIZE = 10**9
MAX_SEED = 2**64 - 1
MAX_STEPS = 10**18
MAX_WORKERS = 1024


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`. 1e6 is one."""
    number = None
    if isinstance(value, float | np.floating) and value.is_integer():
        number = int(value)
    elif isinstance(value, int | np.integer | np.ndarray) and not isinstance(value, bool):
        try:
            number = operator.index(value)
        except TypeError:  # An array that is not one integer.
            number = None
    if number is None or not low <= number <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {reprlib.repr(value)}")
    return number


def within(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    number: Any = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if not isinstance(number, Real) or number < low or not number <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {reprlib.repr(value)}")
    return float(number) + 0.0  # Adding zero turns −0 into 0.


def real_numbers(name: str, values: Any) -> Floats:
    """`values` as an array of floats, in which a masked entry is NaN."""
    try:
        array = np.ma.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"they are of type {array.dtype}")
        return np.asarray(np.ma.asarray(array, dtype=float).filled(np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from error


def file_name(name: str, value: Any) -> Path:
    """`value` as a path, if it is one."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be the name of a file, not {reprlib.repr(value)}")
    return Path(os.fsdecode(value))
