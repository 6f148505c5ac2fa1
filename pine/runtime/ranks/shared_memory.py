"""The ranks' files of shared memory: whether they fit, and their removal where MPICH would leave them."""

import contextlib
import os
import re
import shutil
from pathlib import Path

_FOLDER = Path("/dev/shm")
_MEGABYTES_A_RANK = 5.2  # MPICH takes 1, and UCX the rest.
_LEAST_FOR_UCX = 16  # Megabytes. It makes do without a smaller /dev/shm.


def shortage(ranks: int, of_all: bool = False) -> str:
    """Return what to say if this many ranks lack room, or "" if there is enough. Another MPI may need less.

    `of_all` counts the room that is taken too, so that ranks agree though some have begun to take theirs.
    """
    try:
        usage = shutil.disk_usage(_FOLDER)
    except OSError:
        return ""
    room, needed = (usage.total if of_all else usage.free) / 2**20, ranks * _MEGABYTES_A_RANK
    if room >= needed or (of_all and room < _LEAST_FOR_UCX):
        return ""
    return (
        f"{ranks} workers need about {needed:.0f} MB of {_FOLDER}, which has room for {room:.0f}. "
        f"Use fewer, or give it more room, as with `docker run --shm-size={max(ranks * 8, 256)}m`"
    )


def unlink_unused(since: float) -> None:
    """Remove the files that were made since that `time.time` by ranks which then died as they started."""
    mapped = b""
    for maps in Path("/proc").glob("[0-9]*/maps"):
        with contextlib.suppress(OSError):
            mapped += b"".join(re.findall(rb"/dev/shm/.*", maps.read_bytes()))
    for path in (*existing(), *_FOLDER.glob("ucx_shm_posix_*")):
        with contextlib.suppress(OSError):
            status = path.stat()
            if status.st_uid == os.getuid() and status.st_ctime >= since and bytes(path) not in mapped:
                path.unlink()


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
