"""The cores and the memory that a process may use, from files that stand in for the system's."""

import math
import os
import resource

import pytest

from engine.machine import available_cores, free_memory


@pytest.fixture(autouse=True)
def without_ulimit(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY, resource.RLIM_INFINITY))


def write_files(root, texts):
    for name, text in texts.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def test_without_any_information_there_is_no_limit(tmp_path):
    assert free_memory(tmp_path) == math.inf


def test_the_available_memory_is_a_limit(tmp_path):
    write_files(tmp_path, {"proc/meminfo": "MemTotal: 900 kB\nMemAvailable: 500 kB\nBuffers: 7 kB\n"})
    assert free_memory(tmp_path) == 500 * 1024


def test_a_control_group_of_version_1_binds_the_groups_below_it(tmp_path):
    texts = {
        "proc/self/cgroup": "4:memory:/job/step\n3:cpu:/other",
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "9000",
        "sys/fs/cgroup/memory/job/memory.stat": "total_cache 5000\ntotal_rss 1000",
    }
    write_files(tmp_path, texts)
    assert free_memory(tmp_path) == 8000


def test_ulimit_allows_only_what_is_not_mapped_yet(tmp_path, monkeypatch):
    page_bytes = os.sysconf("SC_PAGE_SIZE")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1000 * page_bytes, resource.RLIM_INFINITY))
    write_files(tmp_path, {"proc/self/statm": "300 20 10 1 0 15 0"})
    assert free_memory(tmp_path) == 700 * page_bytes


def test_a_quota_of_two_and_a_half_cores_keeps_three_busy(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    write_files(tmp_path, {"proc/self/cgroup": "0::/job", "sys/fs/cgroup/job/cpu.max": "250000 100000"})
    assert available_cores(tmp_path) == 3
