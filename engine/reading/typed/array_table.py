"""The table that the arrays of a typed file make."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.reading.account import Account, Kind
from engine.reading.array_types import LineNumbers, Texts
from engine.reading.limits import MAX_COLUMNS, check_rows, check_size
from engine.reading.options import Layout
from engine.reading.table import HEAD_ROWS, Column, ColumnKind

# A matrix that is wider than tall, with fewer rows than this, has a series in each row.
_FEW_ROWS = 10


class Variable(NamedTuple):
    """An array in a file. `name` and `unit` are "" where the file gives none."""

    name: str
    values: NDArray[Any]
    unit: str = ""


class ArrayTable:
    """A `Table` in which each variable with one axis is a column, and each with two axes is several."""

    hint = ""

    def __init__(self, variables: list[Variable]) -> None:
        self._arrays: list[NDArray[Any]] = []
        self.columns: list[Column] = []
        for variable in variables:
            for vector in _as_vectors(variable):
                self._add_column(vector)
        if not 0 < len(self.columns) <= MAX_COLUMNS:
            shapes = ", ".join(str(variable.values.shape) for variable in variables[:5]) or "()"
            raise InputError(f"the data have shape {shapes}: a series needs one axis, or rows and a few columns")

    def open(self, values: list[Column], used: list[Column]) -> Account:
        kinds = np.full(values[0].length, Kind.ROW, np.uint8)
        return Account(kinds, text_of=lambda row: f"row {row + 1}")

    def layout(self, used: list[Column], account: Account) -> Layout:
        return Layout()

    def labels(self, column: Column, rows: LineNumbers) -> Texts:
        return np.char.encode(self._arrays[column.index][rows].astype(str), errors="replace")

    def read(
        self, columns: list[Column], rows: LineNumbers, missing: list[str], account: Account
    ) -> list[NDArray[Any]]:
        arrays = [self._arrays[column.index][rows] for column in columns]
        return [array.astype(float) if _kind_of(array) == "number" else array for array in arrays]

    def _add_column(self, vector: Variable) -> None:
        values = vector.values
        check_rows(len(values))
        if values.dtype in ("M8[Y]", "M8[M]"):  # Years and months have no fixed length in seconds, but days have.
            values = values.astype("M8[D]")
        kind = _kind_of(values)
        head = values[:HEAD_ROWS]
        if kind == "number":
            head = head.astype(float)
        varies = kind == "text" or bool(np.fmin.reduce(values) != np.fmax.reduce(values))
        names = [vector.name, vector.unit] if vector.unit else [vector.name]
        self._arrays.append(values)
        self.columns.append(Column(len(self._arrays), names, kind, head, varies, length=len(values)))


def check_limits(shapes: Sequence[Sequence[int]], size_in_bytes: float) -> None:
    """Refuse arrays of these shapes and this total size if they are too large, before they are unpacked."""
    check_rows(max((length for shape in shapes for length in shape), default=0))
    check_size(size_in_bytes)


def size_as_floats(shapes: Sequence[Sequence[int]]) -> float:
    """Return the bytes that arrays of these shapes take in double precision."""
    return sum(8 * np.prod(shape, dtype=float) for shape in shapes)


def _kind_of(values: NDArray[Any]) -> ColumnKind:
    if values.dtype.kind in "fiub":
        return "number"
    return "date" if values.dtype.kind == "M" else "text"


def _as_vectors(variable: Variable) -> Iterator[Variable]:
    """Yield the columns of a vector, a matrix or a structured array. Any other array has none."""
    values = variable.values.squeeze()
    if values.dtype.names:
        for field in values.dtype.names:
            yield from _as_vectors(Variable(field, values[field]))
    elif values.ndim == 1 and len(values):
        yield variable._replace(values=values)
    elif values.ndim == 2 and 0 < min(values.shape) <= MAX_COLUMNS:
        height, width = values.shape
        has_a_series_in_each_row = height < width and height < _FEW_ROWS
        vectors = values if has_a_series_in_each_row else values.T
        # One column beyond the limit is enough for the table to be refused.
        for number, vector in enumerate(vectors[: MAX_COLUMNS + 1], 1):
            name = f"{variable.name} {number}" if variable.name else ""
            yield Variable(name, vector, variable.unit)
