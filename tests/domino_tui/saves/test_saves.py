"""The saver, and the state folder."""

import os
import shutil
import time
from dataclasses import replace
from pathlib import Path

import pytest

from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.settings import Settings
from domino_tui.saves import state_folder
from domino_tui.saves.saver import Saver
from domino_tui.saves.status import JobState, JobStatus
from engine import RunError, Simulation
from engine.run import Run
from engine.storage.checkpoint import Job
from engine.storage.owner import Owner
from tests.running import FIXTURES, advanced, advanced_run, newest_save


def autosaved(seed, steps, seconds_ago):
    with Saver(None, 30) as saver:
        saver.save(advanced_run(10, seed, steps))
    os.utime(saver.path, (time.time() - seconds_ago,) * 2)
    return saver.path


def test_pruning_keeps_the_long_run_and_all_that_is_not_ours():
    long_run = autosaved(0, 10**6, 1000)
    folder, short_run = state_folder.location(), autosaved(1, 5, 999)
    theirs = [folder / name for name in ("run-mine.npz", "run-20200101-000000-abcdef.npz", "run-old.npz")]
    for source, copy in zip((short_run, short_run, FIXTURES / "checkpoint-v1.npz"), theirs, strict=True):
        shutil.copy(source, copy)
        os.utime(copy, (0, 0))
    (folder / ".run-20200101-000000-000000.npz.0123abcd.tmp").write_text("half a save")
    with Saver(None, 30) as in_use:
        in_use.save(Run(10, 99))
        os.utime(in_use.path, (0, 0))
        for seed in range(2, 22):
            autosaved(seed, 10 * seed, 100 - seed)
    left = set(folder.iterdir())
    assert {long_run, in_use.path, *theirs} <= left
    assert len(left) == state_folder.KEEP_NEWEST + 5
    assert not short_run.exists()


def test_a_run_of_a_few_steps_hides_no_recent_long_one():
    ancient = autosaved(1, 10**8, 10**8)
    short = autosaved(2, 300, 500)
    assert newest_save() == short
    long_run = autosaved(3, 10**7, 400)
    autosaved(4, 0, 300), autosaved(5, 9000, 200)
    assert newest_save() == long_run
    assert newest_save() != autosaved(6, 10**6, 100) == newest_save() != ancient


@pytest.mark.parametrize(
    ("intruder", "cause"), [((10, 2, 5), "another run"), ((10, 1, 5000), "later work"), (None, "not a domino-tui")]
)
def test_a_save_replaces_nothing_that_came_meanwhile(intruder, cause):
    mine = advanced_run(10, 1, 100)
    with Saver(Path("run.npz"), 30) as saver:
        saver.save(mine)
        advanced(*intruder).save("other") if intruder else Path("other").write_text("a thesis")
        before = Path("other").replace("run.npz").read_bytes()
        mine.advance(100)
        with pytest.raises(RunError, match=cause):
            saver.save(mine)
        rescued, problem = saver.save_somewhere(mine, ended=True)
    assert (Path("run.npz").read_bytes(), Simulation.load(rescued).step) == (before, 200)
    assert cause in str(problem)


@pytest.mark.parametrize(
    ("keys", "restored"), [("cu", True), ("c", False), ("c+c+u", True), ("c+ru", True), ("cuu", False)]
)
def test_clearing_is_undone_and_never_reaches_the_file(keys, restored):
    simulation = advanced_run(500, 1, 10**7, history=True)
    avalanches = simulation.snapshot().avalanches
    experiment = Experiment(simulation, Saver(Path("long.npz"), 30), Settings(paused=True))
    actions = {"c": experiment.clear_statistics, "u": experiment.undo, "+": experiment.step}
    for key in keys:
        actions.get(key, lambda: experiment.reset(True))()
    path, problem = experiment.close()
    assert Simulation.load("long.npz").snapshot().avalanches == avalanches
    assert (path == Path("long.npz"), problem) == (restored, None)
    assert Simulation.load(path).snapshot().avalanches == (avalanches if restored else 0)
    assert not list(Path().rglob(".*"))


def test_clearing_is_undone_though_a_longer_run_was_reset_before():
    experiment = Experiment(advanced_run(500, 1, 10**7, history=True), Saver(None, 30), Settings(paused=True))
    experiment.reset(same_seed=False)
    experiment.run.advance(10**5)
    experiment.clear_statistics()
    experiment.undo()
    assert (experiment.run.step, experiment.run.burn_in) == (10**5, 5000)
    experiment.undo()
    assert experiment.run.step == 10**7
    experiment.close()


@pytest.mark.parametrize(
    ("job", "age", "held", "state"),
    [
        (Job(1000, 10, 30), 20, True, JobState.RUNNING),
        (Job(1000, 10, 30), 200, True, JobState.QUIET),
        (Job(1000, 10, 30), 1, False, JobState.QUIET),
        (Job(1000, 10, 30, ended=True), 1, False, JobState.STOPPED),
        (Job(100, 10, 30, ended=True), 1, False, JobState.FINISHED),
        (Job(save_seconds=30), 9999, True, JobState.RUNNING),
        (Job(), 1, False, JobState.STOPPED),
    ],
)
def test_the_state_of_a_job(job, age, held, state):
    header = replace(Run(10, 1).header(), step=100, job=job)
    status = JobStatus(header, age, Owner.this_process() if held else None)
    assert status.state is state
    assert status.seconds_left == (70 if age == 20 else None)


def test_a_save_that_was_named_outlasts_any_number_of_others_for_a_month():
    named = []
    for seed in range(20):
        with Saver(None, 30) as saver:
            named.append(saver.save_somewhere(advanced_run(10, seed, 100 + seed), ended=True)[0])
    os.utime(named[0], (time.time() - state_folder.RECENT_SECONDS - 60,) * 2)
    autosaved(99, 5, 0)
    assert [path.exists() for path in named] == [False] + [True] * 19


def test_the_four_longest_runs_are_kept_at_any_age():
    year = 365 * 24 * 3600
    # Each run was saved twice. Only its later save counts among the four.
    earlier_saves = [autosaved(seed, 1000 * seed - 1, year) for seed in range(1, 6)]
    later_saves = [autosaved(seed, 1000 * seed, year) for seed in range(1, 6)]
    for seed in range(100, 112):
        autosaved(seed, 5, 0)

    assert [path.exists() for path in later_saves] == [False, True, True, True, True]
    assert not any(path.exists() for path in earlier_saves)


@pytest.mark.parametrize(("age", "state"), [(100, JobState.RUNNING), (101, JobState.QUIET)])
def test_a_job_is_quiet_after_three_missed_saves_and_ten_seconds(age, state):
    header = replace(Run(10, 1).header(), job=Job(target_steps=1000, save_seconds=30))
    assert JobStatus(header, age, Owner.this_process()).state is state
