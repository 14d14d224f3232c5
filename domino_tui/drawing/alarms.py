"""Drawing the table of the best alarms, under the sentence that says what they come to."""

from rich.cells import cell_len

from domino_tui.charts.forecast import AlarmTable
from domino_tui.drawing.picture import Line, Picture, Room, length
from domino_tui.text import notation
from domino_tui.text.forecast import percent, threshold_text
from engine.macro.forecast import Alarm, Forecast

# The names of the rows that `alarm_cells` fills, in full and in brief.
ROW_NAMES = ("comes on at", "time on alarm", "events missed", "loss, their sum", "beats chance")
_BRIEF_ROW_NAMES = ("on at", "on for", "missed", "loss", "skill")
# Each column keeps this much room from the start, so that the table does not shift as its figures change.
_MIN_COLUMN_WIDTH = 12
# The names of the rows and the gap between two columns, from the widest form of the table to the narrowest.
_FORMS = ((ROW_NAMES, 4), (ROW_NAMES, 2), (_BRIEF_ROW_NAMES, 2), (_BRIEF_ROW_NAMES, 1))


def alarm_table(table: AlarmTable, room: Room) -> Picture:
    """Draw the sentence, and under it as much of the table as there is room for."""
    rows = _table_lines(table, room)
    sentence = _sentence_lines(table, room, max_lines=room.height - len(rows))
    spare_lines = room.height - len(sentence) - len(rows)
    blank: list[Line] = [[]] * min(1, spare_lines)
    return Picture(
        titles=[table.title],
        lines=[*sentence, *blank, *rows],
        legend=[[(room.fitting(_events_wordings(table.forecast), room.width - 2), "muted")]],
    )


def alarm_cells(alarm: Alarm) -> list[str]:
    """Return an alarm's column of the table, with a cell for each of `ROW_NAMES`."""
    return [
        threshold_text(alarm),
        percent(alarm.on_alarm),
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
    """Return the heading and the rows, in the widest form that fits. There are none until there is an alarm."""
    if not table.alarms:
        return []
    for row_names, gap in _FORMS:
        lines = _lay_out(table, room, row_names, gap)
        if max(map(length, lines)) <= room.width:
            break
    return lines


def _lay_out(table: AlarmTable, room: Room, row_names: tuple[str, ...], gap: int) -> list[Line]:
    name_width = max(map(len, row_names))
    lines: list[Line] = [[(f" {name:<{name_width}}", "muted")] for name in ("", *row_names)]
    for style, alarm in table.alarms.items():
        cells = [room.text(cell) for cell in (style.name, *alarm_cells(alarm))]
        width = max(_MIN_COLUMN_WIDTH, *map(cell_len, cells))
        for line, cell in zip(lines, cells, strict=True):
            line.append((" " * gap + cell.ljust(width), style.role))
    return lines


def _events_wordings(forecast: Forecast) -> list[str]:
    """Return wordings of the number of events. Until there is an alarm the sentence gives it, and this is a hint."""
    if forecast.by_time is None and forecast.by_density is None:
        return ["[ and ] choose another size"]
    events = f"{forecast.events:,} events"
    mean_wait = f"{forecast.mean_wait:,.0f}"
    return [f"{events}, on average {mean_wait} steps apart", f"{events}, {mean_wait} steps apart", events]
