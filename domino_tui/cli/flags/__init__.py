"""Every command's flags and help. Nothing here loads numpy, numba, Rich or Textual, so `--help` answers at once."""

import argparse
import re
from typing import Any, NoReturn

from domino_tui.cli.flags.commands import COMMANDS, define_live
from domino_tui.text.presets import PRESETS
from engine import InputError

__all__ = ["COMMANDS", "parse"]


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake as an InputError of one line.

    It accepts no abbreviated flags, because a flag that is added later could make one ambiguous.
    """

    def __init__(self, prog: str) -> None:
        super().__init__(prog=prog, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)
        # Before Python 3.13, argparse takes -1e6 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def print_help(self, file: Any = None) -> None:
        """Print the help. Unlike argparse's own method, this does not hide a failure to print."""
        print(self.format_help(), end="", file=file)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')} (see {self.prog} --help)")


def parse(argv: list[str]) -> tuple[str, argparse.Namespace]:
    """Return the command's name, which is "live" if none is given, and its arguments.

    Raises InputError for a mistake, and SystemExit after answering --help or --version.
    """
    has_command = bool(argv) and not argv[0].startswith("-")
    if has_command:
        command, *options = argv
        if command not in COMMANDS:
            raise InputError(f"unknown command {command!r}: the commands are {', '.join(COMMANDS)}")
        parser = _Parser(f"domino-tui {command}")
        COMMANDS[command].define(parser)
    else:
        command = "live"
        options = argv
        parser = _Parser("domino-tui")
        define_live(parser)

    arguments = parser.parse_args(options)
    if _has_table(arguments) and (arguments.mu is not None or arguments.gamma is not None):
        parser.error("--mu-table takes the place of --mu and --gamma, so it cannot be given with them")
    if "preset" in arguments and arguments.preset is not None:
        _fill_in_from_preset(arguments, as_lists=command == "sweep")
    return command, arguments


def _has_table(arguments: argparse.Namespace) -> bool:
    """Return whether the command takes --mu-table, and was given it."""
    return "mu_table" in arguments and arguments.mu_table is not None


def _fill_in_from_preset(arguments: argparse.Namespace, as_lists: bool) -> None:
    """Set the size and each parameter of the rule to the preset's value, unless a flag has set it.

    With `as_lists`, each value is put into a list of one, as a sweep expects.
    """
    preset = PRESETS[arguments.preset]
    preset_values = {"size": preset.size, "nu": preset.nu}
    if not _has_table(arguments):
        preset_values |= {"mu": preset.mu, "gamma": preset.gamma}
    values = vars(arguments)
    for name, preset_value in preset_values.items():
        if values[name] is None:
            values[name] = [preset_value] if as_lists else preset_value
