"""The command line: read the flags, run the command, and turn a failure into one line and a status.

`flags` defines every command's flags and loads nothing heavy, so that `--help` answers at once. Only
then is the command's own module imported. It has `execute(arguments) -> status`.
"""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import FrameType

from domino_tui.cli import flags
from domino_tui.shell import signals
from domino_tui.text import streams
from domino_tui.text.streams import warn
from engine import InputError, RunError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run `domino-tui` with these arguments, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    streams.prepare(force_ascii="--ascii" in words)
    try:
        # A command that has something to save or to tidy puts its own handlers in place of these.
        with signals.handled([signal.SIGINT], _leave_at_once), signals.handled(signals.WARNINGS, signal.SIG_IGN):
            status = _dispatch(words)
            sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except RunError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("not enough memory", 1)
    except BrokenPipeError:
        streams.abandon_output()
        return signals.exit_status(signal.SIGPIPE)
    except OSError as error:
        streams.abandon_output()
        return _fail(str(error) if error.filename else f"cannot print the results: {error.strerror}".lower(), 1)
    return status


def _dispatch(words: list[str]) -> int:
    try:
        command, arguments = flags.parse(words)
    except SystemExit:  # --help or --version has been answered.
        return 0
    return int(import_module(f"domino_tui.cli.{command}").execute(arguments))


def _leave_at_once(number: int, _frame: FrameType | None) -> None:
    """A KeyboardInterrupt inside an import or the compiler would come out as some other error's traceback."""
    os._exit(signals.exit_status(number))


def _fail(message: str, status: int) -> int:
    warn(message)
    return status
