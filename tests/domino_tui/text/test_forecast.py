"""The sentence that says what a forecast comes to."""

from dataclasses import replace
from functools import cache

import pytest

from domino_tui.text import glyphs
from domino_tui.text.forecast import percent, threshold_text, wordings
from engine import Rule
from tests.running import advanced


@cache
def measured():
    return advanced(500, 1, 10**6, rule=Rule(mu=0.001)).snapshot().forecast(256)


def alarm(kind, threshold, on_alarm, missed, skill_limit=0.9, resolution=1 / 500):
    figures = {"threshold": threshold, "on_alarm": on_alarm, "missed": missed, "skill_limit": skill_limit}
    return replace(getattr(measured(), f"by_{kind}"), resolution=resolution, **figures)


GOOD_TIME = ("time", 2431, 0.42, 0.08)
LUCKY_TIME = ("time", 2431, 0.25, 0.05, 0.2)
ALWAYS_TIME = ("time", 0, 1.0, 0.0)
GOOD_DENSITY = ("density", 0.982, 0.27, 0.2)
POOR_DENSITY = ("density", 0.9, 0.5, 0.3)
ALWAYS_DENSITY = ("density", 0.0, 1.0, 0.0)


@pytest.mark.parametrize(
    ("by_time", "by_density", "expected"),
    [
        (None, None, "needs 30 avalanches of 256 cells or more: 12 so far"),
        (ALWAYS_TIME, ALWAYS_DENSITY, "no alarm by time or by ρ is clearly better"),
        (LUCKY_TIME, None, "no alarm by time is clearly better than chance so far, and one by ρ needs more data"),
        (GOOD_TIME, None, "from 2,431 steps after the last one: that is 42% of the time, and catches 92%"),
        (GOOD_TIME, POOR_DENSITY, "from 2,431 steps after the last one"),
        (GOOD_TIME, GOOD_DENSITY, "while ρ ≥ 0.982: that is 27% of the time, and catches 80%"),
        (LUCKY_TIME, POOR_DENSITY, "while ρ ≥ 0.90: that is 50% of the time, and catches 70%"),
        (ALWAYS_TIME, ("density", 1.0, 0.03, 0.0), "the ring is full: that is 3% of the time, and catches 100%"),
        (ALWAYS_TIME, ("density", 1.0, 0.0, 0.0), "that is under 2% of the time"),
        (ALWAYS_TIME, ("density", 0.3, 0.5, 0.496, 0.999), "only a little: its loss is 0.4% below"),
    ],
)
def test_the_sentence_is_about_the_best_alarm_that_has_skill(by_time, by_density, expected):
    forecast = replace(
        measured(), events=12, by_time=by_time and alarm(*by_time), by_density=by_density and alarm(*by_density)
    )
    sentences = wordings(forecast)
    assert expected in sentences[0]
    assert "256 cells" in sentences[0]
    assert list(sentences) == sorted(sentences, key=len, reverse=True)
    assert len(sentences[-1]) <= 50
    assert "?" not in glyphs.spell("".join(sentences))


@pytest.mark.parametrize("size", [3, 7, 16, 500, 30_000, 10**9])
def test_a_written_density_parts_the_occupancies_where_the_alarm_does(size):
    for occupied in {1, size // 3, size // 2, size - 1, size}:
        text = threshold_text(alarm("density", occupied / size, 0.3, 0.2, resolution=1 / size))
        assert (occupied - 1) / size < float(text.removeprefix("ρ ≥ ")) <= occupied / size


def test_an_alarm_that_is_never_off_says_so():
    assert threshold_text(alarm(*ALWAYS_TIME)) == threshold_text(alarm(*ALWAYS_DENSITY)) == "always"


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (0.0004, "0.04%"), (0.304, "30%"), (0.996, "99.6%"), (0.99996, "99.996%"), (1, "100%")],
)
def test_a_share_is_never_rounded_to_none_or_all(share, text):
    assert percent(share) == text
