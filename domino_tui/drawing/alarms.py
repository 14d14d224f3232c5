"""Drawing the table of the best alarms, under the sentence that says what they come to."""

from typing import NamedTuple

from rich.cells import cell_len

from domino_tui.charts.forecast import BY_DENSITY, BY_TIME, AlarmTable
from domino_tui.drawing.picture import Line, Picture, Room, length
from domino_tui.text import notation
from domino_tui.text.forecast import percent, threshold_text, time_on_alarm
from engine.macro.forecast import Alarm, Forecast

# The names of the rows that `alarm_cells` fills, in full and in brief.
ROW_NAMES = ("comes on at", "time on alarm", "events missed", "loss, their sum", "beats chance")
_BRIEF_ROW_NAMES = ("on at", "on for", "missed", "loss", "skill")
_CELLS_OF_A_MISSING_ALARM = ["too few data", "", "", "", ""]
# Each column keeps this much room from the start, so that the table does not shift as its figures change.
_MIN_COLUMN_WIDTH = 12
_LEGEND_MARGINS = 2  # One cell on each side.


class _Form(NamedTuple):
    """How much room the table takes."""

    row_names: tuple[str, ...]
    gap: int  # Between two columns.
    has_units: bool = True  # Whether a threshold is "2,303 steps" and "ρ ≥ 0.98", or only the number.


# From the widest to the narrowest.
_FORMS = (
    _Form(ROW_NAMES, gap=4),
    _Form(ROW_NAMES, gap=2),
    _Form(_BRIEF_ROW_NAMES, gap=2),
    _Form(_BRIEF_ROW_NAMES, gap=1),
    _Form(_BRIEF_ROW_NAMES, gap=1, has_units=False),
)


def alarm_table(table: AlarmTable, room: Room) -> Picture:
    """Draw the sentence, and under it as much of the table as there is room for."""
    rows = _table_lines(table, room)
    sentence = _sentence_lines(table, room, max_lines=room.height - len(rows))
    spare_lines = room.height - len(sentence) - len(rows)
    blank: list[Line] = [[]] * min(1, spare_lines)
    return Picture(
        titles=[table.title],
        lines=[*sentence, *blank, *rows],
        legend=_legend(table.forecast, room),
    )


def alarm_cells(alarm: Alarm) -> list[str]:
    """Return an alarm's column of the table, with a cell for each of `ROW_NAMES`."""
    return [
        threshold_text(alarm),
        time_on_alarm(alarm),
        percent(alarm.missed),
        notation.with_brackets(alarm.loss, alarm.loss_error),
        "yes" if alarm.has_skill else "unproven",
    ]


def _sentence_lines(table: AlarmTable, room: Room, max_lines: int) -> list[Line]:
    """Return the fullest wording of the sentence that fits in so many lines, or else the briefest."""
    for sentence in table.sentences:
        lines = room.wrapped(sentence, "title")
        if len(lines) <= max_lines:
            break
    return lines


def _table_lines(table: AlarmTable, room: Room) -> list[Line]:
    """Return the heading and the rows, in the widest form that fits."""
    for form in _FORMS:
        lines = _lay_out(table, room, form)
        if max(map(length, lines)) <= room.width:
            break
    return lines


def _lay_out(table: AlarmTable, room: Room, form: _Form) -> list[Line]:
    name_width = max(map(len, form.row_names))
    lines: list[Line] = [[(f" {name:<{name_width}}", "muted")] for name in ("", *form.row_names)]
    for style in (BY_TIME, BY_DENSITY):
        alarm = table.alarms.get(style)
        values = alarm_cells(alarm) if alarm else _CELLS_OF_A_MISSING_ALARM
        if not form.has_units:
            values = [value.removesuffix(" steps").removeprefix("ρ ≥ ") for value in values]
        role = style.role if alarm else "muted"
        cells = [room.text(cell) for cell in (style.name, *values)]
        width = max(_MIN_COLUMN_WIDTH, *map(cell_len, cells))
        for line, cell in zip(lines, cells, strict=True):
            line.append((" " * form.gap + cell.ljust(width), role))
    return lines


def _legend(forecast: Forecast, room: Room) -> list[Line]:
    """Return the number of events and their mean wait. Until there is an alarm, the sentence gives that number."""
    if forecast.by_time is None:
        return []
    events = f"{forecast.events:,} events"
    if forecast.by_density and forecast.by_density.events < forecast.events:
        events += f" ({forecast.by_density.events:,} by density)"
    mean_wait = f"{forecast.mean_wait:,.0f} steps apart"
    wordings = [f"{events}, on average {mean_wait}", f"{events}, {mean_wait}", events]
    return [[(room.fitting(wordings, room.width - _LEGEND_MARGINS), "muted")]]
