"""From a table to the rows that were asked for, with their values, times and tracks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.reading import cells, codes, columns, times, tracks
from engine.reading.account import Account, Kind
from engine.reading.lines import lines_of
from engine.reading.options import as_a_range
from engine.reading.order import Rows, by_label
from engine.reading.splitting import Numbers
from engine.reading.table import Column, Table
from engine.reading.tracks import Station
from engine.text import counted, printable

_STATION_ROWS, _STATION_COLUMNS = 3000, 30


class Chosen(NamedTuple):
    values: list[Column]
    time: list[Column]
    track: list[Column]
    where: list[tuple[Column, str]]

    @property
    def used(self) -> list[Column]:
        return [*self.values, *self.time, *self.track, *dict(self.where)]


def time_columns(
    everything: list[Column], wanted: str | int | None, taken: list[Column], is_grouped: bool = False
) -> list[Column]:
    if wanted is None:
        return columns.find_time(everything, taken, is_grouped)
    return [] if wanted == "none" else columns.named(everything, str(wanted))


def choose(
    everything: list[Column],
    column: str | int | None,
    time_column: str | int | None,
    track: str | int | None,
    conditions: list[tuple[str, str]],
    notes: list[str],
) -> Chosen:
    values = [] if column is None else columns.named(everything, str(column))
    by_track = [] if track is None else columns.named(everything, str(track))
    where = [(columns.named(everything, name)[0], value) for name, value in conditions]
    if months := columns.months(everything):
        if len(values) < 2:
            read = (
                "one column is one month. --column 2-13 reads them all"
                if values
                else "was read row by row. --column takes one column"
            )
            notes.append(f"This looks like a table of years by months, and {read}.")
        values = values or months
    free = [each for each in everything if each not in by_track and each not in dict(where)] or everything
    time = time_columns(everything if time_column is not None else free, time_column, values, bool(by_track or where))
    if not values:
        values = columns.candidates(free, time)
        if len(values) > 1:
            raise columns.SeveralColumns(values)
        if not time and columns.is_a_time(values[0]) and len(everything) > 1:
            raise InputError(
                f"only {values[0].label} holds numbers, and it runs like a time: "
                f"to fit it anyway, add --column {values[0].number}"
            )
        time = [each for each in time if each.length == values[0].length or time_column is not None]
    for each in values:
        if each in time:
            raise InputError(f"{each.label} cannot be both the series and its time")
        if each.kind != "number":
            numbers = [other for other in everything if other.kind == "number"]
            others = f"; these do: {columns.listing(numbers)}" if numbers else ""
            raise InputError(f"{each.label} holds no numbers{others}")
    if unlike := [each for each in (*values, *time, *by_track, *dict(where)) if each.length != values[0].length]:
        raise InputError(
            f"{unlike[0].label} has {unlike[0].length:,} values, and {values[0].label} has {values[0].length:,}"
        )
    chosen = Chosen(values, time, by_track, where)
    notes += _doubts(everything, chosen, is_time_guessed=time_column is None)
    return chosen


def _doubts(everything: list[Column], chosen: Chosen, is_time_guessed: bool) -> Iterator[str]:
    values = chosen.values
    if columns.has_a_summary(values):
        shorter = as_a_range([column.number for column in values[:-1]])
        whole = "year" if len(values) == 13 else "day"
        yield f"{len(values)} values make a row. If a row is a {whole} and then its mean, use --column {shorter}."
    elif len(values) > 1 and values != columns.months(everything) and not columns.wrapped(values):
        yield f"The columns {columns.listing(values)} are interleaved as one series: is that meant?"
    if len(everything) == 1 and any(values[0].names) and values[0].kind == "number" and columns.is_a_time(values[0]):
        yield f"The only column, {values[0].label}, runs like a time. It is taken as the series."
    for column in columns.unused_times(everything, chosen.used, chosen.time) if is_time_guessed else ():
        yield f"{column.label} is named like a time, but is not used. To use it, add --time-column {column.number}."


def is_an_age(chosen: Chosen, told: bool | None, notes: list[str]) -> bool:
    if not chosen.time or told is not None:
        return bool(chosen.time and told)
    if is_age := columns.is_age(chosen.time[0]):
        name = chosen.time[0].label
        notes.append(
            f"{name} is taken as an age, so time runs from its largest value to its smallest. --no-age undoes that."
        )
    return is_age


def rows_of(table: Table, chosen: Chosen, missing: list[str], age: bool, account: Account) -> tuple[Rows, bool]:
    """The rows, and whether their times are in seconds. Without a time, they count the rows."""
    for column, value in chosen.where:
        _keep_where(table, column, value, account)
    if not chosen.time and not chosen.where and len(empty := lines_of(account.kinds, Kind.EMPTY_ROW)):
        account.warnings.append(
            f"Taken as missing values: {counted(len(empty), 'blank row')}. If they are only spacing, add --skip-blank."
        )
        lines = np.union1d(lines_of(account.kinds, Kind.ROW), empty)
    else:
        lines = lines_of(account.kinds, Kind.ROW)
    if not len(lines):
        raise InputError("the input has no rows of numbers")
    found = table.read([*chosen.values, *chosen.time], lines, missing, account)
    count = len(chosen.values)
    values = found[0][:, None] if count == 1 else np.column_stack(found[:count])
    for code in missing:
        codes.blank_out(values, code)
    values[np.isinf(values)] = np.nan
    when, in_seconds = times.read(chosen.time, found[count:]) if chosen.time else (lines.astype(float), False)
    rows = Rows(lines, values, -when if age else when, begins=np.zeros(len(lines), bool))
    if chosen.track:
        labels = np.rec.fromarrays([table.labels(column, lines) for column in chosen.track])
        rows = by_label(rows, labels)
    return rows, in_seconds


def _keep_where(table: Table, column: Column, value: str, account: Account) -> None:
    lines = lines_of(account.kinds, Kind.ROW)
    levels, which = np.unique(table.labels(column, lines), return_inverse=True)
    written, number = [level.decode(errors="replace").strip() for level in levels], cells.number(value, ".")
    matches = np.array(
        [each == value or (number is not None and cells.number(each, ".") == number) for each in written]
    )
    if not matches.any():
        some = ", ".join(map(repr, written[:12])) + (", …" if len(written) > 12 else "")
        raise InputError(f"no row has {value!r} in {column.label}, which holds {some}")
    account.kinds[lines[~matches[which]]] = Kind.UNMATCHED


def with_a_time(rows: Rows, spacing: str | None) -> tuple[Rows, Numbers]:
    """The rows that go on the grid, and the lines of those that have a value but no time."""
    is_timed, is_filled = np.isfinite(rows.times), ~np.isnan(rows.values).all(axis=1)
    is_used = is_timed & is_filled if spacing in ("even", "actual") else is_timed
    return rows if is_used.all() else rows.take(is_used), rows.lines[~is_timed & is_filled]


def count_untimed(lines: Numbers, timed: int, label: str, account: Account) -> int:
    if len(lines):
        where = (
            f"{label} has no readable time in {counted(len(lines), 'row')} with a value, first on line {lines[0] + 1}"
        )
        if len(lines) > max(2, timed / 20) or not timed:
            raise InputError(f"{where}: mend them, or use --time-column none")
        account.warnings.append(f"{where}. They count as missing.")
    return len(lines)


def find_station(table: Table, chosen: Chosen, rows: Rows) -> Station | None:
    """A column that parts the earliest rows into series which take turns."""
    others = [each for each in table.columns if each not in chosen.used and each.length == chosen.values[0].length]
    suspects = [each for each in others if columns.may_be_a_station(each)][:_STATION_COLUMNS]
    if chosen.track or not suspects or len(rows.lines) < 10:
        return None
    (early,) = np.nonzero(
        rows.times <= np.quantile(rows.times[:: len(rows.times) // 10**5 + 1], min(1, _STATION_ROWS / len(rows.times)))
    )
    early = early[np.argsort(rows.times[early], kind="stable")][: 10 * _STATION_ROWS]
    some = Rows(rows.lines[early], rows.values[early], rows.times[early], np.zeros(len(early), bool))
    for code in codes.suspects(some.values.ravel()):  # Codes that come with another column's are no second series.
        codes.blank_out(some.values, code)
    for column in suspects:
        labels = table.labels(column, some.lines)
        if tracks.interleaves(some, labels):
            name = column.label if any(column.names[:1]) and column.label == column.names[0] else str(column.number)
            return Station(name, printable(labels[0].decode(errors="replace")))
    return None
