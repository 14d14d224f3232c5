"""The Forecast view and its keys, through Textual's pilot."""

import pytest

from domino_tui.drawing.picture import Room
from domino_tui.live import header
from domino_tui.live.pages import VIEWS, view_of
from engine import Rule
from tests.domino_tui.live.test_app import started
from tests.domino_tui.live.test_worker import paused_experiment
from tests.pilot import text, until

QUASI_PERIODIC = Rule(mu=0.001)


async def test_the_brackets_choose_the_size_and_say_when_there_is_no_other():
    async with started(steps=10**6, rule=QUASI_PERIODIC) as (app, pilot):
        await pilot.press("6")
        await until(app, lambda: text(app).count("w ≥ 256") == 3)
        assert text(app).count("Keep watch") == 1
        assert "[ ] size" in text(app)
        await pilot.press("]")
        await until(app, "w ≥ 256 is the largest")
        await pilot.press("[")
        await until(app, lambda: text(app).count("w ≥ 128") == 3)


@pytest.mark.slow
async def test_the_size_holds_in_every_view_and_in_an_export_until_the_rule_changes(monkeypatch):
    exported_sizes = []

    def write_run(folder, run, model, strip, pictured, large_size, pooled_memory):
        exported_sizes.append(large_size)

    monkeypatch.setattr("domino_tui.export.folders.write_run", write_run)
    async with started(steps=10**6, rule=QUASI_PERIODIC, screen=(140, 45)) as (app, pilot):
        await pilot.press("3", "[")
        await until(app, "Large now means w ≥ 128")
        assert "[ ] size" not in text(app)
        await pilot.press("4", *"[[[[")
        await until(app, r"Waits for w ≥ 16,[\s\S]*w ≥ 16 is the smallest")
        await pilot.press("e")
        await until(app, lambda: exported_sizes == [16])

        app.run_thread.send(lambda: app._experiment.start_new_run(500, 1, Rule(mu=0.25), None))
        await until(app, "Waits for w ≥ 32,")


def test_only_the_overview_of_regular_avalanches_has_the_error_diagram():
    assert "error_diagram" in view_of("overview", 500, QUASI_PERIODIC).roomy.names
    assert "error_diagram" not in view_of("overview", 20, Rule(mu=0.5, gamma=2)).roomy.names


@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_all_six_tabs_and_the_theory_fit_80_columns(view):
    selection = header.Selection(view, "1/2", "printed")
    tabs, _ = header.live_run_lines(Room(80, 2), paused_experiment(steps=0).frame(), selection)
    line = "".join(text for text, _ in tabs)
    assert len(line) <= 80
    assert all(f"{number} {other.title}" in line for number, other in enumerate(VIEWS.values(), start=1))
    assert line.endswith("theory printed")
