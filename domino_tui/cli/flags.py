"""Every command's flags and help. Nothing here loads numpy, numba, Rich or Textual."""

import argparse
import re
from argparse import BooleanOptionalAction
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from domino_tui.cli.values import count, frame_rate, listed, number, positive, speed, step
from domino_tui.text.names import DEFAULT_SIZE, THEMES, THEORIES, VIEWS
from domino_tui.text.presets import PRESETS
from engine import InputError, __version__

RULE_FLAGS = {
    "nu": "chance that an empty cell fills when hit (default 1)",
    "mu": "a cluster of i cells empties with chance MU/i^GAMMA (default 1)",
    "gamma": "from 0 to 10 (default 0)",
}

Group = argparse._ActionsContainer


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are one line. No abbreviations: a later flag would break them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # Before Python 3.13, argparse takes -1e6 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def print_help(self, file: Any = None) -> None:
        print(self.format_help(), end="", file=file)  # argparse's own would hide a failure to print.

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')} (see {self.prog} --help)")


class Command(NamedTuple):
    summary: str
    configure: Callable[[Parser], None]


def parse(words: list[str]) -> tuple[str, argparse.Namespace]:
    """The command's name, which is `live` if none is given, and its arguments."""
    if not words or words[0].startswith("-"):
        parser = Parser(prog="domino-tui")
        _live(parser)
        return "live", _with_preset(parser.parse_args(words), lists=False)
    name, *rest = words
    if name not in COMMANDS:
        raise InputError(f"unknown command {name!r}: the commands are {', '.join(COMMANDS)}")
    parser = Parser(prog=f"domino-tui {name}")
    COMMANDS[name].configure(parser)
    return name, _with_preset(parser.parse_args(rest), lists=name == "sweep")


def _with_preset(arguments: argparse.Namespace, lists: bool) -> argparse.Namespace:
    """Take from the preset each of the model's values that no flag gives."""
    if preset := PRESETS.get(getattr(arguments, "preset", "")):
        for name in ("size", *RULE_FLAGS):
            if getattr(arguments, name) is None:
                value = getattr(preset, name)
                setattr(arguments, name, [value] if lists else value)
    return arguments


def _live(parser: Parser) -> None:
    parser.usage = "domino-tui [options]\n       domino-tui COMMAND [options]"
    parser.description = """A terminal laboratory for the domino cellular automaton, a toy model of
earthquakes. Without a command this starts the live app; press ? there for help."""
    listing = "\n".join(f"  {name:<8}{command.summary}" for name, command in COMMANDS.items())
    parser.epilog = f"commands (each has its own --help):\n{listing}"
    parser.add_argument("--version", action="version", version=f"domino-tui {__version__}")
    _add_model(parser)
    start = parser.add_argument_group("how it starts (a resumed run starts as it was left)")
    start.add_argument("--speed", type=speed, metavar="STEPS_PER_S", help="or max (default: one that suits the rule)")
    start.add_argument("--paused", action=BooleanOptionalAction, help="wait for a key")
    start.add_argument("--workers", type=count, metavar="K", default=1, help="cores to use at full speed (default 1)")
    _add_view(start)
    _add_link(_add_look(parser))
    saving = _add_saving(parser, "save here, and not in the state folder")
    meaning = "go on from a checkpoint (default: the --checkpoint, or the one that `saves` marks)"
    saving.add_argument("--resume", nargs="?", const=True, type=Path, metavar="FILE", help=meaning)


def _run(parser: Parser) -> None:
    parser.usage = "%(prog)s --steps S [options]"
    parser.description = """Simulate without a screen, and print the statistics beside a theory.

example: domino-tui run --size 1e4 --steps 1e9 --seed 1"""
    _add_steps(parser, "the total, with burn-in and resumed steps")
    meaning = "for the table and the export: paper, printed or exact (default: paper, or the preset's)"
    parser.add_argument("--theory", choices=THEORIES, metavar="NAME", help=meaning)
    _add_json(parser)
    _add_model(parser)
    saving = _add_saving(parser, "save here as it goes, on a signal, and at the end")
    saving.add_argument("--resume", type=Path, metavar="FILE", help="go on from this checkpoint")
    meaning = "write step,rho,avalanche for each avalanche after burn-in; - for standard output"
    saving.add_argument("--series", metavar="FILE", help=meaning)
    saving.add_argument("--export", type=Path, metavar="DIR", help="write each pane's data as CSV, and the figures")
    _add_where(parser, "cores that share the run, with the result of one (default: all)")


