"""Each row of the strip is a true state, wherever one looks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from domino_tui.charts.strip import Event, Mark
from domino_tui.drawing.strip import describe
from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.frame import Activity
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.saver import Saver
from engine import Rule, Simulation

FULL = [Mark.OCCUPIED, Mark.DROPPED, Mark.OFF_CLUSTER]
actions = st.lists(st.sampled_from(["s", "a", "b", "left", "right", "z", "Z", "7", "900", "30000"]), max_size=14)


def experiment_of(size, rule):
    experiment = Experiment(Simulation(size, 1, rule=rule, history=True), Saver(None, 30), Settings(paused=True))
    experiment.recorder.resize(40, 8)
    experiment.begin()
    return experiment


@given(st.sampled_from([1, 2, 39, 64, 500, 9001, 200_000]), st.sampled_from([Rule(), Rule(0.7, 0.3, 1)]), actions)
def test_rows_are_true_states(size, rule, keys):
    experiment = experiment_of(size, rule)
    recorder = experiment.recorder
    for key in keys:
        if key.isdigit():
            experiment.simulation.advance(int(key))
            recorder.record()
        elif key in "sab":
            {"s": experiment.step, "a": experiment.seek_avalanche, "b": experiment.step_back}[key]()
            while experiment.activity is Activity.SEEKING:
                experiment.take_turn()
            view = recorder.view()
            if view.event:  # A single step always shows its hit.
                assert view.rows[-1].marks[(view.event.site - view.first) // view.zoom] >= Mark.DROPPED
                assert view.event.site >= view.first
            assert key != "a" or view.event.change < 0
        else:
            recorder.zoom(key == "Z") if key in "zZ" else recorder.pan(1 if key == "right" else -1)

    view, truth = recorder.view(), Simulation(size, 1, rule=rule)
    for number, row in enumerate(view.rows):
        assert not number or row.stride == row.step - truth.step > 0
        truth.advance(row.step - truth.step)
        cells, marks = (
            truth.cells()[view.first : view.first + 40 * view.zoom],
            np.frombuffer(row.marks, np.uint8),
        )
        if view.zoom == 1:
            assert np.isin(marks, FULL).tolist() == cells.tolist()
        else:
            shares = np.array([cells[i : i + view.zoom].mean() for i in range(0, len(cells), view.zoom)])
            unmarked = marks <= Mark.OCCUPIED
            assert (
                marks[unmarked].tolist()
                == np.digitize(shares, [0, 1 / 3, 2 / 3, 1 - 1e-9], right=True)[unmarked].tolist()
            )
    assert not view.rows or view.rows[-1].step == experiment.simulation.step


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (Event(7, 7, 1), "fell on empty cell 7"),
        (Event(7, 6, -3), "avalanche of 3 emptied cells 6–8"),
        (Event(0, 9, -2), "cells 9–0, across the seam"),
        (Event(3, 4, -10), "the whole ring"),
        (Event(3, 1, 0), "rebounded from the cluster"),
    ],
)
def test_a_step_in_words(event, words):
    assert words in describe(event, 10)[0]
