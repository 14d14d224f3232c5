"""Each row of the strip is a true state with its true events, wherever one looks."""

import math

import numpy as np
import pytest
from hypothesis import strategies as st

from domino_tui.charts.strip import Event, Mark
from domino_tui.drawing.captions import describe
from domino_tui.drawing.picture import Room
from domino_tui.drawing.strip import strip
from domino_tui.live.worker.experiment import Experiment
from domino_tui.live.worker.frame import Activity
from domino_tui.live.worker.player import JUMP_STEPS
from domino_tui.live.worker.settings import Settings
from domino_tui.saves.saver import Saver
from domino_tui.strip.recorder import Pane
from domino_tui.text.presets import PRESETS, WHOLE_RING
from engine import Rule
from engine.run import Run
from tests.running import for_all

COLUMNS, ROWS = 40, 9
KEYS = ["s", "a", "A", "b", "left", "right", "z", "Z", "rows", "rows", "unseen"]


def experiment_of(size, rule, seed=1, **options):
    experiment = Experiment(
        Run(size, seed, rule=rule, history=True), Saver(None, 3600), Settings(paused=True, **options)
    )
    experiment.recorder.resize(Pane(min(COLUMNS, size), ROWS, 29))
    experiment.begin()
    return experiment


def of_preset(preset, seed=1):
    return experiment_of(
        preset.size, Rule(preset.nu, preset.mu, preset.gamma), seed, speed=preset.speed, zoom=preset.zoom
    )


def run_rows(experiment, rows):
    for _ in range(rows):
        experiment.recorder.advance(experiment.pace.stride)
        experiment.recorder.finish_row()


def finish(experiment):
    while experiment.activity is not Activity.PAUSED:
        experiment.work()


def press(experiment, key):
    recorder = experiment.recorder
    if key == "rows":
        run_rows(experiment, 5)
    elif key == "unseen":  # As at full speed, and then a pause.
        experiment.run.advance(30_000)
        experiment.toggle_pause(), experiment.toggle_pause()
    elif key in "zZ":
        recorder.zoom(key == "Z")
    elif key in ("left", "right"):
        recorder.pan(1 if key == "right" else -1)
    else:
        commands = {
            "s": experiment.step,
            "a": experiment.seek_avalanche,
            "A": experiment.seek_large_avalanche,
            "b": experiment.step_back,
        }
        commands[key]()
        finish(experiment)


def check_against_the_truth(experiment):
    """The truth is a fresh run's lattice, and its log taken one cell at a time."""
    view, simulation = experiment.recorder.view(), experiment.run
    size, truth = simulation.size, Run(simulation.size, simulation.seed, rule=simulation.rule)
    truth.advance(view.rows[0].step - view.rows[0].stride)
    window = slice(view.first, view.first + len(view.rows[0].marks) * view.zoom)

    def by_column(cells, reduce):
        return np.array([reduce(cells[window][i : i + view.zoom]) for i in range(0, len(cells[window]), view.zoom)])

    for row in view.rows:
        assert row.step - row.stride == truth.step
        largest, triggered = np.zeros((2, size), int)
        for site, first, change in truth.advance_logged(row.stride).tolist():
            if change < 0:
                cells = np.arange(first, first - change) % size
                largest[cells], triggered[site] = np.maximum(largest[cells], -change), max(triggered[site], -change)
        marks, least = np.frombuffer(row.marks, np.uint8), view.min_marked_size if row.stride > 1 else 1
        assert (marks >= Mark.LOST).tolist() == (by_column(largest, np.max) >= least).tolist()
        assert (marks == Mark.TRIGGER).tolist() == (by_column(triggered, np.max) >= least).tolist()
        fullness, is_state = by_column(truth.cells(), np.mean), marks <= Mark.OCCUPIED
        assert (marks == np.digitize(fullness, [0, *view.shades, 1 - 1e-9], right=True))[is_state].all()
    assert truth.step == simulation.step
    starts = range(0, size, view.ring.grain)
    assert view.ring.fullness == pytest.approx([truth.cells()[i : i + view.ring.grain].mean() for i in starts])


