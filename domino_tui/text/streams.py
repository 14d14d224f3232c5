"""Standard output and standard error, which may be closed, full, or unable to show Unicode."""

import os
import sys
from contextlib import suppress
from typing import TextIO

from domino_tui.text import glyphs
from engine.text import printable


def prepare(force_ascii: bool) -> None:
    """Replace any closed standard stream with /dev/null, and switch the output to ASCII if that is needed.

    Otherwise the next file to be opened would get the closed stream's descriptor, and could be printed into.
    """
    if sys.stdin is None:
        sys.stdin = os.fdopen(os.open(os.devnull, os.O_RDONLY))
    if sys.stdout is None:
        # It is opened read-only on purpose, so that printing the results still fails.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    glyphs.adapt_streams(force_ascii)


def warn(message: str) -> None:
    """Print a message on standard error. If that is full, or its terminal has gone, nothing is raised."""
    try:
        print(f"domino-tui: {printable(message)}", file=sys.stderr, flush=True)
    except OSError:
        _redirect_to_null(sys.stderr)


def abandon_output() -> None:
    """Discard whatever is still to be written to standard output, after a write to it has failed."""
    _redirect_to_null(sys.stdout)


def _redirect_to_null(stream: TextIO) -> None:
    """Point a failed stream at /dev/null. Python flushes it once more on exit, which would fail again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
