"""Threads, within the CPUs that the process is allowed."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

# The kernels hold the GIL between NumPy calls, so more threads than this only wait for it.
MAX_THREADS = 4
# A thread's share at a time. Calls on this many values are long enough to let go of the GIL for.
TASK_FEATURES = 2**16


def allowed_cpus(root: Path = Path("/")) -> int:
    """The CPUs in the affinity mask, or fewer where a cgroup has a quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cpus = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, math.floor(min([cpus, *map(_quota, _cgroup_folders(root))])))


def _cgroup_folders(root: Path) -> Iterator[Path]:
    """The process's CPU cgroups and their ancestors, whose quotas bind it too."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
            group = Path(name.lstrip("/"))
            yield from (mount / folder for folder in (group, *group.parents))


def _quota(folder: Path) -> float:
    text = _read(folder / "cpu.max") or " ".join(
        _read(folder / name) for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    )
    match text.split():
        case [quota, period] if quota.isdigit():
            return int(quota) / int(period)
    return math.inf


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def count_threads(wanted: int | None, n_features: int) -> int:
    if n_features <= TASK_FEATURES:
        return 1
    return wanted or min(allowed_cpus(), MAX_THREADS)


def map_in_threads(work: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """Call `work` on every item, and raise the error of the earliest that fails.

    The pool lives for this call alone, so that a process may fork at any other time.
    """
    if len(items) <= 1 or threads == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
