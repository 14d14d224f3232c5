"""`domino-tui fit`: the Ito equation of the user's own series."""

import argparse
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from domino_tui.cli import screen
from domino_tui.cli.arguments import add_json, count, positive
from engine import InputError

if TYPE_CHECKING:
    from domino_tui.charts.fit import Analysis
    from engine import Series

DESCRIPTION = """Reconstruct dx = a(x) dt + √b(x) dW from a time series, by the histogram method,
and say whether that model is justified. On a terminal this opens a view.

example: domino-tui fit ice-core.csv --column d18O"""

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument(
        "file", metavar="FILE", help="a text table or a .npy array, perhaps gzipped; - for standard input"
    )
    add_json(parser)
    parser.add_argument("--text", action="store_true", help="print the report, even on a terminal")
    parser.add_argument("--export", type=Path, metavar="DIR", help="write the results as CSV and JSON")
    method = parser.add_argument_group("the fit")
    method.add_argument("--bins", type=count, metavar="B", help="at most so many (default: by the length, up to 50)")
    method.add_argument(
        "--lag", type=count, metavar="L", default=1, help="samples between the values of a pair (default 1)"
    )
    series = parser.add_argument_group("the series (each is worked out from the file, if it can be)")
    series.add_argument(
        "--column", metavar="NAME|K", help="the values; K counts from 1, and 2-13 reads those row by row"
    )
    series.add_argument("--time-column", metavar="NAME|K", help="the time; 1-3 for year, month and day; or none")
    series.add_argument("--dt", type=positive, help="the time step, in the unit that you want for a and b")
    series.add_argument(
        "--missing", action="append", default=[], metavar="CODE", help="a value that means none; repeatable"
    )
    series.add_argument(
        "--spacing",
        choices=("even", "events"),
        help="even: other steps are gaps; events: each row is one step",
    )
    series.add_argument("--age", action=argparse.BooleanOptionalAction, help="the time column counts backwards")
    series.add_argument("--skip-blank", action="store_true", help="blank rows are spacing, not missing values")
    series.add_argument("--delimiter", metavar="CHAR", help="such as , or ; or tab or space")
    series.add_argument("--decimal", metavar="CHAR", help=". or ,")
    series.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    screen.add_look(parser)


def execute(arguments: argparse.Namespace) -> int:
    from domino_tui.charts.fit import Analysis
    from engine.io.files import prepare_folder
    from engine.io.series.columns import SeveralColumns
    from engine.io.series.read import SeriesFile

    if arguments.file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("- reads standard input, and nothing is piped into it")
    delimiter = _DELIMITERS.get(arguments.delimiter, arguments.delimiter)
    file = SeriesFile(
        arguments.file,
        delimiter=delimiter,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        skip_blank=arguments.skip_blank,
    )

    def read(column: str | None) -> "Series":
        flags = {name: getattr(arguments, name) for name in ("time_column", "dt", "missing", "spacing", "age")}
        return file.series(column, **flags)

    interactive = not (arguments.json or arguments.text or arguments.export) and _take_terminal(arguments.file == "-")
    try:
        analysis: Analysis | None = Analysis.of(read(arguments.column), arguments.bins, arguments.lag)
    except SeveralColumns:
        if not interactive:
            raise
        analysis = None
    if interactive:
        look = screen.look_of(arguments)
        from domino_tui.fit_app import FitApp, Request
        from domino_tui.terminal import session

        request = Request(arguments.column, arguments.bins, arguments.lag)
        app = FitApp(read, file.choices(arguments.time_column), request, analysis, look)
        status = session.run(app)
        if app.analysis and not status:
            _report(app.analysis, table=False)
        session.leave(status)

    assert analysis
    if arguments.export:
        from domino_tui import export

        prepare_folder(arguments.export)
        export.write_fit(arguments.export, analysis, keep=Path(arguments.file))
    if arguments.json:
        from engine.io.tables import to_json

        print(to_json(analysis.summary))
    else:
        _report(analysis, table=True)
    return 0


def _take_terminal(piped: bool) -> bool:
    """Whether there is a terminal to show a view on. After a pipe, the keys come from the terminal itself."""
    if piped and sys.stdout.isatty():
        with suppress(OSError):
            os.dup2(os.open(os.ttyname(sys.stdout.fileno()), os.O_RDONLY | os.O_NOCTTY), sys.stdin.fileno())
    return screen.has_terminal()


def _report(analysis: "Analysis", table: bool) -> None:
    from domino_tui.cli import output
    from domino_tui.notation import figure, with_brackets, with_error

    output.show_fields([*analysis.reading(), *(("Warning", words) for words in analysis.summary["warnings"])])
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
        output.say()
    output.show_fields(analysis.verdicts())
