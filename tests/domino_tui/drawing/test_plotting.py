import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from domino_tui.charts.base import SHARE, Accuracy, Chart, Layer, curve, theory_curve
from domino_tui.drawing import axes
from domino_tui.drawing.cursor import readings
from domino_tui.drawing.picture import Room, length
from domino_tui.drawing.plot import plot

points = st.lists(st.tuples(st.floats(), st.floats(), st.floats(min_value=0)), max_size=8)


def text_of(lines):
    return ["".join(words for words, _ in line) for line in lines]


@settings(max_examples=500)
@given(
    points,
    st.sampled_from(["line", "spikes", "points", "bars"]),
    st.tuples(*[st.booleans()] * 3),
    st.integers(0, 60),
    st.integers(0, 20),
)
def test_no_data_can_break_a_plot(values, kind, flags, width, height):
    x, y, error = np.array(sorted(values)).reshape(-1, 3).T
    room = Room(width, height, flags[2], cursor=None if width % 2 else 1.0)
    chart = Chart("ρ", "x", "y", [Layer("√b", x, y, kind, error=error)], log_x=flags[0], log_y=flags[1])
    lines = plot(chart, room).framed(room, focused=False)
    assert [length(line) for line in lines] == [width + 2] * (height + 2)
    assert not room.ascii_only or "".join(text_of(lines)).isascii()


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(4, 50))
def test_ticks_are_round_and_fall_on_rows(low, span, rows):
    axis = axes.vertical(low, low + span, rows, log=False)
    bottom, top = axis.place([low, low + span], rows)
    assert -0.375 < bottom < top < rows - 0.625
    assert top - bottom > 0.45 * (rows - 1)
    places = (np.array(axis.ticks) - axis.low) / (axis.high - axis.low) * (rows - 1)
    assert len(set(axis.labels)) == len(axis.labels) >= 2
    assert np.allclose(places, np.rint(places), atol=1e-3)
    assert all(f"{b - a:.2e}"[1:4] == ".00" for a, b in pairwise(axis.ticks))


def test_a_point_stands_at_its_ticks_and_a_narrow_peak_survives():
    y = np.zeros(100_001)
    y[70_000] = 4
    chart = Chart(
        "",
        "x",
        "y",
        [Layer("", np.linspace(0, 10, 100_001), y), Layer("", np.array([5.0]), np.array([2.0]), "points")],
    )
    lines = text_of(plot(chart, Room(43, 11, ascii_only=True)).lines)
    row = next(line for line in lines if "o" in line)
    assert row.startswith("2+")
    assert row.index("o") == 2 + 20
    assert lines[0].startswith("4+") and "*" in lines[0]


@example(0.9999999999999999, 0.9999999999999999, 2, True)
@example(0.9999999999999999, 1.0, 5, True)
@given(st.floats(0, 1), st.floats(0, 1), st.integers(2, 40), st.booleans())
def test_an_axis_has_two_ticks_and_stays_within_what_is_possible(one, other, cells, log):
    low, high = (np.log10(max(end, 1e-9)) if log else end for end in sorted([one, other]))
    limits = (-np.inf, 0) if log else SHARE
    for axis in (
        axes.vertical(low, high, cells, log, limits),
        axes.horizontal(low, high, cells + 20, log, False, limits),
    ):
        assert len(set(axis.labels)) >= 2
        assert limits[0] - 1e-9 <= axis.low < axis.high <= limits[1] + 1e-9


def drawn(*layers, **options):
    picture = plot(Chart("", "x", "y", list(layers), **options), Room(60, 14, ascii_only=True))
    return "\n".join(text_of(picture.lines)), text_of(picture.legend)


X = np.arange(1.0, 11)


def test_the_axis_follows_the_data_when_a_theory_runs_away():
    points = Layer("data", X, 1 + X / 10, "points")
    text, legend = drawn(curve("near", X, np.where(X < 8, 1.5, 1e6)), theory_curve("far", X, X + 1e9), points)
    assert len({row for row, line in enumerate(text.splitlines()) if "o" in line}) >= 8
    assert legend == ["o data", "++ near"]


def test_a_curve_is_unbroken_and_shows_without_colour_where_it_is_rough():
    text, _ = drawn(theory_curve("paper", X, X, np.where(X > 5.5, 0.5, 0.01)), curve("fit", X, X / 3), y_range=(0,))
    rows = [line[3:] for line in text.splitlines()[:-2]]
    columns = ["".join(column) for column in zip(*(row.ljust(len(rows[0])) for row in rows), strict=False)]
    kinds = "".join("=" if "=" in column else "." if "." in column else " " for column in columns)
    assert re.fullmatch(r" *={20,}\.{20,} *", kinds)
    assert sum("+" in column for column in columns) > 45


