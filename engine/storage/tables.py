"""Writing results as CSV and as strict JSON."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.storage.array_list import ArrayList
from engine.storage.files import replacing
from engine.text import printable

# A spreadsheet runs a cell as a formula if it begins with one of these.
_FORMULA_PREFIXES = ("=", "+", "-", "@")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table atomically, in the form that `csv_lines` describes."""
    with replacing(path) as file:
        file.write(csv_lines([header]) + csv_lines(rows))


def csv_lines(rows: Iterable[Sequence[Any]]) -> bytes:
    """Return the rows as CSV in UTF-8. A number that is not finite is left blank, and text is made harmless."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().encode()


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write indented JSON atomically, in the form that `to_json` describes."""
    with replacing(path) as file:
        text = to_json(content, indent=2) + "\n"
        file.write(text.encode())


def to_json(content: Mapping[str, Any], indent: int | None = None) -> str:
    """Return strict JSON in ASCII. Arrays become lists, and NaN and infinity become null."""
    return json.dumps(plain(content), allow_nan=False, indent=indent)


def plain(value: Any) -> Any:
    """Convert a value, and everything inside it, to the types that JSON has.

    Arrays and tuples become lists, numpy's numbers become Python's, and a number that is not finite becomes None.
    """
    if isinstance(value, ArrayList):
        return value  # It is such a list already, and must keep its array behaviour.
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _csv_cell(value: Any) -> Any:
    """Return a value as it goes into a cell. Text has its control characters spelled out, and cannot be a formula."""
    if not isinstance(value, str):
        return plain(value)
    text = printable(value)
    if text.lstrip().startswith(_FORMULA_PREFIXES):
        return f"'{text}"
    return text