@for_all(
    st.sampled_from([1, 2, 39, 64, 500, 9001]),
    st.sampled_from([Rule(), Rule(0.7, 0.3, 1), Rule(1, 0.01)]),
    st.sampled_from([1, 4, WHOLE_RING]),
    st.sampled_from([None, 30, 20_000]),
    st.lists(st.sampled_from(KEYS), max_size=12),
    examples=150,
)
def test_rows_are_true_states_and_mark_the_true_avalanches(size, rule, zoom, speed, keys):
    experiment = experiment_of(size, rule, zoom=zoom, speed=speed)
    for key in keys:
        before = experiment.recorder.view()
        press(experiment, key)
        view = experiment.recorder.view()
        if key in ("s", "b"):
            assert (view.first, view.zoom) == (before.first, before.zoom)
        if key == "s":
            assert view.ring.marks[view.last_step.site // view.ring.grain] > Mark.OCCUPIED
        if key in ("a", "A"):
            assert -view.last_step.change >= (rule.large_avalanche(size) if key == "A" else 1)
            assert Mark.LOST in view.rows[-1].marks or Mark.TRIGGER in view.rows[-1].marks
    check_against_the_truth(experiment)


@pytest.mark.parametrize("name", PRESETS)
def test_at_a_presets_own_pace_every_avalanche_is_marked_at_every_zoom(name):
    experiment = of_preset(PRESETS[name])
    run_rows(experiment, 100)
    for _ in range(10):
        experiment.recorder.zoom(inwards=True)
    for _ in range(5 if name == "filling" else 10):  # Further out, each of its columns has an avalanche in each row.
        run_rows(experiment, ROWS)
        assert experiment.recorder.view().min_marked_size == 1
        check_against_the_truth(experiment)
        experiment.recorder.zoom(inwards=False)


@pytest.mark.parametrize(
    ("name", "share"), [("inverse-size", 0.05), ("power-law", 0.02), ("locked", 1), ("quasi-periodic", 0.5)]
)
def test_a_preset_shows_its_great_avalanches_within_ten_seconds(name, share):
    for seed in range(10):
        experiment = of_preset(PRESETS[name], seed)
        run_rows(experiment, 90)
        assert experiment.run.snapshot().recent.size.max() >= share * PRESETS[name].size


def test_where_all_would_be_red_the_frame_states_a_least_size():
    experiment = experiment_of(10**5, Rule(), zoom=WHOLE_RING, speed=1e5)
    run_rows(experiment, 30)
    view = experiment.recorder.view()
    red = np.mean([np.frombuffer(row.marks, np.uint8) >= Mark.LOST for row in view.rows])
    frame = strip(view, Room(42, 11), 10**5, False).framed(Room(42, 11), False)[-1]
    assert 0 < red <= 0.4
    assert f"avalanche ≥ {view.min_marked_size} " in "".join(words for words, _ in frame)
    check_against_the_truth(experiment)


@pytest.mark.parametrize("name", ["paper", "power-law"])
def test_a_jump_ends_on_a_true_stretch_under_a_break(name):
    experiment = of_preset(PRESETS[name])
    experiment.jump()
    finish(experiment)
    view = experiment.recorder.view()
    assert (len(view.rows), view.skipped + sum(row.stride for row in view.rows)) == (ROWS - 1, JUMP_STEPS)
    check_against_the_truth(experiment)
    run_rows(experiment, ROWS)
    assert not experiment.recorder.view().skipped


def test_holding_f_builds_no_backlog():
    experiment = experiment_of(500, Rule())
    for _ in range(1000):
        experiment.jump()
    finish(experiment)
    assert experiment.run.step == 10 * JUMP_STEPS


@pytest.mark.parametrize("name", PRESETS)
def test_the_search_stops_on_the_first_large_avalanche_with_its_history(name):
    experiment = of_preset(PRESETS[name])
    press(experiment, "A")
    simulation, view = experiment.run, experiment.recorder.view()
    log = Run(simulation.size, 1, rule=simulation.rule).advance_logged(simulation.step)
    (large,) = np.nonzero(log[:, 2] <= -simulation.rule.large_avalanche(simulation.size))
    assert (large + 1).tolist() == [simulation.step]
    assert len(view.rows) >= min(ROWS - 1, math.ceil(simulation.step / experiment.pace.stride))


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (Event(1, 7, 7, 1), "fell on empty cell 7"),
        (Event(1, 7, 6, -3), "avalanche of 3 emptied cells 6–8"),
        (Event(1, 0, 9, -2), "cells 9–0, wrapping around"),
        (Event(1, 3, 4, -10), "the whole ring"),
        (Event(1, 3, 1, 0), "rebounded from the cluster"),
    ],
)
def test_a_step_in_words(event, words):
    assert words in describe(event, 10)[0]
