"""Keeps runs that don't know of each other from writing one output."""

import fcntl
import glob
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError, PineWarning
from ..report.files import is_stream, unfinished
from ..runtime.ranks.world import Launcher, own_place, slurm_step

_ONE_JOB = "To make them one job, use `srun --mpi=pmi2` or `mpiexec`"


@contextmanager
def claimed(paths: Iterable[Path]) -> Iterator[None]:
    """Have these files and folders to this run alone, or refuse to run."""
    place, files = own_place(), [path for path in paths if not is_stream(path)]
    copy = place if place and place.launcher is Launcher.NO_MPI else None
    if copy and not copy.rank and not files:
        message = f"srun started {copy.size} separate copies, and each prints its own results. {_ONE_JOB}"
        warnings.warn(message, PineWarning, stacklevel=1)
    with ExitStack() as stack:
        for path in files:
            real = Path(os.path.realpath(path))
            # Where there are no locks or no leave to write, the run goes on, and says so if that stops it.
            with suppress(OSError):
                real.parent.mkdir()
                stack.callback(_remove_if_empty, real.parent)
            if copy and (step := slurm_step()) and _first_task(real, step, copy.rank) != copy.rank:
                raise InputError(
                    f"output: srun started {copy.size} separate copies, and another of them writes {path}. "
                    f"{_ONE_JOB}. Or give each its own output"
                )
            with suppress(OSError):
                stack.enter_context(_locked(real.with_name(f".{real.name}.lock"), path))
        yield


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _first_task(path: Path, step: str, task: int) -> int:
    """Return the task of a step that asked first. The mark stays, as another may start much later."""
    mark = path.with_name(f".{path.name}.step-{step}")
    try:
        mark.symlink_to(str(task))  # One step on every file system, also on those that have no locks.
    except OSError:
        with suppress(OSError, ValueError):
            return int(os.readlink(mark))
    for earlier in set(path.parent.glob(f".{glob.escape(path.name)}.step-*")) - {mark}:
        with suppress(OSError):
            earlier.unlink()
    return task


@contextmanager
def _locked(lock: Path, output: Path) -> Iterator[None]:
    while True:
        with open(lock, "ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"output: another run is writing {output}") from None
            except OSError:
                lock.unlink()
                raise
            if not lock.exists() or not os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                continue  # Its last holder removed it in the moment before.
            unfinished.add(lock)
            try:
                yield
            finally:
                unfinished.discard(lock)
                with suppress(OSError):
                    lock.unlink()
            return
