"""The cores and the memory that this process may use, which a batch system or a container may limit.

On Linux, such limits are set by control groups. They are read from files under /proc and /sys, and a file that is
missing or has an unexpected form sets no limit. `root` is the folder that stands for /, which a test may replace.
"""

import math
import os
import resource
from pathlib import Path
from typing import NamedTuple

_BYTES_PER_KIB = 1024


class _ControlGroup(NamedTuple):
    """The folder that holds a control group's limits. The two versions of control groups name its files differently."""

    folder: Path
    is_version_1: bool


# Cores


def available_cores(root: Path = Path("/")) -> int:
    """Return the number of cores that this process may run on, or fewer if a control group's quota is lower."""
    cores = _allowed_cores()
    for group in _control_groups(root, "cpu"):
        quota = _quota_in_cores(group)
        if quota < cores:
            cores = math.ceil(quota)
    return max(1, cores)


def _allowed_cores() -> int:
    """Return the number of cores on which the system may schedule this process."""
    if hasattr(os, "sched_getaffinity"):  # macOS lacks this.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _quota_in_cores(group: _ControlGroup) -> float:
    """Return the number of cores' worth of processor time that a group may use, or infinity if it has no quota."""
    try:
        if group.is_version_1:
            quota_text = (group.folder / "cpu.cfs_quota_us").read_text()
            period_text = (group.folder / "cpu.cfs_period_us").read_text()
        else:
            quota_text, period_text = (group.folder / "cpu.max").read_text().split()
        quota = int(quota_text)
        period = int(period_text)
    except (OSError, ValueError):  # Version 2 writes "max" for no quota.
        return math.inf
    if quota <= 0:  # Version 1 writes −1 for no quota.
        return math.inf
    return quota / period


# Memory


def free_memory(root: Path = Path("/")) -> float:
    """Return the number of bytes that this process may still allocate, or infinity if no limit is known.

    It is the least of what the machine has available, what `ulimit -v` leaves, and what each control group leaves.
    """
    left_by_groups = [_memory_left_by_group(group) for group in _control_groups(root, "memory")]
    return min(_available_memory(root), _memory_left_by_ulimit(root), *left_by_groups)


def _available_memory(root: Path) -> float:
    """Return the number of bytes that the machine has available, or infinity if that is unknown."""
    try:
        meminfo = (root / "proc/meminfo").read_text()
        _, _, after_label = meminfo.partition("MemAvailable:")
        available_kib = int(after_label.split()[0])
    except (OSError, ValueError, IndexError):
        return math.inf
    return available_kib * _BYTES_PER_KIB


def _memory_left_by_ulimit(root: Path) -> float:
    """Return the number of bytes that this process may still map under `ulimit -v`, or infinity if that is unknown."""
    limit, _hard_limit = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY:
        return math.inf
    try:
        page_counts = (root / "proc/self/statm").read_text().split()
    except OSError:
        return math.inf
    mapped_pages = int(page_counts[0])
    mapped_bytes = mapped_pages * os.sysconf("SC_PAGE_SIZE")
    return max(0, limit - mapped_bytes)


def _memory_left_by_group(group: _ControlGroup) -> float:
    """Return the number of bytes that a group may still use, or infinity if it has no limit."""
    limit_file = "memory.limit_in_bytes" if group.is_version_1 else "memory.max"
    try:
        limit = int((group.folder / limit_file).read_text())
        usage_lines = (group.folder / "memory.stat").read_text().splitlines()
        usage = dict(line.split() for line in usage_lines)
        # These are the two versions' names for the memory in use without cached files, which the system can drop.
        used = int(usage.get("anon") or usage.get("total_rss", "0"))
    except (OSError, ValueError):  # Version 2 writes "max" for no limit.
        return math.inf
    return max(0, limit - used)


# Control groups


def _control_groups(root: Path, controller: str) -> list[_ControlGroup]:
    """Return the groups that may limit this process's "cpu" or "memory": its own, and all the groups above them."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []

    groups = []
    for membership in memberships:
        _hierarchy, controllers, group_path = membership.split(":", 2)
        # Version 1 has a tree for each set of controllers. Version 2 has a single tree, which names no controller.
        is_version_1 = controllers != ""
        if is_version_1 and controller not in controllers.split(","):
            continue
        tree = root / "sys/fs/cgroup" / controllers
        own_path = Path(group_path.lstrip("/"))
        for path in (own_path, *own_path.parents):
            groups.append(_ControlGroup(tree / path, is_version_1))
    return groups
