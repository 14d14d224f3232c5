"""Drawing measured values beside predicted ones."""

import math
import textwrap
from typing import NamedTuple

from rich.cells import cell_len

from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.text import notation

_ROLES = ("text", "measured", "theory", "muted")
_WIDEST_GAP = 4


class _Form(NamedTuple):
    names: bool  # "density" as well as "ρ".
    plus_minus: bool  # 0.3076 ± 0.0012, not 0.3076(12).
    distance: bool  # A column for how many errors the value lies from the theory.

    @property
    def least_widths(self) -> list[int]:
        """Room for the longest number is kept from the start, so that the form does not flicker."""
        widths = [0, 21 if self.plus_minus else 13, 8]
        return [*widths, 6] if self.distance else widths


# From the fullest to the briefest.
_FORMS = (
    _Form(names=True, plus_minus=True, distance=True),
    _Form(names=True, plus_minus=False, distance=True),
    _Form(names=True, plus_minus=False, distance=False),
    _Form(names=False, plus_minus=False, distance=True),
    _Form(names=False, plus_minus=False, distance=False),
)


def table(comparison: Comparison, room: Room, hints: tuple[str, ...] = ("",), settled: bool = True) -> Picture:
    title, lines = comparison.title, _lines(comparison, room)
    if room.height < len(lines):  # The title takes the place of the heading.
        title, lines = f"{title}, measured", lines[1:]
    hint = ""
    if comparison.waiting:
        hint = room.fitting(hints, room.width - 2)
    elif not settled:
        hint = "not settled yet"
    note = f"no value: {comparison.missing}" if comparison.missing else ""
    if room.height > len(lines):
        lines += room.wrapped(note, "muted", room.height - len(lines))
    elif note and not hint and room.width > 12:
        hint = textwrap.shorten(room.text(note), room.width - 2, placeholder=room.text("…"))
    legend = [[(hint, "hint")]] if hint else []
    return Picture([title], lines, corners=[comparison.source], legend=legend, corner_role="theory")


def _lines(comparison: Comparison, room: Room) -> list[Line]:
    """A heading and the rows, in the fullest form that fits."""
    for form in _FORMS:
        heading = ["", "measured", comparison.source, "off by"]
        rows = [heading, *(_cells(row, form) for row in comparison.rows)]
        rows = [[room.text(cell) for cell in row[: len(form.least_widths)]] for row in rows]
        columns = zip(form.least_widths, zip(*rows, strict=True), strict=True)
        widths = [max(least, *map(cell_len, column)) for least, column in columns]
        if sum(widths) + len(widths) + 1 <= room.width:
            break
    gap = " " * max(1, min(_WIDEST_GAP, (room.width - sum(widths) - 2) // (len(widths) - 1)))

    def line(cells: list[str], is_heading: bool) -> Line:
        return [
            (f"{gap if column else ' '}{cell:<{widths[column]}}", "muted" if is_heading else _ROLES[column])
            for column, cell in enumerate(cells)
        ]

    return [line(cells, is_heading=number == 0) for number, cells in enumerate(rows)]


def _cells(row: Compared, form: _Form) -> list[str]:
    value, error = row.measured
    return [
        f"{row.symbol:<4}{row.name}" if form.names else row.symbol,
        notation.with_error(value, error) if form.plus_minus else notation.with_brackets(value, error),
        notation.figure(row.predicted),
        _distance((value - row.predicted) / error if error > 0 else math.nan),
    ]


def _distance(sigmas: float) -> str:
    if math.isnan(sigmas):
        return ""
    return f"{sigmas:+.1f}σ" if abs(sigmas) < 99.9 else ">99σ"
