"""The kernel checks no index, so a tally from a file must be refused if any part of it is out of range."""

import math

import pytest

from engine.micro import layout
from tests.running import advanced_run

SIZE = 500
STEPS = 20_000


@pytest.mark.parametrize(
    ("array", "index", "value"),
    [
        ("counters", layout.EVENTS, -1),
        ("counters", layout.EVENTS, STEPS + 1),
        ("counters", layout.OCCUPIED, SIZE + 1),
        ("counters", layout.AFTER_LAST, -2),
        ("counters", layout.AFTER_LAST, SIZE + 1),
        ("counters", layout.ORIGIN, -(2**30)),
        ("counters", layout.ORIGIN, SIZE + 1),
        ("counters", layout.SHIFT, -1),
        ("counters", layout.SHIFT, 24),
        ("counters", layout.BATCH, layout.BATCHES),
        ("counters", layout.BATCH_TICKS, 0),
        ("counters", layout.BATCH_TICKS, 2**61),
        ("counters", layout.TICKS, -1),
        ("last_large", 0, -1),
        ("last_large", 0, STEPS + 1),
        ("largest", layout.LARGEST_SIZE, SIZE + 1),
        ("largest", layout.LARGEST_STEP, STEPS + 1),
        ("census", 0, math.inf),
        ("by_density", 0, math.inf),
        ("far_jumps", 0, math.nan),
        ("size_totals", 0, layout.UNKNOWN - 1),
        ("jumps", 0, -1),
        ("by_load", 0, -1),
        ("by_load", -1, 1),
        ("load_rows", layout.FIRST_LOAD_ROW, 0),
        ("load_rows", layout.FIRST_LOAD_ROW, -(2**40)),
        ("load_rows", layout.USED_LOAD_ROWS, -1),
        ("load_rows", layout.USED_LOAD_ROWS, layout.LOAD_ROWS + 1),
        ("load_rows", layout.LOAD_SHIFT, -1),
        ("load_rows", layout.LOAD_SHIFT, 26),
    ],
)
def test_a_value_out_of_range_makes_a_tally_inconsistent(array, index, value):
    tally = advanced_run(SIZE, 1, STEPS).stepper.tally
    assert tally.is_consistent(SIZE)
    getattr(tally, array)[index] = value
    assert not tally.is_consistent(SIZE)
