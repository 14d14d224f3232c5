"""Finding the tables of a text that has several."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.reading import names
from engine.reading.cells import is_value
from engine.reading.options import Layout
from engine.reading.shape import Shape, find_delimiter
from engine.reading.splitting import Splitter, Text
from engine.text import printable

_FEWEST_ROWS, _MOST_STRETCHES, _LISTED = 3, 2000, 8
# A table with this share of all rows is the file's one table, and the others are its preface and its summary.
_MAIN_SHARE = 0.85


class Part(NamedTuple):
    """A line of names and the rows under it, all counted from 1."""

    names: tuple[str, ...]
    header: int
    first: int
    last: int


def _find(text: Text) -> dict[tuple[str, ...], list[Part]]:
    """By their names. A table begins where a line of names stands above rows that open with a number."""
    is_numeric = np.zeros(256, np.int8)
    is_numeric[list(b"0123456789+-.")] = 1
    edges = np.flatnonzero(np.diff(is_numeric[text.openings], prepend=np.int8(0), append=np.int8(0)))
    parts: list[Part] = []
    shape = None
    for first, after in edges.reshape(-1, 2).tolist() if len(edges) < 2 * _MOST_STRETCHES else ():
        rows = [text.line(line) for line in range(first, min(after, first + 20))]
        above = {line: text.line(line) for line in range(max(first - 3, parts[-1].last if parts else 0), first)}
        goes_on = shape is not None and all(len(shape.splitter.split(row)) == shape.width for row in rows[:3])
        own = _shape_of(rows) if len(rows) >= _FEWEST_ROWS else None
        found = names.find(above, own, own.splitter.split(rows[0])) if own else {}
        header, words = next(iter(found.items()), (0, []))
        # Among rows of the same shape, a line is only a remark unless it repeats one of their names.
        if words and not any(map(is_value, words)) and (not goes_on or set(words) & set(parts[-1].names)):
            parts.append(Part(tuple(words), header + 1, first + 1, after))
            shape = own
        elif goes_on:
            parts[-1] = parts[-1]._replace(last=after)
    return {each.names: [part for part in parts if part.names == each.names] for each in parts}


def _shape_of(rows: list[str]) -> Shape | None:
    try:
        return Shape.of(rows, Splitter(find_delimiter(rows, ".")))
    except InputError:  # Such lines as rules of dashes are no table.
        return None


def layouts(text: Text, column: object, layout: Layout) -> list[Layout]:
    """Those to try for this column: the whole text, or the lines of its table. In doubt, the tables are listed."""
    tables = _find(text)
    sizes = {key: sum(part.last - part.first + 1 for part in parts) for key, parts in tables.items()}
    having = [key for key in tables if names.answers_to(key, str(column))] if column is not None else []
    main = [key for key, size in sizes.items() if size >= _MAIN_SHARE * sum(sizes.values())]
    own = [_narrowed(layout, tables[key]) for key in having]
    if len(tables) < 2 or (main and having in ([], main)):
        return [layout, *own]
    if len(own) == 1:
        return own
    listed = [f"{_flag(tables[key])} for {printable(' '.join(key))[:60]}" for key in (having or list(tables))[:_LISTED]]
    subject = f"{len(having)} tables have {printable(str(column))}" if having else f"the file has {len(tables)} tables"
    raise InputError(f"{subject}, so choose one: {'; '.join(listed)}")


def _narrowed(layout: Layout, parts: list[Part]) -> Layout:
    return replace(layout, lines=tuple((part.first, part.last) for part in parts), header_line=parts[0].header)


def _flag(parts: list[Part]) -> str:
    return "--lines " + ",".join(f"{part.first}-{part.last}" for part in parts)
