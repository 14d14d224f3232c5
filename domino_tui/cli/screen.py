"""What the commands that take over the terminal have in common."""

import os
import sys
from argparse import Namespace

from domino_tui.drawing.look import Look, default_theme
from domino_tui.text import glyphs


def has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def look_of(arguments: Namespace) -> Look:
    # Textual trusts a stale COLUMNS or LINES over the terminal's real size, and takes an empty NO_COLOR for a set one.
    os.environ.pop("COLUMNS", None)
    os.environ.pop("LINES", None)
    if not os.environ.get("NO_COLOR"):
        os.environ.pop("NO_COLOR", None)
    thin = getattr(arguments, "low_bandwidth", False)
    return Look(
        theme=arguments.theme or default_theme(thin),
        plain=glyphs.needs_ascii() if arguments.ascii is None else arguments.ascii,
        thin=thin,
        fps=getattr(arguments, "fps", None) or (2 if thin else 10),
    )
