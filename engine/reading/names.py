"""Which of the lines above a table name its columns. No name is better than a wrong one."""

import re
from collections.abc import Sequence
from itertools import takewhile

from engine.errors import InputError
from engine.reading.cells import COMMENT, is_clock, is_value
from engine.reading.shape import Shape
from engine.reading.splitting import BLANKS, Splitter

_MOST_ROWS = 6
_DECLARATION = re.compile(r"FIELDS\b:?\s*|(?i:columns?|fields)\s*:\s*")
_SENTENCE = re.compile(r"(?i:\b(by|of|the|for|from|and|with|is|are)\b) |: | = ")
_NAMES_A_TIME = re.compile(r"\W*(t|time|date|age)\b(?!\W*\d)", re.IGNORECASE)
_HAS_A_TIME = re.compile(r"(?<![a-z])(t|time\w*|date\w*|age|years?|yy|yyyy|yr|day|elapsed)(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/%°‰^].*|\d+[snd]|-+|deg\w*|[kmcnµu]?(?:m|s|g|v|pa|hz|k|l|a|w)|hpa|ppm|ppb|c|f|h|d|ft|nmi|utc|units?"
    r"|y(?:ea)?rs?|mo|dy|days?|hr|hours?|mn|min|sec(?:onds)?|met(?:re|er)s|permill?e?|counts?|[ymd-]{8,10}"
    r"|ts|rn|avg|smp|max|tot|std",
    re.IGNORECASE,
)


def find(above: dict[int, str], shape: Shape, first_row: list[str]) -> dict[int, list[str]]:
    """By line: the names, and then the rows of units under them.

    They are the last lines that have a word for each column, unless a comment declares them.
    """
    lines = {number: line for number, line in above.items() if re.search(r"[^\s#%=*+|,;_-]", line)}
    for number, line in reversed(lines.items()):
        declared = COMMENT.match(line) and _DECLARATION.match(COMMENT.sub("", line, 1))
        if declared and (names := _names(line, shape, first_row)):
            return {number: names}
    found: dict[int, list[str]] = {}
    for number in reversed(list(lines)[-_MOST_ROWS:]):
        names = [] if _is_a_remark(lines[number], shape) else _names(lines[number], shape, first_row)
        if names:
            found = {number: names} | found
            if not _describes_only(names, lines.get(number - 1, "")):
                break
        elif found or number != max(lines) or (COMMENT.match(lines[number]) and shape.splitter.delimiter == BLANKS):
            break  # Only one line may stand between the names and the rows.
    return found


def as_told(lines: dict[int, str], number: int, shape: Shape, first_row: list[str]) -> dict[int, list[str]]:
    """Like `find`, given the line of the names."""
    words = shape.splitter.split(line := lines.get(number, ""))
    if not (names := _names(line, shape, first_row) or words * (len(words) > shape.width)):
        raise InputError(f"--header-line: {line.strip()[:40]!r} has no name for each of the {shape.width} columns")
    found = find({each: line for each, line in lines.items() if each >= number}, shape, first_row)
    return found if number in found else {number: names}


def upper_rows(above: dict[int, str], first: int, shape: Shape, first_row: list[str]) -> list[list[str]]:
    """The rows of words just above that of the names, as where each name takes two lines."""
    rows = (_names(above.get(number, ""), shape, first_row) for number in range(first - 1, first - _MOST_ROWS, -1))
    return list(takewhile(any, rows))


def answers_to(names: Sequence[str], wanted: str) -> bool:
    """In any case, and with or without a unit in brackets."""
    forms = {form.strip().casefold() for name in names for form in (name, re.sub(r"\s*[\[(].*", "", name))}
    return wanted.strip().casefold() in forms - {""}


def numbers_the_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is 0, 1, 2, …, which pandas writes for columns without names."""
    names = rows[0][1:] if not rows[0][0] else rows[0]
    counting = names == [str(i) for i in range(len(names))] and (len(names) > 1 or not rows[0][0])
    return bool(names) and counting and len(rows) > 3 and all("." in row[-1] for row in rows[1:])


def _is_a_remark(line: str, shape: Shape) -> bool:
    """Between blanks, any sentence of the right length would pass for names."""
    if shape.width == 1:
        return bool(COMMENT.match(line)) and " " in COMMENT.sub("", line, 1).strip()
    has_a_delimiter = shape.splitter.delimiter != BLANKS and shape.splitter.delimiter in line
    has_a_number = COMMENT.match(line) and any(map(is_value, line.split()[1:2] + line.split()[-1:]))
    return not has_a_delimiter and bool(_SENTENCE.search(re.sub(r"[\[(].*?[\])]", "", line)) or has_a_number)


def _describes_only(words: list[str], line_above: str) -> bool:
    """Whether these are units or the like, under the real names. Half units may also be names, as in year, x."""
    given = [word for word in words if word]
    if any(word.lower() in ("year", "day", "hour") for word in given) and not _HAS_A_TIME.search(line_above):
        return False  # These name the time, and the line above is a title.
    share = sum(bool(_UNIT.fullmatch(word)) for word in given) / max(len(given), 1)
    are_units = share > 0.5 or (share == 0.5 and bool(_NAMES_A_TIME.match(line_above)))
    return are_units or len(set(given)) <= len(given) / 2


def _names(line: str, shape: Shape, first_row: list[str]) -> list[str]:
    delimiter, width = shape.splitter.delimiter, shape.width
    if comment := COMMENT.match(line):
        in_place = " " * comment.end() + line[comment.end() :]
        line = in_place if shape.splitter.widths else _DECLARATION.sub("", in_place.lstrip(), 1)
    if width == 1:
        return [line.strip().strip('"')]
    line = line.rstrip(" |") if delimiter == BLANKS else line
    with_units = re.findall(r"\S+(?: [\[(][^\])]*[\])])?", line)
    readings = [shape.splitter.split(line), re.split(r"\s{2,}|\t", line.strip()), with_units, Splitter(",").split(line)]
    if shape.splitter.widths and " ".join(readings[0]).split() != line.split():
        del readings[0]  # The widths cut through its words.
    for names in readings:
        if len(names) == width - 1 and len(first_row) == width and (len(names) > 1 or not first_row[-1]):
            # The column without a name: after a last delimiter, a date's time of day, or R's row numbers.
            clock = next((i for i, cell in enumerate(first_row) if is_clock(cell)), 0)
            if clock or not first_row[-1] or first_row[0] == "1":
                names.insert(clock or (0 if first_row[-1] else width), "")
        fits = len(names) == width or (len(names) > width and delimiter != BLANKS and delimiter in line)
        if fits and sum(map(bool, names)) >= (2 if names[0] else 1):
            return names
    return []
