"""Opening the run that the flags choose."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np

from domino_tui.cli.rules import rule_of
from domino_tui.text.names import DEFAULT_SIZE
from engine import InputError, Rule
from engine.run import Run
from engine.storage.checkpoint import Header


def is_same_file(first: Path | None, second: Path | None) -> bool:
    """Return whether both paths are given and lead to the same place. The file need not exist."""
    if first is None or second is None:
        return False
    return os.path.realpath(first) == os.path.realpath(second)


def open_run(arguments: Namespace, resume: Path | None, history: bool = False) -> tuple[Run, Header | None]:
    """Return the run in the checkpoint `resume` and that file's header, or else a new run and None.

    With `history`, the run keeps its last steps. Raises InputError if a flag contradicts the checkpoint.
    """
    # A command that gives one file to both --checkpoint and --resume starts the job the first time that it is run.
    is_first_start = resume is not None and is_same_file(resume, arguments.checkpoint) and not resume.exists()
    if resume is None or is_first_start:
        size = DEFAULT_SIZE if arguments.size is None else arguments.size
        run = Run(size, arguments.seed, rule=rule_of(arguments), burn_in=arguments.burn_in, history=history)
        return run, None

    run, header = Run.read(resume, history)
    _refuse_contradictions(arguments, run, resume)
    return run, header


def _refuse_contradictions(arguments: Namespace, run: Run, path: Path) -> None:
    """Raise InputError if a flag gives another value than the run that was read from `path` has."""
    given = {
        "size": arguments.size,
        "seed": arguments.seed,
        "burn-in": arguments.burn_in,
        "nu": arguments.nu,
        "mu": arguments.mu,
        "gamma": arguments.gamma,
    }
    saved = {"size": run.size, "seed": run.seed, "burn-in": run.burn_in, **run.rule.summary()}
    for flag, given_value in given.items():
        saved_value = saved.get(flag, "a table")  # A rule that was made from a table has no mu and no gamma.
        if given_value is not None and given_value != saved_value:
            raise InputError(f"--{flag} {given_value} contradicts {path}, whose {flag} is {saved_value}")
    if arguments.mu_table is not None:
        _refuse_another_table(Rule.from_table(arguments.mu_table), run.rule, path)


def _refuse_another_table(given: Rule, saved: Rule, path: Path) -> None:
    """Raise InputError, which names the first difference, unless both rules have the same μ_i for every size."""
    # One size past the end of the tables shows whether μ_i goes on falling, as it does if γ is above 0.
    sizes = np.arange(1, max(len(given.table), len(saved.table)) + 2)
    for size, given_mu, saved_mu in zip(sizes, given.toppling(sizes), saved.toppling(sizes), strict=True):
        if given_mu != saved_mu:
            raise InputError(f"--mu-table contradicts {path}, whose μ_{size} is {saved_mu}, not {given_mu}")
