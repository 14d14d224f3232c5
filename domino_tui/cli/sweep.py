"""`domino-tui sweep`: perform a grid of runs, store their results in a folder, and report them."""

import time
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack, closing
from typing import Any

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
from engine.sweeps.folder import Pooling, SweepFolder
from engine.sweeps.grid import Failure, Grid, Outcome
from engine.sweeps.manifest import read_manifest
from engine.text import counted

# If standard error is not a terminal, the first line of progress is written after this long.
_FIRST_LOG_SECONDS = 60


def execute(arguments: Namespace) -> int:
    """Perform the runs that the folder still lacks, print the report, and return the exit status."""
    workers = workers_of(arguments)
    grid = _grid_from(arguments)
    is_new = read_manifest(arguments.out) is None
    _check_default_burn_ins(grid, is_new)

    inbox = signals.Inbox()
    with ExitStack() as stack:
        # The cluster comes first, so that no folder is made if it cannot be used.
        client = None
        if arguments.scheduler is not None:
            client = stack.enter_context(on_dask.connected(arguments.scheduler))
        stack.enter_context(inbox.listening())
        folder = stack.enter_context(SweepFolder(arguments.out, grid))

        runs_to_do = len(folder.missing_runs())
        start = time.monotonic()
        failures = _perform_missing_runs(folder, client, workers, inbox)
        folder.flush()
        pooling = None if inbox.ending else folder.pool()

    if inbox.ending:
        warn(f"stopped with {counted(len(folder.missing_runs()), 'run')} to do: the same command finishes them")
        return signals.exit_status(inbox.ending)

    assert pooling is not None
    _report(grid, folder, pooling, new_runs=runs_to_do - len(failures), seconds=time.monotonic() - start)
    if failures:
        first = failures[0]
        raise RunError(
            f"{counted(len(failures), 'run')} failed, the first at {first.run} ({first.cause}): "
            "the others are kept, and the same command tries these again"
        )
    return 0


def _grid_from(arguments: Namespace) -> Grid:
    """Return the grid that the flags describe. A parameter without a flag has its value in the paper's rule."""
    seed = _seed_from(arguments)
    check_burn_in(arguments)
    return Grid(
        size=arguments.size or [DEFAULT_SIZE],
        nu=_without_negative_zero(arguments.nu or [PAPER.nu]),
        mu=_without_negative_zero(arguments.mu or [PAPER.mu]),
        gamma=_without_negative_zero(arguments.gamma or [PAPER.gamma]),
        repeats=arguments.repeats,
        steps=arguments.steps,
        burn_in=arguments.burn_in,
        seed=seed,
    )


def _seed_from(arguments: Namespace) -> int:
    """Return the seed that was given, or else the folder's, so that the same command goes on, or else a new one."""
    if arguments.seed is not None:
        return arguments.seed
    manifest = read_manifest(arguments.out)
    return new_seed() if manifest is None else manifest["seed"]


def _without_negative_zero(values: list[float]) -> list[float]:
    """Turn −0 into 0. The runs' seeds are hashed from the values as text, so the two would get different seeds."""
    return [value + 0.0 for value in values]


def _check_default_burn_ins(grid: Grid, is_new: bool) -> None:
    """Warn of points whose default burn-in takes all of their steps, and refuse a new sweep that has no others."""
    if grid.burn_in is not None:
        return
    one_run_per_point = [run for run in grid.runs() if run.repeat == 1]
    burn_ins = {run: run.rule.burn_in(run.size) for run in one_run_per_point}
    too_short = [run for run in one_run_per_point if burn_ins[run] >= grid.steps]
    if not too_short:
        return

    slowest = max(too_short, key=lambda run: burn_ins[run])
    cause = f"the burn-in is {burn_ins[slowest]:,} steps at {slowest}: use more --steps, or a shorter --burn-in"
    point_count = len(one_run_per_point)
    if is_new and len(too_short) == point_count:
        raise InputError(f"every run would be all burn-in and give no values, as {cause}")
    warn(f"{len(too_short):,} of {point_count:,} points are all burn-in and will give no values, as {cause}")


def _perform_missing_runs(folder: SweepFolder, client: Any, workers: int, inbox: signals.Inbox) -> list[Failure]:
    """Perform and store the runs that the folder lacks, and return the failures.

    They go to the Dask `client`, or if that is None, to `workers` processes on this machine.
    """
    runs = folder.missing_runs()
    if not runs:
        return []
    outcomes = local.perform_all(runs, workers) if client is None else on_dask.perform_all(runs, client, warn)
    with closing(outcomes):
        return _store_outcomes(outcomes, folder, inbox)


def _store_outcomes(outcomes: Iterable[Outcome | None], folder: SweepFolder, inbox: signals.Inbox) -> list[Failure]:
    """Store results until there are no more or a signal ends the sweep, and return the failures."""
    failures: list[Failure] = []
    finished = len(folder.results())
    total = finished + len(folder.missing_runs())
    has_warned = False
    with progress.shown("sweeping", "runs", total, finished, _FIRST_LOG_SECONDS) as show_progress:
        for outcome in outcomes:
            if isinstance(outcome, Failure):
                failures.append(outcome)
            elif outcome is not None:
                finished += 1
                try:
                    folder.add(outcome)
                except RunError as error:
                    if not has_warned:
                        warn(f"{error}; the sweep goes on, and will try again at its end")
                    has_warned = True
            if inbox.ending:
                break
            show_progress(finished + len(failures))
    return failures


def _report(grid: Grid, folder: SweepFolder, pooling: Pooling, new_runs: int, seconds: float) -> None:
    """Print what was done and where it is stored, and then the table and the plots. Print nothing without results."""
    results = folder.results()
    if not results:
        return
    earlier_runs = len(results) - new_runs
    work_done = f"{counted(new_runs, 'run')} in {seconds:.1f} s, {earlier_runs:,} from before"
    output.say(f"Sweep with seed {grid.seed}: {work_done}", "bold")
    output.say(f"Results are in {folder.results_path} and {folder.pooled_path.name}")
    if pooling.runs_left_out:
        runs = counted(pooling.runs_left_out, "run")
        output.say(f"Note: {runs} from before kept no distributions to pool.", "yellow")
    if pooling.points_unchanged:
        points = counted(pooling.points_unchanged, "point")
        output.say(f"Note: files in runs/ are missing, so the distributions of {points} are as they were.", "yellow")
    sweep_report.show(grid, results, pooling.curves_by_point)
