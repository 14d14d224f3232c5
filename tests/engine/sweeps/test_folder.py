"""The reader of a sweep's folder, and of an owner's note, under random damage."""

import csv
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from engine.storage.owner import Owner
from engine.sweeps.folder import SweepFolder
from engine.sweeps.grid import Grid, perform
from engine.sweeps.manifest import read_manifest
from tests.running import FIXTURES

WHOLE = (FIXTURES / "sweep-v1/results.csv").read_bytes()


def rows_in(content):
    shutil.copytree(FIXTURES / "sweep-v1", "out", dirs_exist_ok=True)
    Path("out/results.csv").write_bytes(content)
    grid = Grid(**{name: value for name, value in read_manifest(Path("out")).items() if name in Grid.__annotations__})
    with SweepFolder(Path("out"), grid) as folder:
        return folder.results()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(WHOLE.index(b"\n"), len(WHOLE)))
@pytest.mark.slow
def test_a_file_cut_anywhere_keeps_its_whole_rows_and_no_others(length):
    whole_rows = WHOLE[: length + 1].count(b"\n") - 1
    assert rows_in(WHOLE[:length]) == rows_in(WHOLE)[:whole_rows]


@given(st.integers(0, 400), st.binary(max_size=4))
def test_a_damaged_note_is_an_owner_or_nothing(place, damage):
    me = Owner.this_process()
    note = me.to_bytes()
    found = Owner.from_bytes(note[:place] + damage + note[place + len(damage) :])
    assert found == me if not damage else found is None or Owner.from_bytes(found.to_bytes()) == found


@pytest.mark.parametrize("place", [0, 5, 19])
@pytest.mark.parametrize("ending", ["\n", ""])
def test_a_column_added_during_the_sweep_moves_no_value(place, ending):
    grid, path = Grid([10], [1.0], [1.0], [0.0], repeats=3, steps=1000, burn_in=None, seed=1), Path("out/results.csv")
    results = [perform(run) for run in grid.runs()]
    with SweepFolder(path.parent, grid) as folder:
        folder.add(results[0])
        header, row = (line.split(",") for line in path.read_text().splitlines())
        header.insert(place, "note"), row.insert(place, "mine")
        path.write_text(f"{','.join(header)}\n{','.join(row)}{ending}")
        for result in results[1:]:
            folder.add(result)
    found = [
        (row["note"], row["state_hash"], int(row["seed"])) for row in csv.DictReader(path.read_text().splitlines())
    ]
    assert found == [
        (note, row["state_hash"], row["seed"]) for note, row in zip(("mine", "", ""), results, strict=True)
    ]
