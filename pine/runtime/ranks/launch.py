"""Starts and ends the processes behind a session."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...cores import usable_cores
from ...errors import InputError
from . import shared_memory
from .world import without_launchers

_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

# Reads process ids until its input closes, which the kernel sees to however the caller dies.
_GUARD = 'while read -r line; do ids=$line; done; [ -z "$ids" ] || kill $ids; sleep 1; rm -rf -- "$1"'


def find_launcher(mpiexec: str | os.PathLike[str] | Sequence[str] | None) -> list[str]:
    """Return the launcher's command, without the number of ranks."""
    given = mpiexec or os.environ.get("PINE_MPIEXEC")
    if given:
        command = _words(given) or [""]
        # The wheel's mpiexec is meant even if the environment was never activated.
        search = (
            None
            if "MPI4PY_LIBMPI" in os.environ
            else os.pathsep.join([*_script_folders(), *os.get_exec_path()])
        )
        program = shutil.which(command[0], path=search)
        if program is None:
            raise InputError(f"mpiexec: there is no program {command[0]!r}")
        return [os.path.abspath(program), *command[1:]]
    # The wheel's gforker starts local ranks without opening a network port, which its mpiexec does.
    own = [] if "MPI4PY_LIBMPI" in os.environ else _script_folders()
    program = (
        shutil.which("mpiexec.gforker", path=os.pathsep.join(own))
        or shutil.which("mpiexec", path=os.pathsep.join(own))
        or shutil.which("mpiexec")
    )
    if program is None:
        raise InputError("several workers need mpiexec: run `pip install mpich`, or use transport: inline")
    return [program]


def _words(command: Any) -> list[str]:
    if isinstance(command, list | tuple):
        return list(map(str, command))
    if not isinstance(command, str | os.PathLike):
        raise InputError(f"mpiexec must be a command, such as 'mpiexec -f hosts.txt', not {command!r}")
    try:
        return [os.fspath(command)] if os.path.isfile(command) else shlex.split(os.fspath(command))
    except ValueError as error:
        raise InputError(f"mpiexec: {command!r} is not a command: {error}") from None


def _script_folders() -> list[str]:
    user = sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))
    return [os.path.dirname(sys.executable), sysconfig.get_path("scripts"), user]


def _environment(workers: int, is_local: bool) -> dict[str, str]:
    defaults = dict.fromkeys(_THREAD_POOLS, str(max(usable_cores() // workers, 1)))
    defaults["OMPI_MCA_rmaps_base_oversubscribe"] = "1"
    defaults["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
    # Or srun waits for cores that the caller's step or another replica holds, and for stuck ranks.
    defaults["SLURM_OVERLAP"] = defaults["SLURM_KILL_BAD_EXIT"] = "1"
    if is_local:
        defaults["UCX_TLS"] = "self,sm"  # Or MPICH listens on every network interface.
    return defaults | without_launchers(os.environ)


class Site:
    """A session's private folder, and a guard that removes it and ends the ranks if the caller is killed."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="pine-"))
        # A socket's path may be only about a hundred bytes long.
        if len(bytes(self.folder)) > 90:
            self.folder.rmdir()
            self.folder = Path(tempfile.mkdtemp(prefix="pine-", dir="/tmp"))
        self.is_local = False
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "pine-guard", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            cwd="/",
            env={"PATH": os.pathsep.join([*os.get_exec_path(), os.defpath])},
            start_new_session=True,
        )

    def launch(
        self, launcher: list[str], workers: int, address: Path, share: int
    ) -> "subprocess.Popen[bytes]":
        """Start ranks, each of whose thread pools gets one `share` of the cores."""
        # Only the package's folder joins the search path, and last: the caller's may shadow a library.
        package = str(Path(__file__).parents[3])
        start = f"import sys; sys.path.append({package!r}); from {__package__}.main import main; main()"
        # Ctrl-C is for the caller, which decides what becomes of the ranks. A new session would escape the
        # caller's `nice`, but only there does ssh fail rather than stop when it wants a password.
        is_local = self.is_local = not launcher or launcher[0].endswith(".gforker")
        command = [*launcher, "-n", str(workers)] if launcher else []
        apart: dict[str, Any] = {"process_group": 0} if is_local else {"start_new_session": True}
        leftovers = shared_memory.existing() if launcher and is_local else set()
        try:
            process = subprocess.Popen(
                [*command, sys.executable, "-P", "-c", start, address, str(workers)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                bufsize=0,
                env=_environment(share, is_local),
                **apart,
            )
        except OSError as error:
            raise InputError(
                f"mpiexec: {(launcher or [sys.executable])[0]} can't be run: {error.strerror}"
            ) from None
        self.guard([process.pid])
        shared_memory.unlink_leftover(process.pid, leftovers)
        return process

    def guard(self, processes: list[int]) -> None:
        assert self._guard.stdin is not None
        with contextlib.suppress(OSError):
            self._guard.stdin.write(f"{' '.join(map(str, processes))}\n".encode())

    def end(self, launcher: "subprocess.Popen[bytes]", ranks: list[int]) -> None:
        """End a launcher and its ranks at once. They hold nothing that is not written atomically."""
        for rank in ranks:
            with contextlib.suppress(OSError):
                os.kill(rank, signal.SIGKILL)
        launcher.terminate()
        try:
            # Another launcher may have ranks on other hosts to end. Gforker would only sleep.
            launcher.wait(0.05 if self.is_local else 1)
        except subprocess.TimeoutExpired:
            os.killpg(launcher.pid, signal.SIGKILL)
            launcher.wait()
        self.guard([])

    def disown(self) -> None:
        """Let go of the guard's pipe. A forked child must, or it would keep the ranks alive."""
        assert self._guard.stdin is not None
        self._guard.stdin.close()

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self._guard.kill()
        self._guard.wait()
        self.disown()
