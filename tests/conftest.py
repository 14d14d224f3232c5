import os
import sys

import numpy as np
import pytest
from hypothesis import settings

from domino_tui.cli import main
from engine import Rule, Simulation, fit_series, jit
from engine.run import compile_kernel_for, compile_kernels_for_display
from tests.running import strict
from tests.terminal import stop_passing_on_ignored_signals

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
stop_passing_on_ignored_signals()


@pytest.fixture(autouse=True, scope="session")
def compiled_kernels():
    """Two workers each compile their share at the start, so that neither waits for the other's compiler."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker == "gw0":
        compile_kernel_for(Rule())
        compile_kernels_for_display()
    elif worker == "gw1":
        compile_kernel_for(Rule(mu=0.5))
        fit_series(np.random.default_rng(1).normal(size=500).cumsum()).summary()


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """No test sees the user's saved runs, or depends on the user's terminal."""
    monkeypatch.setenv("DOMINO_TUI_STATE", str(tmp_path / "state"))
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    for name in ("NO_COLOR", "COLORTERM", "COLUMNS", "LINES", "COLORFGBG", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(jit, "_may_write_cache", True)  # `watch` turns it off for its whole process.
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_figures(tmp_path_factory, monkeypatch):
    """As if matplotlib were not installed, here and in child processes: figures take most of an export's time."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text("import sys; sys.modules['matplotlib'] = None")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])))
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture
def result(capsys):
    """Run a command in this process, and return its JSON."""

    def call(line, status=0):
        assert main([*line.split(), "--json"]) == status
        printed = capsys.readouterr()
        assert printed.err == ""
        return strict(printed.out)

    return call


@pytest.fixture
def complaint(capsys):
    """Run a command that must be refused, and return its one line."""

    def call(line):
        assert main(line.split()) == 2
        printed = capsys.readouterr()
        assert (printed.out, printed.err.count("\n")) == ("", 1)
        return printed.err

    return call


@pytest.fixture(scope="session")
def long_run():
    simulation = Simulation(500, 1)
    simulation.advance(10**9)
    return simulation.snapshot()
