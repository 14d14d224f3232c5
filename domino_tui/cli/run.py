"""`domino-tui run`: simulate without a screen."""

import math
import signal
import sys
from argparse import Namespace
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

from domino_tui.charts.strip import StripView
from domino_tui.cli import model, output, statistics
from domino_tui.cli.values import check_burn_in
from domino_tui.cli.workers import workers_of
from domino_tui.export import folders
from domino_tui.jobs.job import BatchJob
from domino_tui.jobs.series_writer import is_on_standard_output
from domino_tui.saves.saver import Saver
from domino_tui.shell import signals
from domino_tui.strip.pace import natural_stride, natural_zoom
from domino_tui.strip.recorder import Pane, Recorder
from domino_tui.text.notation import short
from domino_tui.text.presets import PRESETS
from domino_tui.text.streams import warn
from engine import InputError, RunError
from engine.checks import MAX_STEPS, whole
from engine.parallel import ThreadExecutor
from engine.run import Run
from engine.storage.tables import to_json
from engine.sweeps import on_dask
from engine.text import counted

_EXPORTED_CELLS = 1000
_FIGURE_PANE = Pane(columns=250, rows=100)


def execute(arguments: Namespace) -> int:
    _check_flags(arguments)
    workers = workers_of(arguments)
    arguments.theory = arguments.theory or PRESETS[arguments.preset or "paper"].theory
    series_on_stdout = is_on_standard_output(arguments.series)
    inbox = signals.Inbox()
    with ExitStack() as stack:
        client = None if arguments.scheduler is None else stack.enter_context(on_dask.connected(arguments.scheduler))
        stack.enter_context(inbox.listening())
        job = _prepare(arguments, inbox, stack)
        helpers = on_dask.Cluster(client, warn) if client else ThreadExecutor(workers, job.simulation.size)
        job.run(helpers, only_for_the_series=series_on_stdout and not (arguments.checkpoint or arguments.export))
        if job.simulation.step < arguments.steps:
            return signals.exit_status(inbox.ending or signal.SIGPIPE)
        # Every file is written before anything is printed, as printing can fail or block.
        exported = not arguments.export or _export(arguments.export, job.simulation, arguments.theory)
    with redirect_stdout(sys.stderr if series_on_stdout else sys.stdout):
        _print(job, arguments)
    if job.failed or not exported:
        return 1
    return signals.exit_status(signal.SIGPIPE) if job.series.pipe_closed else 0


def _check_flags(arguments: Namespace) -> None:
    whole("--steps", arguments.steps, 1, MAX_STEPS)
    check_burn_in(arguments)
    if is_on_standard_output(arguments.series):
        if arguments.json:
            raise InputError(
                f"--series {arguments.series} and --json both need standard output: give the series a file of its own"
            )
    elif arguments.series:
        for checkpoint in (arguments.checkpoint, arguments.resume):
            if model.is_same_file(checkpoint, Path(arguments.series)):
                raise InputError(f"--series {arguments.series} would overwrite the checkpoint")


def _prepare(arguments: Namespace, inbox: signals.Inbox, stack: ExitStack) -> BatchJob:
    """Find all that could go wrong before the run, and before any file is changed."""
    saver = stack.enter_context(Saver(arguments.checkpoint, arguments.checkpoint_every))
    if arguments.checkpoint:
        saver.claim()
    simulation, resumed = model.open_run(arguments, arguments.resume)
    if arguments.steps < simulation.step:
        raise InputError(
            f"--steps is the total, and {arguments.resume} is past it already, at step {simulation.step:,}"
        )
    saver.check_contents(simulation, resumed is not None)
    if arguments.export:
        own_files = [Path(name) for name in (arguments.checkpoint, arguments.series) if name]
        folders.check_for_run(arguments.export, own_files)
    saver.inherit(resumed)
    job = BatchJob(simulation, arguments.steps, saver, inbox)
    if arguments.series:
        saver.job = job.series.open(arguments.series, saver.job, resumed is not None, stack)
    return job


def _export(folder: Path, simulation: Run, theory: str) -> bool:
    """Whether it succeeded."""
    end = Recorder(simulation, Pane(_EXPORTED_CELLS, rows=1)).view()
    try:
        folders.write_run(folder, simulation.snapshot(), theory, end, lambda: _stretch_after(simulation))
    except (InputError, RunError) as error:
        warn(f"the export failed: {error}")
        return False
    return True


def _stretch_after(simulation: Run) -> StripView:
    """For the figure of the lattice. `run` keeps no rows, so these are of the steps that would come next."""
    size, rule = simulation.size, simulation.rule
    recorder = Recorder(simulation.copy(), _FIGURE_PANE, zoom=natural_zoom(size, rule))
    stride = natural_stride(size, rule)
    recorder.run_unseen(recorder.stretch_steps(stride))
    recorder.show_stretch(stride)
    return recorder.view()


def _print(job: BatchJob, arguments: Namespace) -> None:
    run, state_hash = job.simulation.snapshot(), job.simulation.state_hash()
    if arguments.json:
        print(
            to_json(
                run.summary() | {"steps_per_second": job.kernel_speed, "workers": job.workers, "state_hash": state_hash}
            )
        )
        return
    statistics.show_heading(run)
    speed = (
        f"{short(job.kernel_speed)} steps/s on {counted(job.workers, 'core')}; "
        if math.isfinite(job.kernel_speed)
        else ""
    )
    output.say(f"{speed}final lattice {state_hash}")
    statistics.show_table(run, arguments.theory)
