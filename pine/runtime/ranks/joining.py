"""Joins the MPI job that a launcher has started, or says why that can't be done."""

import contextlib
import fcntl
import math
import os
import re
import termios
import time
from typing import TYPE_CHECKING

from ...errors import InputError
from .. import alarms
from . import shared_memory
from .world import Launcher, forget_outer_launchers, own_place

if TYPE_CHECKING:
    from ..transport.mpi import MpiPeers

_USE_OWN_LAUNCHER = (
    "Use that library's mpiexec, or set MPI4PY_LIBMPI to the launcher's library, "
    "such as libmpi.so.40 for Open MPI."
)
_USE_PMI = "Use `srun --mpi=pmi2` or `mpiexec`, or set MPI4PY_LIBMPI to the cluster's own library."
_LAST_WORDS_SECONDS = 5


def start_seconds() -> float:
    """Return how long the ranks get to find each other."""
    given = os.environ.get("PINE_START_TIMEOUT") or "300"
    with contextlib.suppress(ValueError):
        if 0 < float(given) < math.inf:
            return float(given)
    raise InputError(f"PINE_START_TIMEOUT must be a number of seconds above 0, not {given!r}")


def load_mpi() -> str:
    """Load the MPI library and return its name. Under the wrong launcher it may abort or hang later."""
    import mpi4py

    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"the MPI library can't be loaded (MPI4PY_LIBMPI chooses it): {error}") from None

    library, place = MPI.get_vendor()[0], own_place()
    if place is None or MPI.Is_initialized():
        return library
    if place.launcher is (Launcher.MPICH if library == "Open MPI" else Launcher.OPEN_MPI):
        raise _mismatch(library, "it was started by another MPI's launcher")
    built_with = re.search(r"MPICH configure:(.*)", MPI.Get_library_version())
    if place.launcher is Launcher.PMIX and built_with and "pmi" not in built_with[1]:
        raise _mismatch(library, "it lacks the PMIx that srun offers", _USE_PMI)
    forget_outer_launchers(place.launcher)
    return library


def check_shared_memory() -> None:
    """Refuse an outside job that is sure to crash as it starts, when no process would be left to say why."""
    from mpi4py import MPI

    is_tuned = any(name.startswith(("UCX_", "MPIR_CVAR_")) for name in os.environ)
    if "ch4:ucx" in MPI.Get_library_version() and not is_tuned and not MPI.Is_initialized():
        on_this_host = int(os.environ.get("MPI_LOCALNRANKS", 1))
        if shortage := shared_memory.shortage(on_this_host, of_all=True):
            raise InputError(shortage)


def join_world(expected: int) -> "MpiPeers":
    """Return the job's ranks. Under another MPI's launcher, each process would be a job of its own."""
    library = load_mpi()
    from mpi4py import MPI

    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_SERIALIZED)
    if MPI.COMM_WORLD.size != expected:
        raise _mismatch(library, f"it sees {MPI.COMM_WORLD.size} of the {expected} ranks that were started")

    from ..transport.mpi import MpiPeers

    peers = MpiPeers(MPI.COMM_WORLD)
    peers.all_gather(None)  # Every rank has now mapped what they share.
    shared_memory.unlink_own()
    if (place := own_place()) and place.launcher is Launcher.MPICH:
        alarms.end_job = _abort_job
    return peers


def _abort_job(status: int) -> None:
    """Hydra may let the other ranks run on for ever after one has exited, but not after this call."""
    from mpi4py import MPI

    # It then drops any output that it has yet to read.
    deadline = time.monotonic() + _LAST_WORDS_SECONDS
    with contextlib.suppress(OSError):
        while any(fcntl.ioctl(2, termios.FIONREAD, bytes(4))) and time.monotonic() < deadline:
            time.sleep(0.001)
    if not MPI.Is_finalized():
        MPI.COMM_WORLD.Abort(status)


def _mismatch(library: str, symptom: str, remedy: str = _USE_OWN_LAUNCHER) -> InputError:
    return InputError(
        f"the launcher does not match the MPI library: the library is {library}, and {symptom}. {remedy}"
    )
