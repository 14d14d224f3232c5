"""What docs/sweeps.md and docs/formats.md promise of a sweep's folder."""

import json
import shutil
from pathlib import Path

import pytest

from domino_tui.cli import main
from engine import RunError
from engine.sweeps import distributions
from engine.sweeps.folder import SweepFolder
from engine.sweeps.grid import Grid, perform
from tests.running import FIXTURES

# The command that made the folders in the fixtures.
FIXTURE_SWEEP = "sweep --size 10,20 --steps 1e5 --repeats 2 --out out"


def test_a_row_from_another_sweep_is_refused_and_kept(complaint):
    shutil.copytree(FIXTURES / "sweep-v2", "out")
    table = Path("out/results.csv")
    last_row = table.read_text().splitlines()[-1]
    edited = table.read_text() + last_row.replace("20,", "30,", 1) + "\n"
    table.write_text(edited)

    assert "not from this sweep" in complaint(FIXTURE_SWEEP)
    assert table.read_text() == edited


def test_a_folder_from_a_later_release_is_refused(complaint):
    shutil.copytree(FIXTURES / "sweep-v2", "out")
    manifest = Path("out/sweep.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 3}))

    assert "newer domino-tui" in complaint(FIXTURE_SWEEP)


def test_minus_zero_is_the_same_sweep_as_zero(capsys):
    shutil.copytree(FIXTURES / "sweep-v2", "out")

    assert main([*FIXTURE_SWEEP.split(), "--gamma=-0"]) == 0
    assert "0 runs in" in capsys.readouterr().out


def test_a_row_is_not_written_before_its_distributions(monkeypatch):
    def full_disk(*_):
        raise RunError("no space left on device")

    grid = Grid([10], [1.0], [1.0], [0.0], repeats=1, steps=1000, burn_in=None, seed=1)
    result = perform(grid.runs()[0])
    with SweepFolder(Path("out"), grid) as folder:
        with monkeypatch.context() as patch, pytest.raises(RunError):
            patch.setattr(distributions, "write_run_tables", full_disk)
            folder.add(result)
        assert result["state_hash"] not in Path("out/results.csv").read_text()

        folder.flush()
        assert result["state_hash"] in Path("out/results.csv").read_text()
        assert Path(f"out/runs/{result['seed']}-1.npz").exists()
