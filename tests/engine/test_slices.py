"""The number of steps that fit in a slice of time."""

import pytest

from engine.slices import SliceSize


@pytest.mark.parametrize(
    ("steps", "seconds", "expected"),
    [
        pytest.param(10_000, 0.5, 20_000, id="it follows the speed"),
        pytest.param(10_000, 100, 5000, id="a slow slice at most halves it"),
        pytest.param(10_000, 0, 80_000, id="a fast slice multiplies it by at most eight"),
        pytest.param(256, 100, 256, id="it has a minimum"),
        pytest.param(100, 0, 256, id="a slice that was cut short is ignored"),
    ],
)
def test_the_next_slice_is_sized_by_the_last(steps, seconds, expected):
    size = SliceSize(seconds=1)
    size.adapt(steps, seconds)
    assert size.steps == expected
