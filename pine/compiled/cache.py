"""A disk cache for kernels that is keyed on their sources and safe to share between processes."""

import contextlib
import fcntl
import functools
import hashlib
import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, entrypoints, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from .. import progress
from ..stopwatch import no_collection, untimed
from . import lean
from .staleness import Stamp, source_digest


class _OffTheClock(event.Listener):  # type: ignore[misc]
    """Keeps all that Numba does under its compiler's lock off a query's clock, for plain ``njit`` too."""

    def on_start(self, _: Any) -> None:
        untimed.__enter__()

    def on_end(self, _: Any) -> None:
        untimed.__exit__()


event.register("numba:compiler_lock", _OffTheClock())


def attach_cache(dispatcher: Any) -> None:
    """Make a Numba dispatcher keep its code on disk."""
    with contextlib.suppress(OSError):
        source_digest(dispatcher.py_func)
    cache = dispatcher._cache = _LazyCache(dispatcher.py_func)
    compile_signature = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Other threads are kept out first, and then other processes.
        # Numba makes so many objects that the garbage collector would take a sixth of the time.
        with global_compiler_lock, cache.locked(), no_collection():
            return compile_signature(signature)

    dispatcher.compile = compile_alone


@functools.cache
def cache_folder() -> Path | None:
    """Return the first folder that this user can write, or None to compile in every process."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    choices = [
        os.environ.get("NUMBA_CACHE_DIR"),
        os.path.join(home, "pine"),
        os.path.join(tempfile.gettempdir(), f"pine-cache-{os.getuid()}"),
    ]
    for choice in filter(None, choices):
        with contextlib.suppress(OSError):
            os.makedirs(choice, mode=0o700, exist_ok=True)
            # Cached code is run, so a folder that someone else planted must not be used.
            if os.lstat(choice).st_uid == os.getuid() and os.access(choice, os.W_OK):
                return Path(choice)
    return None


_COMPILER_DIGEST = hashlib.sha256(Path(lean.__file__).read_bytes()).digest()


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Gives each kernel its own folder, stamped with the digest of its sources."""

    def __init__(self, function: Any, folder: Path) -> None:
        self._py_file = function.__code__.co_filename
        place = f"{self._py_file}:{function.__module__}:{sys.prefix}:{bool(numba.config.BOUNDSCHECK)}"
        self._stamp = str(Stamp(function, _COMPILER_DIGEST))
        if "<locals>" in function.__code__.co_qualname:
            # A factory's kernels share a name. Each needs its own folder, and its own symbols in the process.
            place += self._stamp
            function.__qualname__ = f"{function.__code__.co_qualname}_{self._stamp[:16]}"
        self._path = folder / f"{function.__name__}-{hashlib.sha256(place.encode()).hexdigest()[:16]}"

    def get_cache_path(self) -> str:
        return str(self._path)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator | None":
        folder = cache_folder()
        return None if folder is None else cls(function, folder)


class _CacheFiles(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _DiskCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheFiles

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba adds a pickle of the closure, which differs in each process. The stamp covers the closure.
        return signature, codegen.magic_tuple(), hashlib.sha256(self._py_func.__code__.co_code).hexdigest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, and SciPy. Machine code needs only symbols.
        importlib.import_module("numba.cpython.hashing")
        rtsys.initialize(context)
        entrypoints.init_all()
        return self._load_overload(signature, context)


_locked_folders: set[str] = set()
"""By this process, which would wait for itself if it locked one again."""


class _LazyCache(caching.NullCache):  # type: ignore[misc]
    """Opens the cache at the first call, when the kernel's callees have all been defined."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._held: contextlib.ExitStack | None = None

    @functools.cached_property
    def _disk(self) -> Any:
        try:
            return _DiskCache(self._function)
        except (OSError, RuntimeError, ValueError):
            # No folder to write, no source file, as in a notebook's worker, or a value that can't be hashed.
            return caching.NullCache()

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out: Numba's index loses entries when two of them write it."""
        if self._held is not None:  # A kernel that calls itself.
            yield
            return
        with contextlib.ExitStack() as self._held:
            self._held.callback(setattr, self, "_held", None)
            if (folder := self._disk.cache_path) and folder not in _locked_folders:
                _locked_folders.add(folder)
                self._held.callback(_locked_folders.remove, folder)
                with contextlib.suppress(OSError):
                    os.makedirs(folder, exist_ok=True)
                    fcntl.flock(self._held.enter_context(open(Path(folder, "lock"), "w")), fcntl.LOCK_EX)
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = self._disk.load_overload(signature, context)
        except Exception:  # A damaged entry only costs a compilation.
            compiled = None
            with contextlib.suppress(OSError):
                self._disk.flush()
        if compiled is None and self._held is not None:
            self._held.enter_context(progress.stage("Compiling kernels (first run only)"))
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk must not fail the query.
            self._disk.save_overload(signature, compiled)