def test_a_curve_is_heavy_and_rough_in_the_same_places_however_finely_it_is_sampled():
    def picture_of(x):
        return drawn(theory_curve("paper", x, x, np.where(x > 5.5, 0.5, 0.01)))[0]

    coarse = picture_of(np.linspace(1, 10, 100))
    fine = picture_of(np.linspace(1, 10, 5000))
    for glyph in "=.":
        assert fine.count(glyph) == pytest.approx(coarse.count(glyph), abs=2)


def test_a_rough_noisy_path_is_dim():
    x = np.arange(5000.0)
    path = theory_curve("eq. (49)", x, np.random.default_rng(1).normal(size=len(x)), np.inf)
    picture = plot(Chart("", "x", "y", [path]), Room(60, 14))
    roles = {role for line in picture.lines for _, role in line}
    assert "dim theory" in roles
    assert "theory" not in roles


def test_in_unicode_the_rough_part_is_dim_and_the_frame_alone_names_the_theory():
    layers = [theory_curve("paper", X, X, np.where(X > 5.5, 0.5, 0.01))]
    picture = plot(Chart("", "x", "y", layers, theory=Accuracy("paper", "eq. (45)", 0.07)), Room(60, 14))
    assert {"theory", "dim theory"} <= {role for line in picture.lines for _, role in line}
    assert (picture.corners[0], picture.legend) == ("━━ paper ±7%", [])


@pytest.mark.parametrize("width", range(24, 70, 3))
def test_bars_are_even_with_their_ticks_under_them(width):
    k = np.arange(1.0, 9)
    lines = text_of(plot(Chart("", "k", "n", [Layer("", k, 9 - k, "bars")], y_range=(0,)), Room(width, 12, True)).lines)
    bars = [(match.start() + match.end() - 1) / 2 for match in re.finditer("#+", lines[-3])]
    ticks = [column for column, glyph in enumerate(lines[-2]) if glyph == "+"][1:]
    assert (len(bars), len(set(np.diff(bars)))) == (8, 1)
    assert ticks and all(min(abs(tick - bar) for bar in bars) <= 0.5 for tick in ticks)


def test_data_fill_a_low_pane():
    axis = axes.vertical(0.26, 0.36, 4, log=False)
    assert np.ptp(axis.place([0.26, 0.36], 4)) > 2.7


def test_a_point_from_one_event_is_marked_as_unsure():
    counts = np.array([1e4, 1e3, 100, 10, 1])
    text, legend = drawn(Layer("data", X[:5], counts, "points", error=np.sqrt(counts)), log_y=True)
    assert (text.count("o"), text.count("?"), legend[-1]) == (4, 1, "? few events")


def test_a_point_is_open_up_to_three_events_and_no_further():
    counts = np.array([1e4, 100, 4, 3, 2])
    text, _ = drawn(Layer("data", X[:5], counts, "points", error=np.sqrt(counts)), log_y=True)
    assert text.count("o") == 3
    assert text.count("?") == 2


def test_the_cursor_reads_a_curve_as_straight_on_log_axes():
    ends = np.array([1.0, 100.0])
    point = Layer("data", np.array([10.0]), np.array([0.02]), "points")
    chart = Chart("", "k", "y", [curve("law", ends, ends**-2), point], log_x=True, log_y=True)
    readings = text_of(plot(chart, Room(70, 14, cursor=10.0)).lines)[0]
    assert float(re.search(r"law (\S+)", readings)[1]) == pytest.approx(0.01)


def test_the_cursor_leaves_the_error_out_of_a_curves_name():
    chart = Chart("", "x", "y", [Layer("data", X, X, "points"), curve("paper", X, 2 * X, legend="Ito ±0.09")])
    assert text_of(readings(chart, stop=5))[-1].split() == ["Ito", "10.000"]


def test_a_line_breaks_where_values_are_missing():
    y = np.where((X > 3) & (X < 8), np.nan, 1.0)
    text, _ = drawn(Layer("data", X, y))
    assert re.search(r"\*{5,} {20,}\*{5,}", text)


def test_one_long_error_bar_does_not_flatten_the_other_points():
    text, _ = drawn(Layer("data", X, X, "points", error=np.where(X == 5, 1000, 0.1)))
    assert sum("o" in line for line in text.splitlines()) >= 5


@pytest.mark.parametrize(
    ("low", "high", "rows", "log", "labels"),
    [(0, 1, 12, False, ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]), (0, np.log10(30_000), 6, True, ["1", "100", "1e4"])],
)
def test_an_axis_that_fills_its_limits_still_gets_round_ticks(low, high, rows, log, labels):
    axis = axes.vertical(low, high, rows, log, limits=(low, high))
    assert (axis.low, axis.high, axis.labels) == (low, high, labels)
