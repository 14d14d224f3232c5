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
from domino_tui.saves.preset_name import PRESET_KEY, preset_named_in
from domino_tui.saves.saver import Saver
from domino_tui.shell import signals
from domino_tui.strip.pace import natural_stride, natural_zoom
from domino_tui.strip.recorder import Pane, Recorder
from domino_tui.text.notation import short
from domino_tui.text.presets import PRESETS
from domino_tui.text.streams import warn
from engine import InputError, RunError
from engine.checks import MAX_STEPS, checked_int
from engine.parallel import ThreadExecutor
from engine.rule import warning_of_a_dead_end
from engine.run import Run
from engine.storage.checkpoint import Header
from engine.storage.tables import to_json
from engine.sweeps import on_dask
from engine.text import counted

# How much of the lattice an export shows: in its table of the last step, and in its figure.
_TABLE_PANE = Pane(columns=1000, rows=1)
_FIGURE_PANE = Pane(columns=250, rows=100)


def execute(arguments: Namespace) -> int:
    """Take the run to its last step, write its files, print its statistics, and return the exit status."""
    _check_flags(arguments)
    workers = workers_of(arguments)
    series_is_on_stdout = is_on_standard_output(arguments.series)
    series_is_the_only_output = series_is_on_stdout and not arguments.checkpoint and not arguments.export
    inbox = signals.Inbox()

    with ExitStack() as stack:
        client = None
        if arguments.scheduler is not None:
            client = stack.enter_context(on_dask.connected(arguments.scheduler))
        stack.enter_context(inbox.listening())
        job, resumed_header = _prepare_job(arguments, inbox, stack)
        theory_name = _theory_name(arguments, resumed_header)
        executor = on_dask.Cluster(client, warn) if client else ThreadExecutor(workers, job.run.size)
        job.execute(executor, stop_if_reader_leaves=series_is_the_only_output)

        if job.run.step < arguments.steps:
            # Either a signal stopped the job, or the reader of its series left.
            return signals.exit_status(inbox.ending or signal.SIGPIPE)

        # Every file is written before anything is printed, because printing can fail or block.
        export_failed = False
        if arguments.export:
            export_failed = not _try_to_export(arguments.export, job.run, theory_name)

    with redirect_stdout(sys.stderr if series_is_on_stdout else sys.stdout):
        _print_results(job, arguments.json, theory_name)
    return _exit_status(job, export_failed)


def _check_flags(arguments: Namespace) -> None:
    """Raise InputError if --steps is out of range, or if two flags conflict."""
    checked_int("--steps", arguments.steps, 1, MAX_STEPS)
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


def _theory_name(arguments: Namespace, resumed_header: Header | None) -> str:
    """Return the name of the theory to compare with: that of --theory, else the preset's, else the paper's.

    A resumed run keeps the preset that it was started with.
    """
    if arguments.theory is not None:
        return arguments.theory
    if arguments.preset is not None:
        return PRESETS[arguments.preset].theory
    earlier_preset = preset_named_in(resumed_header) if resumed_header else None
    return earlier_preset.theory if earlier_preset else "paper"


def _prepare_job(arguments: Namespace, inbox: signals.Inbox, stack: ExitStack) -> tuple[BatchJob, Header | None]:
    """Open the run and its files, which `stack` will close. Return the job, and the header of a resumed run.

    Whatever can be found wrong in advance raises InputError here, before any file is changed.
    """
    saver = stack.enter_context(Saver(arguments.checkpoint, arguments.checkpoint_every))
    if arguments.checkpoint:
        saver.lock()
    run, resumed_header = model.open_run(arguments, arguments.resume)
    is_resumed = resumed_header is not None
    if arguments.steps < run.step:
        raise InputError(f"--steps is the total, and {arguments.resume} is past it already, at step {run.step:,}")
    saver.check_contents(run, is_resumed)
    if arguments.export:
        files_to_protect = [Path(name) for name in (arguments.checkpoint, arguments.series) if name]
        folders.check_for_run(arguments.export, files_to_protect)

    saver.inherit(resumed_header)
    if arguments.preset is not None:
        saver.screen = {**saver.screen, PRESET_KEY: arguments.preset}
    job = BatchJob(run, arguments.steps, saver, inbox)
    if arguments.series:
        saver.job = job.series.open(arguments.series, saver.job, is_resumed, stack)
    if warning := warning_of_a_dead_end(run.rule, run.size):
        warn(warning)
    return job, resumed_header


def _try_to_export(folder: Path, run: Run, theory_name: str) -> bool:
    """Write the export, and return whether that succeeded. A failure is reported, and not raised."""
    last_step = Recorder(run, _TABLE_PANE).view()
    try:
        folders.write_run(folder, run.snapshot(), theory_name, last_step, lambda: _strip_for_figure(run))
    except (InputError, RunError) as error:
        warn(f"the export failed: {error}")
        return False
    return True


def _strip_for_figure(run: Run) -> StripView:
    """Return the rows for the figure of the lattice.

    This command keeps no past rows, so these are of the steps that would come next. A copy of the run takes them.
    """
    recorder = Recorder(run.copy(), _FIGURE_PANE, zoom=natural_zoom(run.size, run.rule))
    stride = natural_stride(run.size, run.rule)
    recorder.run_unseen(recorder.stretch_steps(stride))
    recorder.show_stretch(stride)
    return recorder.view()


def _print_results(job: BatchJob, as_json: bool, theory_name: str) -> None:
    snapshot = job.run.snapshot()
    state_hash = job.run.state_hash()
    if as_json:
        about_the_job = {"steps_per_second": job.kernel_speed, "workers": job.workers, "state_hash": state_hash}
        print(to_json(snapshot.summary() | about_the_job))
        return

    statistics.show_heading(snapshot)
    facts = []
    if math.isfinite(job.kernel_speed):
        facts.append(f"{short(job.kernel_speed)} steps/s on {counted(job.workers, 'core')}")
    facts.append(f"final lattice {state_hash}")
    output.say("; ".join(facts))
    statistics.show_table(snapshot, theory_name)


def _exit_status(job: BatchJob, export_failed: bool) -> int:
    """Return the exit status of a job that reached its last step."""
    if job.failed or export_failed:
        return 1
    if job.series.pipe_closed:
        return signals.exit_status(signal.SIGPIPE)
    return 0
