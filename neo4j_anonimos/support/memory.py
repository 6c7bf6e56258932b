"""How much memory this process may still take."""

import contextlib
import ctypes
import sys
from pathlib import Path

import psutil

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Libraries and threads that a job starts later reserve this many addresses, and use few of them.
RESERVED_ADDRESSES = 400e6
M_ARENA_MAX = -8


def address_limit() -> int | None:
    """As `ulimit -v` or `prlimit --as` sets it."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def share_one_heap() -> None:
    """glibc would give each thread a heap of its own, which reserves 64 MB and cannot reuse what another has freed."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # Another C library.
            ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def usable_memory() -> float:
    """What it holds now, and what it can get."""
    held = psutil.Process().memory_info()
    limits = [float(psutil.virtual_memory().available + held.rss)]
    for file in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # Absent outside a container, and "max" if unlimited.
            limits.append(int(Path(file).read_text()))
    if addresses := address_limit():
        limits.append(max(addresses - held.vms - RESERVED_ADDRESSES + held.rss, 0))
    return min(limits)
