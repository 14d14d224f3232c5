"""Giving every line of a text its kind: a row, a header, a comment, a blank, or left out."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.reading import names
from engine.reading.account import Kind
from engine.reading.cells import COMMENT, is_value
from engine.reading.options import Layout
from engine.reading.shape import Shape, advice_on_glued_numbers, find_delimiter
from engine.reading.splitting import BLANKS, WHOLE_LINE, Numbers, Splitter, Text

_SPREAD, _SEARCHED, _HEADER_ROWS, _PIECE = 400, 3000, 6, 1 << 16


@dataclass(frozen=True, eq=False)
class Lines:
    """`counts` has the cells in each line, without empty ones beyond the width. `headers` has names, then units."""

    text: Text
    shape: Shape
    kinds: NDArray[np.uint8]
    counts: NDArray[np.int16]
    headers: list[list[str]]
    header_line: int  # That of the names, from 1; or 0.
    upper_headers: list[list[str]]
    hint: str  # What may be behind any refusal of this text.


def classify(text: Text, layout: Layout) -> Lines:
    kinds = _by_their_openings(text, layout)
    sample = [text.line(line) for line in spread(lines_of(kinds, Kind.ROW))]
    if sample[0].lstrip().startswith(("{", "[{", "<?xml", "<!", "<html")):
        raise InputError("the input is JSON, XML or a web page, not a table: save the series as CSV")
    splitter = Splitter(layout.delimiter or BLANKS, layout.widths)
    if not (layout.delimiter or layout.widths):
        splitter = Splitter(find_delimiter(sample, layout.decimal))
    hint = advice_on_glued_numbers(sample) if splitter == Splitter(BLANKS) else ""
    if hint and sum(map(is_value, " ".join(sample).split())) < len(re.findall(r"\d-\d", " ".join(sample))):
        raise InputError(hint)

    shape = Shape.of(sample, splitter)
    counts, filled, has_digit = shape.splitter.survey(text, shape.valued[0])
    counts = np.minimum(counts, np.maximum(filled, shape.width))
    kinds[(kinds == Kind.ROW) & (filled == 0)] = Kind.EMPTY_ROW
    first = _first_row(text, kinds, shape, layout)
    by_line, upper = _name_the_columns(text, kinds[:first], shape, layout, shape.splitter.split(text.line(first)))
    headers = list(by_line.values())
    _leave_out_prose(text, kinds, shape, headers, is_plain=(counts == shape.width) & has_digit)
    _settle_blanks(kinds, shape, layout)
    return Lines(text, shape, kinds, counts, headers, min(by_line, default=-1) + 1, upper, hint)


def lines_of(kinds: NDArray[np.uint8], kind: Kind) -> Numbers:
    """In pieces, as numpy's own search takes eight bytes a line."""
    found, count = np.empty(np.count_nonzero(kinds == kind.value), np.int32), 0
    for start in range(0, len(kinds), _PIECE):
        some = start + np.flatnonzero(kinds[start : start + _PIECE] == kind.value)
        found[count : count + len(some)], count = some, count + len(some)
    return found