def _watch(parser: Parser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.description = """Show a job that runs elsewhere, by following its checkpoint. This only reads.
Without a terminal it prints the job's state once.

example: domino-tui watch job.npz"""
    parser.add_argument("file", type=Path, metavar="FILE", help="the job's --checkpoint")
    _add_json(parser)
    _add_view(parser)
    _add_link(_add_look(parser))


def _saves(parser: Parser) -> None:
    parser.description = "List the runs in the state folder, newest first, and mark the one that --resume opens."
    _add_json(parser)


def _theory(parser: Parser) -> None:
    parser.usage = "%(prog)s [options]"
    parser.description = """Print what a theory predicts at equilibrium, and at a density or a time of your choice.

  paper    the paper's equations, with the sign in (33) corrected
  printed  the same, with (33) as printed
  exact    from the Markov chain, with no closure and no fitted number

example: domino-tui theory --model exact --size 500 --rho 0.25"""
    meaning = "one of the above (default paper)"
    parser.add_argument("--model", choices=THEORIES, default="paper", metavar="NAME", help=meaning)
    parser.add_argument("--size", type=count, metavar="N", help="cells on the ring (default: the limit of many)")
    parser.add_argument("--rho", type=number, metavar="X", help="also give a, b and n_k at this density")
    meaning = "also give ρ and n_k of a large ring, T steps per cell after its empty start"
    parser.add_argument("--time", type=number, metavar="T", help=meaning)
    _add_json(parser)
    _add_rule(parser.add_argument_group("the rule"))


def _verify(parser: Parser) -> None:
    parser.description = """Simulate afresh, and check each claim of the paper and of the exact theory.

An exact claim must hold within 5 standard errors. An approximation may be off
by its stated allowance as well. The exit status is 1 if any check fails."""
    meaning = "steps at N = 500, from 1e6 up (default 2e9); four other runs add about a third"
    parser.add_argument("--steps", type=count, metavar="S", default=2 * 10**9, help=meaning)
    _add_seed(parser)
    _add_json(parser)


def _trend(text: str) -> str | float:
    return text if text == "linear" else positive(text)


def _fit(parser: Parser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.description = """Reconstruct dx = a(x) dt + √b(x) dW from a time series, write it down,
and say whether that model is justified. On a terminal this opens a view.

example: domino-tui fit ice-core.csv --column d18O"""
    meaning = "a text table, or a .npy, .npz, .mat, .xlsx or netCDF file; - for standard input"
    parser.add_argument("file", metavar="FILE", help=meaning)
    _add_json(parser)
    parser.add_argument("--text", action="store_true", help="print the report, even on a terminal")
    parser.add_argument("--export", type=Path, metavar="DIR", help="write the results as CSV and JSON")

    add = parser.add_argument_group("the fit").add_argument
    add("--bins", type=count, metavar="B", help="at most so many (default: by the length, up to 50)")
    add("--lag", type=count, metavar="L", default=1, help="samples between the values of a pair (default 1)")

    add = parser.add_argument_group("remedies, which the verdicts advise").add_argument
    add("--detrend", type=_trend, metavar="linear|WIDTH", help="remove a line, or a running mean over this time")
    add("--cycle", type=positive, action="append", metavar="PERIOD", help="remove a cycle; repeatable")
    add("--wrap", type=positive, metavar="PERIOD", help="the values are angles, such as of 360 or 6.283185")
    add("--log", action="store_true", help="fit the natural logarithm")
    add("--windows", type=count, metavar="K", help="give the level, the rate of return and b in K parts of the record")

    add = parser.add_argument_group("the series (each is worked out from the file, if it can be)").add_argument
    add("--column", metavar="NAME|K", help="the values; K counts from 1, and 2-13 reads those row by row")
    add("--time-column", metavar="NAME|K", help="the time; 1-3 for year, month and day; or none")
    add("--dt", type=positive, help="the time step, in the unit that you want for a and b")
    add("--missing", action="append", default=[], metavar="CODE", help="a value that means none; repeatable")
    meaning = "even: other steps are gaps; events: each row is one step; actual: each pair has its own"
    add(
        "--spacing",
        choices=("even", "events", "actual", "regular", "rounded"),
        metavar="even|events|actual",
        help=meaning,
    )
    add("--age", action=BooleanOptionalAction, help="the time column counts backwards")
    add("--where", action="append", default=[], metavar="COLUMN=VALUE", help="only these rows; repeatable")
    add("--track", metavar="COLUMN", help="a track for each of its values; no pair crosses tracks")

    add = parser.add_argument_group("the table (likewise)").add_argument
    add("--lines", metavar="A-B", help="the lines that hold the rows, such as 5-120 or 2-60,62-")
    add("--header-line", type=count, metavar="N", help="the line that names the columns; 0 for none")
    add("--widths", metavar="W,W,24xW", help="cut the lines into columns of so many characters")
    add("--sheet", metavar="NAME", help="of a spreadsheet (default: the first)")
    add("--skip-blank", action="store_true", help="blank rows are spacing, not missing values")
    add("--delimiter", metavar="CHAR", help="such as , or ; or tab, space or none")
    add("--decimal", metavar="CHAR", help=". or ,")
    add("--encoding", metavar="NAME", help="such as cp1250")
    _add_look(parser)


def _sweep(parser: Parser) -> None:
    parser.usage = "%(prog)s --steps S --out DIR [options]"
    parser.description = """Run every combination of the sizes and rules given, each with its own seed, and
write DIR/results.csv. After an interruption, the same command does what is
missing.

example: domino-tui sweep --mu 0.1,0.2,0.5,1 --steps 1e7 --repeats 4 --out mu"""
    _add_steps(parser, "for each run, with its burn-in")
    parser.add_argument("--repeats", type=count, metavar="R", default=1, help="runs at each point (default 1)")
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="the folder for this sweep")
    _add_model(parser, lists=True)
    _add_where(parser, "processes on this machine (default: one a core)")


COMMANDS = {
    "run": Command("simulate without a screen, and print the statistics", _run),
    "watch": Command("show a job that runs elsewhere, from its checkpoint", _watch),
    "saves": Command("list the runs that the app has saved", _saves),
    "theory": Command("print what a theory predicts", _theory),
    "verify": Command("check the paper's claims against a fresh simulation", _verify),
    "fit": Command("reconstruct the Ito equation of your own time series", _fit),
    "sweep": Command("run a grid of sizes and rules, on every core or on Dask", _sweep),
}


def _add_where(parser: Parser, meaning: str) -> None:
    where = parser.add_argument_group("where it runs")
    where.add_argument("--workers", type=count, metavar="K", help=meaning)
    meaning = "a Dask scheduler, such as tcp://127.0.0.1:8786, or its scheduler file"
    where.add_argument("--scheduler", metavar="ADDRESS|FILE", help=meaning)


def _add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the table")


def _add_model(parser: Parser, lists: bool = False) -> None:
    group = parser.add_argument_group("the model (sizes and rules take comma lists)" if lists else "the model")
    meaning = f"cells on the ring, 1 to 1e9 (default {DEFAULT_SIZE})"
    group.add_argument("--size", type=listed(count) if lists else count, metavar="N", help=meaning)
    _add_seed(group)
    _add_rule(group, lists)


def _add_seed(group: Group) -> None:
    group.add_argument("--seed", type=count, metavar="S", help="fixes the result (default: random, and shown)")


def _add_rule(group: Group, lists: bool = False) -> None:
    meaning = f"a size and a rule, which other flags override: {', '.join(PRESETS)}"
    group.add_argument("--preset", type=str.lower, choices=PRESETS, metavar="NAME", help=meaning)
    for name, meaning in RULE_FLAGS.items():
        group.add_argument(f"--{name}", type=listed(number) if lists else number, help=meaning)


def _add_steps(parser: Parser, meaning: str) -> None:
    parser.add_argument("--steps", type=count, metavar="S", required=True, help=meaning)
    meaning = "steps left out of the statistics (default 10 N, more for a slow rule)"
    parser.add_argument("--burn-in", type=count, metavar="S", help=meaning)


def _add_saving(parser: Parser, meaning: str) -> Group:
    group = parser.add_argument_group("saving")
    group.add_argument("--checkpoint", type=Path, metavar="FILE", help=meaning)
    meaning = "time between saves (default 30)"
    group.add_argument("--checkpoint-every", type=positive, metavar="SECONDS", default=30.0, help=meaning)
    return group


def _add_view(group: Group) -> None:
    group.add_argument("--view", type=str.lower, choices=VIEWS, metavar="NAME", help=", ".join(VIEWS))
    group.add_argument("--theory", choices=THEORIES, metavar="NAME", help=", ".join(THEORIES))
    group.add_argument("--at", type=step, metavar="STEP", help="open on a replay of this step")


def _add_look(parser: Parser) -> Group:
    group = parser.add_argument_group("the terminal")
    group.add_argument("--theme", choices=THEMES, help="default: by TERM; terminal uses its 16 colours")
    meaning = "write ASCII only (default: if the locale or TERM needs it)"
    group.add_argument("--ascii", action=BooleanOptionalAction, help=meaning)
    return group


def _add_link(group: Group) -> None:
    group.add_argument("--fps", type=frame_rate, metavar="F", help="frames a second, 0.1 to 60 (default 10)")
    group.add_argument("--low-bandwidth", action="store_true", help="stay under 15 kB/s, at 2 frames a second")
