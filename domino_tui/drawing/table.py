"""Drawing measured values beside predicted ones."""

import math
from typing import NamedTuple

from rich.cells import cell_len

from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Line, Picture, Room, length
from domino_tui.text import notation

_WIDEST_GAP = 3

# What the column after each theory's means.
CONVENTION = {
    ("paper", "exact"): "In % is the paper's miss; in σ, the measurement's distance from exact.",
    ("paper",): "In % is how far the paper's method lies from the measurement.",
    ("exact",): "In σ is the measurement's distance from the exact value.",
}


class _Form(NamedTuple):
    names: bool  # "density" as well as "ρ".
    distances: bool  # How far each theory is off.
    theories: int = 2


# From the fullest to the briefest.
_FORMS = (_Form(True, True), _Form(False, True), _Form(False, False), _Form(False, False, theories=1))
# Room for a long measured value is kept from the start, so that the form does not flicker.
_MEASURED_WIDTH = 12


def table(comparison: Comparison, room: Room, settled: bool = True) -> Picture:
    heading, *rows = _lines(comparison, room)
    state = "provisional;" if comparison.provisional else "" if settled else "not settled;"
    remark = room.fitting([*comparison.remarks, ""], room.width - 3 - len(state))
    words = f"{state} {remark}".strip("; ")
    legend = [[(words, "muted")]] if words else []
    if room.height > len(rows):
        return Picture([comparison.title], [heading, *rows], legend=legend)
    # The frame takes the headings of the last columns.
    corner = "".join(words for words, _ in heading).ljust(room.width - 1)[length(heading[:2]) : room.width - 1].lstrip()
    return Picture([comparison.title], rows, corners=[corner], legend=legend)


def headings_of(theories: list[str], distances: bool = True) -> list[str]:
    return [heading for name in theories for heading in ([name, "off by"] if distances else [name])]


def cells_of(row: Compared, theories: list[str], distances: bool = True) -> list[str]:
    """Each theory's value; then the paper's miss in per cent, and the measurement's distance from the exact value."""
    off = {"paper": _per_cent(row.paper_off), "exact": _sigmas(row.sigmas)}
    cells = [[notation.figure(getattr(row, name)), off[name]][: 1 + distances] for name in theories]
    return [cell for pair in cells for cell in pair]


def _lines(comparison: Comparison, room: Room) -> list[Line]:
    """A heading and the rows, in the fullest form that fits. A kept run's values take the theories' place."""
    has_kept = comparison.rows[0].kept is not None
    for form in _FORMS:
        theories = comparison.theories[-form.theories :]
        rows = [["", "measured", *(["kept"] if has_kept else headings_of(theories, form.distances))]]
        for row in comparison.rows:
            others = [notation.with_brackets(*row.kept)] if row.kept else cells_of(row, theories, form.distances)
            name = f"{row.symbol:<4}{row.name.replace(' per ', '/')}" if form.names else row.symbol
            rows.append([room.text(cell) for cell in (name, notation.with_brackets(*row.measured), *others)])
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        widths[1] = max(widths[1], _MEASURED_WIDTH)
        if sum(widths) + len(widths) <= room.width:
            break
    gap = " " * max(1, min(_WIDEST_GAP, (room.width - sum(widths) - 2) // (len(widths) - 1)))
    roles = {"": "text", "measured": "measured", "kept": "kept", "paper": "theory", "exact": "third", "off by": "muted"}
    return [
        [
            (f"{gap if column else ' '}{cell:<{widths[column]}}", roles[rows[0][column]] if number else "muted")
            for column, cell in enumerate(cells)
        ]
        for number, cells in enumerate(rows)
    ]


def _per_cent(share: float) -> str:
    if not math.isfinite(share):
        return ""
    return "0%" if abs(share) < 5e-5 else f"{share:+.2%}" if abs(share) < 0.1 else f"{share:+.0%}"


def _sigmas(sigmas: float) -> str:
    if math.isnan(sigmas):
        return ""
    return f"{sigmas:+.1f}σ" if abs(sigmas) < 99.9 else ">99σ"
