"""Drawing measured values beside predicted ones."""

import math
from typing import NamedTuple

from rich.cells import cell_len

from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.text import notation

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


def table(comparison: Comparison, room: Room, settled: bool = True) -> Picture:
    title, lines = comparison.title, _lines(comparison, room)
    if room.height < len(lines):  # The title takes the place of the heading.
        is_beside_kept = comparison.rows[0].kept is not None
        title, lines = f"{title}, {_column_name(comparison)}", lines[1:]
        titles = [f"{title} and kept", "Now and kept"] if is_beside_kept else [title]
    else:
        titles = [title]
    if not (settled or comparison.provisional):
        titles = [f"{titles[0]}, not settled", f"{comparison.title}, not settled"]
    if comparison.missing and room.height > len(lines):
        lines += room.wrapped(f"no value: {comparison.missing}", "muted", room.height - len(lines))
    legend = [[(room.fitting(comparison.remarks, room.width - 2), "muted")]] if comparison.remarks else []
    return Picture(titles, lines, corners=[comparison.source], legend=legend, corner_role="theory")


def _column_name(comparison: Comparison) -> str:
    return "provisional" if comparison.provisional else "measured"


def _lines(comparison: Comparison, room: Room) -> list[Line]:
    """A heading and the rows, in the fullest form that fits."""
    has_kept = comparison.rows[0].kept is not None
    roles = ("text", "measured", "kept" if has_kept else "theory", "muted")
    for form in _FORMS:
        heading = ["", _column_name(comparison), "kept" if has_kept else comparison.source, "off by"]
        rows = [heading, *(_cells(row, form) for row in comparison.rows)]
        rows = [[room.text(cell) for cell in row[: len(form.least_widths)]] for row in rows]
        columns = zip(form.least_widths, zip(*rows, strict=True), strict=True)
        widths = [max(least, *map(cell_len, column)) for least, column in columns]
        if sum(widths) + len(widths) + 1 <= room.width:
            break
    gap = " " * max(1, min(_WIDEST_GAP, (room.width - sum(widths) - 2) // (len(widths) - 1)))

    def line(cells: list[str], is_heading: bool) -> Line:
        return [
            (f"{gap if column else ' '}{cell:<{widths[column]}}", "muted" if is_heading else roles[column])
            for column, cell in enumerate(cells)
        ]

    return [line(cells, is_heading=number == 0) for number, cells in enumerate(rows)]


def _cells(row: Compared, form: _Form) -> list[str]:
    """The other run's value, if one is kept, takes the theory's place."""
    value, error = row.measured
    written = notation.with_error if form.plus_minus else notation.with_brackets
    other, other_error = row.kept or (row.predicted, 0.0)
    return [
        f"{row.symbol:<4}{row.name}" if form.names else row.symbol,
        written(value, error),
        written(other, other_error) if row.kept else notation.figure(other),
        _distance((value - other) / math.hypot(error, other_error) if error > 0 else math.nan),
    ]


def _distance(sigmas: float) -> str:
    if math.isnan(sigmas):
        return ""
    return f"{sigmas:+.1f}σ" if abs(sigmas) < 99.9 else ">99σ"
