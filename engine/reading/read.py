"""The stages in their order: from a file to one series."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.checks import file_name, within
from engine.errors import InputError
from engine.reading import arrays, codes, columns, options, selection, source, tables, tracks
from engine.reading.account import Account, LeftOut, LineCounts
from engine.reading.names import answers_to
from engine.reading.options import SPACINGS, Layout, Reading, as_a_range
from engine.reading.splitting import Text
from engine.reading.table import Column, Table, TextTable
from engine.reading.times import DAY
from engine.text import counted, printable

Conditions = str | Sequence[str] | Mapping[Any, Any] | None

_MANY_UNPAIRED = 0.04
_SECONDS = {"time", "timestamp", "s", "sec", "seconds", "ms"}


@dataclass(frozen=True, eq=False)
class Series:
    """A series as it was read. `read_series` makes these.

    Attributes
    ----------
    values : numpy.ndarray
        Earliest first, and `dt` apart. Missing values and gaps in time are NaN.
    dt : float
        The step, in `time_unit`.
    time_unit, column : str
    time_column : str or None
    missing, gaps : int
        How many values are missing, and how many gaps in time there are.
    times : numpy.ndarray or None
        For `fit_series`, where the values are not all `dt` apart: with actual spacing, tracks or long gaps.
    tracks : int
        How many stretches there are that no pair may cross. NaN stands between them in `values`.
    lines : LineCounts
        The file's lines: `total`, which is the sum of `data`, `header`, `comment`, `blank` and `left_out`.
    left_out : tuple of LeftOut
        The `line`, `reason` and `text` of the first few hundred that were left out.
    warnings : tuple of str
        Each names a doubt, and how to settle it.
    read_as : tuple of str
        The flags of `domino-tui fit` that read the same series, with all that was guessed.

    Examples
    --------
    >>> np.savetxt("x.csv", [[0, 5], [2, 7], [4, 6], [6, 4]], delimiter=",", header="time,x", fmt="%d")
    >>> series = read_series("x.csv")
    >>> series.values, series.dt
    (array([5., 7., 6., 4.]), 2.0)
    """

    values: Floats
    dt: float
    time_unit: str
    column: str
    unit: str
    time_column: str | None
    missing: int
    gaps: int
    warnings: tuple[str, ...]
    times: Floats | None = field(default=None, repr=False)
    tracks: int = 1
    lines: LineCounts = LineCounts(0, 0, 0, 0, 0, 0)  # noqa: RUF009
    left_out: tuple[LeftOut, ...] = field(default=(), repr=False)
    suspects: tuple[str, ...] = field(default=(), repr=False)  # Likely codes for a missing value.
    read_as: tuple[str, ...] = field(default=(), repr=False)

    def summary(self) -> dict[str, Any]:
        names = ("column", "time_column", "time_unit", "missing", "gaps", "tracks")
        return {name: getattr(self, name) for name in names} | {
            "lines": self.lines._asdict(),
            "read_as": list(self.read_as),
        }


class SeriesFile:
    """A file that has been read once, from which any column can be taken. "-" is standard input.

    `layout` has the arguments of `read_series` that say how the file becomes a table.
    """

    def __init__(self, path: str | os.PathLike[str], **layout: Any) -> None:
        given = Layout.of(**layout)
        self._warnings: list[str] = []
        file_name("path", path)
        data, encoding = source.load(os.fspath(path), given.encoding, self._warnings)
        self._given = replace(given, encoding=encoding, sheet=None)
        content = arrays.read(data, given.sheet, self._warnings) if source.is_typed(data) else (data, None)
        self._content: Table | Text
        if isinstance(content, tuple):
            self._content, self._given = Text.of(content[0]), replace(self._given, sheet=content[1])
        elif given.lines or given.widths or given.header_line is not None:
            raise InputError("--lines, --header-line and --widths are for text, and this file holds arrays")
        else:
            self._content = content
        self._tables: dict[Layout, Table] = {}

    def choices(self, time_column: str | int | None = None, column: str | int | None = None) -> list[Column]:
        """The columns that could be the series, in the table that has `column`."""
        everything = self._table(column).columns
        return columns.candidates(everything, selection.time_columns(everything, time_column, []))

    def series(self, column: str | int | None = None, **choices: Any) -> Series:
        """`choices` has the other arguments of `read_series`."""
        table = self._table(column)
        try:
            return _series(table, list(self._warnings), column, **choices)
        except InputError as error:
            if table.hint and not isinstance(error, columns.SeveralColumns):
                raise InputError(f"{error}; {table.hint}") from error
            raise

    def _table(self, column: str | int | None) -> Table:
        text, given = self._content, self._given
        if not isinstance(text, Text):
            return text
        if self._tables and str(column).isdigit():  # A number is that of a column in the table last chosen.
            return next(reversed(self._tables.values()))
        is_told = given.lines or given.widths or given.header_line is not None
        for layout in [given] if is_told else tables.layouts(text, column, given):
            self._tables[layout] = self._tables.pop(layout) if layout in self._tables else TextTable(text, layout)
            if any(answers_to(each.names, str(column)) for each in self._tables[layout].columns):
                break
        return self._tables[layout]


def _series(
    table: Table,
    notes: list[str],
    column: str | int | None,
    *,
    time_column: str | int | None = None,
    dt: float | None = None,
    missing: Sequence[str | float] = (),
    spacing: str | None = None,
    age: bool | None = None,
    where: Conditions = None,
    track: str | int | None = None,
) -> Series:
    if spacing not in (None, *SPACINGS):
        raise InputError(f"the spacing is one of {', '.join(SPACINGS)}, and not {spacing!r}")
    dt, declared = None if dt is None else within("dt", dt, 1e-30, 1e30), options.codes(missing)
    chosen = selection.choose(table.columns, column, time_column, track, options.conditions(where), notes)
    if spacing == "actual" and (dt is not None or not chosen.time):
        raise InputError("--spacing actual takes the steps from a time column, and no --dt: name it with --time-column")
    age = selection.is_an_age(chosen, age, notes)
    account = table.open(chosen.values, chosen.used)
    account.warnings[:0] = notes
    found, absent, in_seconds = _tracks(table, chosen, declared, age, spacing, account)

    step, time_unit = _step_and_unit(found.step, chosen, in_seconds) if chosen.time else (None, "row")
    if dt is not None:
        if step is not None and not np.isclose(dt, step, rtol=0.01):
            account.warnings.append(f"--dt {dt:g} replaces the step of {step:g} {time_unit} in the file.")
            step = None
        step, time_unit = dt, "unit of time" if step is None else time_unit
    values, time, by_track = ([each.number for each in some] for some in (chosen.values, chosen.time, chosen.track))
    conditions = [(each.number, value) for each, value in chosen.where]
    layout = table.layout(chosen.used, account)
    reading = Reading(layout, values, time, found.spacing, age, dt, declared, conditions, by_track)
    suspects = codes.suspects(found.values)
    return Series(
        found.values,
        step or 1.0,
        time_unit,
        column=chosen.values[0].label if len(values) == 1 else f"columns {as_a_range(values)}",
        unit=_unit(chosen.values[0]),
        time_column=", ".join(each.label for each in chosen.time) or None,
        missing=absent,
        gaps=found.gaps,
        warnings=(*starmap(codes.warning, suspects.items()), *account.warnings, *_of_unpaired(found.values, reading)),
        times=None if found.times is None else found.times * (step or 1) * len(values) / (found.step or 1),
        tracks=found.number,
        lines=account.counts(),
        left_out=account.left_out(),
        suspects=tuple(suspects),
        read_as=tuple(reading.flags()),
    )


def _tracks(
    table: Table, chosen: selection.Chosen, missing: list[str], age: bool, spacing: str | None, account: Account
) -> tuple[tracks.Tracks, int, bool]:
    """The values in order, how many are missing, and whether their time is in seconds."""
    rows, in_seconds = selection.rows_of(table, chosen, missing, age, account)
    find_station, absent = partial(selection.find_station, table, chosen), int(np.isnan(rows.values).sum())
    if not chosen.time:
        return tracks.without_time(rows, account, find_station), absent, False
    label = ", ".join(each.label for each in chosen.time)
    rows, untimed = selection.with_a_time(rows, spacing)
    absent += selection.count_untimed(untimed, len(rows.lines), label, account)
    may_count = not in_seconds and _SECONDS.isdisjoint(re.findall(r"[a-z]+", " ".join(chosen.time[0].names).lower()))
    axis = tracks.Axis(label, in_seconds, may_count)
    return tracks.in_time(rows, axis, spacing, account, find_station), absent, in_seconds


def _of_unpaired(values: Floats, reading: Reading) -> list[str]:
    known = np.concatenate([[False], np.isfinite(values), [False]])
    alone = int(np.count_nonzero(known[1:-1] & ~known[:-2] & ~known[2:]))
    if alone <= _MANY_UNPAIRED * np.count_nonzero(known):
        return []
    can_mend = len(reading.columns) == 1 and reading.time_columns and reading.spacing != "actual"
    remedy = " --spacing actual pairs each value with the next, over its own step." if can_mend else ""
    return [f"In no pair, for want of a neighbour: {counted(alone, 'value')} of {np.count_nonzero(known):,}.{remedy}"]


def _step_and_unit(step: float | None, chosen: selection.Chosen, in_seconds: bool) -> tuple[float | None, str]:
    if step is None:
        return None, "event"
    step /= len(chosen.values)
    if in_seconds:
        return (step / DAY, "day") if step >= 0.95 * DAY else (step, "s")
    return step, _unit(chosen.time[0]) or f"unit of {chosen.time[0].label}"


def _unit(column: Column) -> str:
    has_one = len(column.names) > 1 and not column.names[1][:1].isdigit()
    return printable(column.names[1].strip("[]()"))[:20] if has_one else ""


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    time_column: str | int | None = None,
    dt: float | None = None,
    missing: Sequence[str | float] = (),
    spacing: str | None = None,
    age: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_blank: bool = False,
    lines: str | tuple[int, int] | None = None,
    header_line: int | None = None,
    widths: str | Sequence[int] | None = None,
    where: Conditions = None,
    track: str | int | None = None,
    sheet: str | None = None,
) -> Series:
    """Read a series from a file, as `domino-tui fit` does. What is not given is worked out from the file.

    Parameters
    ----------
    path : str or path
        A text table, or a .npy, .npz, .mat or netCDF file or a spreadsheet; perhaps gzipped.
    column : str or int, optional
        The values: a name, a number counted from 1, or a range such as "2-13", which is read row by row.
    time_column : str or int, optional
        The time, likewise; "1-3" for year, month and day; or "none".
    dt : float, optional
        The time step, in place of the file's.
    missing : str or float, or a sequence of them
        Codes that stand for a missing value.
    spacing : {"even", "events", "actual", "regular", "rounded"}, optional
        Whether uneven steps are gaps, each row is one step, or each pair has its own. "regular" is like "even", but
        rows without a value count too; "rounded" takes the time as even, and written with too few digits.
    age : bool, optional
        Whether the time counts backwards.
    delimiter, decimal, encoding : str, optional
        Such as ";", "," and "cp1250".
    skip_blank : bool
        Blank rows are spacing, not missing values.
    lines : str or (int, int), optional
        The lines that hold the rows, counted from 1: such as "5-120", (5, 120) or "2-60,62-".
    header_line : int, optional
        The line that names the columns, or 0 for none.
    widths : str or sequence of int, optional
        The columns' widths in characters, such as "16,4,24x4".
    where : str, or a sequence or mapping, optional
        Only the rows with these values, such as "sensor=A" or {"sensor": "A"}.
    track : str or int, optional
        A column with a value of its own for each track.
    sheet : str, optional
        The name of a spreadsheet's sheet.

    Returns
    -------
    Series

    Examples
    --------
    >>> np.savetxt("x.txt", [1.5, -999, 2.5])
    >>> read_series("x.txt", missing=-999).values
    array([1.5, nan, 2.5])
    """
    layout = {"delimiter": delimiter, "decimal": decimal, "encoding": encoding, "skip_blank": skip_blank}
    file = SeriesFile(path, **layout, lines=lines, header_line=header_line, widths=widths, sheet=sheet)
    return file.series(
        column, time_column=time_column, dt=dt, missing=missing, spacing=spacing, age=age, where=where, track=track
    )
