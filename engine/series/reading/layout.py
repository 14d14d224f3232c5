"""Where the table is in a text: its delimiter, its first and last rows, and its header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

from engine.errors import InputError
from engine.series.reading import cells
from engine.series.reading.source import MAX_LINE

Item = TypeVar("Item")

BLANKS = " "
MAX_COLUMNS = 1000
# A comment's start. A spreadsheet's #N/A is none.
COMMENT = r"(?:#(?!N/A|DIV/0!|VALUE!|NUM!|REF!)|%|//|!)"

_HEAD_BYTES = 1 << 22
_HEAD_LINES, _TAIL_LINES, _SAMPLE = 3000, 200, 400
_COMMENT = re.compile(rf'\s*"?{COMMENT}+\s*')
_FRACTION = re.compile(r"(?<![\w.])\d+[.,]\d")
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/%°‰^].*|\d+[snd]|-*|deg\w*|[kmcnµu]?(?:m|s|g|v|pa|hz|k|l|a|w)|hpa|ppm|ppb|c|f|h|d|ft|nmi|utc|units?"
    r"|y(?:ea)?rs?|mo|dy|days?|hr|hours?|mn|min|sec(?:onds)?|met(?:re|er)s|permill?e?|counts?|[ymd-]{8,10}",
    re.IGNORECASE,
)
_is_value = lru_cache(maxsize=1 << 14)(cells.is_value)


@dataclass(frozen=True)
class Layout:
    """The rows are `data[start:end]`, and the first of them is line `first_line` of the file."""

    delimiter: str
    width: int
    start: int
    end: int
    first_line: int
    headers: list[list[str]]  # The names, then a row of units if there is one.
    head: list[list[str]]  # The first rows,
    sample: list[list[str]]  # and those with some from all over the file.
    warnings: list[str]


def find(data: bytes, delimiter: str | None, decimal: str | None) -> Layout:
    size = len(data.rstrip()) if len(data) < _HEAD_BYTES else len(data) - (4096 - len(data[-4096:].rstrip()))
    beginning = data[: min(size, _HEAD_BYTES)]
    wanted = _HEAD_LINES + len(re.findall(f"\n{COMMENT}".encode(), beginning))
    raw = beginning.split(b"\n", wanted)
    lines = _records(raw if size <= _HEAD_BYTES and len(raw) <= wanted else raw[:-1])
    live = [i for i, line in enumerate(lines) if line.strip() and not _COMMENT.match(line)]
    if not live:
        raise InputError("the input has only comments" if size else "the input is empty")
    if lines[live[0]].lstrip().startswith(("{", "[{", "<?xml", "<!", "<html")):
        raise InputError("the input is JSON, XML or a web page, not a table: save the series as CSV")
    delimiter = delimiter or _delimiter([lines[i] for i in live], decimal)
    rows = [split(lines[i], delimiter) for i in live]
    shape = _Shape(rows, delimiter)

    first = _first_row(rows, shape)
    start = sum(len(line) + 1 for line in raw[: live[first]])
    end, footer = _last_row(data, start, size, shape)
    notes = [f"Left out as a footer: {len(footer)} line(s), from {footer[0].strip()[:40]!r}."] if footer else []
    if above := [
        live[n] for n in range(first) if shape.is_sound(rows[n]) and not _numbers_the_columns(rows[n : n + 4])
    ]:
        notes.append(f"Left out above the table: line {above[0] + 1}, {lines[above[0]].strip()[:40]!r}.")

    head = [row for row in rows[first:] if shape.is_row(row) and any(row)]
    starts = {data.rfind(b"\n", 0, start + (end - start) * part // _SAMPLE) + 1 for part in range(1, _SAMPLE + 1)}
    scattered = (
        data[at : min(end, at + MAX_LINE)].partition(b"\n")[0].decode(errors="replace") for at in sorted(starts)
    )
    sample = head[:_SAMPLE] + [row for line in scattered if shape.is_row(row := split(line, delimiter))]
    headers = _headers(lines[: live[first]], delimiter, shape.width, head[0] if head else [])
    width = max(shape.width, len(headers[0]) if headers else 0)
    return Layout(delimiter, width, start, end, live[first] + 1, headers, head, sample, notes)


def _records(raw: list[bytes]) -> list[str]:
    """The lines, with a quoted cell that spans a few of them gathered into the first."""
    lines = [line.decode(errors="replace") for line in raw]
    for i, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line) and not _COMMENT.match(line):
            last = next((j for j in range(i + 1, min(i + 20, len(lines))) if lines[j].count('"') % 2), i)
            lines[i : last + 1] = [" ".join(lines[i : last + 1])[:MAX_LINE], *[""] * (last - i)]
    return lines


def _first_row(rows: list[list[str]], shape: "_Shape") -> int:
    """The table begins where three rows in a row are sound, or with doubtful rows just above those."""
    sound = [shape.is_sound(row) for row in rows[:1000]] + [True] * 2
    first = next((n for n in range(len(sound) - 2) if all(sound[n : n + 3])), 0)

    def is_damaged(n: int) -> bool:
        """A row with a slip in it, under a header or another row: it must be refused, not passed over."""
        fractional = any(map(_FRACTION.search, rows[n]))
        if rows[n] == rows[n + 1] or (n > 0 and rows[n] == rows[n - 1] and shape.width == len(rows[n]) == 1):
            return True  # A word for "missing", several times over.
        return n > 0 and fractional and len(rows[n - 1]) == shape.width and len(rows[n]) <= shape.width + 1

    while first and (shape.is_row(rows[first - 1]) or is_damaged(first - 1)):
        first -= 1
    first += _numbers_the_columns(rows[first : first + 4])
    while shape.width > 1 and not any(rows[first]) and first + 1 < len(rows):
        first += 1
    return first


def _last_row(data: bytes, start: int, end: int, shape: "_Shape") -> tuple[int, list[str]]:
    """Where the table ends, and the footer's lines."""
    footer: list[str] = []
    for _ in range(_TAIL_LINES):
        before = max(data.rfind(b"\n", start, end), start - 1)
        line = data[before + 1 : end].decode(errors="replace")
        row = [] if _COMMENT.match(line) else split(line, shape.delimiter)
        closes_a_cell = line.count('"') % 2 and data.count(b'"', start, end) % 2 == 0
        damaged = len(row) == shape.width == 1 and _FRACTION.search(line[:8])
        if before < start or closes_a_cell or damaged or ((any(row) or line.strip() == '""') and shape.is_row(row)):
            break
        end, footer = before, [line] * any(row) + footer
    return end, footer


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        line = re.sub(r"\s+#\s.*", "", line) if "#" in line else line
        return line.split() if delimiter == BLANKS else [cell.strip() for cell in line.split(delimiter)]
    line = line.replace("\t", " ").strip() if delimiter == BLANKS else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


