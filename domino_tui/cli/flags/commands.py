"""The list of commands, and the flags and help of each. Those of `fit` are in a module of their own."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from domino_tui.cli.flags import common
from domino_tui.cli.flags.fit import define_fit
from domino_tui.cli.values import count, number, speed
from domino_tui.text.names import THEORIES
from engine import __version__


class Command(NamedTuple):
    """A command's line in the main help, and the function that adds its flags and help to a parser."""

    summary: str
    define: Callable[[ArgumentParser], None]


def define_live(parser: ArgumentParser) -> None:
    """Define the flags of the live app, and the main help, which also lists the commands."""
    parser.usage = "domino-tui [options]\n       domino-tui COMMAND [options]"
    parser.description = """\
A terminal laboratory for the domino cellular automaton, a toy model of
earthquakes. Without a command, this starts the live app. Press ? there for
help."""
    command_lines = [f"  {name:<8}{command.summary}" for name, command in COMMANDS.items()]
    parser.epilog = "\n".join(["commands (each has its own --help):", *command_lines])
    parser.add_argument("--version", action="version", version=f"domino-tui {__version__}")
    # The live app lacks these two flags, but shares the code that reads them.
    parser.set_defaults(burn_in=None, scheduler=None)
    common.add_model(parser)

    start = parser.add_argument_group("how it starts (by default, a resumed run starts as it was left)")
    start.add_argument(
        "--speed",
        type=speed,
        metavar="STEPS_PER_S",
        help="steps per second, or max for full speed (default: a speed that suits the rule)",
    )
    start.add_argument("--paused", action=BooleanOptionalAction, help="start paused")
    start.add_argument(
        "--workers", type=count, metavar="K", default=1, help="the number of cores to use at full speed (default: 1)"
    )
    common.add_view(start)
    common.add_terminal(parser, is_animated=True)

    saving = common.add_saving(parser, "save to this file (default: a new file in the state folder)")
    saving.add_argument(
        "--resume",
        nargs="?",
        const=True,  # The value of the flag when it is given no file.
        type=Path,
        metavar="FILE",
        help="continue a saved run. Without FILE, that is the one in --checkpoint, or else the one that "
        "`domino-tui saves` marks",
    )


def _define_run(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s --steps S [options]"
    parser.description = """\
Simulate without the live app, and print the statistics beside the theory.

example: domino-tui run --size 1e4 --steps 1e9 --seed 1"""
    common.add_steps(parser, "the total number of steps, including the burn-in and any that a resumed run has taken")
    parser.add_argument(
        "--theory",
        choices=THEORIES,
        metavar="NAME",
        help="the theory for the table and the export: paper, printed or exact, as in `domino-tui theory --help` "
        "(default: the preset's theory, or else the paper's theory)",
    )
    common.add_json(parser)
    common.add_model(parser)

    saving = common.add_saving(parser, "save to this file periodically, on a signal, and at the end")
    saving.add_argument("--resume", type=Path, metavar="FILE", help="continue the run that is saved in this file")
    saving.add_argument(
        "--series",
        metavar="FILE",
        help="write a CSV row of step,rho,avalanche for each avalanche after the burn-in. Use - for standard output",
    )
    saving.add_argument(
        "--export", type=Path, metavar="DIR", help="write the data of each pane as CSV, and the figures, to this folder"
    )
    common.add_workers(parser, "share the run among up to K cores, with the same result as on one (default: all cores)")


def _define_watch(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.description = """\
Show a job that is running elsewhere, by following its checkpoint. The file is
only read. Without a terminal, the job's state is printed once.

example: domino-tui watch job.npz"""
    parser.add_argument("file", type=Path, metavar="FILE", help="the file that the job was given as --checkpoint")
    common.add_json(parser)
    common.add_view(parser)
    common.add_terminal(parser, is_animated=True)


def _define_saves(parser: ArgumentParser) -> None:
    parser.description = """\
List the runs that are saved in the state folder, newest first, and mark the
one that `domino-tui --resume` opens."""
    common.add_json(parser)


def _define_theory(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    parser.description = """\
Print what a theory predicts at equilibrium, and at a density or a time of your
choice. There are three theories:

  paper    the paper's equations, with the sign in equation (33) corrected
  printed  the paper's equations, with (33) as it was printed
  exact    from the Markov chain, with no closure and no fitted parameter

example: domino-tui theory --model exact --size 500 --rho 0.25"""
    parser.add_argument(
        "--model", choices=THEORIES, default="paper", metavar="NAME", help="one of these theories (default: paper)"
    )
    parser.add_argument(
        "--size", type=count, metavar="N", help="the number of cells on the ring (default: the limit of a large ring)"
    )
    parser.add_argument(
        "--rho",
        type=number,
        metavar="X",
        help="also give the drift a, the diffusion b and the cluster distribution n_k at this density",
    )
    parser.add_argument(
        "--time",
        type=number,
        metavar="T",
        help="also give the density and n_k of a large ring that started empty, after T steps per cell",
    )
    common.add_json(parser)
    common.add_rule(parser.add_argument_group("the rule"))


def _define_verify(parser: ArgumentParser) -> None:
    parser.description = """\
Run new simulations, and check each claim of the paper and of the exact theory
against them.

An exact claim must hold within 5 standard errors. An approximation may be off
by its stated allowance on top of that.

The exit status is 1 if any check fails."""
    parser.add_argument(
        "--steps",
        type=count,
        metavar="S",
        default=2 * 10**9,
        help="the steps of the main run, at N = 500: at least 1e6 (default: 2e9). At the default, four other runs "
        "add about a third as many",
    )
    common.add_seed(parser)
    common.add_json(parser)


def _define_sweep(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s --steps S --out DIR [options]"
    parser.description = """\
Run every combination of the given sizes and rules, each with its own seed, and
write the results to DIR/results.csv. After an interruption, the same command
does the runs that are missing.

example: domino-tui sweep --mu 0.1,0.2,0.5,1 --steps 1e7 --repeats 4 --out mu"""
    common.add_steps(parser, "the number of steps in each run, including its burn-in")
    parser.add_argument(
        "--repeats", type=count, metavar="R", default=1, help="the number of runs of each combination (default: 1)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="the folder for this sweep's files")
    common.add_model(parser, as_lists=True)
    common.add_workers(parser, "the number of processes on this machine (default: one for each core)")


COMMANDS = {
    "run": Command("simulate without the live app, and print the statistics", _define_run),
    "watch": Command("show a job that is running elsewhere, from its checkpoint", _define_watch),
    "saves": Command("list the runs that have been saved automatically", _define_saves),
    "theory": Command("print what a theory predicts", _define_theory),
    "verify": Command("check the paper's claims against new simulations", _define_verify),
    "fit": Command("reconstruct the Ito equation of your own time series", define_fit),
    "sweep": Command("run a grid of sizes and rules, on every core or on a Dask cluster", _define_sweep),
}
