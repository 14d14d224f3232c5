"""The flags that choose a run, and opening the run that they choose."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from domino_tui.cli.arguments import count, listed, number, positive
from engine import InputError

if TYPE_CHECKING:
    from engine import Rule, Simulation

DEFAULT_SIZE = 500
THEORIES = ("paper", "printed", "exact")

_RULE = {
    "nu": "chance that an empty cell fills when hit (default 1)",
    "mu": "a cluster of i cells empties with chance MU/i^GAMMA (default 1)",
    "gamma": "from 0 to 10 (default 0)",
}


def add_model(parser: argparse.ArgumentParser, lists: bool = False) -> None:
    group = parser.add_argument_group("the model" + " (all but the seed take comma lists)" * lists)
    size = f"cells on the ring, 1 to 1e9 (default {DEFAULT_SIZE})"
    group.add_argument("--size", type=listed(count) if lists else count, metavar="N", help=size)
    group.add_argument("--seed", type=count, metavar="S", help="fixes the result (default: random, and shown)")
    add_rule(group, lists)


def add_rule(group: "argparse._ActionsContainer", lists: bool = False) -> None:
    for name, meaning in _RULE.items():
        group.add_argument(f"--{name}", type=listed(number) if lists else number, help=meaning)


def add_burn_in(parser: argparse.ArgumentParser) -> None:
    meaning = "steps left out of the statistics (default 10 N, more for a slow rule)"
    parser.add_argument("--burn-in", type=count, metavar="S", help=meaning)


def check_burn_in(arguments: argparse.Namespace) -> None:
    if arguments.burn_in is not None and arguments.burn_in >= arguments.steps:
        raise InputError("--burn-in must be less than --steps, which includes it")


def add_saving(parser: argparse.ArgumentParser, meaning: str) -> "argparse._ActionsContainer":
    group = parser.add_argument_group("saving")
    group.add_argument("--checkpoint", type=Path, metavar="FILE", help=meaning)
    every = "time between saves (default 30)"
    group.add_argument("--checkpoint-every", type=positive, metavar="SECONDS", default=30.0, help=every)
    return group


def rule_of(arguments: argparse.Namespace) -> "Rule":
    from engine import Rule

    return Rule(**{name: value for name in _RULE if (value := getattr(arguments, name)) is not None})


def open_run(arguments: argparse.Namespace, resume: Path | None, history: bool = False) -> "Simulation":
    """A new run, or the one in `resume` if no flag contradicts it."""
    from engine import Simulation

    burn_in = getattr(arguments, "burn_in", None)
    # A command with one file for both flags starts the job the first time, and finishes it later.
    if resume is None or (resume == arguments.checkpoint and not resume.exists()):
        size = DEFAULT_SIZE if arguments.size is None else arguments.size
        return Simulation(size, arguments.seed, rule=rule_of(arguments), burn_in=burn_in, history=history)
    run = Simulation.load(resume, history=history)
    held = {"size": run.size, "seed": run.seed, "burn_in": run.burn_in, **run.rule.summary()}
    for name in ("size", "seed", "burn_in", *_RULE):
        if (given := getattr(arguments, name, None)) is not None and given != held.get(name):
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} {given} contradicts {resume}, whose {flag} is {held.get(name, 'a table')}")
    return run
