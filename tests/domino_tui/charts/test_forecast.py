"""The panes of the forecast show the engine's figures, for the chosen size, and say why when they have none."""

import csv
import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from domino_tui.charts.base import Chart
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.kept import Kept, with_kept
from domino_tui.charts.large_size import default_large_size
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.drawing.alarms import alarm_table
from domino_tui.drawing.picture import Room, length
from domino_tui.drawing.plot import plot
from domino_tui.export import folders
from domino_tui.live.panes import draw_pane
from domino_tui.strip.recorder import Pane, Recorder
from domino_tui.text.presets import PRESETS
from engine import Rule, Simulation
from engine.run import Run
from tests.running import advanced

QUASI_PERIODIC = Rule(mu=0.001)
PANES = [name for name, entry in CATALOGUE.items() if entry.follows_large_size]


@cache
def scene_of(size, rule, steps, large_size, columns=60):
    snapshot = advanced(size, 1, steps, rule=rule).snapshot()
    return Scene(snapshot, Prediction.of("paper", 500, Rule()), columns, large_size=large_size)


def layers_of(pane, scene):
    return {layer.label: layer for layer in CATALOGUE[pane].build(scene).layers}


def table_text(scene, room):
    picture = alarm_table(CATALOGUE["alarms"].build(scene), room)
    assert len(picture.lines) <= room.height
    assert max(map(length, picture.lines)) <= room.width
    return " ".join("".join(text for line in picture.lines for text, _ in line).split())


def pane_text(pane, snapshot, large_size, room):
    """Return the text of a pane as the app draws it, with its frame."""
    frame = SimpleNamespace(snapshot=snapshot, provisional=None)
    picture = draw_pane(pane, room, frame, Prediction.of("paper", 500, Rule()), None, large_size)
    return "\n".join("".join(text for text, _ in line) for line in picture.framed(room, focused=False))


def test_the_diagram_marks_the_lowest_loss_on_each_curve():
    layers = layers_of("error_diagram", scene_of(500, QUASI_PERIODIC, 10**7, 256))
    for name, loss in {"by time": 0.496, "by density": 0.478}.items():
        line = layers[name]
        best = layers[f"best {name}"]
        assert best.x + best.y == approx(loss, abs=0.03)
        assert (line.x + line.y).min() == approx(best.x + best.y, abs=0.005)
        assert np.interp(best.x, line.x, line.y) == approx(best.y, abs=0.01)


def test_the_limit_of_luck_closes_in_on_the_diagonal():
    limits = [
        layers_of("error_diagram", scene_of(500, QUASI_PERIODIC, steps, 256)).get("limit of luck")
        for steps in (3 * 10**5, 2 * 10**6, 3 * 10**7)
    ]
    assert limits[0].y[0] < limits[1].y[0] < 1
    assert limits[2] is None


def test_the_chance_is_nil_on_an_emptied_ring_and_that_of_a_hit_on_a_full_one():
    scene = scene_of(500, QUASI_PERIODIC, 10**7, 256)
    for pane in ("chance_by_time", "chance_by_density"):
        layers = layers_of(pane, scene)
        assert layers["mean"].y == approx(1 / 4123, rel=0.05)
        points = layers["measured"]
        assert points.y[points.x.argmin()] < 0.05 * QUASI_PERIODIC.mu
    assert points.y[points.x.argmax()] == approx(QUASI_PERIODIC.mu, rel=0.1)


def test_no_line_is_drawn_through_a_leap_of_the_chance():
    only_a_full_ring_has_events = scene_of(8, Rule(), 10**6, 8)
    assert not layers_of("chance_by_density", only_a_full_ring_has_events)["measured"].joined
    assert layers_of("chance_by_time", scene_of(500, QUASI_PERIODIC, 10**7, 256))["measured"].joined


def test_a_narrow_pane_keeps_the_point_of_the_full_ring():
    chart = CATALOGUE["chance_by_density"].build(scene_of(500, QUASI_PERIODIC, 10**7, 256))
    top_lines = plot(chart, Room(38, 12)).lines[:3]
    assert any(set(text) & set("▄■▀") for line in top_lines for text, _ in line)


@pytest.mark.parametrize("pane", PANES)
def test_every_pane_names_the_chosen_size_or_the_nearest_that_is_tallied(pane):
    for chosen, shown in {64: 64, 4096: 256}.items():
        assert f"w ≥ {shown}" in CATALOGUE[pane].build(scene_of(500, QUASI_PERIODIC, 10**7, chosen)).title


