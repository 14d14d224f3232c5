"""`domino-tui sweep`: a grid of runs."""

import argparse
import time
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from domino_tui.cli import batch, model
from domino_tui.cli.arguments import count
from engine import InputError

if TYPE_CHECKING:
    from engine.io.results import Results
    from engine.sweep import Grid

DESCRIPTION = """Run every combination of the sizes and rules given, each with its own seed, and
write DIR/results.csv. After an interruption, the same command does what is
missing.

example: domino-tui sweep --mu 0.1,0.2,0.5,1 --steps 1e7 --repeats 4 --out mu"""


class _Signalled(BaseException):
    pass


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --steps S --out DIR [options]"
    parser.add_argument("--steps", type=count, metavar="S", required=True, help="for each run, with its burn-in")
    model.add_burn_in(parser)
    parser.add_argument("--repeats", type=count, metavar="R", default=1, help="runs at each point (default 1)")
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="the folder for this sweep")
    model.add_model(parser, lists=True)
    where = parser.add_argument_group("where it runs")
    where.add_argument("--workers", type=count, metavar="W", help="processes on this machine (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://host:8786")


def execute(arguments: argparse.Namespace) -> int:
    from domino_tui.cli import output, sweep_report
    from engine import cluster, sweep
    from engine.io.results import Results, claimed
    from engine.micro.rule import whole

    if arguments.workers is not None and arguments.scheduler is not None:
        raise InputError("--workers is for this machine: with --scheduler, the cluster's own workers do the runs")
    workers = (
        sweep.available_cores()
        if arguments.workers is None
        else whole("--workers", arguments.workers, 1, sweep.MAX_WORKERS)
    )
    grid = _grid(arguments)
    with ExitStack() as stack:
        client = None if arguments.scheduler is None else stack.enter_context(cluster.connected(arguments.scheduler))
        stack.enter_context(claimed(arguments.out))
        results = Results(arguments.out, grid)
        runs, start = results.missing, time.monotonic()
        try:
            if runs:
                _collect(
                    cluster.on_cluster(runs, client, output.warn) if client else sweep.on_this_machine(runs, workers),
                    results,
                )
        except _Signalled as signalled:
            output.warn(f"stopped with {len(results.missing):,} run(s) to do: the same command finishes them")
            return 128 + int(signalled.args[0])
        results.tidy()
    done = f"{len(runs):,} run(s) in {time.monotonic() - start:.1f} s, {len(results.rows) - len(runs):,} from before"
    output.say(f"Sweep with seed {grid.seed}: {done}", "bold")
    output.say(f"Results are in {results.path}")
    sweep_report.show(grid, results.rows)
    return 0


def _grid(arguments: argparse.Namespace) -> "Grid":
    from engine.io.results import stored_grid
    from engine.micro.rule import PAPER, new_seed
    from engine.sweep import Grid

    seed = arguments.seed
    if seed is None:  # The same command goes on with the seed that it drew the first time.
        seed = stored["seed"] if (stored := stored_grid(arguments.out)) else new_seed()
    model.check_burn_in(arguments)
    rule = {
        name: [value + 0.0 for value in getattr(arguments, name) or [default]]
        for name, default in PAPER.summary().items()
    }
    sizes = arguments.size or [model.DEFAULT_SIZE]
    return Grid(sizes, **rule, repeats=arguments.repeats, steps=arguments.steps, burn_in=arguments.burn_in, seed=seed)


def _collect(finished: Generator[dict[str, Any], None, None], results: "Results") -> None:
    from domino_tui.cli import output

    def stop(number: int, _frame: object) -> None:
        raise _Signalled(number)

    done = len(results.rows)
    with (
        output.progress("sweeping", done + len(results.missing), done) as show,
        closing(finished),
        batch.handling_signals(stop),
    ):
        for number, row in enumerate(finished, done + 1):
            results.add(row)
            show(number)
