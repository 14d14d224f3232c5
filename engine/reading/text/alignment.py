"""Columns that stand straight under each other, and the numbers that run together in them."""

import re
from collections import Counter
from itertools import pairwise

from engine.reading.cells import is_date, is_value
from engine.reading.options import format_widths

_GLUED_NUMBERS = re.compile(r"[+-]?[\d.]+(-[\d.]+)+")  # -018-019
_MIN_ALIGNED_SHARE = 0.8


def aligned_widths(lines: list[str]) -> tuple[int, ...]:
    """Return the widths of the columns if their cells end at the same places in nearly all lines, and otherwise ()."""
    usual_ends, count = Counter(map(_cell_ends, lines)).most_common(1)[0]
    if count <= _MIN_ALIGNED_SHARE * len(lines):
        return ()
    return tuple(end - begin for begin, end in pairwise((0, *usual_ends)))


def advice_on_glued_numbers(lines: list[str]) -> str:
    """Return advice with the --widths that part numbers such as -018-019, or "" if none are needed or none fit."""
    if not any(_is_glued(cell) for line in lines for cell in line.split()):
        return ""
    widths = aligned_widths(lines)
    if not widths:
        return ""
    return f"some numbers run together, so cut the lines at fixed places with --widths {format_widths(widths)}"


def is_mostly_glued(lines: list[str]) -> bool:
    """Return whether the lines have more places where numbers run together than values that stand alone."""
    text = " ".join(lines)
    lone_values = sum(map(is_value, text.split()))
    joints = len(re.findall(r"\d-\d", text))
    return joints > lone_values


def _cell_ends(line: str) -> tuple[int, ...]:
    """Return where each cell of the line ends. Numbers that run together count as cells of their own."""
    parted = re.sub(r"\S+", _part_if_glued, line)
    return tuple(cell.end() for cell in re.finditer(r"\S+", parted))


def _part_if_glued(match: re.Match[str]) -> str:
    cell = match[0]
    return cell.replace("-", " ") if _is_glued(cell) else cell


def _is_glued(cell: str) -> bool:
    return bool(_GLUED_NUMBERS.fullmatch(cell)) and not is_date(cell)
