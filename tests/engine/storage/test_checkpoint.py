import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, Rule, RunError, Simulation
from engine.run import Run
from engine.storage import checkpoint
from tests.running import FIXTURES, advanced, same_counts

NEW_IN_VERSION_3 = ("by_load", "load_rows")


def saved(path="run.npz", size=500, seed=1, steps=50_000, **options):
    simulation = Simulation(size, seed, **options)
    simulation.advance(steps)
    simulation.save(path)
    return simulation


def tampered(header=None, **arrays):
    saved()
    with np.load("run.npz") as archive:
        content = dict(archive)
    content["header"] = np.array(json.dumps(json.loads(content["header"].item()) | (header or {})).encode())
    np.savez("run.npz", **(content | {name: change(content[name]) for name, change in arrays.items()}))


@pytest.mark.parametrize("rule", [Rule(), Rule(0.9, 0.5, 2), Rule.from_table([0.1, 1, 0.3])], ids=str)
@pytest.mark.parametrize(("size", "steps"), [(1, 3), (64, 0), (500, 1234), (500, 654_321), (70_000, 10**6)])
def test_a_resumed_run_equals_an_unbroken_one(size, steps, rule):
    unbroken = saved(size=size, steps=steps, rule=rule, burn_in=2000)
    resumed = Simulation.load("run.npz")
    for simulation in (unbroken, resumed):
        simulation.advance(10**6)
    assert resumed.state_hash() == unbroken.state_hash()
    assert same_counts(resumed.snapshot(), unbroken.snapshot())


@pytest.mark.quick
def test_a_version_1_file_opens_and_goes_on():
    old, fresh = Simulation.load(FIXTURES / "checkpoint-v1.npz"), Simulation(500, 20261220)
    assert old.step == 100_000
    old.advance(900_000)
    fresh.advance(10**6)
    assert old.state_hash() == fresh.state_hash()
    assert same_counts(old.snapshot(), fresh.snapshot(), but=("size_totals", "largest", *NEW_IN_VERSION_3))
    old.save("new.npz")
    ours, whole = Simulation.load("new.npz").snapshot().tally, fresh.snapshot().tally
    unknown = (ours.size_totals == -1).all(axis=(1, 2))
    assert 0 < unknown.sum() < 20
    assert np.array_equal(ours.size_totals[~unknown], whole.size_totals[~unknown])
    assert ours.largest.tolist() in (whole.largest.tolist(), [whole.largest[0], 0])


@pytest.mark.parametrize(
    ("size", "rule", "steps", "step_is_known"),
    [(500, Rule(), 30_000, True), (3, Rule(), 10**6, False), (40_000, Rule(1, 1e-5), 10**7, True)],
)
def test_version_1_gets_its_largest_avalanche_as_far_as_that_is_known(size, rule, steps, step_is_known):
    largest = saved(size=size, rule=rule, steps=steps).snapshot().tally.largest
    with np.load("run.npz") as archive:
        content = {name: archive[name] for name in archive if name not in ("largest", "size_totals", *NEW_IN_VERSION_3)}
    header = json.loads(content["header"].item()) | {"version": 1}
    np.savez("run.npz", **content | {"header": np.array(json.dumps(header).encode())})
    assert Simulation.load("run.npz").snapshot().tally.largest.tolist() == [largest[0], largest[1] * step_is_known]


@pytest.mark.quick
def test_a_version_2_file_opens_and_goes_on():
    old, header = Run.read(FIXTURES / "checkpoint-v2.npz")
    assert (old.step, header.job.target_steps, header.job.ended) == (100_000, 100_000, True)
    old.advance(900_000)
    fresh = advanced(500, 20261220, 10**6, rule=Rule(1, 0.25))
    assert old.state_hash() == fresh.state_hash()
    assert same_counts(old.snapshot(), fresh.snapshot(), but=NEW_IN_VERSION_3)


