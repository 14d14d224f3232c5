"""`domino-tui watch`: show a job that is running elsewhere, from its checkpoint."""

import time
from argparse import Namespace
from pathlib import Path

from domino_tui.cli import output, screen, statistics
from domino_tui.live.watch_app import WatchApp
from domino_tui.live.worker.follower import Follower
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.status import JobStatus
from domino_tui.shell import session
from domino_tui.text.notation import duration, short
from engine import InputError, jit
from engine.run import Run
from engine.storage.owner import living_owner
from engine.storage.tables import to_json


def execute(arguments: Namespace) -> int:
    """Follow the checkpoint on the terminal, and then end the process; or print its state once, and return 0."""
    jit.make_cache_read_only()  # `watch` promises to write nothing.
    if arguments.json or not screen.has_terminal():
        if arguments.at is not None:
            raise InputError("--at opens a replay, which needs a terminal and cannot be printed")
        _print_once(arguments.file, arguments.json, arguments.theory)
        return 0

    follower = Follower(arguments.file)
    settings = Settings.stored_in(follower.status.header).overridden(view=arguments.view, theory=arguments.theory)
    app = WatchApp(follower, screen.look_of(arguments), settings, arguments.at)
    exit_status = session.run(app)
    session.leave(exit_status)


def _print_once(path: Path, as_json: bool, theory_name: str | None) -> None:
    """Print the state of the job and the statistics of its run, beside this theory or else the run's own."""
    # The owner is looked up before the file is read. A job that ends in between has saved before it lets go.
    owner = living_owner(path)
    run, header = Run.read(path)
    seconds_since_save = max(0.0, time.time() - path.stat().st_mtime)
    status = JobStatus(header, seconds_since_save, owner)
    snapshot = run.snapshot()

    if as_json:
        print(to_json(snapshot.summary() | {"state_hash": run.state_hash()} | status.summary()))
        return
    statistics.show_heading(snapshot)
    output.say(status.sentence())
    _show_progress(status)
    statistics.show_table(snapshot, theory_name or Settings.stored_in(header).theory)


def _show_progress(status: JobStatus) -> None:
    """Print a line with the job's progress, its speed and the time left, as far as these are known."""
    facts = []
    if status.progress is not None:
        facts.append(status.progress_text())
    steps_per_second = status.header.job.steps_per_second
    if steps_per_second:
        facts.append(f"{short(steps_per_second)} steps/s")
    if status.seconds_left is not None:
        facts.append(f"{duration(status.seconds_left)} left")
    if facts:
        output.say("; ".join(facts))
