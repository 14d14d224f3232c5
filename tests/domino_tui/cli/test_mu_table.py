"""--mu-table, and the preset that a checkpoint of `run` keeps."""

import json
from pathlib import Path

import pytest

from domino_tui.cli import main
from domino_tui.live.worker.follower import Follower
from domino_tui.live.worker.settings import Settings
from domino_tui.saves import state_folder
from domino_tui.text.presets import PRESETS
from engine import Rule, Simulation
from engine.storage.checkpoint import read_header
from tests.running import advanced
from tests.terminal import Terminal

ONLY_WHEN_FULL = "0,0,0,0,0,0,0,0,0,0,1"


@pytest.fixture
def command(capsys):
    """Run a command line in this process, and return its exit status, its output and its errors."""

    def run(line, *more):
        status = main([*line.split(), *more])
        return status, *capsys.readouterr()

    return run


def test_a_table_gives_the_librarys_run_and_is_resumed(command):
    command("run --size 40 --seed 1 --nu 0.5 --mu-table 0.1,0,1 --steps 3000 --workers 1 --checkpoint t.npz")
    status, out, _ = command("run --resume t.npz --mu-table 0.1,0,1,1 --steps 9000 --workers 1 --json")
    summary = json.loads(out)
    assert (status, summary["mu_table"], summary["nu"]) == (0, [0.1, 0, 1], 0.5)
    assert summary["state_hash"] == advanced(40, 1, 9000, rule=Rule.from_table([0.1, 0, 1], nu=0.5)).state_hash()


def test_the_theory_of_a_ring_that_empties_only_when_it_is_full(command):
    _, out, _ = command(f"theory --model exact --preset locked --size 11 --mu-table {ONLY_WHEN_FULL} --json")
    # The ring holds k cells for 11/(11 − k) steps on average, and is full for one step.
    steps_at = {k: 11 / (11 - k) for k in range(11)} | {11: 1}
    rho = sum(k / 11 * steps for k, steps in steps_at.items()) / sum(steps_at.values())
    assert json.loads(out)["rho_eq"] == pytest.approx(rho, rel=1e-9)


@pytest.mark.parametrize("start", ["", "run --steps 10", "theory"])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([""], "at least one value"),
        (["0.5,a"], "for μ_2, 'a' is not a number"),
        (["0.5,,1"], "for μ_2, '' is not a number"),
        (["nan"], "for μ_1, 'nan' is not a number"),
        (["1,1.5"], "μ_2 must be a number from 0 to 1"),
        (["-0.5,1"], "μ_1 must be a number from 0 to 1"),
        (["1", "--mu", "1"], "takes the place of --mu and --gamma"),
        (["1", "--gamma", "0"], "takes the place of --mu and --gamma"),
    ],
)
def test_a_bad_table_gets_one_line(command, start, words, cause):
    status, out, err = command(f"{start} --mu-table", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_table_may_not_be_longer_than_the_library_allows(command, monkeypatch):
    monkeypatch.setattr("engine.rule.MAX_TABLE", 3)
    status, _, err = command("theory --mu-table 1,1,1,1")
    assert (status, err) == (2, "domino-tui: a table of μ_i has at most 3 entries\n")


@pytest.mark.parametrize(
    ("saved", "table", "cause"),
    [
        (Rule.from_table([0.5, 1]), "0.5,1,0.25", "whose μ_3 is 1.0, not 0.25"),
        (Rule.from_table([0.5, 1]), "0.5", "whose μ_2 is 1.0, not 0.5"),
        (Rule(gamma=1), "1", "whose μ_2 is 0.5, not 1.0"),
    ],
)
def test_a_table_may_not_contradict_a_checkpoint(command, saved, table, cause):
    Simulation(10, 1, rule=saved).save("t.npz")
    status, _, err = command(f"run --steps 10 --resume t.npz --mu-table {table}")
    assert (status, err) == (2, f"domino-tui: --mu-table contradicts t.npz, {cause}\n")


@pytest.mark.parametrize(
    ("size", "table", "stays_full"), [(5, "0", True), (10, ONLY_WHEN_FULL, True), (2, "0,1,0", False)]
)
def test_a_ring_that_will_stay_full_runs_with_a_warning(command, size, table, stays_full):
    status, _, err = command(f"run --size {size} --mu-table {table} --steps 100 --workers 1 --json")
    assert status == 0
    assert (f"a full ring never empties, because μ_{size} is 0" in err) == stays_full


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ([0] * 10 + [1], ONLY_WHEN_FULL),
        ([0] * 11 + [1], "0,0,0,0,… (12 values)"),
        ([0.123456, 0.654321, 0.5], "0.123456,0.654321,0.5"),
        ([1 / i for i in range(1, 1001)], "1,… (1,000 values)"),
    ],
)
def test_a_rule_is_named_by_its_table_or_the_beginning_of_it(table, name):
    assert str(Rule.from_table(table)) == f"ν=1 μ_i={name}"


@pytest.mark.parametrize("name", PRESETS)
def test_a_checkpoint_without_settings_gets_those_of_the_preset_in_its_header(name):
    preset = PRESETS[name]
    Simulation(preset.size, 1, rule=Rule(preset.nu, preset.mu, preset.gamma)).save("j.npz")
    settings = Settings.stored_in(read_header(Path("j.npz")))
    assert (settings.theory, settings.speed, settings.zoom) == (preset.theory, preset.speed, preset.zoom)
    assert Follower(Path("j.npz")).recorder.wanted_zoom == preset.zoom


def test_a_resumed_run_keeps_its_preset_at_another_size(command, monkeypatch):
    command("run --preset small-ring --size 8 --steps 100 --workers 1 --checkpoint j.npz --json")
    command("run --resume j.npz --steps 200 --workers 1 --checkpoint j.npz --json")
    assert Settings.stored_in(read_header(Path("j.npz"))).theory == "exact"
    monkeypatch.setattr("domino_tui.cli.statistics.show_table", lambda _, theory_name: print(theory_name))
    _, out, _ = command("run --resume j.npz --steps 300 --workers 1")
    assert out.endswith("\nexact\n")


@pytest.mark.slow
def test_a_long_table_does_not_break_the_name_of_its_save():
    path = state_folder.new_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    advanced(10**6, 1, 10**6, rule=Rule.from_table([1 / 3] * 2000)).save(path)
    with Terminal("saves", size=(80, 24)) as terminal:
        terminal.finish()
        assert path.name in terminal.text
