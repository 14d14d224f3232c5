"""Rows with too few cells or too many. Their delimiters, their alignment and the form of their cells place them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from engine.errors import InputError
from engine.reading import cells
from engine.reading.account import Account, Kind
from engine.reading.lines import Lines, lines_of, spread
from engine.reading.shape import aligned_widths
from engine.reading.splitting import BLANKS, Numbers, Splitter
from engine.text import counted

# From so many short lines above or below the full rows, they are rows of a column that starts late or ends early.
_A_BLOCK = 3
_MOST_RANGES = 12
_AS_NINES = str.maketrans("012345678,", "999999999.", "+-")


@dataclass(frozen=True)
class ByPosition:
    """Rows whose cells are told apart by standing under those of the others."""

    splitter: Splitter
    rows: Numbers = field(default_factory=lambda: np.empty(0, np.int32))


def place(lines: Lines, account: Account, values: list[int], used: list[int]) -> ByPosition:
    """Check every ragged row, as far as the `used` columns go, of which `values` are the series. Both count from 0."""
    rows, width, splitter = lines_of(account.kinds, Kind.ROW), lines.shape.width, lines.shape.splitter
    is_full = lines.counts[rows] == width
    if is_full.all() or not is_full.any():
        return ByPosition(splitter)
    full = rows[is_full]
    aligned = _aligned(lines, full, rows[~is_full])
    ragged = np.setdiff1d(rows[~is_full], aligned.rows)
    short, long = ragged[lines.counts[ragged] < width], ragged[lines.counts[ragged] > width]
    sample = [splitter.split(lines.text.line(line)) for line in spread(full)]
    forms = [{_form(row[i]) for row in sample} for i in range(width)]

    def cells_of(line: int) -> list[str]:
        return splitter.split(lines.text.line(line))

    outside = short[(short < full[0]) | (short > full[-1])]
    for line in outside.tolist() if len(outside) < _A_BLOCK else ():
        may_be_few = len(values) > 1 and line > full[-1]
        if not _is_a_row(cells_of(line), forms, values, may_be_few) or _is_cut_off(lines, line, sample, used):
            account.kinds[line] = Kind.PROSE
    short = short[account.kinds[short] == Kind.ROW]
    doubtful = [line for line in long.tolist() if not _has_harmless_extras(cells_of(line), lines, used)]
    inner = short[short < full[-1]] if len(values) > 1 else short  # A series across columns may end in mid-row.
    doubtful += {*_out_of_place(lines, inner, forms, used), *_with_a_hole(lines, short, full, used)}
    if doubtful:
        raise _refusal(lines, account, sorted(doubtful))
    if len(short):
        where = f"{counted(len(short), 'short row')}, from line {short[0] + 1}"
        account.warnings.append(f"Read as lacking the last cells: {where}. --lines can leave rows out.")
    return aligned


@lru_cache(maxsize=1 << 14)
def _form(cell: str) -> str:
    """Such as "99." for 12.5, "999" for 250 and "time" for a date. Empty for what is no value."""
    if cells.is_date(cell) or cells.is_clock(cell):
        return "time"
    return re.sub(r"[.eEdD].*", ".", cell.translate(_AS_NINES)) if cells.is_value(cell) else ""


def _is_of_the_sort(form: str, usual: set[str]) -> bool:
    """Whether the column has this sort of value: whole numbers, decimals or times. Missing values go anywhere."""
    return not form or any(form[-1] == each[-1:] for each in usual) or usual == {""}


def _is_a_row(found: list[str], forms: list[set[str]], values: list[int], may_be_few: bool) -> bool:
    """Unlike a title or a footer, a short row at the table's edge has half its cells, each of the right sort."""
    has_enough = len(found) >= len(forms) / 2 or may_be_few
    fits = all(_is_of_the_sort(_form(cell), usual) for cell, usual in zip(found, forms, strict=False))
    return fits and has_enough and (len(found) > values[0] or len(found) > len(forms) / 2)


def _is_cut_off(lines: Lines, line: int, sample: list[list[str]], used: list[int]) -> bool:
    """Whether the text stops in the middle of a cell that is used: it has fewer decimals than most in its column."""
    found = lines.shape.splitter.split(lines.text.line(line))
    if line < len(lines.counts) - 1 or lines.text.data.endswith(b"\n") or len(found) - 1 not in used:
        return False
    decimals = [len(re.sub(r"^[^.,]*", "", row[len(found) - 1])) for row in (found, *sample)]
    return bool(decimals[0] < np.median(decimals))


