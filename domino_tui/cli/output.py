"""Tables and notes for the commands that run without a screen."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from domino_tui.charts.base import Finding
from domino_tui.text import glyphs
from engine.text import printable

_PIPE_WIDTH = 132
_LABEL_WIDTH = 11
_STYLES = {"title": "bold", "measured": "cyan", "theory": "yellow", "third": "green", "fourth": "magenta"}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means a failed check."""
        raise BrokenPipeError


def console() -> Console:
    """Standard output. Markup is off: whatever is printed stays text."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH
    return _Console(markup=False, emoji=False, highlight=False, width=width)


def is_plain() -> bool:
    return "utf" not in (sys.stdout.encoding or "utf").lower()


def text(words: str, style: str = "") -> Text:
    """One line, safe to print, and in ASCII where standard output needs that."""
    words = printable(words)
    return Text(glyphs.spell(words) if is_plain() else words, style)


def say(words: str = "", style: str = "") -> None:
    console().print(text(words, style), soft_wrap=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str | Text]], left: int = 1) -> None:
    """A table whose first `left` columns hold words and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(text(title), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    console().print(table)


def show_lines(lines: Iterable[list[tuple[str, str]]]) -> None:
    """A pane's picture, in the terminal's own colours."""
    for line in lines:
        console().print(Text.assemble(*((words, _STYLES.get(role, "")) for words, role in line)), soft_wrap=True)


def show_fields(findings: Iterable[Finding]) -> None:
    """Labelled sentences. In a pipe each stays on one line, for grep."""
    width = max(20, console().width - _LABEL_WIDTH) if sys.stdout.isatty() else sys.maxsize
    for finding in findings:
        style = "yellow" if finding.is_warning else ""
        for number, line in enumerate(textwrap.wrap(text(finding.words).plain, width, break_on_hyphens=False)):
            label = "" if number else finding.label
            console().print(Text.assemble((label.ljust(_LABEL_WIDTH), "bold"), (line, style)), soft_wrap=True)
