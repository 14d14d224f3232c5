import pytest
from hypothesis import settings

from engine import Simulation

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """No test sees the user's saved runs, or depends on the user's terminal."""
    monkeypatch.setenv("DOMINO_TUI_STATE", str(tmp_path / "state"))
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    for name in ("NO_COLOR", "COLORTERM", "COLUMNS", "LINES", "COLORFGBG", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def long_run():
    simulation = Simulation(500, 1)
    simulation.advance(10**9)
    return simulation.snapshot()
