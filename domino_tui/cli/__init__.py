"""The command line: choose the command, run it, and turn a failure into one line and a status.

A command's module has `DESCRIPTION`, `configure(parser)` and `execute(arguments) -> status`. It
imports numpy, numba and Textual inside `execute`, so that `--help` answers at once.
"""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from domino_tui import glyphs
from domino_tui.cli.arguments import Parser
from engine import InputError, __version__
from engine.errors import RunError
from engine.text import printable

__all__ = ["main"]

COMMANDS = {
    "run": "simulate without a screen, and print the statistics",
    "theory": "print what a theory predicts",
    "verify": "check the paper's claims against a fresh simulation",
    "fit": "reconstruct the Ito equation of your own time series",
    "sweep": "run a grid of sizes and rules, on every core or on a cluster",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `domino-tui` with these arguments, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    glyphs.adapt_streams(force_ascii="--ascii" in words)
    try:
        status = _dispatch(words)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except RunError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("not enough memory", 1)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except OSError as error:
        # Python flushes standard output once more as it exits, which would fail in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE if isinstance(error, BrokenPipeError) else _fail(str(error), 1)
    return status


def _dispatch(words: list[str]) -> int:
    if words and not words[0].startswith("-"):
        name = words.pop(0)
        if name not in COMMANDS:
            raise InputError(f"unknown command {name!r}: the commands are {', '.join(COMMANDS)}")
        command = import_module(f"domino_tui.cli.{name}")
        parser = Parser(prog=f"domino-tui {name}", description=command.DESCRIPTION)
    else:
        command = import_module("domino_tui.cli.live")
        listing = "\n".join(f"  {name:<8}{summary}" for name, summary in COMMANDS.items())
        epilog = f"commands (each has its own --help):\n{listing}"
        parser = Parser(prog="domino-tui", description=command.DESCRIPTION, epilog=epilog)
        parser.add_argument("--version", action="version", version=f"domino-tui {__version__}")
    command.configure(parser)
    arguments: argparse.Namespace = parser.parse_args(words)
    return int(command.execute(arguments))


def _fail(message: str, status: int) -> int:
    print(f"domino-tui: {printable(message)}", file=sys.stderr)
    return status
