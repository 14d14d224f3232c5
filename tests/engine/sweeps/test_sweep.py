import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from engine.machine import available_cores
from engine.sweeps import local, on_dask
from engine.sweeps.grid import Failure, RunSpec
from tests.running import FIXTURES, job, slow, step_in, without_speed
from tests.terminal import COMMAND, cli, have_ended, wait_until

GRID = ["sweep", "--size", "10,300", "--mu", "0.5,1", "--repeats", "3", "--steps", "2e7", "--seed", "5"]


def rows(folder):
    path = Path(folder, "results.csv")
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


@contextmanager
def running(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def cluster():
    """A scheduler and two workers on loopback. Yields its address, and their processes."""
    dask = (sys.executable, "-m", "dask")
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        command = (*dask, "scheduler", *loopback, "--port", "0", "--scheduler-file", "scheduler.json")
        scheduler, file = stack.enter_context(running(*command)), Path("scheduler.json")
        written = wait_until(lambda: file.exists() and file.read_text().endswith("}") and file.read_text())
        address = json.loads(written)["address"]
        command = (*dask, "worker", address, *loopback, "--nthreads", "1", "--no-nanny")
        workers = [stack.enter_context(running(*command)) for _ in range(2)]
        with on_dask.connected(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, scheduler, workers


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    done = cli(*GRID, "--out", folder, "--workers", "1")
    assert (done.returncode, done.stderr) == (0, "")
    return (folder / "results.csv").read_bytes(), done.stdout


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same_file(reference):
    assert cli(*GRID, "--out", "out", "--workers", "3").returncode == 0
    assert Path("out/results.csv").read_bytes() == reference[0]
    assert len({row["seed"] for row in rows("out")}) == 12
    assert all(words in reference[1] for words in ("0.307637", "exact", "balance", "Density", "Mean avalanche"))


def test_run_reproduces_a_row(reference):
    row = list(csv.DictReader(reference[0].decode().splitlines()))[7]
    found = json.loads(
        cli(
            "run",
            *(f"--{name}={row[name]}" for name in ("size", "nu", "mu", "gamma", "seed", "steps")),
            "--json",
        ).stdout
    )
    assert (found["state_hash"], found["rho"]) == (
        row["state_hash"],
        {"value": float(row["rho"]), "error": float(row["rho_error"])},
    )


@pytest.mark.parametrize("number", [signal.SIGKILL, slow(signal.SIGINT)])
@pytest.mark.slow
def test_the_same_command_after_a_kill_does_what_is_missing(reference, number):
    with running(COMMAND, *GRID, "--out", "out", "--workers", "2") as process:
        wait_until(lambda: len(rows("out")) >= 2)
        workers = psutil.Process(process.pid).children()
        process.send_signal(number)
        assert process.wait() in (-number, 128 + number)
    wait_until(lambda: have_ended(workers))
    done = len(rows("out"))
    with Path("out/results.csv").open("a") as file:
        file.write("300,1.0,1.0,0.0,3,12")
    assert f"{12 - done} runs in" in cli(*GRID[:-2], "--out", "out").stdout
    assert Path("out/results.csv").read_bytes() == reference[0]


def test_a_version_1_folder_opens_and_no_other_sweep_joins_it(complaint):
    shutil.copytree(FIXTURES / "sweep-v1", "out")
    before = Path("out/results.csv").read_bytes()
    same = ["sweep", "--size", "10,20", "--steps", "1e5", "--repeats", "2", "--out", "out"]
    for change in (["--steps", "2e5"], ["--size", "10"], ["--seed", "2"], ["--mu", "0.5"]):
        assert "another sweep" in complaint(" ".join([*same, *change]))
    Path("out/results.csv").write_bytes(b"".join(before.splitlines(keepends=True)[:-1]))
    assert "1 run in" in cli(*same).stdout
    assert [row["state_hash"] for row in rows("out")] == [line[-16:] for line in before.decode().splitlines()[1:]]


@pytest.mark.slow
def test_the_users_own_columns_survive():
    shutil.copytree(FIXTURES / "sweep-v1", "out")
    header, *lines = Path("out/results.csv").read_text().splitlines()
    edited = [f"note,{header},mine", *(f'"=ok, {i}",{line},{i}.50' for i, line in enumerate(lines) if i != 1)]
    Path("out/results.csv").write_text("\r\n".join(edited))
    done = cli("sweep", "--size", "10,20", "--steps", "1e5", "--repeats", "2", "--out", "out")
    assert "1 run in" in done.stdout
    assert [(row["note"], row["mine"]) for row in rows("out")] == [
        ("=ok, 0", "0.50"),
        ("", ""),
        ("=ok, 2", "2.50"),
        ("=ok, 3", "3.50"),
    ]


def test_a_failed_run_and_a_dead_worker_cost_only_themselves():
    endless, bad, good = (RunSpec(size, 1, 1, 0, 1, 1, steps, None) for size, steps in ((9, 10**15), (0, 9), (9, 9)))
    outcomes, before = [], set(psutil.Process().children())
    for outcome in local.perform_all([endless, bad, good], workers=1):
        outcomes += [outcome] if outcome else []
        if not outcomes:
            for child in set(psutil.Process().children()) - before:
                if "spawn_main" in " ".join(child.cmdline()):
                    child.kill()
    assert [isinstance(outcome, Failure) and outcome.cause[:12] for outcome in outcomes] == [
        "its worker p",
        "size must be",
        False,
    ]


@pytest.mark.slow
def test_an_early_ctrl_c_a_warning_and_a_second_sweep():
    line = "sweep --size 10,20 --steps 1e14 --workers 2 --out out"
    with job(line, start_new_session=True) as process:
        wait_until(lambda: len(psutil.Process(process.pid).children()) > 1)
        os.killpg(process.pid, signal.SIGUSR1)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.communicate()[1].count("\n"), process.returncode) == (1, 130)
    with job(line) as process:
        wait_until(Path("out/.results.csv.owner").exists)
        assert f"another sweep is running in out: process {process.pid}" in cli(*line.split()).stderr


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/jobs/7", {"jobs/cpu.max": "100000 100000", "jobs/7/cpu.max": "max 100000"}),
        ("3:cpu,cpuacct:/7", {"cpu,cpuacct/7/cpu.cfs_quota_us": "50000", "cpu,cpuacct/7/cpu.cfs_period_us": "100000"}),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, membership, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert available_cores(tmp_path) == 64
    for name, text in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert available_cores(tmp_path) == 1


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer():
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = cli(*GRID, "--out", "out", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (done.returncode, done.stderr.count("\n"), "no Dask scheduler answered" in done.stderr) == (
        2,
        1,
        True,
    )
    assert "not a scheduler's address" in cli(*GRID, "--out", "out", "--scheduler", "tcp://127.0.0.1").stderr
    assert cli(*GRID, "--out", "out", "--scheduler", "tls://127.0.0.1:1").stderr.count("certificates") == 1
    assert not Path("out").exists()


@pytest.mark.quick
@pytest.mark.slow
def test_a_cluster_gives_the_same_file_though_a_worker_dies(reference):
    pytest.importorskip("distributed")
    with cluster() as (address, _, workers), ExitStack() as stack:
        sweep = stack.enter_context(running(COMMAND, *GRID, "--out", "out", "--scheduler", "scheduler.json"))
        wait_until(lambda: len(rows("out")) >= 4)
        workers[0].kill()
        assert len(rows("out")) < 12
        assert sweep.wait(120) == 0

        with on_dask.connected(address) as client:
            runs = [RunSpec(size, 1, 1, 0, 1, 1, 10**6, None) for size in (0, 9)]
            outcomes = list(filter(None, on_dask.perform_all(runs, client, print)))
            assert sorted(isinstance(outcome, Failure) for outcome in outcomes) == [False, True]
            client.run(exec, "import engine; engine.__version__ = '0.9'")
            (late,) = filter(None, on_dask.perform_all(runs[1:], client, print))
            assert "has domino-tui 0.9" in late.cause
        done = cli(*GRID, "--out", "other", "--scheduler", address)
        assert (done.returncode, "has domino-tui 0.9" in done.stderr, Path("other").exists()) == (2, True, False)
    assert Path("out/results.csv").read_bytes() == reference[0]


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_run_on_a_cluster_is_that_of_one_core_whatever_is_lost(result, lost):
    pytest.importorskip("distributed")
    with cluster() as (_, scheduler, workers):
        line = "run --steps 15e8 --seed 1 --json --scheduler scheduler.json --checkpoint j.npz --checkpoint-every 0.1"
        with job(line) as process:
            wait_until(lambda: step_in("j.npz") > 10**8)
            (workers[0] if lost == "worker" else scheduler).kill()
            printed, complaints = process.communicate(timeout=120)
    found = json.loads(printed)
    assert (process.returncode, found["workers"], complaints.count("cluster failed")) == (
        0,
        2,
        int(lost == "scheduler"),
    )
    assert without_speed(found) == without_speed(result("run --steps 15e8 --seed 1"))
