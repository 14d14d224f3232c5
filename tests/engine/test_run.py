"""What `Run` checks in a checkpoint, beyond the form of the file."""

from pathlib import Path

import pytest

from engine import InputError
from engine.micro import layout
from engine.run import Run


def test_an_occupied_cell_past_the_end_of_the_ring_is_refused():
    run = Run(size=10, seed=1)
    run.stepper.words[0] = 1 << 10
    run.stepper.tally.counters[layout.OCCUPIED] = 1
    run.save(Path("run.npz"))
    with pytest.raises(InputError, match="contradict"):
        Run.read(Path("run.npz"))
