"""Compiling, caching, and doing without."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba import int64, uint64

from engine import jit
from engine.micro import logged

ROOT = Path(__file__).parents[2]
SMALL_KERNEL = """
import numpy as np
from engine.micro import logged
words = np.zeros(1, np.uint64)
logged.undo(words, 64, np.array([[0, 0, -3]]))
print(words[0])
"""


def test_no_kernel_is_parallel():
    assert [path.name for path in (ROOT / "engine").rglob("*.py") if "njit" in path.read_text()] == ["jit.py"]
    assert not jit._compile(logged.undo.__wrapped__, (uint64[::1], int64, int64[:, ::1])).targetoptions.get("parallel")


def start_kernel(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.Popen([sys.executable, "-c", SMALL_KERNEL], env=environment, stdout=subprocess.PIPE, text=True)


EVERY_KERNEL = """
import hashlib, sys, warnings
import numpy as np
from engine import Rule, fit_series, theory
from engine.run import Run
warnings.simplefilter("error")
runs = [(1, Rule()), (65, Rule()), (500, Rule()), (5 * 10**6, Rule()), (2100, Rule(1, 0.002)), (130, Rule(0.8, 0.5, 2))]
for size, rule in [*runs, (3000, Rule(1, 0.25, 1)), (200, Rule(0.9, 0.6)), (200, Rule.from_table([0, 1, 0.1]))]:
    for history in (False, True):
        simulation = Run(size, 1, rule=rule, burn_in=100, history=history)
        simulation.advance(int(sys.argv[1]))
        simulation.step_back(min(50, simulation.steps_kept))
        counts = b"".join(array.tobytes() for array in simulation.snapshot().tally)
        print(simulation.state_hash(), hashlib.sha256(counts).hexdigest(), simulation.profile(0, 77, 3))
path = theory().process(500).path(0.3, 2000, 3, seed=1)
print(path[-1].round(12), fit_series(path).raw.b.round(12))
"""


@pytest.mark.parametrize("steps", [400, pytest.param(9000, marks=pytest.mark.slow)])
def test_the_kernels_give_the_same_results_as_plain_python(steps):
    compiled, plain = (
        subprocess.run(
            [sys.executable, "-c", EVERY_KERNEL, str(steps)],
            env=os.environ | {"NUMBA_DISABLE_JIT": off},
            capture_output=True,
            text=True,
        )
        for off in "01"
    )
    assert (plain.stderr, plain.stdout.count("\n") > 18) == ("", True)
    assert plain.stdout == compiled.stdout


def test_no_writable_cache_is_needed():
    assert start_kernel("/dev/null/cache").communicate()[0] == "7\n"


@pytest.mark.slow
def test_cold_starts_together_do_no_harm(tmp_path):
    processes = [start_kernel(tmp_path) for _ in range(4)]
    assert [process.communicate()[0] for process in processes] == ["7\n"] * 4
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def with_zeros(content, start, length):
    return content[:start] + bytes(length) + content[start + length :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbc", lambda content: with_zeros(content, 512, 3584)),
        ("*.nbc", lambda content: with_zeros(content, len(content) // 2, 16)),
        ("*.nbc", lambda content: content[:100]),
        ("*.nbi", lambda content: content[:100]),
        ("checksum", lambda content: b"\xff" + content[1:]),
    ],
)
def test_damage_to_the_cache_is_found_before_the_code_is_loaded(tmp_path, monkeypatch, pattern, damage):
    def is_loaded_from_the_cache():
        return bool(jit._compile(logged.undo.__wrapped__, (uint64[::1], int64, int64[:, ::1])).stats.cache_hits)

    monkeypatch.setattr(jit, "_cache_folder", lambda _: tmp_path)
    assert not is_loaded_from_the_cache()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, True]


def test_a_process_that_leaves_the_cache_alone_writes_nothing(tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    monkeypatch.setattr(jit, "_cache_folder", lambda _: cache)
    jit.make_cache_read_only()
    add_one = jit.kernel(lambda number: number + 1)
    assert add_one(1) == 2
    assert not cache.exists()


def test_a_change_to_a_helper_in_another_file_changes_the_folder_of_the_cache(tmp_path, monkeypatch):
    (tmp_path / "micro").mkdir()
    for name in ("jit.py", "own.py", "micro/helpers.py"):
        (tmp_path / name).write_text("")
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "jit.py"))
    cache_folder = jit._cache_folder.__wrapped__  # Without its memory of earlier calls.
    folder_before = cache_folder(tmp_path / "own.py")
    (tmp_path / "micro/helpers.py").write_text("changed = True")
    assert cache_folder(tmp_path / "own.py") != folder_before
