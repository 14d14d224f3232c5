from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from domino_tui.charts.base import Chart, Layer
from domino_tui.drawing import axes
from domino_tui.drawing.picture import Room, length
from domino_tui.drawing.plot import plot

points = st.lists(st.tuples(st.floats(), st.floats(), st.floats(min_value=0)), max_size=8)


def text_of(lines):
    return ["".join(words for words, _ in line) for line in lines]


@settings(max_examples=500)
@given(
    points,
    st.sampled_from(["line", "dashes", "points", "bars"]),
    st.tuples(*[st.booleans()] * 3),
    st.integers(0, 60),
    st.integers(0, 20),
)
def test_no_data_can_break_a_plot(values, kind, flags, width, height):
    x, y, error = np.array(sorted(values)).reshape(-1, 3).T
    room = Room(width, height, flags[2])
    chart = Chart("ρ", "x", "y", [Layer("√b", x, y, kind, error=error)], log_x=flags[0], log_y=flags[1])
    lines = plot(chart, room).framed(room, focused=False)
    assert [length(line) for line in lines] == [width + 2] * (height + 2)
    assert not room.plain or "".join(text_of(lines)).isascii()


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(4, 50))
def test_ticks_are_round_and_fall_on_rows(low, span, rows):
    axis = axes.vertical(low, low + span, rows, log=False)
    assert axis.low <= low + 1e-6 * span and axis.high >= low + span * (1 - 1e-6)
    places = (np.array(axis.ticks) - axis.low) / (axis.high - axis.low) * (rows - 1)
    assert len(set(axis.labels)) == len(axis.labels) >= 2
    assert np.allclose(places, np.rint(places), atol=1e-3)
    assert all(f"{b - a:.2e}"[:4] in ("1.00", "2.00", "5.00") for a, b in pairwise(axis.ticks))


def test_a_point_stands_at_its_ticks_and_a_narrow_peak_survives():
    y = np.zeros(100_001)
    y[70_000] = 4
    chart = Chart(
        "",
        "x",
        "y",
        [Layer("", np.linspace(0, 10, 100_001), y), Layer("", np.array([5.0]), np.array([2.0]), "points")],
    )
    lines = text_of(plot(chart, Room(43, 11, plain=True)).lines)
    row = next(line for line in lines if "o" in line)
    assert row.startswith("2+")
    assert row.index("o") == 2 + 20
    assert lines[0].startswith("4+") and "*" in lines[0]