@pytest.mark.quick
def test_a_version_3_file_opens_and_goes_on():
    old, header = Run.read(FIXTURES / "checkpoint-v3.npz")
    assert (header.version, old.step) == (3, 100_000)
    assert old.snapshot().tally.by_load.any()
    old.advance(900_000)
    fresh = advanced(500, 20261224, 10**6, rule=Rule(1, 0.05))
    assert old.state_hash() == fresh.state_hash()
    assert same_counts(old.snapshot(), fresh.snapshot())


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_begins_its_counts_by_load_empty(version):
    path = FIXTURES / f"checkpoint-v{version}.npz"
    old = Simulation.load(path)
    tally = old.snapshot().tally
    assert not tally.by_load.any()
    with np.load(path) as archive:
        assert np.array_equal(tally.waits, archive["waits"])
        assert np.array_equal(tally.by_density, archive["by_density"])

    # From here on they are those of a run whose statistics begin at the file's step.
    later = advanced(old.size, old.seed, 10**6, rule=old.rule, burn_in=old.step)
    old.advance(10**6 - old.step)
    old.save("new.npz")
    resumed = Simulation.load("new.npz").snapshot().tally
    assert resumed.by_load.any()
    assert np.array_equal(resumed.by_load, later.snapshot().tally.by_load)
    assert np.array_equal(resumed.load_rows, later.snapshot().tally.load_rows)


def test_numpy_alone_reads_it():
    simulation = saved()
    with np.load("run.npz", allow_pickle=False) as archive:
        header = json.loads(archive["header"].item())
        cells = np.unpackbits(archive["lattice"].view(np.uint8), count=header["size"], bitorder="little")
    assert (header["version"], header["seed"], header["step"]) == (3, 1, 50_000)
    assert cells.tolist() == simulation.cells().tolist()


def test_a_file_cut_or_changed_anywhere_is_refused_or_harmless():
    simulation = saved()
    content = Path("run.npz").read_bytes()
    places, refused = range(0, len(content), len(content) // 150), 0
    for place in places:
        Path("bad.npz").write_bytes(content[:place])
        with pytest.raises(InputError):
            Simulation.load("bad.npz")
        Path("bad.npz").write_bytes(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])
        try:
            loaded = Simulation.load("bad.npz")
        except InputError:
            refused += 1
        else:
            assert (loaded.state_hash(), loaded.seed) == (simulation.state_hash(), 1)
            assert same_counts(loaded.snapshot(), simulation.snapshot())
    # Only the archive's dates, and the like, can change unnoticed.
    assert refused > 0.9 * len(places)


@pytest.mark.parametrize(
    ("header", "arrays", "cause"),
    [
        ({"version": 4}, {}, "newer"),
        ({"job": {"target_steps": "many"}}, {}, "target_steps must be"),
        ({"format": "other"}, {}, "not a domino-tui checkpoint"),
        ({"size": 10**15}, {}, "size must be"),
        ({"size": 5000}, {}, "wrong shape"),
        ({"step": 7}, {}, "contradict"),
        ({"rule": {"nu": 7}}, {}, "nu must be"),
        ({}, {"lattice": lambda words: ~words}, "contradict"),
        ({}, {"counters": lambda counters: counters + 1000 * (np.arange(9) == 6)}, "contradict"),
        ({}, {"jumps": lambda jumps: jumps.astype(object)}, "wrong shape or type"),
    ],
)
def test_a_file_that_lies_is_refused(header, arrays, cause):
    tampered(header, **arrays)
    with pytest.raises(InputError, match=cause):
        Simulation.load("run.npz")


def test_foreign_and_absurd_files_are_refused():
    np.savez("other.npz", x=np.arange(3))
    Path("text").write_text("hello")
    with Path("huge").open("wb") as file:
        file.truncate(checkpoint.MAX_BYTES + 1)
    member = io.BytesIO()
    np.lib.format.write_array_header_1_0(member, {"descr": "|S2000000000", "fortran_order": False, "shape": ()})
    with zipfile.ZipFile("boastful", "w") as archive:
        archive.writestr("header.npy", member.getvalue())
    causes = {
        "other.npz": "not a",
        "text": "not a",
        "huge": "too large",
        "boastful": "not a",
        "absent": "cannot read",
        ".": "not a",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            Simulation.load(name)


def test_a_full_disk_leaves_the_old_file(monkeypatch):
    simulation = saved()
    before = Path("run.npz").read_bytes()
    simulation.advance(5)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunError, match="no space left"):
        simulation.save("run.npz")
    assert [path.name for path in Path().iterdir()] == ["run.npz"]
    assert Path("run.npz").read_bytes() == before
