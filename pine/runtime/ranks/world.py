"""Whether a launcher started this process as a rank: the one place that reads the launchers' variables.

Launchers nest, and a process inherits the variables of all those above it. The names are from the manuals of
Open MPI's mpirun, MVAPICH and srun, and from the PMI and PMIx protocols.
"""

import enum
import os
import stat
from collections.abc import Mapping
from typing import NamedTuple


class Launcher(enum.Enum):
    OPEN_MPI = enum.auto()
    MPICH = enum.auto()
    """Also those of its descendants, such as Intel MPI and MVAPICH."""
    PMI = enum.auto()
    """``srun --mpi=pmi2``, or another scheduler that speaks PMI."""
    PMIX = enum.auto()
    """``srun --mpi=pmix``."""
    NO_MPI = enum.auto()
    """``srun --mpi=none``, whose tasks can't reach each other."""


class Place(NamedTuple):
    launcher: Launcher
    rank: int
    size: int


# The likeliest to be innermost come first: each launcher, the variable that only it sets, the rank, the size.
_SIGNS = (
    (Launcher.OPEN_MPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    (Launcher.MPICH, "MPI_LOCALNRANKS", "PMI_RANK", "PMI_SIZE"),
    (Launcher.MPICH, "MPI_APPNUM", "PMI_RANK", "PMI_SIZE"),
    (Launcher.MPICH, "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    (Launcher.PMI, "PMI_RANK", "PMI_RANK", "PMI_SIZE"),
    (Launcher.PMIX, "PMIX_RANK", "PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    (Launcher.NO_MPI, "SLURM_PROCID", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_OF_SCHEDULER = (Launcher.PMI, Launcher.PMIX, Launcher.NO_MPI)

# What a launcher tells its ranks. Other names with these beginnings are the user's settings.
_FOR_RANKS = (
    *("PMI_", "PMIX_", "MPI_LOCAL", "MPI_APPNUM", "MPI_UNIVERSE_SIZE", "HYDI_", "MV2_COMM_WORLD_"),
    *("OMPI_COMM_WORLD_", "OMPI_UNIVERSE_SIZE", "OMPI_APP_CTX_", "OMPI_NUM_APP_CTX", "OMPI_FIRST_RANKS"),
    *("OMPI_MCA_ess", "OMPI_MCA_pmix", "OMPI_MCA_orte_ess_", "OMPI_MCA_orte_hnp_uri", "OMPI_MCA_orte_launch"),
    *("OMPI_MCA_orte_local_daemon_uri", "OMPI_MCA_orte_jobfam_", "OMPI_MCA_orte_top_session_dir"),
    *("SLURM_PROCID", "SLURM_PTY_"),
)
_SETTINGS = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX", "OMPI_MCA_orte_launch_agent")


def own_place() -> Place | None:
    """Return this process's place among several that a launcher started together."""
    environment, is_below_mpiexec = os.environ, False
    for launcher, sign, rank, size in _SIGNS:
        if sign not in environment or not all(environment.get(name, "").isdecimal() for name in (rank, size)):
            continue
        if launcher in _OF_SCHEDULER and (is_below_mpiexec or _is_in_interactive_shell()):
            return None
        if (rank == "PMI_RANK" and not _has_pmi_socket()) or (
            rank == "PMIX_RANK" and _is_pmix_of_other_step()
        ):
            continue
        if int(environment[size]) > 1:
            return Place(launcher, int(environment[rank]), int(environment[size]))
        is_below_mpiexec |= launcher not in _OF_SCHEDULER  # Whose daemons are what the scheduler counts.
    return None


def outside_rank() -> tuple[int, int] | None:
    """Return this process's rank and the number of ranks, if a launcher started several as one MPI job."""
    place = own_place()
    return None if place is None or place.launcher is Launcher.NO_MPI else (place.rank, place.size)


def slurm_step() -> str | None:
    """Return the name of the step that this process is in, such as ``1234.0``."""
    job, step = os.environ.get("SLURM_JOB_ID", ""), os.environ.get("SLURM_STEP_ID", "")
    return f"{job}.{step}" if job.isdecimal() and step.isdecimal() else None


def _is_in_interactive_shell() -> bool:
    """Whether this was typed in ``srun --pty bash``, where the shell is the task and the others have gone."""
    task = os.environ.get("SLURM_TASK_PID", "")
    if "SLURM_PTY_PORT" not in os.environ or task == str(os.getpgrp()):
        return False
    try:  # The tasks of an srun that was typed there inherit the variable, but not the terminal.
        return os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
    except OSError:  # In a container.
        return os.isatty(0)


def _has_pmi_socket() -> bool:
    """A program that a rank starts inherits its variables, but usually not its line to the launcher."""
    try:
        return "PMI_FD" not in os.environ or stat.S_ISSOCK(os.fstat(int(os.environ["PMI_FD"])).st_mode)
    except (OSError, ValueError):
        return False


def _is_pmix_of_other_step() -> bool:
    namespace = os.environ.get("PMIX_NAMESPACE", "")
    return namespace.startswith("slurm.pmix.") and namespace != f"slurm.pmix.{slurm_step()}"


def without_launchers(environment: Mapping[str, str]) -> dict[str, str]:
    """Return an environment in which a process is nobody's rank. A scheduler's allocation stays in it."""
    return {
        name: value
        for name, value in environment.items()
        if not name.startswith(_FOR_RANKS) or name.startswith(_SETTINGS)
    }


def forget_outer_launchers(own: Launcher) -> None:
    """Leave MPI one launcher to find. MPICH aborts if it sees the variables of both PMI and PMIx."""
    other = "PMI_" if own in (Launcher.OPEN_MPI, Launcher.PMIX) else "PMIX_"
    for name in os.environ.keys() - without_launchers(os.environ).keys():
        if name.startswith(other):
            del os.environ[name]


def forget_launcher() -> None:
    """Keep a process that this rank starts, or a session that it opens, from taking itself for a rank."""
    for _, _, rank, _ in _SIGNS:
        os.environ.pop(rank, None)
