"""What the run thread does, called directly, without a screen."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from domino_tui.live.worker import follower
from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.frame import Activity
from domino_tui.live.worker.player import JUMP_STEPS, Player
from domino_tui.live.worker.replay import Replays
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.saver import Saver
from domino_tui.strip.pace import Pace
from domino_tui.strip.recorder import Pane
from engine import Rule
from engine.checks import MAX_STEPS
from engine.run import Run
from tests.running import advanced, advanced_run


def finish_going_to_the_step(replays):
    while replays.frame().activity is Activity.GOING_TO_STEP:
        replays.work()


@pytest.fixture
def watched_replay(monkeypatch):
    """A replay of step 500 of a watched run, whose file `job.npz` is looked at in every call."""
    monkeypatch.setattr(follower, "_POLL_SECONDS", 0)
    advanced(100, 1, 1000).save("job.npz")
    source = follower.Follower(Path("job.npz"))
    source.begin()
    replays = Replays(source, fps=10)
    replays.go_to(500)
    finish_going_to_the_step(replays)
    return replays


def replace_the_watched_file(simulation):
    simulation.save("other.npz")
    Path("other.npz").replace("job.npz")


@pytest.mark.parametrize(
    ("size", "seed", "rule"), [(101, 1, Rule()), (100, 2, Rule()), (100, 1, Rule(mu=0.5))], ids=["size", "seed", "rule"]
)
def test_a_replay_ends_when_another_run_takes_the_watched_file(watched_replay, size, seed, rule):
    replace_the_watched_file(advanced(size, seed, 2000, rule=rule))
    result = watched_replay.work()
    frame = watched_replay.frame()
    assert "another run" in result.message
    assert (frame.replay_step, frame.activity) == (None, Activity.WATCHING)
    assert (frame.snapshot.size, frame.snapshot.seed, frame.snapshot.rule) == (size, seed, rule)


def test_a_replay_goes_on_when_the_watched_run_saves_again(watched_replay):
    replace_the_watched_file(advanced(100, 1, 2000))
    watched_replay.work()
    frame = watched_replay.frame()
    assert (frame.replay_step, frame.snapshot.step) == (500, 2000)


def paused_experiment(steps):
    experiment = Experiment(advanced_run(100, 1, steps, history=True), Saver(None, 3600), Settings(paused=True))
    experiment.begin()
    return experiment


def test_the_run_is_saved_periodically_during_a_replay():
    run = advanced_run(100, 1, 1000, history=True)
    with Saver(Path("run.npz"), interval=0) as saver:
        experiment = Experiment(run, saver, Settings())
        experiment.begin()
        replays = Replays(experiment, fps=10)
        replays.go_to(500)
        finish_going_to_the_step(replays)
    saved, _ = Run.read(Path("run.npz"))
    assert saved.step == 1000


def test_the_largest_avalanche_is_replayed_during_the_burn_in_too():
    experiment = paused_experiment(steps=900)
    snapshot = experiment.frame().snapshot
    assert snapshot.step < snapshot.burn_in
    replays = Replays(experiment, fps=10)
    replays.go_to_largest_avalanche()
    changes = Run(100, 1).advance_logged(900)[:, 2]
    assert replays.frame().replay_step == changes.argmin() + 1


def test_a_jump_at_the_last_possible_step_does_nothing():
    replays = Replays(paused_experiment(steps=0), fps=10)
    replays.go_to(MAX_STEPS)
    finish_going_to_the_step(replays)
    replays.dispatch(Player.jump)
    frame = replays.frame()
    assert (frame.replay_step, frame.activity) == (MAX_STEPS, Activity.PAUSED)


@pytest.mark.parametrize(
    "stored",
    [{"view": "later"}, {"theory": "later"}, {"speed": 0}, {"paused": "yes"}, {"first_cell": -1}, {"zoom": 3}],
    ids=str,
)
def test_a_stored_setting_that_cannot_be_used_gets_its_default(stored):
    header = replace(Run(10, 1).header(), screen=stored)
    assert Settings.stored_in(header) == Settings()


def test_settings_come_back_from_a_checkpoint():
    settings = Settings(view="ito", theory="exact", speed=math.inf, paused=True, first_cell=8, zoom=4)
    header = replace(Run(10, 1).header(), screen=settings.to_store())
    assert Settings.stored_in(header) == settings


@pytest.mark.parametrize(("speed", "is_logged"), [(2e7, True), (5e7, False)])
def test_the_strip_follows_every_step_up_to_twenty_million_a_second(speed, is_logged):
    assert Pace(speed, 100, fps=10).logs_every_step == is_logged


def test_a_change_of_speed_does_not_carry_a_jump_past_its_end():
    experiment = paused_experiment(steps=0)
    experiment.jump()
    experiment.run.advance(JUMP_STEPS - 3)
    experiment.faster()
    while experiment.activity is Activity.JUMPING:
        experiment.play()
    assert experiment.run.step == JUMP_STEPS


def test_a_change_of_speed_takes_no_step_that_a_search_has_not_looked_at():
    experiment = paused_experiment(steps=1000)
    experiment.recorder.resize(Pane(columns=80, rows=40))
    experiment.seek_large_avalanche()
    experiment.play()
    last_step_searched = experiment.run.step
    experiment.faster()
    assert experiment.activity is Activity.SEEKING
    assert experiment.run.step == last_step_searched


@pytest.mark.parametrize("change_of_speed", [Player.faster, Player.toggle_full_speed])
def test_the_replay_of_the_largest_avalanche_pauses_on_it(change_of_speed, monkeypatch):
    monkeypatch.setattr("domino_tui.live.worker.replay._AVALANCHE_STEPS_PER_SECOND", 100)
    experiment = paused_experiment(50_000)
    size, step = experiment.run.snapshot().largest_avalanche
    replays = Replays(experiment, fps=10)
    replays.resize(Pane(columns=30, rows=8))
    replays.go_to_largest_avalanche()
    finish_going_to_the_step(replays)
    replays.dispatch(change_of_speed)
    replays.recorder.bring_into_view(first=(replays.recorder.first + 60) % 100, cells=1)
    while replays.frame().activity is Activity.RUNNING and replays.frame().replay_step <= step:
        replays.work()

    frame = replays.frame()
    assert (frame.activity, frame.replay_step) == (Activity.PAUSED, step)
    assert (frame.strip.largest.step, frame.strip.largest.change) == (step, -size)
    replays.toggle_pause()
    while replays.frame().replay_step == step:
        replays.work()
    assert replays.frame().activity is Activity.RUNNING
