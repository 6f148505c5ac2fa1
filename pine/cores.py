"""How many cores this process may use, how many are idle, and how many threads a worker gets of them."""

import contextlib
import os
import socket
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """Return the cores that this process's affinity, its cgroup's quota and its Slurm job all allow."""
    return min([len(_affinity()), *_host_limits()])


def idle_cores() -> int:
    """Return how many more processes could run beside this one just now."""
    idle = usable_cores() - 1
    with contextlib.suppress(OSError, ValueError, IndexError):
        running = int(Path("/proc/loadavg").read_text().split()[3].partition("/")[0])
        idle = min(idle, (os.cpu_count() or 1) - running)
    return max(idle, 0)


class ThreadChoice(NamedTuple):
    """What the caller knows of how many threads each worker is to have."""

    asked: int | None
    most: int | None
    """The caller's ``OMP_NUM_THREADS``. A rank's own may be one that PINE has set for its libraries."""
    sharers: int = 1
    """Each process that `count` sees stands for so many workers: those inline, or those of other replicas."""

    @staticmethod
    def of(asked: int | None) -> "ThreadChoice":
        return ThreadChoice(asked, _number_in("OMP_NUM_THREADS"))

    def count(self, all_gather: Callable[[Any], list[Any]] = lambda own: [own]) -> int:
        """Return this worker's threads. All the ranks of a job call this together."""
        if self.asked:
            return self.asked
        host, own = socket.gethostname(), _affinity()
        here = [cores for other, cores in all_gather((host, sorted(own))) if other == host]
        rivals = sum(not own.isdisjoint(cores) for cores in here)
        shares = [len(own) // rivals, *(limit // len(here) for limit in _host_limits())]
        return max(min(min(shares) // self.sharers, self.most or len(own)), 1)


def _affinity() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def _host_limits() -> Iterator[int]:
    """Yield the limits on all of a job's processes on this host. Slurm does not always bind them to cores."""
    if granted := _number_in("SLURM_CPUS_ON_NODE"):
        yield granted
    for folder in _cgroup_folders():
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # Versions 2 and 1.
            with contextlib.suppress(OSError, ValueError):  # With no quota there is "max", or -1.
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield max(quota // period, 1)


def _cgroup_folders() -> set[Path]:
    """Return this process's cgroups and those above them. In a container the top one is its own."""
    folders = {_CGROUPS}
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                folders |= {_CGROUPS / controllers / each for each in (own, *own.parents)}
    return folders


def _number_in(variable: str) -> int | None:
    first = os.environ.get(variable, "").partition(",")[0].strip()  # OpenMP takes a list, by depth.
    return int(first) or None if first.isdecimal() else None
