"""The stages in their order: from a file to one series."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.checks import file_name, within
from engine.errors import InputError
from engine.series.reading import codes, columns, options, selection, source, tracks, typed
from engine.series.reading.account import LeftOut, LineCounts
from engine.series.reading.lines import classify
from engine.series.reading.options import Layout
from engine.series.reading.table import Column, Table, TextTable
from engine.series.reading.times import DAY
from engine.text import printable

Conditions = str | Sequence[str] | Mapping[Any, Any] | None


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

    def summary(self) -> dict[str, Any]:
        names = ("column", "time_column", "time_unit", "missing", "gaps", "tracks")
        return {name: getattr(self, name) for name in names} | {"lines": self.lines._asdict()}


class SeriesFile:
    """A file that has been read once, from which any column can be taken. "-" is standard input.

    `layout` has the arguments of `read_series` that say how the file becomes a table.
    """

    def __init__(self, path: str | os.PathLike[str], **layout: Any) -> None:
        given = Layout.of(**layout)
        self._warnings: list[str] = []
        file_name("path", path)
        content: Table | bytes = source.load(os.fspath(path), given.encoding, self._warnings)
        if isinstance(content, bytes) and content.startswith(source.TYPED):
            content = typed.read(content, given.sheet, self._warnings)
        if not isinstance(content, bytes) and (given.lines or given.widths or given.header_line is not None):
            raise InputError("--lines, --header-line and --widths are for text, and this file holds arrays")
        self._table: Table = (
            TextTable(classify(content, given), given.decimal) if isinstance(content, bytes) else content
        )

    def choices(self, time_column: str | int | None = None) -> list[Column]:
        """The columns that could be the series."""
        everything = self._table.columns
        return columns.candidates(everything, selection.time_columns(everything, time_column, []))

    def series(self, column: str | int | None = None, **choices: Any) -> Series:
        """`choices` has the other arguments of `read_series`."""
        try:
            return _series(self._table, list(self._warnings), column, **choices)
        except InputError as error:
            if self._table.hint and not isinstance(error, columns.SeveralColumns):
                raise InputError(f"{error}; {self._table.hint}") from error
            raise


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
    if spacing not in (None, "even", "events", "actual"):
        raise InputError(f"the spacing is even, events or actual, not {spacing!r}")
    dt = None if dt is None else within("dt", dt, 1e-30, 1e30)
    chosen = selection.choose(table.columns, column, time_column, track, options.conditions(where), notes)
    if spacing == "actual" and (dt is not None or not chosen.time):
        raise InputError("--spacing actual takes the steps from a time column, and no --dt: name it with --time-column")
    account = table.open(chosen.values)
    account.warnings[:0] = notes
    rows, in_seconds = selection.rows_of(table, chosen, options.codes(missing), age, account)
    find_station = partial(selection.find_station, table, chosen)
    absent = int(np.isnan(rows.values).sum())
    if chosen.time:
        label = ", ".join(each.label for each in chosen.time)
        rows, untimed = selection.with_a_time(rows, spacing)
        absent += selection.count_untimed(untimed, len(rows.lines), label, account)
        found = tracks.in_time(rows, label, spacing, account, find_station)
        step, time_unit = _step_and_unit(found.step, chosen, in_seconds)
    else:
        label, step, time_unit = None, None, "row"
        found = tracks.without_time(rows, account, find_station)
    del rows  # The search for codes needs the room.
    if dt is not None:
        if step is not None and not np.isclose(dt, step, rtol=0.01):
            account.warnings.append(f"--dt {dt:g} replaces the step of {step:g} {time_unit} in the file.")
            step = None
        step, time_unit = dt, "unit of time" if step is None else time_unit
    suspects, first = codes.suspects(found.values), chosen.values[0]
    advice = "{0} occurs {1:,} time(s) and looks like a code for missing values. If it is, add --missing {0}"
    return Series(
        found.values,
        step or 1.0,
        time_unit,
        column=first.label if len(chosen.values) == 1 else f"columns {first.number}-{chosen.values[-1].number}",
        unit=_unit(first),
        time_column=label,
        missing=absent,
        gaps=found.gaps,
        warnings=(*(advice.format(*each) for each in suspects.items()), *account.warnings),
        times=None if found.times is None else found.times * (step or 1) * len(chosen.values) / (found.step or 1),
        tracks=found.number,
        lines=account.counts(),
        left_out=account.left_out(),
        suspects=tuple(suspects),
    )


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
        A text table, or a .npy, .npz, .mat, .xlsx or netCDF file; perhaps gzipped.
    column : str or int, optional
        The values: a name, a number counted from 1, or a range such as "2-13", which is read row by row.
    time_column : str or int, optional
        The time, likewise; "1-3" for year, month and day; or "none".
    dt : float, optional
        The time step, in place of the file's.
    missing : str or float, or a sequence of them
        Codes that stand for a missing value.
    spacing : {"even", "events", "actual"}, optional
        Whether uneven steps are gaps, each row is one step, or each pair has its own.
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
