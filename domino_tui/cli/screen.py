"""What the commands that take over the terminal have in common."""

import os
import sys
from argparse import Namespace

from domino_tui.drawing.look import Look, default_theme
from domino_tui.text import glyphs

_DEFAULT_FPS = 10
_LOW_BANDWIDTH_FPS = 2


def has_terminal() -> bool:
    """Return whether standard input and output are a terminal that can show a full-screen app."""
    return sys.stdin.isatty() and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def look_of(arguments: Namespace) -> Look:
    """Return the look that the flags choose, with defaults that suit the terminal.

    This also removes the environment variables that would mislead Textual, so call it before making the app.
    """
    _clean_environment()
    default_fps = _LOW_BANDWIDTH_FPS if arguments.low_bandwidth else _DEFAULT_FPS
    return Look(
        theme=arguments.theme or default_theme(arguments.low_bandwidth),
        ascii_only=glyphs.needs_ascii() if arguments.ascii is None else arguments.ascii,
        slow_link=arguments.low_bandwidth,
        fps=default_fps if arguments.fps is None else arguments.fps,
    )


def _clean_environment() -> None:
    # Textual trusts a stale COLUMNS or LINES over the terminal's real size.
    os.environ.pop("COLUMNS", None)
    os.environ.pop("LINES", None)
    # It also takes an empty NO_COLOR for one that is set.
    if os.environ.get("NO_COLOR") == "":
        del os.environ["NO_COLOR"]
