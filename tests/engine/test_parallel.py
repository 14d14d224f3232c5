"""One run on many cores gives the result of one."""

import signal
import threading
from concurrent.futures import Future
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st
from pytest import approx

from engine import Rule, Simulation, machine, parallel
from engine.micro import joining
from engine.run import Run
from tests.engine.test_coupling import RULES
from tests.running import FIXTURES, advanced, for_all


def assert_the_same(found, expected):
    assert (found.step, found.state_hash()) == (expected.step, expected.state_hash())
    tally = found._run.stepper.tally
    for name, one, other in zip(tally._fields, tally, expected._run.stepper.tally, strict=True):
        assert np.array_equal(one, other) or (one.dtype == float and one == approx(other, rel=1e-12)), name


def short_segments(**others):
    return mock.patch.multiple(
        parallel, _USUAL_SEGMENT_STEPS=40_000, _MIN_SEGMENT_STEPS=2000, _WARM_UPS_PER_SEGMENT=2, **others
    )


@for_all(
    st.sampled_from([1, 2, 20, 500, 700, 5000]),
    st.sampled_from(RULES),
    st.sampled_from([0, None, 10**6]),
    st.lists(st.tuples(st.integers(0, 3 * 10**6), st.integers(2, 6)), min_size=1, max_size=3),
    st.sampled_from([0.02, 0.3, 1]),  # The shorter warm-ups make seams fail.
    st.booleans(),
    examples=500,
)
def test_the_result_does_not_depend_on_the_workers(size, rule, burn_in, stages, share_of_warm_up, history):
    found = Simulation(size, 3, rule=rule, burn_in=burn_in, history=history)
    warm_up = parallel.usual_warm_up(size, rule)
    with short_segments(usual_warm_up=lambda *_: max(1, int(share_of_warm_up * warm_up))):
        for steps, workers in stages:
            found.save("run.npz")
            found = Simulation.load("run.npz", history=history)
            found.advance(steps, workers=workers)
    assert found.steps_kept >= history * min(steps, 10_000)
    assert_the_same(found, advanced(size, 3, sum(steps for steps, _ in stages), rule=rule, burn_in=burn_in))


def joins(monkeypatch):
    """The outcome of each attempt to join a segment."""
    outcomes, join = [], joining.join
    monkeypatch.setattr(joining, "join", lambda *arguments: outcomes.append(join(*arguments)) or outcomes[-1])
    return outcomes


@pytest.mark.parametrize(("size", "rule"), [(500, Rule()), (10**5, Rule()), (30_000, Rule(1, 0.05, 1))])
def test_segments_of_the_usual_length_are_joined(monkeypatch, size, rule):
    outcomes, found = joins(monkeypatch), Simulation(size, 1, rule=rule)
    found.advance(15 * 10**7, workers=2)
    assert outcomes == [True]
    assert_the_same(found, advanced(size, 1, 15 * 10**7, rule=rule))


def test_rows_of_density_that_widen_within_segments(monkeypatch):
    outcomes, options = joins(monkeypatch), {"rule": Rule(1, 0.25, 1), "burn_in": 10**5}
    for seed in range(12):
        found = Simulation(4000, seed, **options)
        with short_segments():
            found.advance(10**7, workers=4)
        assert_the_same(found, advanced(4000, seed, 10**7, **options))
    assert outcomes.count(True) > 30


def test_a_segment_that_is_wrong_or_lost_is_done_again(monkeypatch):
    perform, outcomes = parallel.perform, joins(monkeypatch)

    def unreliable(task, cancelled):
        if task.start % 5 == 0:
            raise MemoryError
        return perform(parallel.SegmentTask(**vars(task) | {"seed": task.seed + (task.start % 5 == 1)}), cancelled)

    found = Simulation(500, 1)
    with short_segments(perform=unreliable):
        found.advance(10**7 + 7, workers=3)
    assert outcomes
    assert_the_same(found, advanced(500, 1, 10**7 + 7))


