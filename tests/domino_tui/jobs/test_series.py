"""`run --series` loses no row, or says which."""

import fcntl
import os
import re
import shutil
import termios
import time
from pathlib import Path

import pytest

from domino_tui.cli import main
from domino_tui.jobs.series_writer import SeriesWriter
from domino_tui.saves.saver import Saver
from engine import Simulation
from engine.run import Run
from tests.running import job, shell, slow, step_in
from tests.terminal import wait_until

JOB = "--seed 1 --checkpoint j.npz --resume j.npz --series s.csv"


@pytest.fixture
def unbroken(result):
    result("run --steps 2e5 --seed 1 --series whole.csv")
    return Path("whole.csv").read_bytes()


@pytest.mark.parametrize(
    "redirection",
    ["/dev/stdout > s.csv", "/dev/fd/3 3> s.csv", slow("s.csv > s.csv"), slow("/dev/stdout | cat > s.csv")],
)
def test_a_file_that_the_shell_opened_gets_every_row(unbroken, redirection):
    assert shell(f"domino-tui run --steps 2e5 --seed 1 --series {redirection}").returncode == 0
    assert (Path("s.csv").read_bytes(), list(Path().glob(".*"))) == (unbroken, [])


def test_a_checkpoint_cannot_be_where_the_output_goes():
    done = shell("domino-tui run --steps 10 --checkpoint /dev/stdout > j.npz")
    assert (done.returncode, "redirected" in done.stderr) == (2, True)


def meanwhile(monkeypatch, *actions):
    """Do one of these after each slice of the run, from the fifth on."""
    extend, waiting = SeriesWriter.extend, [*[lambda: None] * 4, *actions]

    def extend_and_act(*arguments):
        extend(*arguments)
        if waiting:
            waiting.pop(0)()

    monkeypatch.setattr(SeriesWriter, "extend", extend_and_act)


@pytest.mark.parametrize("moved_away_first", [False, True])
def test_a_copy_put_in_its_place_gets_every_row(unbroken, monkeypatch, result, moved_away_first):
    between = (lambda: Path("s.csv").rename("s.csv~")) if moved_away_first else (lambda: None)
    meanwhile(monkeypatch, lambda: shutil.copy("s.csv", "t"), between, lambda: Path("t").replace("s.csv"))
    result("run --steps 2e5 --seed 1 --series s.csv")
    assert Path("s.csv").read_bytes() == unbroken


@pytest.mark.parametrize("change", ["rm s.csv", "mv s.csv t", ": > s.csv", "sed -i 2d s.csv", "echo note >> s.csv"])
def test_any_other_change_is_told_and_left_alone(monkeypatch, capsys, change):
    meanwhile(monkeypatch, lambda: shell(f"{change}; cp s.csv as-changed"))
    assert main(["run", "--steps", "2e5", "--series", "s.csv"]) == 1
    assert "by another program" in capsys.readouterr().err
    assert not Path("s.csv").exists() or Path("s.csv").read_bytes() == Path("as-changed").read_bytes()


def advance_without_the_series(steps):
    """As the app does."""
    simulation, header = Run.read(Path("j.npz"))
    simulation.advance(steps)
    with Saver(Path("j.npz"), 30) as saver:
        saver.inherit(header)
        saver.save(simulation)


@pytest.mark.parametrize(("first", "unseen"), [(10**5, 60), (10**5, 70_000), (100, 20_000)])
def test_a_job_goes_on_after_steps_without_its_series(unbroken, result, first, unseen):
    result(f"run --steps {first} {JOB}")
    advance_without_the_series(unseen)
    result(f"run --steps 2e5 {JOB}")
    assert Path("s.csv").read_bytes() == unbroken


def test_a_series_that_was_cut_anywhere_is_completed(unbroken, result):
    result(f"run --steps 15e4 {JOB}")
    os.truncate("s.csv", 123_457)
    result(f"run --steps 2e5 {JOB}")
    assert Path("s.csv").read_bytes() == unbroken


def test_a_late_series_is_completed_from_where_it_began(unbroken, result):
    result("run --steps 1e5 --seed 1 --checkpoint j.npz")
    assert main(f"run --steps 1e5 {JOB}".split()) == 0
    advance_without_the_series(500)
    assert main(f"run --steps 2e5 {JOB}".split()) == 0
    header, *rows = unbroken.splitlines()
    assert Path("s.csv").read_bytes().splitlines() == [header, *(r for r in rows if int(r.split(b",")[0]) > 10**5)]


def test_the_series_of_another_run_is_not_completed(result, complaint):
    result("run --steps 5e4 --seed 2 --series s.csv")
    result("run --steps 1e5 --seed 1 --checkpoint j.npz")
    before = Path("s.csv").read_bytes()
    assert "does not hold this run" in complaint(f"run --steps 2e5 {JOB}")
    assert Path("s.csv").read_bytes() == before


def is_full(pipe):
    """Whether its writer has put nothing in it for a while."""
    before = fcntl.ioctl(pipe, termios.FIONREAD, bytes(4))
    time.sleep(0.2)
    return any(before) and fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)) == before


@pytest.mark.parametrize("reads_on", [True, slow(False)])
def test_a_slow_reader_gets_whole_rows_up_to_the_checkpoint_or_is_told_which_are_missing(reads_on):
    with job("run --steps 1e12 --seed 1 --series - --checkpoint j.npz") as process:
        first = process.stdout.readline() + process.stdout.readline()
        wait_until(lambda: is_full(process.stdout))
        process.terminate()
        wait_until(lambda: step_in("j.npz"))
        if not reads_on:
            process.wait(60)
        rows = first + process.stdout.read()
        assert process.wait(60) == 143
        complaints = process.stderr.read()
    missing = re.search(r"missing its last ([\d,]+) rows", complaints)
    assert (rows[-1], bool(missing)) == ("\n", not reads_on)
    lacking = int(missing[1].replace(",", "")) if missing else 0
    assert rows.count("\n") - 1 + lacking == Simulation.load("j.npz").snapshot().avalanches
