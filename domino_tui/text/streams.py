"""Standard output and error, which may be closed, full, or unable to show Unicode."""

import os
import sys
from contextlib import suppress
from typing import TextIO

from domino_tui.text import glyphs
from engine.text import printable


def prepare(force_ascii: bool) -> None:
    """Stand in for closed streams, so that no file of ours is given one's descriptor and is printed into."""
    if sys.stdin is None:
        sys.stdin = os.fdopen(os.open(os.devnull, os.O_RDONLY))
    if sys.stdout is None:  # Writing to this fails, as it should.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    glyphs.adapt_streams(force_ascii)


def warn(words: str) -> None:
    """A remark on standard error. If that is full or has gone with its terminal, only the remark is lost."""
    try:
        print(f"domino-tui: {printable(words)}", file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


def abandon_output() -> None:
    _abandon(sys.stdout)


def _abandon(stream: TextIO) -> None:
    """Python flushes the stream once more as it exits, which would fail in the same way."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
