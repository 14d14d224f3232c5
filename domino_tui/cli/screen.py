"""The flags of the commands that take over the terminal."""

import argparse
import os
import sys
from typing import TYPE_CHECKING

from domino_tui import glyphs

if TYPE_CHECKING:
    from domino_tui.look import Look


def add_look(parser: argparse.ArgumentParser) -> "argparse._ActionsContainer":
    group = parser.add_argument_group("the terminal")
    group.add_argument(
        "--theme",
        choices=("dark", "light", "terminal"),
        help="default: by TERM; terminal uses its 16 colours",
    )
    group.add_argument(
        "--ascii",
        action=argparse.BooleanOptionalAction,
        help="write ASCII only (default: if the locale or TERM needs it)",
    )
    return group


def has_terminal() -> bool:
    return (
        all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))
        and os.environ.get("TERM") != "dumb"
    )


def look_of(arguments: argparse.Namespace, thin: bool = False, fps: float = 10) -> "Look":
    # Textual reads these as it loads. It takes an empty NO_COLOR for a set one, and trusts a stale
    # COLUMNS or LINES over the terminal's real size.
    for name in ("COLUMNS", "LINES", *(() if os.environ.get("NO_COLOR") else ("NO_COLOR",))):
        os.environ.pop(name, None)
    from domino_tui.look import Look, default_theme

    return Look(
        arguments.theme or default_theme(thin),
        glyphs.needs_ascii() if arguments.ascii is None else arguments.ascii,
        thin,
        fps,
    )
