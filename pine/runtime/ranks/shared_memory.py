"""Removes MPICH's files of shared memory, which it does itself only at a clean end."""

import contextlib
import os
import re
from pathlib import Path

_FOLDER = Path("/dev/shm")


def unlink_own() -> None:
    """Call it once all the ranks have them mapped. Killed ones would fill a container's small /dev/shm."""
    with contextlib.suppress(OSError):
        for path in set(re.findall(rb"/dev/shm/mpich_\w+$", Path("/proc/self/maps").read_bytes(), re.M)):
            with contextlib.suppress(OSError):
                os.unlink(path)


def existing() -> set[Path]:
    return set(_FOLDER.glob("mpich_*"))


def unlink_leftover(gforker: int, earlier: set[Path]) -> None:
    """Remove what a job left whose gforker had the same process id, or this one would read its messages.

    MPICH names the file by the FNV-1a hash of the job's name, in which gforker has nothing but that id.
    """
    digest = 2166136261
    for byte in f"kvs_{gforker}_0".encode():
        digest = (digest ^ byte) * 16777619 % 2**32
    if (path := _FOLDER / f"mpich_shm_{digest:x}_0") in earlier:
        with contextlib.suppress(OSError):
            path.unlink()
