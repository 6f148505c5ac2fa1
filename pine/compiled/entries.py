"""The cache's files: one for each kernel, source, signature, compiler and processor, and named by those.

There is no index to keep in step and no path in a name. So the cache can be moved, and hosts can share it
even where locks don't work, as those only keep two processes from compiling the same thing.
"""

import contextlib
import fcntl
import os
import pickle
import secrets
import time
from pathlib import Path
from typing import Any

from .folders import cache_folders

_SECONDS_KEPT_UNUSED = 30 * 86_400

_locked: set[Path] = set()
"""By this process, which would wait for itself if it locked one again."""


class Entry:
    def __init__(self, kernel: str, digest: str) -> None:
        self.name, (folders, writable) = Path(kernel, digest), cache_folders()
        self._copies = [folder / self.name for folder in folders]
        self._own = writable and writable / self.name

    def exists(self) -> bool:
        return any(map(os.path.exists, self._copies))

    def read(self) -> Any:
        """Return what was written, or None. A damaged file only costs a compilation."""
        for path in reversed(self._copies):
            with contextlib.suppress(Exception):
                return pickle.loads(path.read_bytes())
        return None

    def write(self, pickled: bytes) -> None:
        if self._own is None:
            return
        draft = self._own.with_suffix(f".{secrets.token_hex(8)}")
        with contextlib.suppress(OSError):  # A full disk must not fail the query.
            try:
                draft.parent.mkdir(exist_ok=True)
                draft.write_bytes(pickled)
                draft.replace(self._own)
            finally:
                draft.unlink(missing_ok=True)
            _remove_unused(draft.parent)

    def lock(self, held: contextlib.ExitStack, waits: bool) -> bool:
        """Keep other processes from compiling this until `held` closes. Return False if one is doing so."""
        if self._own is None or self._own in _locked:
            return True
        with contextlib.ExitStack() as taking:
            try:
                self._own.parent.mkdir(exist_ok=True)
                file = taking.enter_context(open(self._own.with_suffix(".lock"), "w"))
                fcntl.flock(file, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
            except OSError as error:
                return not isinstance(error, BlockingIOError)
            held.enter_context(taking.pop_all())
        _locked.add(self._own)
        held.callback(self._unlock, self._own)
        return True

    def _unlock(self, own: Path) -> None:
        _locked.remove(own)
        with contextlib.suppress(OSError):
            if self.exists():  # Then nobody needs the lock again.
                own.with_suffix(".lock").unlink()


def _remove_unused(folder: Path) -> None:
    """Drop the code of a kernel's earlier sources."""
    for path in folder.iterdir():
        status = path.stat()
        if time.time() - max(status.st_atime, status.st_mtime) > _SECONDS_KEPT_UNUSED:
            path.unlink()
