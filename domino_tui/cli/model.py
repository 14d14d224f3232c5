"""Opening the run that the flags choose."""

import os
from argparse import Namespace
from pathlib import Path

from domino_tui.cli.flags import RULE_FLAGS
from domino_tui.cli.rules import rule_of
from domino_tui.text.names import DEFAULT_SIZE
from engine import InputError
from engine.run import Run
from engine.storage.checkpoint import Header


def is_same_file(one: Path | None, other: Path | None) -> bool:
    return one is not None and other is not None and os.path.realpath(one) == os.path.realpath(other)


def open_run(arguments: Namespace, resume: Path | None, history: bool = False) -> tuple[Run, Header | None]:
    """A new run; or the one in `resume`, with that file's header, if no flag contradicts it."""
    # A command with one file for both flags starts the job the first time, and finishes it later.
    if resume is None or (is_same_file(resume, arguments.checkpoint) and not resume.exists()):
        size = DEFAULT_SIZE if arguments.size is None else arguments.size
        burn_in = getattr(arguments, "burn_in", None)
        return Run(size, arguments.seed, rule=rule_of(arguments), burn_in=burn_in, history=history), None
    run, header = Run.read(resume, history)
    held = {"size": run.size, "seed": run.seed, "burn_in": run.burn_in, **run.rule.summary()}
    for name in ("size", "seed", "burn_in", *RULE_FLAGS):
        given = getattr(arguments, name, None)
        if given is not None and given != held.get(name):
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} {given} contradicts {resume}, whose {flag} is {held.get(name, 'a table')}")
    return run, header
