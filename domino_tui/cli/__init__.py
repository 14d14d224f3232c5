"""The command line: parse the flags, run the command, and turn a failure into one line and an exit status.

`flags` defines every command's flags and loads nothing heavy, so that `--help` answers at once. A command's own
module is imported only after that. It has a function `execute(arguments)`, which returns the exit status.
"""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from types import FrameType

from domino_tui.cli import flags
from domino_tui.shell import signals
from domino_tui.text import streams
from domino_tui.text.streams import warn
from engine import InputError, RunError

__all__ = ["main"]

_STATUS_FAILED = 1
_STATUS_BAD_INPUT = 2

# Textual holds back a change of the screen until the next tick of a clock. At its default of 60 ticks a second, that
# would be a third of the time that a key may take. The clock stands still while nothing changes.
_TEXTUAL_TICKS_PER_SECOND = 250


def main(argv: Sequence[str] | None = None) -> int:
    """Run `domino-tui` with these arguments, or by default the process's own, and return its exit status."""
    argv = list(sys.argv[1:] if argv is None else argv)
    streams.prepare(force_ascii="--ascii" in argv)
    try:
        # A command that has something to save or to tidy up replaces these handlers with its own.
        with signals.handled([signal.SIGINT], _exit_at_once), signals.handled(signals.WARNINGS, signal.SIG_IGN):
            status = _dispatch(argv)
            sys.stdout.flush()
    except InputError as error:
        warn(str(error))
        return _STATUS_BAD_INPUT
    except RunError as error:
        warn(str(error))
        return _STATUS_FAILED
    except MemoryError:
        warn("not enough memory")
        return _STATUS_FAILED
    except BrokenPipeError:
        streams.abandon_output()
        return signals.exit_status(signal.SIGPIPE)
    except OSError as error:
        streams.abandon_output()
        warn(_describe_os_error(error))
        return _STATUS_FAILED
    return status


def _dispatch(argv: list[str]) -> int:
    try:
        command, arguments = flags.parse(argv)
    except SystemExit:  # --help or --version has been answered.
        return 0
    os.environ.setdefault("TEXTUAL_FPS", str(_TEXTUAL_TICKS_PER_SECOND))  # Textual reads this when it is imported.
    execute = _import_command(command)
    return execute(arguments)


def _import_command(command: str) -> Callable[[Namespace], int]:
    """Import this command's module and no other's, and return its `execute`."""
    match command:
        case "live":
            from domino_tui.cli.live import execute
        case "run":
            from domino_tui.cli.run import execute
        case "watch":
            from domino_tui.cli.watch import execute
        case "saves":
            from domino_tui.cli.saves import execute
        case "theory":
            from domino_tui.cli.theory import execute
        case "verify":
            from domino_tui.cli.verify import execute
        case "fit":
            from domino_tui.cli.fit import execute
        case "sweep":
            from domino_tui.cli.sweep import execute
        case _:
            raise AssertionError(f"the command {command} has flags but no module")
    return execute


def _exit_at_once(number: int, _frame: FrameType | None) -> None:
    """Handle Ctrl-C without an exception.

    A KeyboardInterrupt inside an import or the compiler would come out as the traceback of some other error.
    """
    os._exit(signals.exit_status(number))


def _describe_os_error(error: OSError) -> str:
    """Return the message for an error that no command caught. One that names no file is from standard output."""
    if error.filename:
        return str(error)
    return f"cannot print the results: {error.strerror}".lower()
