"""The dialog that starts a run with another size, seed or rule."""

from contextlib import asynccontextmanager

import pytest
from textual.app import App
from textual.widgets import Input, Static

from domino_tui.live.parameters import Parameters, ParametersDialog
from domino_tui.text.presets import PRESETS
from engine import Rule

TO_THE_MU_FIELD = ["tab"] * 4


@asynccontextmanager
async def opened(size, rule):
    """Show the dialog on its own, and yield it with its pilot and the list that its answer will join."""
    answers = []
    dialog = ParametersDialog(ascii_only=False)
    dialog.current = Parameters(size, 1, rule)
    async with App().run_test() as pilot:
        await pilot.app.push_screen(dialog, answers.append)
        await pilot.pause()
        yield dialog, pilot, answers


@pytest.mark.parametrize(
    ("size", "rule", "next_name"),
    [
        (500, Rule(), "small-ring"),
        pytest.param(77, Rule(mu=0.5, gamma=2), "quasi-periodic", marks=pytest.mark.slow),
        pytest.param(500_000, Rule(mu=0.25), "paper", marks=pytest.mark.slow),
        pytest.param(500, Rule.from_table([0.5, 1]), "paper", marks=pytest.mark.slow),
    ],
)
async def test_down_and_enter_start_the_next_preset(size, rule, next_name):
    preset = PRESETS[next_name]
    async with opened(size, rule) as (_, pilot, answers):
        await pilot.press("down", "enter")
    assert answers == [Parameters(preset.size, 1, Rule(preset.nu, preset.mu, preset.gamma), preset)]


@pytest.mark.slow
async def test_a_list_for_mu_is_a_table_and_takes_the_place_of_gamma():
    async with opened(100, Rule(mu=0.25, gamma=1)) as (dialog, pilot, answers):
        problem = dialog.query_one("#problem", Static)
        await pilot.press(*TO_THE_MU_FIELD, *"0,2", "enter")
        assert "μ_2 must be a number from 0 to 1" in str(problem.content)
        await pilot.press("backspace", "1", "tab", "1", "enter")
        assert "gamma must be 0" in str(problem.content)
        await pilot.press("backspace", "enter")
    assert answers == [Parameters(100, 1, Rule.from_table([0, 1]))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "shown"),
    [([0.5], "0.5"), ([1 / 3] * 5 + [1], "0.3333333333333333," * 5 + "1"), ([1, 0.5] * 600, "1,… (1,200 values)")],
)
async def test_the_dialog_opens_with_the_runs_table_and_keeps_it(table, shown):
    async with opened(100, Rule.from_table(table)) as (dialog, pilot, answers):
        assert dialog.query_one("#mu", Input).value == shown
        await pilot.press(*"60", "tab", "tab", *".5", "enter")
    assert answers == [Parameters(60, 1, Rule.from_table(table, nu=0.5))]
