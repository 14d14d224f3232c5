"""Results as CSV and as strict JSON."""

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


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a UTF-8 table. A value that is not finite is left blank."""
    with replacing(path) as file:
        file.write(csv_lines([header]) + csv_lines(rows))


def csv_lines(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(f"{to_json(content, indent=2)}\n".encode())


def to_json(content: Mapping[str, Any], indent: int | None = None) -> str:
    """Strict JSON in ASCII: arrays become lists, and NaN and infinity become null."""
    return json.dumps(plain(content), allow_nan=False, indent=indent)


def plain(value: Any) -> Any:
    """The same in the types that JSON has: lists for arrays, and None for what is not finite."""
    if isinstance(value, ArrayList):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return plain(value)
    text = printable(value)
    # A spreadsheet would run such a cell as a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
