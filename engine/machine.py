"""The cores and the memory that this process may use, which a batch system or a container may limit."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def available_cores(root: Path = Path("/")) -> int:
    """The least of the cores that it may run on, and the quotas of its control groups under `root`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([allowed, *(math.ceil(quota) for quota in _quotas(root))]))


def _quotas(root: Path) -> Iterator[float]:
    """In cores. A group is bound by those above it too."""
    for folder, is_version_1 in _control_groups(root, "cpu"):
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if is_version_1 else ("cpu.max",)
        with suppress(OSError, ValueError):  # No limit is written as "max" or as −1.
            quota, period = (int(word) for name in files for word in (folder / name).read_text().split())
            if quota > 0:
                yield quota / period


def free_memory(root: Path = Path("/")) -> float:
    """In bytes: the least of what the machine has free, its control groups under `root` allow, and `ulimit -v`."""
    return min(_allowances(root), default=math.inf)


def _allowances(root: Path) -> Iterator[int]:
    with suppress(OSError, ValueError, IndexError):
        yield 1024 * int((root / "proc/meminfo").read_text().partition("MemAvailable:")[2].split()[0])
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        with suppress(OSError):
            yield max(0, limit - int((root / "proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE"))
    for folder, is_version_1 in _control_groups(root, "memory"):
        limit_file = folder / ("memory.limit_in_bytes" if is_version_1 else "memory.max")
        with suppress(OSError, ValueError):  # No limit is written as "max". Cached files do not count as used.
            used = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            yield max(0, int(limit_file.read_text()) - int(used.get("anon") or used.get("total_rss", "0")))


def _control_groups(root: Path, controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of this process's groups and of those above them, and whether each is of version 1."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        # Version 2 of control groups has one tree, which names no controller.
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from (
                (root / "sys/fs/cgroup" / controllers / level, bool(controllers)) for level in (own, *own.parents)
            )
