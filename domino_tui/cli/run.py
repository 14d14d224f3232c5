"""`domino-tui run`: simulate without a screen."""

import argparse
import math
import os
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from domino_tui.cli import batch, model
from domino_tui.cli.arguments import add_json, count
from engine import InputError, RunError

if TYPE_CHECKING:
    from domino_tui.saves import Saver
    from engine import Simulation, Snapshot
    from engine.io.events import EventFile

DESCRIPTION = """Simulate without a screen, and print the statistics beside a theory.

example: domino-tui run --size 1e4 --steps 1e9 --seed 1"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --steps S [options]"
    parser.add_argument(
        "--steps", type=count, metavar="S", required=True, help="the total, with burn-in and resumed steps"
    )
    model.add_burn_in(parser)
    meaning = "for the table and the export: paper (default), printed or exact"
    parser.add_argument("--theory", choices=model.THEORIES, default="paper", metavar="NAME", help=meaning)
    add_json(parser)
    model.add_model(parser)
    saving = model.add_saving(parser, "save here as it goes, on a signal, and at the end")
    saving.add_argument("--resume", type=Path, metavar="FILE", help="go on from this checkpoint")
    saving.add_argument(
        "--series",
        type=Path,
        metavar="FILE",
        help="stream step,rho,avalanche for each avalanche after burn-in",
    )
    saving.add_argument("--export", type=Path, metavar="DIR", help="write each pane's data as CSV, and the figures")


def execute(arguments: argparse.Namespace) -> int:
    from domino_tui.cli import output
    from domino_tui.saves import Saver, brief
    from engine.io.events import EventFile
    from engine.io.tables import to_json

    caught: list[int] = []
    with ExitStack() as stack:
        stack.enter_context(batch.handling_signals(lambda number, _: caught.append(number)))
        simulation = model.open_run(arguments, arguments.resume)
        _check(arguments, simulation)
        saver = Saver(arguments.checkpoint, arguments.checkpoint_every) if arguments.checkpoint else None
        if saver:
            saver.claim(simulation, arguments.resume)
        series = (
            stack.enter_context(closing(EventFile(arguments.series, simulation.snapshot())))
            if arguments.series
            else None
        )
        speed = _simulate(simulation, arguments.steps, saver, series, caught)
    if caught:
        file = brief(saver.path) if saver else ""
        advice = (
            f"To resume, run it again with --resume {file}" if saver else "Nothing was saved: --checkpoint does that."
        )
        output.warn(f"stopped at seed {simulation.seed}, step {simulation.step}. {advice}")
        return 128 + caught[0]

    run = simulation.snapshot()
    if arguments.json:
        print(to_json(run.summary() | {"steps_per_second": speed, "state_hash": simulation.state_hash()}))
    else:
        _report(run, arguments.theory, speed, simulation.state_hash())
    if arguments.export:
        _export(arguments.export, simulation, arguments.theory)
    return 0


def _check(arguments: argparse.Namespace, simulation: "Simulation") -> None:
    """Find all that could go wrong before the run, not after it."""
    from engine.io.files import check_writable, prepare_folder
    from engine.micro.rule import MAX_STEPS, whole

    steps = whole("--steps", arguments.steps, 1, MAX_STEPS)
    if steps < simulation.step:
        raise InputError(
            f"--steps is the total, and {arguments.resume} is past it already, at step {simulation.step:,}"
        )
    model.check_burn_in(arguments)
    if series := arguments.series:
        if any(
            path and os.path.realpath(path) == os.path.realpath(series)
            for path in (arguments.checkpoint, arguments.resume)
        ):
            raise InputError(f"--series {series} would overwrite the checkpoint")
        if series.is_file() or series.is_dir() or not series.exists():  # A pipe or a device is fine too.
            check_writable(series)
    if arguments.export:
        prepare_folder(arguments.export)


def _simulate(
    simulation: "Simulation", goal: int, saver: "Saver | None", series: "EventFile | None", caught: list[int]
) -> float:
    """Step until the goal or a signal. Returns the steps a second."""
    from domino_tui.cli import output
    from engine.io.events import MAX_STRIDE

    start, seconds = simulation.step, 0.0
    with output.progress("simulating", goal, start) as show:
        for took in batch.slices(simulation, goal, MAX_STRIDE if series else None):
            seconds += took
            if series:
                series.extend(simulation.snapshot())
            if caught:
                break
            if saver and not saver.seconds_left:
                saver.save(simulation)
            show(simulation.step)
    if saver:
        try:
            saver.save(simulation)
        except RunError as error:
            raise RunError(f"{error}; the run reached step {simulation.step} of seed {simulation.seed}") from error
    return (simulation.step - start) / seconds if seconds else math.nan


def _report(run: "Snapshot", name: str, speed: float, state_hash: str) -> None:
    from domino_tui.charts import tables
    from domino_tui.charts.scene import Prediction, Scene
    from domino_tui.cli import output
    from domino_tui.notation import figure, short, with_error

    prediction = Prediction.of(name, run.size, run.rule)
    comparison = tables.moments(Scene(run, prediction))
    output.say(f"N = {run.size:,}{'' if run.rule.is_paper else f', {run.rule}'}, seed {run.seed}", "bold")
    output.say(f"{run.step:,} steps; {run.avalanches:,} avalanches after a burn-in of {run.burn_in:,}")
    output.say(f"{f'{short(speed)} steps/s; ' * math.isfinite(speed)}final lattice {state_hash}")
    output.say()
    rows = [(row.name, row.symbol, with_error(*row.measured), figure(row.predicted, 7)) for row in comparison.rows]
    predicted = prediction.theory.n_k if prediction.theory else ()
    for k in range(min(4, len(run.n_k))):
        expected = figure(predicted[k] if k < len(predicted) else math.nan, 7)
        rows.append((f"clusters of size {k + 1}", f"n{'₁₂₃₄'[k]}", with_error(*run.small_clusters(k + 1)), expected))
    output.show_table(("quantity", "", "measured", comparison.source), rows, left=2)
    for remark in (comparison.note.replace("no curve", "no theory"), *run.warnings):
        if remark:
            output.say(f"Note: {remark}.", "yellow")


def _export(folder: Path, simulation: "Simulation", name: str) -> None:
    from domino_tui import export
    from domino_tui.lab.recorder import Recorder

    recorder = Recorder(simulation, columns=1000, height=1)
    recorder.record()
    export.write_run(folder, simulation.snapshot(), name, recorder.view())
