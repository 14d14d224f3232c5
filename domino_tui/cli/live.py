"""`domino-tui` without a command: the live app."""

from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from domino_tui.cli import model, screen
from domino_tui.cli.workers import workers_of
from domino_tui.live.app import DominoApp
from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.settings import Settings
from domino_tui.saves import state_folder
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed, is_short_run
from domino_tui.shell import session
from domino_tui.text.notation import duration
from domino_tui.text.presets import PRESETS
from engine import InputError, RunError
from engine.rule import warning_of_a_dead_end
from engine.run import Run
from engine.storage.checkpoint import Header


class _Start(NamedTuple):
    """How the app starts."""

    resume: Path | None  # The checkpoint to open, or None for a new run.
    greeting: str = ""  # What to tell the user about the other saves.


def execute(arguments: Namespace) -> int:
    """Run the live app, save its run, and end the process. This returns only by raising an error."""
    look = screen.look_of(arguments)
    workers = workers_of(arguments)
    start = _choose_start(arguments)

    with Saver(arguments.checkpoint, arguments.checkpoint_every) as saver:
        experiment = _open_experiment(arguments, start.resume, saver, look.fps, workers)
        greeting = warning_of_a_dead_end(experiment.run.rule, experiment.run.size) or start.greeting
        status = session.run(DominoApp(experiment, look, greeting, arguments.at))
        saved_path, save_error = experiment.close()

    if status == 0 and save_error:
        status = 1
    session.leave(status, _exit_message(experiment.run, saved_path, save_error))


def _choose_start(arguments: Namespace) -> _Start:
    """Decide which checkpoint to open, if any. `arguments.resume` is a path, True for a bare --resume, or None."""
    if isinstance(arguments.resume, Path):
        return _Start(arguments.resume)
    if arguments.resume and arguments.checkpoint:
        return _Start(arguments.checkpoint)
    if arguments.resume:
        return _resume_from_state_folder()
    if arguments.checkpoint:
        return _Start(resume=None)
    return _Start(resume=None, greeting=_reminder_of_a_saved_run())


def _resume_from_state_folder() -> _Start:
    """Choose the save that a bare --resume opens. Raises InputError if there is none."""
    saves, problems = state_folder.listing()
    chosen = state_folder.to_resume(saves)
    if chosen is None:
        cause = problems[-1] if problems else f"no run is saved in {state_folder.location()}"
        raise InputError(f"there is nothing to resume: {cause}")
    is_newest = chosen is saves[0]
    if is_newest:
        return _Start(chosen.path)
    return _Start(chosen.path, "Resumed your last long run. domino-tui saves lists the newer, shorter ones.")


def _reminder_of_a_saved_run() -> str:
    """Return a sentence on the run that --resume would open, or "" unless that run is both recent and long."""
    saves, _ = state_folder.listing()
    save = state_folder.to_resume(saves)
    if save is None or save.seconds_ago >= state_folder.RECENT_SECONDS or is_short_run(save.header):
        return ""
    age = duration(save.seconds_ago)
    return f"A run of {save.header.step:,} steps was saved {age} ago: domino-tui --resume continues it."


def _open_experiment(arguments: Namespace, resume: Path | None, saver: Saver, fps: float, workers: int) -> Experiment:
    """Start or resume the run, and save it at once if it has a --checkpoint. Raises InputError if it cannot start."""
    if arguments.checkpoint:
        saver.lock()
    run, resumed_header = model.open_run(arguments, resume, history=True)
    if not screen.has_terminal():
        raise InputError(
            "the live app needs a terminal: connect with `ssh -t`, or use `domino-tui run`, which needs none"
        )
    saver.check_contents(run, resumed_header is not None)
    saver.inherit(resumed_header)

    settings = _settings(arguments, resumed_header, run.size)
    experiment = Experiment(run, saver, settings, fps, workers)
    if arguments.checkpoint:
        experiment.save()
    return experiment


def _settings(arguments: Namespace, resumed_header: Header | None, size: int) -> Settings:
    """Return the settings to start with. Flags override the preset, which overrides those of a resumed run."""
    settings = Settings.stored_in(resumed_header)
    if arguments.preset is not None:
        settings = settings.with_preset(PRESETS[arguments.preset], size)
    return settings.overridden(
        view=arguments.view, theory=arguments.theory, speed=arguments.speed, paused=arguments.paused
    )


def _exit_message(run: Run, saved_path: Path | None, save_error: RunError | None) -> str:
    """Return the line to print on exit: where the run stopped, and how to get it back."""
    stopped = f"Stopped at seed {run.seed}, step {run.step}"
    if saved_path:
        message = f"{stopped}. To resume: domino-tui --resume {as_typed(saved_path)}"
    else:
        message = f"{stopped}, not saved. The same seed repeats the run."
    if save_error:
        return f"{save_error}. {message}"
    return message
