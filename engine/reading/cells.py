"""What the text of one cell means."""

import re
from collections.abc import Iterable
from functools import lru_cache

# Any other word without a digit is missing too; these are known to be so even in the first row.
MISSING_WORDS = frozenset(
    {"", "-", "--", "---", ".", "?", "—", "–"}
    | {"na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "nd", "n.d.", "inf", "-inf"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "1.#qnan", "-1.#ind"}
)

# A comment's start. A spreadsheet's #N/A is none.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|DIV/0!|VALUE!|NUM!|REF!)|%|//|!)+\s*')

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_DAY = (
    r"\d{4}-\d\d|\d{4}/\d\d|\d{1,4}([-/.])\d{1,2}\1\d{1,4}"
    rf"|(?:[a-z]+,? )?(?:\d{{1,2}}[-. ]+)?{_MONTH}[- ]+(?:\d{{1,2}},? )?\d{{2,4}}|\d{{4}}[- ]{_MONTH}(?:[- ]\d\d?)?"
)
_DATE = re.compile(rf"(?:{_DAY})(?:,?[ t_]+(?:{_CLOCK}|\d\d) ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?)?", re.IGNORECASE)
_CLOCK_ONLY = re.compile(rf"{_CLOCK}|\d{{3,6}}:\d\d:\d\d(?:[.,]\d+)?", re.IGNORECASE)  # Or a long duration.
_SPACES = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\u200b": "", "\ufeff": ""}
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBERS = {
    mark: re.compile(
        rf"([+-]?)((?:[1-9]\d{{0,2}}(?:[{groups} ']\d{{3}})+|\d+)?(?:\{mark}\d*)?)(?:[eEdD]([+-]?\d+))?",
        re.ASCII,
    )
    for mark, groups in ((".", ","), (",", "."))
}


def is_missing(cell: str) -> bool:
    return cell.strip(" \t*").lower() in MISSING_WORDS  # Stars are a number that overflowed its field.


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK_ONLY.fullmatch(cell.strip()))


@lru_cache(maxsize=1 << 14)
def is_value(cell: str) -> bool:
    """Whether the cell is a number or a time, by anybody's conventions."""
    return number(cell, ".") is not None or number(cell, ",") is not None or is_date(cell) or is_clock(cell)


def number(cell: str, decimal: str) -> float | None:
    """The number in a cell, with grouped digits, a Fortran exponent or a spreadsheet's decoration."""
    text = cell.translate(_SPACES).translate(_FULL_WIDTH).strip().removeprefix("=").strip("\"'")
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    match = _NUMBERS[decimal].fullmatch(re.sub(r"[$€£] ?| ?[€%]$", "", text))
    if not match or not any(map(str.isdigit, match[2])):
        return None
    digits = "".join(c for c in match[2] if c.isdigit() or c == decimal).replace(",", ".")
    return float(f"{match[1]}{digits}e{match[3] or 0}")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be the decimal one; None if they read either way, as 1,234 does."""
    votes = {".": 0, ",": 0}
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for cell in marked[:: len(marked) // 300 + 1]:
        readings = [mark for mark in votes if number(cell, mark) is not None]
        if len(readings) == 1:
            votes[readings[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
