"""Properties of what reads and writes numbers."""

import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from domino_tui.text import glyphs, notation, typed
from engine import InputError

numberlike = st.text("0123456789.,_eE+- naif", max_size=12) | st.text(max_size=6)


@given(st.integers(0, 10**18), st.sampled_from(["{}", "{:_}", " {} ", "{}.0", "{}0e-1"]))
def test_a_count_reads_back_exactly(value, form):
    assert typed.count(form.format(value)) == value


@given(numberlike)
def test_any_text_is_a_sound_number_or_an_input_error(text):
    for read, is_sound in ((typed.count, lambda value: 0 <= value < 10**30), (typed.number, math.isfinite)):
        try:
            value = read(text)
        except InputError as error:
            assert str(error).isprintable()
        else:
            assert is_sound(value)
            assert value == pytest.approx(float(text.replace("_", "").replace(",", "")))


@given(st.floats(-1e6, 1e6), st.floats(1e-7, 1e3))
@example(0.0, 1.05)
def test_a_value_and_its_error_are_written_to_the_same_place(value, error):
    written, written_error = map(float, notation.with_error(value, error).split("±"))
    assert written_error == pytest.approx(error, rel=0.051)
    assert abs(written - value) <= 0.051 * error
    digits, bracket = notation.with_brackets(value, error).rstrip(")").split("(")
    assert int(bracket) * 10.0 ** -len(digits.partition(".")[2]) == pytest.approx(written_error)


@given(st.text())
def test_any_text_can_be_spelled_in_ascii(text):
    assert glyphs.spell(text).isascii() and glyphs.flatten(text).isascii()