class _Shape:
    """What most rows look like: how many cells they have, and which of those hold values."""

    def __init__(self, rows: list[list[str]], delimiter: str) -> None:
        if max(map(len, rows[-3:])) > MAX_COLUMNS:
            raise InputError(
                f"the table has more than the limit of {MAX_COLUMNS} columns: put the series down a column"
            )
        words = Counter(cell for row in rows[len(rows) // 2 :] for cell in set(row))
        self._words = {word for word, count in words.items() if count > 1}
        rows = [row for row in _some(rows) if any(map(_is_value, row))]
        if not rows:
            raise InputError("the input has no rows of numbers; if it should, name its delimiter with --delimiter")
        widths = Counter(map(len, rows))
        # A spreadsheet may leave out a row's last cells when they are empty.
        self.width = max(width for width, count in widths.items() if count >= max(widths.values()) / 4)
        rows = [row for row in rows if len(row) == self.width]
        shares = [sum(_is_value(row[i]) for row in rows) / len(rows) for i in range(self.width)]
        self._columns = [i for i, share in enumerate(shares) if share >= min(0.5, max(shares))]
        self.delimiter = delimiter

    def is_sound(self, row: list[str]) -> bool:
        return len(row) == self.width and all(self._is_data(row[i]) for i in self._columns) and any(map(_is_value, row))

    def is_row(self, row: list[str]) -> bool:
        """A looser test, which a header, a title and a footer such as "total, 17" still fail."""
        lead = self._columns[0]
        if len(row) != self.width:
            short = max(lead + 1, 2 if self.width > 2 else 1) <= len(row) < self.width
            fitting = short and all(map(self._is_data, row[lead:])) and _is_value(row[lead])
            return (fitting and (self.delimiter != BLANKS or len(row) > 2 or self.width == 2)) or (
                len(row) > self.width > 1 and _is_value(row[lead]) and _is_value(row[self._columns[-1]])
            )
        return _is_value(row[lead]) or all(self._is_data(row[i]) for i in self._columns)

    def _is_data(self, cell: str) -> bool:
        return _is_value(cell) or cells.is_missing(cell) or cell in self._words


def _some(items: list[Item]) -> list[Item]:
    return items[:: -(-len(items) // 200)]


def _delimiter(lines: list[str], decimal: str | None) -> str:
    numeric = _some([line for line in lines if re.search(r"\d", line)] or lines)

    def covered(delimiter: str) -> int:
        """The digits that lie in cells which are values."""
        parts = (cell for line in numeric for cell in split(line, delimiter)[:MAX_COLUMNS] if _is_value(cell))
        return sum(len(re.findall(r"\d", cell)) for cell in parts)

    scores = {
        mark: covered(mark)
        for mark in ("\t", ";", "|", ",")
        if sum(mark in line for line in numeric) > len(numeric) / 2
    }
    if "\t" in scores and all("\t\t" in line or line[0] == "\t" for line in numeric):
        widths = [Counter(len(split(line, mark)) for line in numeric) for mark in ("\t", BLANKS)]
        if len(widths[1]) < len(widths[0]):
            del scores["\t"]  # Tabs that only line the columns up.
    scores[BLANKS] = covered(BLANKS)
    best = max(scores, key=lambda mark: scores[mark] * (0.97 if mark == BLANKS else 1))
    if best == "," and sum(cells.is_value(line) for line in numeric if '"' not in line) > 0.9 * len(numeric):
        return "," if _has_two_columns(lines, decimal) else BLANKS
    return best


def _has_two_columns(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 3,14 are two whole numbers, and not one with a decimal comma."""
    if decimal:
        return decimal == "." and not any(re.search(r"\d,\d{3}\.", line) for line in lines)
    first = next(i for i, line in enumerate(lines) if cells.is_value(line))
    if first:
        return len(split(lines[first - 1], ",")) > 1
    pairs = [line.strip().split(",") for line in lines if cells.is_value(line)]
    if any(len(pair) != 2 or pair[0] == "-0" or re.match(r"0\d", pair[1]) for pair in pairs):
        return False
    if all(pair[0].isdigit() for pair in pairs) and all(int(a[0]) < int(b[0]) for a, b in pairwise(pairs)):
        return True
    raise InputError(f"{lines[0].strip()[:40]!r} could be two columns or one number: say --delimiter , or --decimal ,")


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is 0, 1, 2, …, which pandas writes for columns without names."""
    names = rows[0][1:] if not rows[0][0] else rows[0]
    counting = names == [str(i) for i in range(len(names))] and (len(names) > 1 or not rows[0][0])
    return bool(names) and counting and len(rows) > 3 and all("." in row[-1] for row in rows[1:])


def _headers(lines: list[str], delimiter: str, width: int, first_row: list[str]) -> list[list[str]]:
    """The one or two lines just above the rows that have a name for each column."""
    found: list[list[str]] = []
    for line in reversed([line for line in lines if re.search(r"[^\s#%=*+|,;_-]", line)][-2:]):
        comment = _COMMENT.match(line)
        if comment and found and not _are_units(found[0]):
            break
        names = _names(
            re.sub(r"^columns?\s*:\s*", "", line[comment.end() :], flags=re.I) if comment else line,
            delimiter,
            width,
            first_row,
        )
        if names and not (comment and width == 1 and " " in names[0]):
            found.append(names)
        elif found or comment:
            break
    return found[::-1] if len(found) == 2 and _are_units(found[0]) else found


def _names(line: str, delimiter: str, width: int, first_row: list[str]) -> list[str]:
    if width == 1:
        return [line.strip().strip('"')]
    with_units = re.findall(r"\S+(?: [\[(][^\])]*[\])])?", line)
    for names in (split(line, delimiter), re.split(r"\s{2,}|\t", line.strip()), with_units, split(line, ",")):
        if len(names) == width - 1 and len(first_row) == width and (len(names) > 1 or not first_row[-1]):
            # The column without a name: after a last delimiter, a date's time of day, or R's row numbers.
            clock = next((i for i, cell in enumerate(first_row) if cells.is_clock(cell)), 0)
            if clock or not first_row[-1] or first_row[0] == "1":
                names.insert(clock or (0 if first_row[-1] else width), "")
        fits = len(names) == width or (width < len(names) <= MAX_COLUMNS and delimiter != BLANKS and delimiter in line)
        if fits and sum(map(bool, names)) >= (2 if names[0] else 1):
            return names
    return []


def _are_units(names: list[str]) -> bool:
    return sum(bool(_UNIT.fullmatch(name)) for name in names) > len(names) / 2
