"""The app at full speed on several cores."""

import sys
from pathlib import Path

import pytest

from engine import Simulation
from tests.running import advanced, newest_save, same_counts
from tests.terminal import Terminal

# The command, with a spy that notes the number of workers each time that a segment is handed to one of them.
SPIED_COMMAND = """
from domino_tui.cli import main
from engine.parallel import ThreadExecutor

submit = ThreadExecutor.submit

def spy(executor, task):
    with open("workers.txt", "a") as file:
        print(executor.count() + 1, file=file)  # The run's own thread is a worker too.
    return submit(executor, task)

ThreadExecutor.submit = spy
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(("workers", "expected_notes"), [(1, set()), (3, {"3"})])
def test_the_app_uses_the_workers_asked_for_and_has_the_run_of_one_core(workers, expected_notes):
    notes = Path("workers.txt")
    notes.touch()
    flags = ["--seed", 1, "--speed", "max", "--workers", workers]
    with Terminal("-c", SPIED_COMMAND, *flags, command=sys.executable) as terminal:
        terminal.expect(r"step \d,\d\d\d,\d\d\d,\d\d\d")
        terminal.send("q")
        terminal.finish()
    assert set(notes.read_text().split()) == expected_notes
    saved = Simulation.load(newest_save())
    assert same_counts(saved.snapshot(), advanced(500, 1, saved.step).snapshot())
