"""Drawing measured values beside predicted ones."""

import textwrap

from rich.cells import cell_len

from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.text import notation

_ROLES = ("text", "measured", "theory", "muted")


def table(comparison: Comparison, room: Room, hints: tuple[str, ...], warning: str = "") -> Picture:
    # From the fullest form to the briefest: with names, with ±, and with the distance from theory.
    for named, spaced, judged in ((1, 1, 1), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)):
        header = ["", "measured", comparison.source, "off by"]
        rows = [header, *(_cells(row, bool(named), bool(spaced)) for row in comparison.rows)]
        rows = [[room.text(cell) for cell in row[: 3 + judged]] for row in rows]
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        # Room for the longest number is kept from the start, so that the form does not flicker.
        widths[1:] = [max(pair) for pair in zip(widths[1:], (21 if spaced else 13, 8, 6), strict=False)]
        if sum(widths) + len(widths) + 1 <= room.width:
            break
    gap = " " * max(1, min(4, (room.width - sum(widths) - 2) // (len(widths) - 1)))
    lines: list[Line] = [
        [
            (f"{gap if column else ' '}{cell:<{widths[column]}}", _ROLES[column] if number else "muted")
            for column, cell in enumerate(row)
        ]
        for number, row in enumerate(rows)
    ]
    title = comparison.title
    if room.height < len(lines):
        title, lines = f"{title}, measured", lines[1:]
    hint = room.fitting(hints, room.width - 2) if comparison.waiting else "not settled yet" if warning else ""
    note = comparison.note.replace("no curve", "no value")
    if room.height > len(lines):
        lines += room.wrapped(note, "muted", room.height - len(lines))
    elif note and not hint and room.width > 12:
        hint = textwrap.shorten(room.text(note), room.width - 2, placeholder=room.text("…"))
    return Picture([title], lines, [comparison.source], [[(hint, "hint")]] if hint else [], corner_role="theory")


def _cells(row: Compared, named: bool, spaced: bool) -> list[str]:
    value, error = row.measured
    sigmas = (value - row.predicted) / error if error > 0 else float("nan")
    return [
        f"{row.symbol:<4}{row.name}" if named else row.symbol,
        (notation.with_error if spaced else notation.with_brackets)(value, error),
        notation.figure(row.predicted),
        f"{sigmas:+.1f}σ" if abs(sigmas) < 99.9 else ">99σ" if sigmas == sigmas else "",
    ]
