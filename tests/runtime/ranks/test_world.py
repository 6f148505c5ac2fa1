"""Which process is a rank, in the environments that launchers leave. tests/slurm has the real Slurm."""

import os
import socket

import pytest

from pine.runtime.ranks.world import Launcher, own_place, without_launchers

STEP = "SLURM_JOB_ID=9 SLURM_STEP_ID=1 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=3"
PMI = "PMI_RANK=2 PMI_SIZE=4 PMI_FD={socket}"
PMIX = "PMIX_RANK=1 PMIX_NAMESPACE=slurm.pmix.9.1"
CASES = {
    "a batch script": ("SLURM_JOB_ID=9 SLURM_PROCID=0 SLURM_NTASKS=3", None),
    "srun without MPI": (STEP, (Launcher.NO_MPI, 1, 3)),
    "srun with PMI": (f"{STEP} {PMI}", (Launcher.PMI, 2, 4)),
    "srun with PMIx": (f"{STEP} {PMIX}", (Launcher.PMIX, 1, 3)),
    "Hydra through srun": (f"{STEP} {PMIX} {PMI} MPI_LOCALNRANKS=2", (Launcher.MPICH, 2, 4)),
    "Open MPI": (f"{STEP} {PMI} OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2", (Launcher.OPEN_MPI, 0, 2)),
    "one rank among several daemons": (f"{STEP} OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1", None),
    "MVAPICH": ("MV2_COMM_WORLD_RANK=1 MV2_COMM_WORLD_SIZE=2", (Launcher.MPICH, 1, 2)),
    "a rank's child": ("PMI_RANK=0 PMI_SIZE=2 PMI_FD=999999 MPI_LOCALNRANKS=2", None),
    "PMIx inside a step with PMI": (
        f"{STEP} {PMIX} PMI_RANK=0 PMI_SIZE=2 PMI_FD=999999",
        (Launcher.PMIX, 1, 3),
    ),
    "no MPI inside a step with PMIx": (
        f"{STEP} PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.9.0",
        (Launcher.NO_MPI, 1, 3),
    ),
    "nonsense": ("PMI_RANK=² PMI_SIZE=2", None),
}


@pytest.mark.parametrize(("variables", "place"), CASES.values(), ids=CASES)
def test_the_innermost_launcher_decides_and_none_reaches_a_sessions_ranks(monkeypatch, variables, place):
    with socket.socket(socket.AF_UNIX) as line:
        given = dict(pair.split("=") for pair in variables.format(socket=line.fileno()).split())
        monkeypatch.setattr(os, "environ", given)
        assert own_place() == place
        monkeypatch.setattr(os, "environ", without_launchers(given))
        assert own_place() is None


def test_settings_and_the_allocation_do_reach_them():
    kept = ["SLURM_JOB_ID", "SLURM_NODELIST", "OMPI_MCA_btl", "PMIX_MCA_gds", "MPI4PY_LIBMPI", "HYDRA_IFACE"]
    assert list(without_launchers(dict.fromkeys([*kept, "PMIX_NAMESPACE", "PMI_FD"], "1"))) == kept
