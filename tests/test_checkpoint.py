import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from domino_tui import saves
from engine import InputError, Rule, RunError, Simulation
from engine.io import checkpoint
from tests.test_rule import same_counts

FIXTURES = Path(__file__).parent / "fixtures"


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


def test_a_version_1_file_opens_and_goes_on():
    old, fresh = Simulation.load(FIXTURES / "checkpoint-v1.npz"), Simulation(500, 20261220)
    assert old.step == 100_000
    old.advance(900_000)
    fresh.advance(10**6)
    assert old.state_hash() == fresh.state_hash()
    assert same_counts(old.snapshot(), fresh.snapshot())


def test_numpy_alone_reads_it():
    simulation = saved()
    with np.load("run.npz", allow_pickle=False) as archive:
        header = json.loads(archive["header"].item())
        cells = np.unpackbits(archive["lattice"].view(np.uint8), count=header["size"], bitorder="little")
    assert (header["version"], header["seed"], header["step"]) == (1, 1, 50_000)
    assert cells.tolist() == simulation.cells().tolist()


def test_a_file_cut_or_changed_anywhere_is_refused_or_harmless():
    simulation = saved()
    content = Path("run.npz").read_bytes()
    for place in range(0, len(content), len(content) // 150):
        Path("bad.npz").write_bytes(content[:place])
        with pytest.raises(InputError):
            Simulation.load("bad.npz")
        Path("bad.npz").write_bytes(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])
        try:
            loaded = Simulation.load("bad.npz")
        except InputError:
            continue
        assert (loaded.state_hash(), loaded.seed) == (simulation.state_hash(), 1)
        assert same_counts(loaded.snapshot(), simulation.snapshot())


@pytest.mark.parametrize(
    ("header", "arrays", "cause"),
    [
        ({"version": 2}, {}, "newer"),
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


def test_automatic_saves_are_bounded_but_keep_the_long_run():
    savers = [saves.Saver(None, 30) for _ in range(40)]
    for seed, saver in enumerate(savers):
        simulation = Simulation(10, seed)
        simulation.advance(10**6 if seed == 0 else seed)
        saver.save(simulation)
        os.utime(saver.path, (1e9 + seed, 1e9 + seed))
    assert len(list(saves.state_folder().iterdir())) <= saves.KEEP_NEWEST + saves.KEEP_LONGEST
    assert Simulation.load(savers[0].path).step == 10**6
    assert saves.newest_save() == savers[-1].path


def test_a_file_that_another_run_took_meanwhile_is_left_alone():
    mine, saver = Simulation(10, 1), saves.Saver(Path("run.npz"), 30)
    saver.claim(mine, None)
    saved(seed=2)
    with pytest.raises(RunError, match="another run"):
        saver.save(mine)
    assert Simulation.load("run.npz").seed == 2