def _out_of_place(lines: Lines, short: Numbers, forms: list[set[str]], used: list[int]) -> Iterator[int]:
    """The short rows in which a used cell belongs to a later column, by its form.

    Delimiters hold cells in place, so between those only a cell of the wrong sort counts. Blanks hold nothing, and
    there it is enough that most such cells are written only as a later column's are.
    """
    splitter = lines.shape.splitter
    for column in (each for each in used if each < len(forms) - 1 and len(short)):
        later = set().union(*forms[column + 1 :]) - forms[column] - {""}
        for piece in np.array_split(short, len(short) // 100_000 + 1) if later else ():
            written, which = np.unique(splitter.cells(lines.text, piece, [column])[0], return_inverse=True)
            found = [_form(cell.decode(errors="replace")) for cell in written]
            is_later = np.array([form in later for form in found])[which]
            if splitter.delimiter != BLANKS or is_later.mean() <= 0.5:
                is_later &= np.array([not _is_of_the_sort(form, forms[column]) for form in found])[which]
            yield from piece[is_later].tolist()


def _with_a_hole(lines: Lines, short: Numbers, full: Numbers, used: list[int]) -> list[int]:
    """Where single blanks part the cells, the short rows with two in a row before a cell that is used."""
    if lines.shape.splitter != Splitter(BLANKS) or any("  " in lines.text.line(line) for line in spread(full)):
        return []
    return [line for line in short.tolist() if "" in lines.text.line(line).strip().split(" ")[: max(used) + 1]]


def _has_harmless_extras(found: list[str], lines: Lines, used: list[int]) -> bool:
    """Whether the header names the extra cells, they are only words, or a text after the used columns was split."""
    shape = lines.shape
    if len(found) <= len(lines.headers[0] if lines.headers else ()):
        return True
    text = next((column for column in range(max(used) + 1, shape.width) if column not in shape.valued), None)
    if text is not None and not cells.is_value(found[text]) and shape.are_data(found[:text]):
        return True
    are_words = not any(re.search(r"\d", cell) or cells.is_missing(cell) for cell in found[shape.width :])
    return are_words and shape.is_sound(found[: shape.width]) and shape.valued[-1] == shape.width - 1


def _aligned(lines: Lines, full: Numbers, ragged: Numbers) -> ByPosition:
    """In a table with straight columns: the rows with a cell or a blank under each column that they reach."""
    widths = aligned_widths([lines.text.line(line) for line in spread(full)])
    if lines.shape.splitter != Splitter(BLANKS) or len(widths) != lines.shape.width:
        return ByPosition(lines.shape.splitter)
    splitter, ends = Splitter(BLANKS, widths), np.cumsum(widths).tolist()

    def fits(line: str) -> bool:
        pieces = [line[end - width : end] for width, end in zip(widths, ends, strict=True)]
        cuts_a_number = any(re.fullmatch(r"\S[\d.]", line[end - 1 : end + 1]) for end in ends)
        has_a_hole = len(line) in ends and any(piece.isspace() for piece in pieces[1:])
        is_straight = not cuts_a_number and all(" " not in piece.lstrip() for piece in pieces)
        return is_straight and (len(line) == ends[-1] or (has_a_hole and not pieces[0].isspace()))

    return ByPosition(splitter, ragged[[fits(lines.text.line(line).rstrip()) for line in ragged]])


def _refusal(lines: Lines, account: Account, doubtful: list[int]) -> InputError:
    line, rows = doubtful[0], lines_of(account.kinds, Kind.ROW)
    cuts = np.union1d([*doubtful, rows[0] - 1, rows[-1] + 1], lines_of(account.kinds, Kind.UNASKED))
    cuts = cuts[(cuts >= rows[0] - 1) & (cuts <= rows[-1] + 1)]
    ranges = [(int(a) + 2, int(b)) for a, b in pairwise(cuts) if b > a + 1]
    remedy = f"leave {'it' if len(doubtful) == 1 else 'them'} out with"
    if len(ranges) > _MOST_RANGES:
        ranges, remedy = [max(ranges, key=lambda span: span[1] - span[0])], "read the longest stretch without any:"
    others = f" (and so have {len(doubtful) - 1:,} more)" if len(doubtful) > 1 else ""
    return InputError(
        f"line {line + 1} has {lines.counts[line]} cells where the rows have {lines.shape.width}{others}, and nothing "
        f"shows which is which: mend {account.quote(line)!r}, or {remedy} "
        f"--lines {','.join(f'{first}-{last}' for first, last in ranges)}"
    )
