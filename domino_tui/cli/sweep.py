"""`domino-tui sweep`: a grid of runs."""

import time
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack, closing

from domino_tui.cli import output, sweep_report
from domino_tui.cli.values import check_burn_in
from domino_tui.cli.workers import workers_of
from domino_tui.jobs import progress
from domino_tui.shell import signals
from domino_tui.text.names import DEFAULT_SIZE
from domino_tui.text.streams import warn
from engine import InputError, RunError
from engine.rule import PAPER, new_seed
from engine.sweeps import local, on_dask
from engine.sweeps.folder import SweepFolder, stored_grid
from engine.sweeps.grid import Failure, Grid, Outcome
from engine.text import counted

_FIRST_LOG_SECONDS = 60


def execute(arguments: Namespace) -> int:
    workers, grid, inbox = workers_of(arguments), _grid(arguments), signals.Inbox()
    _check_lengths(grid, is_new=stored_grid(arguments.out) is None)
    with ExitStack() as stack:
        client = None if arguments.scheduler is None else stack.enter_context(on_dask.connected(arguments.scheduler))
        stack.enter_context(inbox.listening())
        folder = stack.enter_context(SweepFolder(arguments.out, grid))
        runs, start, failures = folder.missing, time.monotonic(), []
        if runs:
            outcomes = on_dask.on_dask(runs, client, warn) if client else local.on_this_machine(runs, workers)
            with closing(outcomes):
                failures = _collect(outcomes, folder, inbox)
        folder.tidy()
        pooled, lacking, kept = ({}, 0, 0) if inbox.ending else folder.pool()
    if inbox.ending:
        warn(f"stopped with {counted(len(folder.missing), 'run')} to do: the same command finishes them")
        return signals.exit_status(inbox.ending)

    rows, done = folder.rows, len(runs) - len(failures)
    if rows:
        took = f"{counted(done, 'run')} in {time.monotonic() - start:.1f} s, {len(rows) - done:,} from before"
        output.say(f"Sweep with seed {grid.seed}: {took}", "bold")
        output.say(f"Results are in {folder.path} and {folder.pooled_path.name}")
        if lacking:
            output.say(f"Note: {counted(lacking, 'run')} from before kept no distributions to pool.", "yellow")
        if kept:
            output.say(
                f"Note: files in runs/ are missing, so the distributions of {counted(kept, 'point')} are as they were.",
                "yellow",
            )
        sweep_report.show(grid, rows, pooled)
    if failures:
        raise RunError(
            f"{counted(len(failures), 'run')} failed, the first at {failures[0].run} ({failures[0].cause}): "
            "the others are kept, and the same command tries these again"
        )
    return 0


def _grid(arguments: Namespace) -> Grid:
    seed = arguments.seed
    if seed is None:  # The same command goes on with the seed that it drew the first time.
        stored = stored_grid(arguments.out)
        seed = stored["seed"] if stored else new_seed()
    check_burn_in(arguments)
    # Seeds are hashed from the values as written, so −0 must become 0.
    rule = {
        name: [value + 0.0 for value in getattr(arguments, name) or [default]]
        for name, default in PAPER.summary().items()
    }
    sizes = arguments.size or [DEFAULT_SIZE]
    return Grid(sizes, **rule, repeats=arguments.repeats, steps=arguments.steps, burn_in=arguments.burn_in, seed=seed)


def _check_lengths(grid: Grid, is_new: bool) -> None:
    """Say now which runs would be all burn-in, and refuse a new sweep that has no others."""
    if grid.burn_in is not None:
        return
    burn_ins = {run: run.rule.burn_in(run.size) for run in grid.runs() if run.repeat == 1}
    too_short = [run for run, burn_in in burn_ins.items() if burn_in >= grid.steps]
    if not too_short:
        return
    slowest = max(too_short, key=burn_ins.__getitem__)
    cause = f"the burn-in is {burn_ins[slowest]:,} steps at {slowest}: use more --steps, or a shorter --burn-in"
    if is_new and len(too_short) == len(burn_ins):
        raise InputError(f"every run would be all burn-in and give no values, as {cause}")
    warn(f"{len(too_short):,} of {len(burn_ins):,} points are all burn-in and will give no values, as {cause}")


def _collect(outcomes: Iterable[Outcome | None], folder: SweepFolder, inbox: signals.Inbox) -> list[Failure]:
    """Store results until there are no more or a signal comes."""
    failures: list[Failure] = []
    done, writing_fails = len(folder.rows), False
    with progress.shown("sweeping", "runs", done + len(folder.missing), done, _FIRST_LOG_SECONDS) as show:
        for outcome in outcomes:
            if isinstance(outcome, Failure):
                failures.append(outcome)
            elif outcome is not None:
                done += 1
                try:
                    folder.add(outcome)
                except RunError as error:
                    if not writing_fails:
                        warn(f"{error}; the sweep goes on, and will try again at its end")
                    writing_fails = True
            if inbox.ending:
                break
            show(done + len(failures))
    return failures