def test_an_empty_pane_says_how_many_events_there_are():
    scene = scene_of(500, QUASI_PERIODIC, 10**5, 256)
    events = scene.snapshot.forecast(256).events
    assert 0 < events < 30
    for pane in ("error_diagram", "chance_by_time", "chance_by_density"):
        chart = CATALOGUE[pane].build(scene)
        assert all(layer.computed for layer in chart.layers)
        assert f"{events} of 30 events" in pane_text(pane, scene.snapshot, 256, Room(38, 12))
        assert "after the burn-in" in pane_text(pane, scene_of(500, Rule(), 0, 16).snapshot, 16, Room(38, 12))
    assert f"{events} so far" in table_text(scene, Room(75, 9))


def test_an_older_checkpoint_says_why_it_has_no_alarm_by_density():
    snapshot = Simulation.load(Path(__file__).parents[2] / "fixtures/checkpoint-v2.npz").snapshot()
    size = snapshot.forecast_sizes[0]
    assert snapshot.forecast(size).by_time is not None
    assert "older" in pane_text("chance_by_density", snapshot, size, Room(38, 9))
    assert "too few data" in pane_text("alarms", snapshot, size, Room(38, 9))


def test_a_narrow_diagram_in_ascii_names_its_size_and_gives_each_line_its_own_glyph():
    text = pane_text("error_diagram", scene_of(500, QUASI_PERIODIC, 2 * 10**6, 256).snapshot, 256, Room(32, 19, True))
    assert all(part in text for part in ("w >= 256", "**", "++", "--", ".."))


@pytest.mark.parametrize("room", [Room(38, 9), Room(38, 9, ascii_only=True), Room(75, 9), Room(34, 9)])
def test_the_table_fits_and_claims_skill_only_for_the_alarm_that_has_it(room):
    scene = scene_of(500, Rule(), 10**8, 16)
    forecast = scene.snapshot.forecast(16)
    assert (forecast.by_time.has_skill, forecast.by_density.has_skill) == (False, True)
    text = table_text(scene, room)
    assert text.endswith("unproven yes")
    assert f"{1 - forecast.by_density.missed:.0%}" in text


def test_a_narrow_table_drops_its_units_and_no_digit():
    scene = scene_of(500, QUASI_PERIODIC, 10**7, 256)
    forecast = scene.snapshot.forecast(256)
    forecast = replace(forecast, by_time=replace(forecast.by_time, threshold=125_829_119))
    table = replace(CATALOGUE["alarms"].build(scene), forecast=forecast)
    lines = alarm_table(table, Room(34, 9, ascii_only=True)).lines
    assert max(map(length, lines)) <= 34
    assert any("125,829,119" in text for line in lines for text, _ in line)


@pytest.mark.parametrize(("name", "size"), {"paper": 16, "quasi-periodic": 256, "locked": 16, "sticky": 32}.items())
def test_the_default_size_suits_the_rule_and_stays_as_the_run_goes_on(name, size):
    preset = PRESETS[name]
    rule = Rule(preset.nu, preset.mu, preset.gamma)
    for steps in (0, 10**6):
        assert default_large_size(advanced(preset.size, 1, steps, rule=rule).snapshot()) == size


def test_a_kept_run_is_compared_at_the_same_size():
    scene = scene_of(500, QUASI_PERIODIC, 10**7, 64)
    earlier = scene_of(500, QUASI_PERIODIC, 2 * 10**6, 64)
    kept = Kept("earlier", earlier.snapshot, earlier.prediction, None)
    contents = {pane: with_kept(pane, CATALOGUE[pane].build(scene), kept, scene) for pane in PANES}
    assert sum(isinstance(content, Chart) for content in contents.values()) == 4
    layers = {layer.label: layer for layer in contents["error_diagram"].layers}
    assert layers["kept best by time"].y == earlier.snapshot.forecast(64).by_time.missed


@pytest.mark.slow
def test_an_export_has_the_alarms_of_the_chosen_size_and_replaces_an_earlier_one(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_has_matplotlib", lambda: False)
    run = Run(64, 1, rule=Rule(mu=0.01))
    run.advance(10**6)
    snapshot = run.snapshot()
    strip = Recorder(run, Pane()).view()
    for size in (16, 32):
        folders.write_run(tmp_path, snapshot, "paper", strip, lambda: strip, large_size=size)

    forecast = snapshot.forecast(32)
    with (tmp_path / "alarms.csv").open() as file:
        rows = [(row["alarm"], int(row["size"]), float(row["loss"])) for row in csv.DictReader(file)]
    assert rows == [("time", 32, forecast.by_time.loss), ("density", 32, forecast.by_density.loss)]
    with (tmp_path / "error_diagram.csv").open() as file:
        missed = [float(row["y"]) for row in csv.DictReader(file) if row["series"] == "by time"]
    assert sorted(missed) == forecast.by_time.missed_curve.tolist()
    panes = json.loads((tmp_path / "run.json").read_text())["panes"]
    assert all("w ≥ 32" in panes[f"{name}.csv"]["title"] for name in PANES)
