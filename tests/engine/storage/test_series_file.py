"""A resumed series keeps the rows past its checkpoint, and cuts only a torn end."""

from contextlib import closing
from pathlib import Path

import pytest

from engine import RunError
from engine.storage.events import HEADER, EventFile

ROW_AT_CHECKPOINT = b"7,0.25,1\n"
NEXT_ROW = b"9,0.5,2\n"


def resume_with_ending(ending):
    """Resume a series that has `ending` after the checkpoint's row, and write one more row."""
    Path("s.csv").write_bytes(HEADER + ROW_AT_CHECKPOINT + ending)
    with closing(EventFile(Path("s.csv"))) as series:
        assert series.go_on_after(ROW_AT_CHECKPOINT)
        series.write(NEXT_ROW)


@pytest.mark.parametrize("ending", [b"9,0.", b"x" * 4096, bytes(10_000)], ids=["half a row", "a page", "zeros"])
def test_a_torn_end_is_cut(ending):
    resume_with_ending(ending)
    assert Path("s.csv").read_bytes() == HEADER + ROW_AT_CHECKPOINT + NEXT_ROW


def test_more_than_a_page_of_other_rows_is_left_alone():
    other_rows = b"8,0.5,3\n" * 513
    with pytest.raises(RunError, match="not from this run"):
        resume_with_ending(other_rows)
    assert Path("s.csv").read_bytes() == HEADER + ROW_AT_CHECKPOINT + other_rows
