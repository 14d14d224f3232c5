"""Joining a segment whose rows of density differ from the run's."""

import numpy as np
import pytest

from engine.micro import layout
from engine.micro.joining import DensityRows, join
from engine.micro.tally import Tally

SIZE = 10_000
RUN_ROWS = DensityRows(origin=1000, shift=2)
SEGMENT_ROW = 10


def join_one_jump(segment_rows):
    """Join a segment that has one jump, in SEGMENT_ROW. Return whether that was possible, and the run's jumps."""
    run = Tally.new(SIZE)
    RUN_ROWS.store_in(run)
    segment = Tally.new(SIZE)
    segment_rows.store_in(segment)
    segment.jumps[SEGMENT_ROW, 0] = 1
    was_joined = join(run, segment, SIZE, segment_rows, first_large=np.zeros_like(run.last_large))
    return was_joined, run.jumps


def test_narrower_rows_are_added_to_those_that_contain_them():
    was_joined, jumps = join_one_jump(DensityRows(origin=1100, shift=1))
    assert was_joined
    # The segment's row has the occupancies 1120 and 1121. The run's row 30 has those from 1120 to 1123.
    assert np.argwhere(jumps).tolist() == [[30, 0]]


@pytest.mark.parametrize(
    "segment_rows",
    [
        pytest.param(DensityRows(origin=1000, shift=3), id="wider"),
        pytest.param(DensityRows(origin=1003, shift=1), id="across a boundary"),
        pytest.param(DensityRows(origin=0, shift=2), id="below the first row"),
        pytest.param(DensityRows(origin=1000 + 4 * layout.ROWS, shift=2), id="above the last row"),
    ],
)
def test_rows_that_do_not_fit_in_those_of_the_run_are_refused(segment_rows):
    was_joined, jumps = join_one_jump(segment_rows)
    assert not was_joined
    assert not jumps.any()
