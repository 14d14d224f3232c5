"""`domino-tui watch`: a job that runs elsewhere, from its checkpoint."""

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
    jit.leave_cache_alone()
    if arguments.json or not screen.has_terminal():
        if arguments.at is not None:
            raise InputError("--at opens a replay, which needs a terminal and cannot be printed")
        _print_once(arguments.file, arguments.json, arguments.theory or "paper")
        return 0
    follower = Follower(arguments.file)
    settings = Settings.stored_in(follower.status.header).overridden(view=arguments.view, theory=arguments.theory)
    session.leave(session.run(WatchApp(follower, screen.look_of(arguments), settings, arguments.at)))


def _print_once(path: Path, as_json: bool, theory: str) -> None:
    # The owner comes first: a job that ends in between has saved by the time that it lets go.
    owner = living_owner(path)
    simulation, header = Run.read(path)
    status, run = JobStatus(header, max(0.0, time.time() - path.stat().st_mtime), owner), simulation.snapshot()
    if as_json:
        print(to_json(run.summary() | {"state_hash": simulation.state_hash()} | status.summary()))
        return
    statistics.show_heading(run)
    output.say(status.sentence())
    facts = [status.progress_words()] if status.progress is not None else []
    if header.job.steps_per_second:
        facts.append(f"{short(header.job.steps_per_second)} steps/s")
    if status.seconds_left is not None:
        facts.append(f"{duration(status.seconds_left)} left")
    if facts:
        output.say("; ".join(facts))
    statistics.show_table(run, theory)
