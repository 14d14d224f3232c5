"""The shape of the project, and the kernel cache."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba import int64, uint64

import engine
from engine import jit
from engine.micro import ring

ROOT = Path(__file__).parent.parent
SMALL_KERNEL = """
import numpy as np
from engine.micro import ring
counts = np.zeros(1, np.int64)
ring.profile(~ring.empty(64), 64, 0, 7, counts)
print(counts[0])
"""


def test_no_kernel_is_parallel():
    assert [path.name for path in (ROOT / "engine").rglob("*.py") if "njit" in path.read_text()] == ["jit.py"]
    assert not jit._compile(ring.profile.__wrapped__, (uint64[::1], int64, int64, int64, int64[::1])).targetoptions.get(
        "parallel"
    )


def test_the_public_names_exist_and_are_documented():
    manual = (ROOT / "docs/api.md").read_text()
    assert all(getattr(engine, name) and f"`{name}" in manual for name in engine.__all__)
    with pytest.raises(AttributeError):
        engine.nonesuch  # noqa: B018


def start_kernel(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.Popen([sys.executable, "-c", SMALL_KERNEL], env=environment, stdout=subprocess.PIPE, text=True)


def test_no_writable_cache_is_needed():
    assert start_kernel("/dev/null/cache").communicate()[0] == "7\n"


def test_cold_starts_together_and_a_damaged_cache_do_no_harm(tmp_path):
    processes = [start_kernel(tmp_path) for _ in range(4)]
    assert [process.communicate()[0] for process in processes] == ["7\n"] * 4
    for suffix in ("nbc", "nbi"):
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(file.read_bytes()[:100])
        assert start_kernel(tmp_path).communicate()[0] == "7\n"
        assert file.stat().st_size > 100