def test_a_checkpoint_of_version_1_goes_on():
    found, expected = (Simulation.load(FIXTURES / "checkpoint-v1.npz") for _ in range(2))
    with short_segments():
        found.advance(3 * 10**6, workers=3)
    expected.advance(3 * 10**6)
    assert_the_same(found, expected)


def test_ctrl_c_leaves_a_true_state_and_no_thread(monkeypatch):
    join, found = joining.join, Simulation(500, 1)
    monkeypatch.setattr(joining, "join", lambda *arguments: (signal.raise_signal(signal.SIGINT), join(*arguments))[1])
    with short_segments(), pytest.raises(KeyboardInterrupt):
        found.advance(10**12, workers=3)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("segment")]
    assert_the_same(found, advanced(500, 1, found.step))


def test_workers_are_fewer_where_their_rings_would_not_fit(monkeypatch, tmp_path):
    files = {"proc/self/cgroup": "0::/job", "proc/meminfo": "MemAvailable: 9000000 kB"}
    files |= {"sys/fs/cgroup/job/memory.max": "2100000000", "sys/fs/cgroup/job/memory.stat": "anon 100000000\nfile 9"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(parallel, "free_memory", lambda: machine.free_memory(tmp_path))
    assert [parallel.ThreadExecutor(64, size).count() for size in (500, 10**9)] == [63, 3]


class RecordingExecutor:
    """One worker that gives `outcome(task)` for each task at once, and keeps the tasks."""

    run_takes_a_share = True

    def __init__(self, outcome):
        self.tasks = []
        self._outcome = outcome

    def count(self):
        return 1

    def submit(self, task):
        self.tasks.append(task)
        future = Future()
        future.set_result(self._outcome(task))
        return future

    def close(self):
        pass


def run_in_parallel(size, steps, executor, history=False):
    run = Run(size, 1, burn_in=0, history=history)
    parallel_run = run.in_parallel(steps, executor)
    while run.step < steps:
        run.advance_with(parallel_run, steps)
    return run


def test_the_warm_up_doubles_until_the_segments_fit():
    executor = RecordingExecutor(parallel.perform)
    with short_segments(usual_warm_up=lambda *_: 2000):
        run_in_parallel(500, 10**6, executor)
    warm_ups = sorted({task.warm_up for task in executor.tasks})
    assert warm_ups[:3] == [2000, 4000, 8000]


def test_after_four_lost_segments_in_a_row_the_run_goes_on_alone():
    executor = RecordingExecutor(lambda _task: None)
    with short_segments():
        run = run_in_parallel(500, 10**6, executor)
    # The fifth was handed out before the fourth was known to be lost.
    assert len(executor.tasks) == 5
    assert run.state_hash() == advanced(500, 1, 10**6).state_hash()


def test_a_task_is_the_same_after_a_trip_through_json():
    executor = RecordingExecutor(lambda _task: None)
    with short_segments():
        run_in_parallel(500, 10**6, executor)
    task = executor.tasks[-1]
    assert parallel.SegmentTask.from_json(task.to_json()) == task


def test_no_step_before_a_joined_segment_can_be_undone():
    executor = RecordingExecutor(parallel.perform)
    with short_segments():
        run = run_in_parallel(500, 10**6, executor, history=True)
    assert executor.tasks[-1].stop == run.step
    assert run.steps_kept == 0


class VanishingExecutor(RecordingExecutor):
    """One worker that goes away with its first task, which is then never finished."""

    def count(self):
        return 0 if self.tasks else 1

    def submit(self, task):
        self.tasks.append(task)
        return Future()


def test_when_all_workers_have_gone_the_run_goes_on_alone():
    executor = VanishingExecutor(outcome=None)
    run = Run(500, 1, burn_in=0)
    with short_segments():
        parallel_run = run.in_parallel(10**6, executor)
        for _ in range(10):
            run.advance_with(parallel_run, 10**6, wait_seconds=0)
    assert len(executor.tasks) == 1
    assert run.step == 10**6
