"""What most lines of a text look like: their delimiter, how many cells they have, and which of those hold values."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import Self

from engine.errors import InputError
from engine.reading.cells import is_date, is_missing, is_value
from engine.reading.options import widths_in_brief
from engine.reading.splitting import BLANKS, MAX_COLUMNS, WHOLE_LINE, Splitter

# A mark that is in most lines is the delimiter, even if blanks find a few more digits, in remarks and names.
_HANDICAP_OF_BLANKS = 0.97
_DAMAGED_NUMBER = re.compile(r"\W{0,2}\d+[.,]\d.*|[<>~≤≥] ?-?\d.*")
_GLUED = re.compile(r"[+-]?[\d.]+(-[\d.]+)+")


@dataclass(frozen=True)
class Shape:
    """`valued` lists the columns that hold numbers or times, from 0. `words` stand in for those in several rows."""

    splitter: Splitter
    width: int
    valued: list[int]
    words: set[str]

    @classmethod
    def of(cls, lines: list[str], splitter: Splitter) -> Self:
        """From lines that are spread over the text, and end with its last few."""
        rows = [splitter.split(line) for line in lines]
        if max(map(len, rows[-3:])) > MAX_COLUMNS:
            raise InputError(
                f"the table has more than the limit of {MAX_COLUMNS} columns: put the series down a column"
            )
        heading = list(takewhile(lambda row: not any(map(is_value, row)), rows))[-1:]
        rows = [row for row in rows if any(map(is_value, row))]
        if not rows:
            raise InputError("the input has no rows of numbers; if it should, name its delimiter with --delimiter")
        counts, last = Counter(map(len, rows)), {len(row) for row in rows[-10:]}
        # A writer may leave out a row's last cells when they are empty, or add a column late.
        common = {width for width, count in counts.items() if count >= max(counts.values()) / 4}
        if splitter == Splitter(BLANKS):  # Or it may name a column that few rows fill.
            common |= {len(row) for row in heading if len(row) == max(common) + 1 and len(row) in counts}
        width = max(common | last if len(last) == 1 else common)
        if width == 1 and not splitter.widths and splitter.delimiter != WHOLE_LINE:
            return cls.of(lines, Splitter(WHOLE_LINE))
        rows = [row for row in rows if len(row) == width]
        shares = [sum(is_value(row[i]) for row in rows) / len(rows) for i in range(width)]
        valued = [i for i, share in enumerate(shares) if share >= min(0.5, max(shares))]
        seen = Counter(row[i] for row in rows for i in valued if not is_value(row[i]))
        return cls(splitter, width, valued, {word for word, count in seen.items() if count > 1})

    def is_sound(self, cells: list[str]) -> bool:
        """Whether this is a row with nothing odd about it."""
        return len(cells) == self.width and self.are_data(cells) and any(map(is_value, cells))

    def could_be_a_row(self, cells: list[str]) -> bool:
        """A row with a slip in it passes, to be refused later. A header, a title and "total, 17" do not."""
        lead, values = self.valued[0], sum(map(is_value, cells))
        if len(cells) == self.width:
            is_damaged = _DAMAGED_NUMBER.fullmatch(cells[lead]) or (values and re.match(r"[+-]?\d", cells[lead]))
            return is_value(cells[lead]) or bool(is_damaged) or self.are_data(cells)
        if len(cells) == 1:
            return self.width == 2 and values == 1
        is_begun = lead < len(cells) and is_value(cells[lead])
        if is_begun and (self.are_data(cells) or values > len(cells) / 2):
            return True
        # Its first cells may be the ones that are lost, or a name in it may have a blank.
        words = sum(not (is_value(cell) or is_missing(cell) or cell[:1].isdigit()) for cell in cells)
        return (
            values > 0 and len(cells) - words >= len(self.valued) - 1 and words <= 3 * (self.width - len(self.valued))
        )

    def are_data(self, cells: list[str]) -> bool:
        held = (cells[i] for i in self.valued if i < len(cells))
        return all(is_value(cell) or is_missing(cell) or cell in self.words for cell in held)


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The one that leaves most digits in cells which are values."""
    numeric = [line for line in lines if re.search(r"\d", line)] or lines
    numeric = numeric[:: len(numeric) // 200 + 1]

    def covered(delimiter: str) -> int:
        values = (cell for line in numeric for cell in Splitter(delimiter).split(line) if is_value(cell))
        return sum(len(re.findall(r"\d", cell)) for cell in values)

    marks = [mark for mark in "\t;|," if sum(mark in line for line in numeric) > len(numeric) / 2]
    if "\t" in marks and all("\t\t" in line or line[0] == "\t" for line in numeric):
        by_tabs, by_blanks = ({len(Splitter(mark).split(line)) for line in numeric} for mark in ("\t", BLANKS))
        if len(by_blanks) < len(by_tabs):
            marks.remove("\t")  # Tabs that only line the columns up.
    best = max([*marks, BLANKS], key=lambda mark: covered(mark) * (_HANDICAP_OF_BLANKS if mark == BLANKS else 1))
    if best == "," and sum(is_value(line) for line in numeric if '"' not in line) > 0.9 * len(numeric):
        return "," if _has_two_columns(lines, decimal) else WHOLE_LINE
    return best


def _has_two_columns(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 3,14 are two whole numbers, and not one with a decimal comma."""
    if decimal:
        return decimal == "." and not any(re.search(r"\d,\d{3}\.", line) for line in lines)
    first = next(i for i, line in enumerate(lines) if is_value(line))
    if first:
        return len(Splitter(",").split(lines[first - 1])) > 1
    pairs = [line.strip().split(",") for line in lines if is_value(line)]
    if any(len(pair) != 2 or pair[0] == "-0" or re.match(r"0\d", pair[1]) for pair in pairs):
        return False
    if all(pair[0].isdigit() for pair in pairs) and all(int(a[0]) < int(b[0]) for a, b in pairwise(pairs)):
        return True
    raise InputError(f"{lines[0].strip()[:40]!r} could be two columns or one number: say --delimiter , or --decimal ,")


def aligned_widths(lines: list[str]) -> tuple[int, ...]:
    """The widths of columns whose cells end at the same places in nearly all of these lines; or none."""
    ends = Counter(tuple(match.end() for match in re.finditer(r"\S+", _unglued(line))) for line in lines)
    usual, count = ends.most_common(1)[0]
    return tuple(end - begin for begin, end in pairwise((0, *usual))) if count > 0.8 * len(lines) else ()


def advice_on_glued_numbers(lines: list[str]) -> str:
    """The flag that parts numbers such as -018-019, if these lines have any."""
    if any(_is_glued(cell) for line in lines for cell in line.split()) and (widths := aligned_widths(lines)):
        return f"some numbers run together, so cut the lines at fixed places with --widths {widths_in_brief(widths)}"
    return ""


def _is_glued(cell: str) -> bool:
    return bool(_GLUED.fullmatch(cell)) and not is_date(cell)


def _unglued(line: str) -> str:
    return re.sub(r"\S+", lambda cell: cell[0].replace("-", " ") if _is_glued(cell[0]) else cell[0], line)
