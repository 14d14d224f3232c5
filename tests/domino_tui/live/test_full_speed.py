"""The work that is saved at full speed, none of which may show."""

import asyncio
import gc
import math

import numpy as np
import pytest

from domino_tui.live.run_thread import RunThread
from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.replay import Replays
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.saver import Saver
from domino_tui.shell import collector
from domino_tui.strip.recorder import Pane, Recorder
from engine import Rule
from engine.micro.history import DEPTH
from engine.run import Run
from tests.running import advanced, same_counts


def test_full_speed_keeps_no_history_until_a_command_needs_it():
    run = Run(100, 1, history=True)
    experiment = Experiment(run, Saver(None, 3600), Settings(speed=math.inf))
    messages = []
    thread = RunThread(Replays(experiment, fps=10), post=messages.append, fps=10)
    experiment.begin()
    while run.step < 10 * DEPTH or run.steps_kept:
        experiment.play()
        assert run.step < 10**9, "every slice is logged"

    thread.send(lambda: run.step_back(DEPTH))
    step_before = run.step
    thread._execute(thread._wait_for_commands(0))
    assert run.step == step_before  # It went DEPTH steps on, and came back.
    assert not any(isinstance(message, RunThread.Notice) for message in messages)
    assert same_counts(run.snapshot(), advanced(100, 1, run.step).snapshot())


@pytest.mark.parametrize("rows", [1, 4, 5, 6, 45])
def test_a_stretch_looks_the_same_as_rows_that_are_made_one_by_one(rows):
    stride = 700
    one_by_one, at_once = (Recorder(Run(4000, 1, rule=Rule(mu=0.5), history=True), Pane(60, 50, 40)) for _ in range(2))
    for recorder in (one_by_one, at_once):
        recorder._large_size = 6  # Large avalanches stay on the ring line for five rows.
    for _ in range(rows):
        one_by_one.view()
        one_by_one.advance(stride)
        one_by_one.finish_row()
    at_once.view()
    at_once.run_unseen(rows * stride)
    at_once.show_stretch(stride)
    assert at_once.view().ring == one_by_one.view().ring
    assert at_once.view().rows[-1].step == one_by_one.view().rows[-1].step == rows * stride
    for made_at_once, made_alone in zip(list(at_once._rows)[-5:], list(one_by_one._rows)[-5:], strict=True):
        assert np.array_equal(made_at_once.ring_table, made_alone.ring_table)


async def test_the_collector_comes_back_although_a_key_is_held_down():
    collector.pause_briefly()
    assert not gc.isenabled()
    for _ in range(1000):
        collector.pause_briefly()
        await asyncio.sleep(0.005)
        if gc.isenabled():
            return
    gc.enable()
    pytest.fail("the collector never ran")
