"""How many threads a worker gets by default."""

import os
import socket

import pytest

from pine import cores
from pine.cores import ThreadChoice, usable_cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Sixteen cores with no limits. It returns a function that writes the files of a cgroup."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")
    for name in ("OMP_NUM_THREADS", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return write


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "100000 100000"}, 1),
        ({"cpu.max": "20000 100000"}, 1),
        ({"cpu.max": "350000 100000"}, 3),
        ({"own": "0::/jobs/mine", "jobs/cpu.max": "400000 100000", "jobs/mine/cpu.max": "max 100000"}, 4),
        ({"own": "0::/mine", "other/cpu.max": "100000 100000"}, 16),
        (
            {
                "own": "3:cpu,cpuacct:/a",
                "cpu,cpuacct/cpu.cfs_quota_us": "200",
                "cpu,cpuacct/cpu.cfs_period_us": "100",
            },
            2,
        ),
        ({"own": "3:cpu:/", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 16),
    ],
)
def test_a_cgroups_quota_limits_the_cores(machine, files, expected):
    machine(files)
    assert usable_cores() == ThreadChoice.of(None).count() == expected


@pytest.mark.parametrize(
    ("given", "expected"), [("4", 4), ("3,2", 3), ("64", 16), ("", 16), ("0", 16), ("x", 16)]
)
def test_omp_num_threads_only_lowers_the_default(machine, monkeypatch, given, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", given)
    assert (ThreadChoice.of(None).count(), ThreadChoice.of(7).count()) == (expected, 7)


def test_ranks_share_the_cores_that_they_may_all_use(machine, monkeypatch):
    def count(others, sharers=1):
        return ThreadChoice(None, None, sharers).count(lambda own: [own, *others])

    unbound, apart = (socket.gethostname(), list(range(16))), (socket.gethostname(), [16, 17])
    elsewhere = ("another host", list(range(16)))
    assert count([unbound] * 3 + [elsewhere]) == 4
    assert count([unbound], sharers=3) == 2
    assert count([unbound] * 20) == 1
    assert count([apart]) == 16
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "6")
    assert count([unbound, elsewhere]) == 3
