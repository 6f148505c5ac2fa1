"""Whether an MPI launcher started this process, from its environment and without importing MPI."""

import os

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
