"""Rows with too few cells or too many. Each is read only if its cells can be placed beyond doubt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.series.reading import cells
from engine.series.reading.account import Account, Kind
from engine.series.reading.lines import Lines, lines_of, spread
from engine.series.reading.shape import aligned_widths
from engine.series.reading.splitting import BLANKS, Numbers, Splitter

# In standard deviations from a column's mean: a value may belong to it, and cannot.
_NEAR, _FAR = 4, 8
# So many short rows, in one block or as such a share of all, are the writer's habit and no slip.
_HABIT, _HABIT_SHARE = 3, 0.05
_MOST_RANGES = 12


@dataclass(frozen=True)
class ByPosition:
    """Rows whose cells are told apart by standing under those of the others."""

    splitter: Splitter
    rows: Numbers = field(default_factory=lambda: np.empty(0, np.int32))


def place(lines: Lines, account: Account, may_end_short: bool) -> ByPosition:
    """Check every ragged row. A short one is then read by position, or as lacking its last cells."""
    rows, width, splitter = lines_of(account.kinds, Kind.ROW), lines.shape.width, lines.shape.splitter
    is_full = lines.counts[rows] == width
    if is_full.all() or not is_full.any():
        return ByPosition(splitter)
    full, ragged = rows[is_full], rows[~is_full]
    aligned = _aligned(lines, full, ragged)
    ragged = np.setdiff1d(ragged, aligned.rows)
    sample = splitter.cells(lines.text, spread(full), range(width))
    doubtful = [line for line in ragged[lines.counts[ragged] > width].tolist() if not _ends_in_a_remark(lines, line)]
    for count in np.unique(lines.counts[ragged][lines.counts[ragged] < width]).tolist():
        short = ragged[lines.counts[ragged] == count]
        # Any other placing would move the last cell to a later column.
        (last,) = splitter.cells(lines.text, short, [count - 1])
        own, *later = _distances(last, sample[count - 1 :])
        other, is_outside = np.min(later, axis=0), (short < full[0]) | (short > full[-1])
        is_common = splitter.delimiter != BLANKS and len(short) >= max(_HABIT, _HABIT_SHARE * len(rows))
        is_placed = (own < _NEAR) & (other > _FAR) | (short == rows[-1]) & may_end_short
        if np.median(own) <= np.median(other) + 1:
            is_placed |= is_common | is_outside & (is_outside.sum() >= _HABIT)
        is_stray = is_outside & (np.minimum(own, other) > _FAR) & (count <= max(2, width / 2))
        is_cut_off = (short == rows[-1]) & ~is_placed & (lines.text.data[-1:] != b"\n")
        account.kinds[short[is_stray & (is_outside.sum() < _HABIT) | is_cut_off]] = Kind.PROSE
        doubtful += short[~is_placed & (account.kinds[short] == Kind.ROW)].tolist()
    if doubtful:
        raise _refusal(lines, account, sorted(doubtful))
    short = ragged[(lines.counts[ragged] < width) & (account.kinds[ragged] == Kind.ROW)]
    if len(short):
        account.warnings.append(
            f"{len(short):,} row(s), from line {short[0] + 1}, are short, and were read as lacking their last cells."
        )
    return aligned


def _aligned(lines: Lines, full: Numbers, ragged: Numbers) -> ByPosition:
    """In a table with straight columns: the rows that reach the last one, with a cell or a blank under each."""
    widths = aligned_widths([lines.text.line(line) for line in spread(full)])
    if lines.shape.splitter != Splitter(BLANKS) or len(widths) != lines.shape.width:
        return ByPosition(lines.shape.splitter)
    splitter, ends = Splitter(BLANKS, widths), np.cumsum(widths).tolist()

    def fits(line: str) -> bool:
        pieces = [line[end - width : end] for width, end in zip(widths, ends, strict=True)]
        cuts_a_number = any(re.fullmatch(r"\S[\d.]", line[end - 1 : end + 1]) for end in ends)
        return len(line) == ends[-1] and not cuts_a_number and all(" " not in piece.lstrip() for piece in pieces)

    return ByPosition(splitter, ragged[[fits(lines.text.line(line).rstrip()) for line in ragged]])


def _ends_in_a_remark(lines: Lines, line: int) -> bool:
    found, width = lines.shape.splitter.split(lines.text.line(line)), lines.shape.width
    is_whole = lines.shape.is_sound(found[:width]) and lines.shape.valued[-1] == width - 1
    return is_whole and not any(re.search(r"\d", cell) or cells.is_missing(cell) for cell in found[width:])


def _distances(found: np.ndarray, columns: Sequence[np.ndarray]) -> list[Floats]:
    """How unlike each column these cells are: in standard deviations, or without end for another sort of cell."""
    values, has_a_point = _as_numbers(found), np.char.find(np.char.replace(found, b",", b"."), b".") >= 0
    is_missing, distances = np.isin(np.char.lower(found), [word.encode() for word in cells.MISSING_WORDS]), []
    for column in columns:
        known = _as_numbers(column)
        is_number = np.isfinite(known)
        if is_number.sum() <= np.count_nonzero(column) / 2:
            distance = np.where(np.isfinite(values), np.inf, 0)
        else:
            distance = np.abs(values - known[is_number].mean()) / max(known[is_number].std(), 1e-300)
            is_fractional = np.mean(known[is_number] % 1 != 0) > 0.9
            distance[np.isnan(values) | (is_fractional & ~has_a_point)] = np.inf
        distances.append(np.where(is_missing, 0, distance))
    return distances


def _as_numbers(found: np.ndarray) -> Floats:
    kinds, which = np.unique(found, return_inverse=True)
    texts = (kind.decode(errors="replace") for kind in kinds)
    return np.array([cells.number(text, "," if "," in text else ".") for text in texts], dtype=float)[which]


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