def spread(lines: Numbers) -> Numbers:
    """A few hundred of these, with the first and the last ten."""
    return np.unique(np.concatenate([lines[:10], lines[:: len(lines) // _SPREAD + 1], lines[-10:]]))


def _by_their_openings(text: Text, layout: Layout) -> NDArray[np.uint8]:
    """Blanks, comments, and what the flags rule out. Any other line is a row until shown otherwise."""
    kinds = np.full(len(text.openings), Kind.ROW, np.uint8)
    kinds[text.openings == 0] = Kind.BLANK
    kinds[text.starts[1:] == text.starts[:-1]] = Kind.CONTINUED
    for line in np.flatnonzero(_is_among(text.openings, b"#%/!")):
        if COMMENT.match(text.line(line)):
            kinds[line] = Kind.COMMENT
    if not (kinds == Kind.ROW).any():
        raise InputError("the input has only comments" if (kinds == Kind.COMMENT).any() else "the input is empty")
    is_asked = np.full(len(kinds), not layout.lines)
    for first, last in layout.lines:
        is_asked[first - 1 : last] = True
    is_asked[: layout.header_line or 0] = False
    kinds[(kinds == Kind.ROW) & ~is_asked] = Kind.UNASKED
    if not (kinds == Kind.ROW).any():
        raise InputError(f"no rows are left by --lines and --header-line: the input has {len(kinds):,} lines")
    return kinds


def _first_row(text: Text, kinds: NDArray[np.uint8], shape: Shape, layout: Layout) -> int:
    """The table begins where three sound rows follow each other, or with the doubtful rows just above those."""
    lines = lines_of(kinds, Kind.ROW)[:_SEARCHED].tolist()
    rows = [shape.splitter.split(text.line(line)) for line in lines[:200]]
    if not any(map(shape.is_sound, rows[:-3])):
        rows += [shape.splitter.split(text.line(line)) for line in lines[200:]]
    sound = [*map(shape.is_sound, rows), True, True]
    first = next((i for i in range(len(rows)) if all(sound[i : i + 3])), None)
    if first is None or layout.lines or layout.header_line is not None:
        first = next((i for i, cells in enumerate(rows) if shape.could_be_a_row(cells)), 0)

    def is_a_word_for_missing(i: int) -> bool:
        return shape.width == 1 and rows[i] in (rows[i + 1], rows[i - 1] if i else None)

    def interrupts_rows(i: int) -> bool:
        """Whether this line is no header, and has a row like the others just above it."""
        nearby = range(max(i - 2, 0), i)
        like = [["." in cell for cell in rows[n]] for n in nearby if sound[n]]
        names_columns = len(rows[i]) == shape.width and not any(map(is_value, rows[i]))
        return not names_columns and any(any(points) and points == usual_points for points in like)

    usual_points = ["." in cell for cell in rows[first]]
    while first and (
        shape.could_be_a_row(rows[first - 1]) or is_a_word_for_missing(first - 1) or interrupts_rows(first - 1)
    ):
        first -= 1
    if layout.header_line is None and not layout.lines and names.numbers_the_columns(rows[first : first + 4]):
        first += 1
    return int(lines[first])


def _name_the_columns(
    text: Text, above: NDArray[np.uint8], shape: Shape, layout: Layout, first_row: list[str]
) -> tuple[dict[int, list[str]], list[list[str]]]:
    """The header's rows by line, and the rows of words above those. The lines above the table get their kinds."""
    above[above == Kind.EMPTY_ROW] = Kind.BLANK
    above[above == Kind.CONTINUED] = Kind.HEADER
    candidates = {line: text.line(line) for line in np.flatnonzero(above != Kind.BLANK)[-_SEARCHED:].tolist()}
    if layout.header_line is None:
        if layout.lines:  # The names may stand above rows that were not asked for.
            head = np.flatnonzero(np.isin(above, (Kind.UNASKED, Kind.COMMENT)))[:100].tolist()
            candidates = {line: text.line(line) for line in head} | candidates
            candidates = {number: line for number, line in candidates.items() if _is_no_row(line, shape)}
        headers = names.find(candidates, shape, first_row)
    elif layout.header_line:
        told = layout.header_line - 1
        near = {line: text.line(line) for line in range(told, len(above))[:_HEADER_ROWS]}
        near = dict(takewhile(lambda each: each[0] == told or _is_no_row(each[1], shape), near.items()))
        headers = names.as_told(near, told, shape, first_row)
    else:
        headers = {}
    for line in lines_of(above, Kind.ROW):
        above[line] = Kind.PROSE if re.search(r"\d", text.line(line)) else Kind.HEADER
    above[list(headers)] = Kind.HEADER
    return headers, names.upper_rows(candidates, min(headers), shape, first_row) if headers else []


def _is_no_row(line: str, shape: Shape) -> bool:
    return not shape.could_be_a_row(shape.splitter.split(line))


def _leave_out_prose(
    text: Text, kinds: NDArray[np.uint8], shape: Shape, headers: list[list[str]], is_plain: NDArray[np.bool_]
) -> None:
    """Lines that cannot be rows; and, next to those and at the end, the lines that hardly look like rows."""
    rows = lines_of(kinds, Kind.ROW)
    prose, verdicts = [len(rows)], dict[str, Kind]()
    for place in np.flatnonzero((~is_plain | _like_a_header(text, kinds))[rows]).tolist():
        line = text.line(rows[place])
        if (form := re.sub(r"\d", "1", line)) not in verdicts or verdicts[form] == Kind.HEADER:
            verdicts[form] = _kind_of_an_odd_line(shape.splitter.split(line), shape, headers, rows[place])
        kinds[rows[place]] = verdicts[form]
        if verdicts[form] == Kind.PROSE:
            prose.append(place)
    for start in prose:
        for places in (range(start - 1, 0, -1), range(start + 1, len(rows))):
            for line in (rows[place] for place in places):
                if kinds[line] == Kind.PROSE or shape.could_be_a_row(shape.splitter.split(text.line(line))):
                    break
                if kinds[line] == Kind.ROW and _is_no_word_for_missing(text, line, shape):
                    kinds[line] = Kind.PROSE


def _like_a_header(text: Text, kinds: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """The lines that begin with a header's letter. Names such as x1 have digits, and pass for values at a glance."""
    letters = [opening for opening in text.openings[kinds == Kind.HEADER].tolist() if chr(opening).isalpha()]
    lengths = np.diff(text.starts)
    return _is_among(text.openings, letters) & _is_among(lengths, lengths[kinds == Kind.HEADER][-10:].tolist())


def _is_among(values: np.ndarray, few: Iterable[int]) -> NDArray[np.bool_]:
    """As `np.isin`, without its arrays of eight bytes a line."""
    found = np.zeros(len(values), bool)
    for each in set(few):
        found |= values == each
    return found


def _is_no_word_for_missing(text: Text, line: int, shape: Shape) -> bool:
    return shape.width > 1 or text.data.count(f"\n{text.line(line)}\n".encode(), 0, 10**6) < 2


def _kind_of_an_odd_line(cells: list[str], shape: Shape, headers: list[list[str]], line: int) -> Kind:
    named = [name for name in cells if name]
    if any(named == [name for name in header if name] for header in headers):
        return Kind.HEADER  # It comes again where files were joined.
    if shape.could_be_a_row(cells):
        return Kind.ROW
    if len(cells) != shape.width:
        return Kind.PROSE
    if shape.width == 1 or any(map(is_value, cells)):
        return Kind.ROW  # A word in place of a value.
    if headers and set(named) & set(headers[0]):
        raise InputError(
            f"line {line + 1} begins a table with other columns: read one, with --lines 1-{line} or --lines {line + 1}-"
        )
    return Kind.PROSE


def _settle_blanks(kinds: NDArray[np.uint8], shape: Shape, layout: Layout) -> None:
    """Among the rows of a single column a blank line is an empty cell, unless every other line is blank."""
    is_row = kinds == Kind.ROW
    inside = kinds[is_row.argmax() : len(kinds) - is_row[::-1].argmax()]
    is_empty = inside == Kind.EMPTY_ROW
    if shape.splitter.delimiter == WHOLE_LINE and (inside == Kind.BLANK).sum() < 0.9 * (is_row.sum() - 1):
        is_empty |= inside == Kind.BLANK
    kinds[kinds == Kind.EMPTY_ROW] = Kind.BLANK
    inside[is_empty & (not layout.skip_blank)] = Kind.EMPTY_ROW
