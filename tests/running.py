"""Runs, jobs and their files, for tests."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from domino_tui.saves import state_folder
from engine import Simulation
from engine.run import Run
from engine.storage import checkpoint
from tests.terminal import COMMAND, kill_with_descendants

FIXTURES = Path(__file__).parent / "fixtures"


def slow(*values):
    """A case of a parametrised test that only `pytest -m slow` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def for_all(*strategies, examples):
    """A property test, with a fifth of the examples by default and all of them under `pytest -m slow`."""

    def decorate(check):
        @pytest.mark.parametrize("count", [examples // 5, slow(examples)])
        def test(count):
            settings(max_examples=count)(given(*strategies)(check))()

        return test

    return decorate


def advanced(size, seed, steps, **options):
    simulation = Simulation(size, seed, **options)
    simulation.advance(steps)
    return simulation


def advanced_run(size, seed, steps, **options):
    """As `advanced`, but the internal `Run` that the app and the commands work with."""
    run = Run(size, seed, **options)
    run.advance(steps)
    return run


def same_counts(one, other, but=()):
    arrays = zip(one.tally._fields, one.tally, other.tally, strict=True)
    return all(np.array_equal(a, b) for name, a, b in arrays if name not in but)


def newest_save():
    return state_folder.to_resume(state_folder.listing()[0]).path


def step_in(path):
    return checkpoint.read_header(Path(path)).step if Path(path).exists() else 0


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def without_speed(found):
    return {key: value for key, value in found.items() if key not in ("steps_per_second", "workers")}


@contextmanager
def job(line, **options):
    """Start the command as a process of its own. It is killed at the end, even if the test fails."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([COMMAND, *line.split()], **options) as process:
        try:
            yield process
        finally:
            kill_with_descendants(process)


def shell(line):
    """Run a line in bash. If it does not end in time, everything that it started is killed."""
    command = ["bash", "-o", "pipefail", "-c", line.replace("domino-tui", COMMAND)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            stdout, stderr = process.communicate(timeout=120)
        finally:
            kill_with_descendants(process)
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)
