"""How many cores this process may use, and how many of them have nothing to do."""

import contextlib
import os
from pathlib import Path


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def idle_cores() -> int:
    """Return how many more processes could run beside this one just now."""
    idle = usable_cores() - 1
    with contextlib.suppress(OSError, ValueError):  # A container's share, unless that is "max".
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        idle = min(idle, quota // period - 1)
    with contextlib.suppress(OSError, ValueError, IndexError):
        running = int(Path("/proc/loadavg").read_text().split()[3].partition("/")[0])
        idle = min(idle, (os.cpu_count() or 1) - running)
    return max(idle, 0)
