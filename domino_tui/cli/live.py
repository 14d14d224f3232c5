"""`domino-tui` without a command: the live app."""

from argparse import Namespace
from pathlib import Path

from domino_tui.cli import model, screen
from domino_tui.cli.workers import workers_of
from domino_tui.live.app import DominoApp
from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.settings import Settings
from domino_tui.saves import state_folder
from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import as_typed, is_slight
from domino_tui.shell import session
from domino_tui.text.notation import duration
from domino_tui.text.presets import PRESETS
from engine import InputError


def execute(arguments: Namespace) -> int:
    look, workers = screen.look_of(arguments), workers_of(arguments)
    resume, greeting = _what_to_resume(arguments)
    with Saver(arguments.checkpoint, arguments.checkpoint_every) as saver:
        experiment = _open(arguments, resume, saver, look.fps, workers)
        status = session.run(DominoApp(experiment, look, greeting, arguments.at))
        words, saved = _save_at_exit(experiment)
    session.leave(status or (0 if saved else 1), words)


def _what_to_resume(arguments: Namespace) -> tuple[Path | None, str]:
    """The checkpoint to open, if any, and what to tell the user about the other saves."""
    if isinstance(arguments.resume, Path):
        return arguments.resume, ""
    if arguments.checkpoint:
        return arguments.checkpoint if arguments.resume else None, ""
    saves, problems = state_folder.listing()
    chosen = state_folder.to_resume(saves)
    if arguments.resume:
        if chosen is None:
            cause = problems[-1] if problems else f"no run is saved in {state_folder.location()}"
            raise InputError(f"there is nothing to resume: {cause}")
        passed_over = "Resumed your last long run. domino-tui saves lists the shorter ones since."
        return chosen.path, "" if chosen is saves[0] else passed_over
    if chosen and chosen.seconds_ago < state_folder.RECENT_SECONDS and not is_slight(chosen.header):
        run = f"{chosen.header.step:,} steps was saved {duration(chosen.seconds_ago)} ago"
        return None, f"A run of {run}: domino-tui --resume goes on with it."
    return None, ""


def _open(arguments: Namespace, resume: Path | None, saver: Saver, fps: float, workers: int) -> Experiment:
    if arguments.checkpoint:
        saver.claim()
    simulation, resumed = model.open_run(arguments, resume, history=True)
    if not screen.has_terminal():
        raise InputError(
            "the live app needs a terminal: connect with `ssh -t`, or use `domino-tui run`, which needs none"
        )
    saver.check_contents(simulation, resumed is not None)
    saver.inherit(resumed)
    settings = Settings.stored_in(resumed)
    if preset := PRESETS.get(arguments.preset):
        settings = settings.overridden(speed=preset.speed_for(simulation.size), zoom=preset.zoom, theory=preset.theory)
    settings = settings.overridden(
        view=arguments.view, theory=arguments.theory, speed=arguments.speed, paused=arguments.paused
    )
    experiment = Experiment(simulation, saver, settings, fps, workers)
    if arguments.checkpoint:
        experiment.save()
    return experiment


def _save_at_exit(experiment: Experiment) -> tuple[str, bool]:
    """The last line, and whether the run is in the file where it should be."""
    path, problem = experiment.close()
    stopped = f"Stopped at seed {experiment.simulation.seed}, step {experiment.simulation.step}"
    if path:
        words = f"{stopped}. To resume: domino-tui --resume {as_typed(path)}"
    else:
        words = f"{stopped}, not saved. The same seed repeats the run."
    return (f"{problem}. {words}", False) if problem else (words, True)
