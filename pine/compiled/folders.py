"""Where compiled code is kept. It is run, so a folder that someone else may have planted is passed over."""

import contextlib
import functools
import os
import stat
import tempfile
from pathlib import Path
from typing import NamedTuple


class Folders(NamedTuple):
    to_read: list[Path]
    to_write: Path | None
    """None to compile in every process."""


@functools.cache
def cache_folders() -> Folders:
    """Return the first folder that this user can write, and any before it that can only be read."""
    named = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    private = (Path(home, "pine"), Path(tempfile.gettempdir(), f"pine-cache-{os.getuid()}"))
    to_read = []
    for folder in [Path(named).absolute(), *private] if named else private:
        with contextlib.suppress(OSError):
            # An image's cache is read by other users than its builder.
            folder.mkdir(0o700 if folder in private else 0o755, parents=True, exist_ok=True)
            is_own = folder.lstat().st_uid == os.getuid()
            if is_own or (folder not in private and not folder.stat().st_mode & stat.S_IWOTH):
                to_read.append(folder)
            if is_own and os.access(folder, os.W_OK):
                return Folders(to_read, folder)
    return Folders(to_read, None)
