"""`domino-tui fit`: the Ito equation of the user's own series."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from domino_tui.charts.fit_report import Analysis
from domino_tui.cli import output, screen
from domino_tui.export.of_a_fit import write_fit
from domino_tui.text.notation import figure, with_brackets, with_error
from engine import InputError, Series
from engine.reading.columns import SeveralColumns
from engine.reading.read import SeriesFile
from engine.series.remedies import Remedies
from engine.storage.tables import to_json

_LAYOUT = ("decimal", "encoding", "skip_blank", "lines", "header_line", "widths", "sheet")
_CHOICES = ("time_column", "dt", "missing", "spacing", "age", "where", "track")


def execute(arguments: argparse.Namespace) -> int:
    piped = arguments.file == "-"
    if piped and sys.stdin.isatty():
        raise InputError("- reads standard input, and nothing is piped into it")
    remedies = Remedies.of(arguments.log, arguments.detrend, arguments.cycle, arguments.wrap)
    choices = {name: getattr(arguments, name) for name in _CHOICES}
    if not (arguments.json or arguments.text or arguments.export) and sys.stdout.isatty():
        file = _file(arguments)
        if _take_terminal(piped):
            _open_view(arguments, file, choices, remedies)
        series = file.series(arguments.column, **choices)
    else:  # The file's text is let go before the fit begins.
        series = _file(arguments).series(arguments.column, **choices)

    analysis = Analysis.of(
        series, arguments.bins, arguments.lag, remedies, arguments.windows, bool(arguments.missing)
    ).completed()
    if arguments.export:
        write_fit(arguments.export, analysis, source=Path(arguments.file))
    if arguments.json:
        print(to_json(analysis.summary))
    else:
        _report(analysis, table=True)
    return 0


def _file(arguments: argparse.Namespace) -> SeriesFile:
    layout = {name: getattr(arguments, name) for name in _LAYOUT}
    return SeriesFile(
        arguments.file, delimiter="tab" if arguments.delimiter == "\\t" else arguments.delimiter, **layout
    )


def _open_view(
    arguments: argparse.Namespace, file: SeriesFile, choices: dict[str, Any], remedies: Remedies
) -> NoReturn:
    # Textual is slow to load, and a report does not need it.
    from domino_tui.fitting.app import FitApp, Request
    from domino_tui.shell import session

    def read(column: str | None, missing: Sequence[str], spacing: str | None) -> Series:
        return file.series(column, **choices | {"missing": missing, "spacing": spacing})

    missing = tuple(arguments.missing)
    request = Request(
        arguments.column, arguments.bins, arguments.lag, missing, arguments.spacing, remedies, arguments.windows
    )
    try:
        analysis = request.analysis(read(request.column, request.missing, request.spacing))
    except SeveralColumns:
        analysis = None
    app = FitApp(
        read, file.choices(arguments.time_column, arguments.column), request, analysis, screen.look_of(arguments)
    )
    status = session.run(app)
    if app.analysis and not status:
        _report(app.analysis, table=False)
    session.leave(status)


def _take_terminal(piped: bool) -> bool:
    """Whether there is a terminal to show a view on. After a pipe, the keys come from the terminal itself."""
    if piped and sys.stdout.isatty():
        with suppress(OSError):
            os.dup2(os.open(os.ttyname(sys.stdout.fileno()), os.O_RDONLY | os.O_NOCTTY), sys.stdin.fileno())
    return screen.has_terminal()


def _report(analysis: Analysis, table: bool) -> None:
    sections = [
        analysis.result() if analysis.is_complete else [],
        [
            *analysis.equation(),
            *analysis.errors(),
            *analysis.fixed_points(),
            *analysis.verdicts(),
            *analysis.warnings(),
        ],
        [*analysis.reading(), *analysis.conventions()],
    ]
    for number, section in enumerate(filter(None, sections)):
        if number:
            output.say()
        output.show_fields(section)
    if analysis.is_complete and analysis.fit.windows:
        rows = [
            (figure(each.start, 5), figure(each.end, 5), *(with_error(*estimate) for estimate in each[2:]))
            for each in analysis.fit.windows
        ]
        output.say()
        output.show_table(("from t", "to t", "level", "rate of return", "b"), rows, left=0)
    if table:
        raw, corrected = analysis.fit.raw, analysis.fit.corrected
        measured = with_error if output.console().width >= 100 else with_brackets
        rows = [
            (
                figure(raw.x[i], 5),
                f"{raw.count[i]:,}",
                measured(raw.a[i], raw.a_error[i]),
                measured(raw.b[i], raw.b_error[i]),
                figure(corrected.a[i], 4),
                figure(corrected.b[i], 4),
            )
            for i in range(len(raw.x))
        ]
        output.say()
        output.show_table(("x", "pairs", "a", "b", "a corrected", "b corrected"), rows, left=0)
