"""Whether an MPI launcher started this process, and joining its job. Only the second imports MPI."""

import os
from typing import TYPE_CHECKING

from ...errors import InputError

if TYPE_CHECKING:
    from ..transport.mpi import MpiPeers

# Open MPI, then MPICH and Intel MPI (and Slurm with PMI-2), then MVAPICH.
_RANK_AND_SIZE = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
)


def outside_rank() -> tuple[int, int] | None:
    """Return this process's rank and the number of ranks, if a launcher started more than one."""
    for rank, size in _RANK_AND_SIZE:
        if os.environ.get(rank, "").isdigit() and os.environ.get(size, "").isdigit():
            return (int(os.environ[rank]), int(os.environ[size])) if int(os.environ[size]) > 1 else None
    return None


def forget_launcher() -> None:
    """Keep a process that this rank starts, or a session that it opens, from taking itself for a rank."""
    for rank, _ in _RANK_AND_SIZE:
        os.environ.pop(rank, None)


def join_world(expected: int) -> "MpiPeers":
    """Return the job's ranks. Under another MPI's launcher, each process would be a job of its own."""
    import mpi4py

    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"the MPI library can't be loaded (MPI4PY_LIBMPI chooses it): {error}") from None

    library = MPI.get_vendor()[0]
    if not MPI.Is_initialized():
        # Asked first, as a library under the wrong launcher may also abort or hang while it starts.
        open_mpi_launcher = "OMPI_COMM_WORLD_SIZE" in os.environ
        hydra_launcher = "MPI_LOCALNRANKS" in os.environ and not open_mpi_launcher
        if hydra_launcher if library == "Open MPI" else open_mpi_launcher:
            raise _mismatch(library, "it was started by another MPI's launcher")
        MPI.Init_thread(MPI.THREAD_SERIALIZED)
    if MPI.COMM_WORLD.size != expected:
        raise _mismatch(library, f"it sees {MPI.COMM_WORLD.size} of the {expected} ranks that were started")

    from ..transport.mpi import MpiPeers

    return MpiPeers(MPI.COMM_WORLD)


def _mismatch(library: str, symptom: str) -> InputError:
    return InputError(
        f"the launcher does not match the MPI library: the library is {library}, and {symptom}. "
        "Use that library's mpiexec, or set MPI4PY_LIBMPI to the launcher's library, "
        "such as libmpi.so.40 for Open MPI."
    )
