"""The header's account of the run, without a screen."""

import math
from dataclasses import replace

import pytest

from domino_tui.drawing.picture import Room
from domino_tui.live import header
from domino_tui.live.pages import VIEWS
from tests.domino_tui.live.test_worker import paused_experiment


@pytest.mark.parametrize(
    ("chosen", "measured", "shown"),
    [
        (100, math.nan, "100/s"),
        (100, 91, "100/s"),
        (100, 89, "89/s"),
        (math.inf, math.nan, "max"),
        (math.inf, 500, "max 500/s"),
    ],
)
def test_the_measured_speed_is_shown_if_the_run_falls_short_of_the_chosen_one(chosen, measured, shown):
    frame = replace(paused_experiment(steps=0).frame(), speed=chosen, measured_speed=measured)
    (line,) = header.live_run_lines(Room(140, 1), frame, header.Selection(VIEWS["overview"], "", "paper"))
    assert f"speed {shown}  paused" in "".join(text for text, _ in line)
