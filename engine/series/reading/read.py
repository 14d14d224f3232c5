"""One series from a table: its values in order of time, evenly spaced, with NaN for what is absent."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.checks import file_name, within
from engine.errors import InputError
from engine.series.reading import cells, codes, columns, source, times
from engine.series.reading.table import ArrayTable, Cells, Column, Table, TextTable
from engine.text import printable

_DAY = 86400.0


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

    def summary(self) -> dict[str, Any]:
        names = ("column", "time_column", "time_unit", "missing", "gaps")
        return {name: getattr(self, name) for name in names}


class SeriesFile:
    """A file that has been read once, from which any column can be taken. "-" is standard input."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        skip_blank: bool = False,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is . or , and not {decimal!r}")
        if encoding is not None and not isinstance(encoding, str):
            raise InputError(f"the encoding is a name such as cp1250, not {encoding!r}")
        if delimiter not in (None, *" \t,;|:~&/"):
            raise InputError(f"the delimiter is a tab, a space or one of , ; | : ~ & / and not {delimiter!r}")
        self._warnings: list[str] = []
        file_name("path", path)
        content = source.load(os.fspath(path), encoding, self._warnings)
        self._table: Table = (
            TextTable(content, delimiter, decimal, skip_blank) if isinstance(content, bytes) else ArrayTable(content)
        )

    def choices(self, time_column: str | int | None = None) -> list[Column]:
        """The columns that could be the series."""
        return columns.candidates(self._table.columns, self._time(time_column, []))

    def series(
        self,
        column: str | int | None = None,
        *,
        time_column: str | int | None = None,
        dt: float | None = None,
        missing: Sequence[str | float] = (),
        spacing: str | None = None,
        age: bool | None = None,
    ) -> Series:
        """The arguments are the flags of `domino-tui fit`."""
        if spacing not in (None, "even", "events"):
            raise InputError(f"the spacing is even or events, not {spacing!r}")
        warnings = list(self._warnings)
        chosen, time = self._choose(column, time_column, warnings)
        dt = None if dt is None else within("dt", dt, 1e-30, 1e30)
        declared = _declared_codes(missing)
        found = self._table.read([*chosen, *time], declared, ragged_end=len(chosen) > 1)
        warnings += found.warnings
        values = np.column_stack([found.values[each.number] for each in chosen])
        for code in declared:
            # A code is matched to seven digits, which is how the warning below writes it.
            if (number := next((n for mark in ".," if (n := cells.number(code, mark)) is not None), None)) is not None:
                values[np.abs(values - number) <= (5e-7 * abs(number) if abs(number) > 1e7 else 0)] = np.nan
        values[np.isinf(values)] = np.nan

        step, time_unit, gaps = None, "row", 0
        if time:
            values, absent, step, time_unit, gaps = _in_time(values, found, time, spacing, age, warnings)
        else:
            absent = int(np.isnan(values).sum())
            if found.blank_rows:
                warnings.append(
                    f"{found.blank_rows:,} blank row(s) count as missing values. If they are only spacing, "
                    "add --skip-blank."
                )
        if dt is not None:
            if step is not None and not np.isclose(dt, step, rtol=0.01):
                warnings.append(f"--dt {dt:g} replaces the step of {step:g} {time_unit} in the file.")
                time_unit = "unit of time"
            step, time_unit = dt, "unit of time" if step is None else time_unit
        values = values.ravel()
        first = chosen[0]
        return Series(
            values,
            step or 1.0,
            time_unit,
            column=first.label if len(chosen) == 1 else f"columns {first.number}-{chosen[-1].number}",
            unit=_unit(first),
            time_column=", ".join(each.label for each in time) or None,
            missing=absent,
            gaps=gaps,
            warnings=(*codes.suspects(values), *warnings),
        )

    def _time(self, wanted: str | int | None, chosen: list[Column]) -> list[Column]:
        everything = self._table.columns
        if wanted is None:
            return columns.find_time(everything, chosen)
        return [] if wanted == "none" else columns.named(everything, str(wanted))

    def _choose(
        self, wanted: str | int | None, wanted_time: str | int | None, warnings: list[str]
    ) -> tuple[list[Column], list[Column]]:
        everything = self._table.columns
        chosen = [] if wanted is None else columns.named(everything, str(wanted))
        if months := columns.months(everything):
            if not chosen:
                warnings.append(
                    "This looks like a table of years by months, and was read row by row. --column takes one column."
                )
            elif len(chosen) == 1:
                warnings.append(
                    "This looks like a table of years by months, and one column is one month. "
                    "--column 2-13 reads them all."
                )
            chosen = chosen or months
        time = self._time(wanted_time, chosen)
        if not chosen:
            chosen = columns.candidates(everything, time)
            if len(chosen) > 1:
                raise columns.SeveralColumns(chosen)
            if len(everything) > 1 and not time and columns.is_counter(chosen[0]):
                raise InputError(
                    f"only {chosen[0].label} holds numbers, and it counts evenly, like a time: to fit it anyway, "
                    "name it with --column"
                )
        for each in chosen:
            if each in time:
                raise InputError(f"{each.label} cannot be both the series and its time")
            if each.kind != "number":
                numbers = [other for other in everything if other.kind == "number"]
                raise InputError(
                    f"{each.label} holds no numbers" + f"; these do: {columns.listing(numbers)}" * bool(numbers)
                )
        return chosen, time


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
) -> Series:
    """Read a series from a file, as `domino-tui fit` does. What is not given is worked out from the file.

    Parameters
    ----------
    path : str or path
        A text table or a .npy array, perhaps gzipped.
    column : str or int, optional
        The values: a name, a number counted from 1, or a range such as "2-13", which is read row by row.
    time_column : str or int, optional
        The time, likewise; "1-3" for year, month and day; or "none".
    dt : float, optional
        The time step, in place of the file's.
    missing : str or float, or a sequence of them
        Codes that stand for a missing value.
    spacing : {"even", "events"}, optional
        Whether uneven steps are gaps, or each row is one step.
    age : bool, optional
        Whether the time counts backwards.
    delimiter, decimal, encoding : str, optional
        Such as ";", "," and "cp1250".
    skip_blank : bool
        Blank rows are spacing, not missing values.

    Returns
    -------
    Series

    Examples
    --------
    >>> np.savetxt("x.txt", [1.5, -999, 2.5])
    >>> read_series("x.txt", missing=-999).values
    array([1.5, nan, 2.5])
    """
    file = SeriesFile(path, delimiter=delimiter, decimal=decimal, encoding=encoding, skip_blank=skip_blank)
    return file.series(column, time_column=time_column, dt=dt, missing=missing, spacing=spacing, age=age)


