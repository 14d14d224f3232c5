"""Drawing a table of measured values beside predicted ones."""

import math
from typing import NamedTuple

from rich.cells import cell_len

from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Line, Picture, Room, length
from domino_tui.text import notation

# What the "off by" columns mean, for each set of theories that a table can have.
CONVENTION = {
    ("paper", "exact"): "The paper's error is in %; the measurement's distance from exact is in σ.",
    ("paper",): "The % column is how far the paper's method lies from the measurement.",
    ("exact",): "The σ column is the measurement's distance from the exact value.",
}

# The role of a column's cells, by its heading.
_ROLES = {"": "text", "measured": "measured", "kept": "kept", "paper": "theory", "exact": "third", "off by": "muted"}
_MAX_GAP = 3  # Between two columns.
_MEASURED_COLUMN = 1
# Room for a long measured value is kept from the start, so that the table does not flicker between two forms.
_MIN_MEASURED_WIDTH = 12


class _Form(NamedTuple):
    """How much a table says."""

    has_names: bool  # Whether a row says "density" as well as "ρ".
    has_distances: bool  # Whether each theory has an "off by" column.
    max_theories: int  # If only one fits, the exact theory is preferred.


# From the fullest to the briefest.
_FORMS = (
    _Form(has_names=True, has_distances=True, max_theories=2),
    _Form(has_names=False, has_distances=True, max_theories=2),
    _Form(has_names=False, has_distances=False, max_theories=2),
    _Form(has_names=False, has_distances=False, max_theories=1),
)


def table(comparison: Comparison, room: Room, settled: bool = True) -> Picture:
    """Draw a comparison in the fullest form that fits. Its frame says so if the run has not `settled`."""
    heading, *rows = _lines(comparison, room)
    legend = _legend(comparison, room, settled)
    has_room_for_heading = room.height > len(rows)
    if has_room_for_heading:
        return Picture([comparison.title], [heading, *rows], legend=legend)
    return Picture([comparison.title], rows, corners=[_heading_for_frame(heading, room)], legend=legend)


def headings_of(theories: list[str], distances: bool = True) -> list[str]:
    """Return the headings of the columns that `cells_of` fills."""
    headings = []
    for name in theories:
        headings.append(name)
        if distances:
            headings.append("off by")
    return headings


def cells_of(row: Compared, theories: list[str], distances: bool = True) -> list[str]:
    """Return a row's value by each of the named theories. With `distances`, each is followed by an "off by" cell.

    For the paper theory, that is its error in per cent. For the exact one, it is the measurement's distance in σ.
    """
    cells = []
    for name in theories:
        is_paper = name == "paper"
        cells.append(notation.figure(row.paper if is_paper else row.exact))
        if distances:
            cells.append(_per_cent(row.paper_error) if is_paper else _sigmas(row.sigmas))
    return cells


def _legend(comparison: Comparison, room: Room, settled: bool) -> list[Line]:
    """Return the note for the bottom of the frame: why the values are not final, and a remark if that fits."""
    if comparison.provisional:
        caveat = "provisional;"
    elif not settled:
        caveat = "not settled;"
    else:
        caveat = ""
    # Three blanks are needed: one on either side, and one after the caveat.
    remark = room.fitting([*comparison.remarks, ""], room.width - 3 - len(caveat))
    note = f"{caveat} {remark}".strip("; ")
    return [[(note, "muted")]] if note else []


def _heading_for_frame(heading: Line, room: Room) -> str:
    """Return the headings after "measured", padded so that in the frame's corner they stand above their columns."""
    start = length(heading[: _MEASURED_COLUMN + 1])
    end = room.width - 1
    text = "".join(text for text, _ in heading)
    return text.ljust(end)[start:end].lstrip()


def _lines(comparison: Comparison, room: Room) -> list[Line]:
    """Return the heading and the rows, in the fullest form that fits, or else in the briefest."""
    for form in _FORMS:
        cells = _cells(comparison, form, room)
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        widths[_MEASURED_COLUMN] = max(widths[_MEASURED_COLUMN], _MIN_MEASURED_WIDTH)
        min_width = sum(widths) + len(widths)  # Each column has at least one blank before it.
        if min_width <= room.width:
            break

    spare_width = room.width - sum(widths) - 2  # There is a margin of one blank on either side.
    gap = " " * max(1, min(_MAX_GAP, spare_width // (len(widths) - 1)))
    headings, *rows = cells
    roles = [_ROLES[heading] for heading in headings]
    heading_line = _line(headings, ["muted"] * len(headings), widths, gap)
    return [heading_line, *(_line(row, roles, widths, gap) for row in rows)]


def _cells(comparison: Comparison, form: _Form, room: Room) -> list[list[str]]:
    """Return the text of each cell, row by row, with the headings first. A kept run takes the theories' place."""
    theories = comparison.theories[-form.max_theories :]
    has_kept_run = comparison.rows[0].kept is not None
    last_headings = ["kept"] if has_kept_run else headings_of(theories, form.has_distances)
    cells = [["", "measured", *last_headings]]
    for row in comparison.rows:
        name = f"{row.symbol:<4}{row.name.replace(' per ', '/')}" if form.has_names else row.symbol
        measured = notation.with_brackets(*row.measured)
        last_cells = [notation.with_brackets(*row.kept)] if row.kept else cells_of(row, theories, form.has_distances)
        cells.append([room.text(cell) for cell in (name, measured, *last_cells)])
    return cells


def _line(cells: list[str], roles: list[str], widths: list[int], gap: str) -> Line:
    line: Line = []
    for cell, role, width in zip(cells, roles, widths, strict=True):
        separator = gap if line else " "
        line.append((separator + cell.ljust(width), role))
    return line


def _per_cent(share: float) -> str:
    """Return a share as a signed percentage, with two decimals below 10%. Return "" if it is unknown."""
    if not math.isfinite(share):
        return ""
    if abs(share) < 5e-5:  # It would be written as ±0.00%.
        return "0%"
    if abs(share) < 0.1:
        return f"{share:+.2%}"
    return f"{share:+.0%}"


def _sigmas(sigmas: float) -> str:
    """Return a distance in standard errors, such as "+2.5σ". Return "" if it is unknown."""
    if math.isnan(sigmas):
        return ""
    return f"{sigmas:+.1f}σ" if abs(sigmas) < 99.9 else ">99σ"
