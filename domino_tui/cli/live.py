"""`domino-tui` without a command: the live app."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from domino_tui.cli import model, screen
from domino_tui.cli.arguments import number
from engine import InputError, RunError

if TYPE_CHECKING:
    from domino_tui.lab.experiment import Experiment

DESCRIPTION = """A terminal laboratory for the domino cellular automaton, a toy model of
earthquakes. Without a command this starts the live app; press ? there for help."""

_VIEWS = ("overview", "micro", "meso", "macro", "ito")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "domino-tui [options]\n       domino-tui COMMAND [options]"
    model.add_model(parser)
    start = parser.add_argument_group("how it starts")
    start.add_argument("--speed", type=_speed, metavar="STEPS_PER_S", help="or max (default: about N/5)")
    start.add_argument("--paused", action="store_true", help="wait for a key")
    start.add_argument(
        "--view", type=str.lower, choices=_VIEWS, default="overview", metavar="NAME", help=", ".join(_VIEWS)
    )
    start.add_argument(
        "--theory", choices=model.THEORIES, default="paper", metavar="NAME", help=", ".join(model.THEORIES)
    )
    look = screen.add_look(parser)
    look.add_argument("--fps", type=_fps, metavar="F", help="frames a second, 0.1 to 60 (default 10)")
    look.add_argument("--low-bandwidth", action="store_true", help="stay under 15 kB/s, at 2 frames a second")
    saving = model.add_saving(parser, "save here, and not in the state folder")
    meaning = "go on from a checkpoint (default: the --checkpoint, or the newest automatic save)"
    saving.add_argument("--resume", nargs="?", const=True, type=Path, metavar="FILE", help=meaning)


def execute(arguments: argparse.Namespace) -> int:
    thin = arguments.low_bandwidth
    look = screen.look_of(arguments, thin, arguments.fps or (2 if thin else 10))
    from domino_tui import saves
    from domino_tui.lab.experiment import Experiment

    resume = (arguments.checkpoint or saves.newest_save()) if arguments.resume is True else arguments.resume
    simulation = model.open_run(arguments, resume, history=True)
    if not screen.has_terminal():
        raise InputError(
            "the live app needs a terminal: connect with `ssh -t`, or use `domino-tui run`, which needs none"
        )
    saver = saves.Saver(arguments.checkpoint, arguments.checkpoint_every)
    if arguments.checkpoint:
        saver.claim(simulation, resume)

    from domino_tui.app import DominoApp
    from domino_tui.terminal import session

    experiment = Experiment(simulation, saver, arguments.speed, arguments.paused, look.fps)
    del simulation  # A reset must be able to free it.
    app = DominoApp(experiment, look, arguments.view, arguments.theory)
    status = session.run(app)
    app.driver.stop()
    words, saved = _save_at_exit(experiment)
    session.leave(status or (0 if saved else 1), words)


def _save_at_exit(experiment: "Experiment") -> tuple[str, bool]:
    """The last line, and whether the run is in the file where it should be."""
    from domino_tui.saves import brief

    run, problem = experiment.simulation, ""
    where = f"seed {run.seed}, step {run.step}"
    for saver in (experiment.saver, experiment.saver.for_another_run()):
        try:
            saver.save(run)
        except RunError as error:
            problem = problem or f"{error}. "
        else:
            return (
                f"{problem}Stopped at {where}. To resume: domino-tui --resume {brief(saver.path)}",
                not problem,
            )
    return f"{problem}Stopped at {where}, not saved. The same seed repeats the run.", False


def _speed(text: str) -> float:
    if text.lower() == "max":
        return math.inf
    try:
        if (speed := number(text)) >= 0.01:
            return speed if speed < 1e12 else math.inf
    except argparse.ArgumentTypeError:
        pass
    raise argparse.ArgumentTypeError(f"{text[:40]!r} is neither max nor a number of steps a second, from 0.01 up")


def _fps(text: str) -> float:
    if not 0.1 <= (fps := number(text)) <= 60:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not from 0.1 to 60")
    return fps