def _declared_codes(missing: Any) -> list[str]:
    """One code or several, as text."""
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes) and getattr(missing, "ndim", 1) > 0
    codes = list(missing) if several else [missing]
    if not all(isinstance(code, str | int | float | np.number) for code in codes):
        raise InputError(f"missing is a code such as -999, or a list of them, not {missing!r}")
    return [str(code).strip() for code in codes]


def _unit(column: Column) -> str:
    return (
        printable(column.names[1].strip("[]()"))[:20]
        if len(column.names) > 1 and not column.names[1][:1].isdigit()
        else ""
    )


def _in_time(
    values: Floats,
    found: Cells,
    time: list[Column],
    spacing: str | None,
    age: bool | None,
    warnings: list[str],
) -> tuple[Floats, int, float | None, str, int]:
    """The rows on their grid; how many values are missing; the step, its unit, and the gaps."""
    label = ", ".join(column.label for column in time)
    when, in_seconds = times.read(found, time)
    if columns.is_age(time[0]) if age is None else age:
        when = -when
        if age is None:
            warnings.append(
                f"{label} is taken as an age, so time runs from its largest value to its smallest. "
                "--no-age undoes that."
            )
    timed, filled = np.isfinite(when), ~np.isnan(values).all(axis=1)
    if (lost := ~timed & filled).any():
        where = (
            f"{lost.sum():,} row(s) with a value have no readable time in {label}, first on line {found.lines[lost][0]}"
        )
        if lost.sum() > max(2, filled.sum() / 20):
            raise InputError(f"{where}: mend them, or use --time-column none")
        warnings.append(f"{where}. They count as missing.")
    absent = int(np.isnan(values[timed]).sum() + lost.sum() * values.shape[1])
    used = timed & filled if spacing == "even" else timed
    rows, notes = times.order(when[used], found.lines[used], label)
    grid = times.grid(when[used][rows], label, spacing)
    warnings += notes + grid.warnings
    placed = np.full((grid.places[-1] + 1 if len(rows) else 0, values.shape[1]), np.nan)
    placed[grid.places] = values[used][rows]
    if grid.step is None:
        return placed, absent, None, "event", 0
    step = grid.step / values.shape[1]
    if in_seconds:
        return (
            (placed, absent, step / _DAY, "day", grid.gaps)
            if step >= 0.95 * _DAY
            else (placed, absent, step, "s", grid.gaps)
        )
    return placed, absent, step, _unit(time[0]) or f"unit of {label}", grid.gaps
