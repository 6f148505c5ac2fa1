"""Gives a kernel a disk cache that is keyed on its sources and safe to share between processes."""

import contextlib
import functools
import hashlib
import importlib
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, entrypoints, event, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.types.containers import BaseTuple

from .. import progress
from ..stopwatch import no_collection, untimed
from . import ahead, lean
from .entries import Entry
from .staleness import Stamp, give_own_symbols, source_digest


class _OffTheClock(event.Listener):  # type: ignore[misc]
    """Keeps all that Numba does under its compiler's lock off a query's clock, for plain ``njit`` too."""

    def on_start(self, _: Any) -> None:
        untimed.__enter__()

    def on_end(self, _: Any) -> None:
        untimed.__exit__()


event.register("numba:compiler_lock", _OffTheClock())

_COMPILER_DIGEST = hashlib.sha256(Path(lean.__file__).read_bytes()).digest()
_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)


def attach_cache(dispatcher: Any) -> None:
    """Make a Numba dispatcher keep its code on disk."""
    with contextlib.suppress(OSError):
        source_digest(dispatcher.py_func)
    cache = dispatcher._cache = _KernelCache(dispatcher.py_func, dispatcher.targetctx)
    compile_signature = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Other threads are kept out first, and then other processes.
        # Numba makes so many objects that the garbage collector would take a sixth of the time.
        with global_compiler_lock, no_collection(), contextlib.ExitStack() as held:
            if _arguments(signature) not in dispatcher.overloads:
                entry = cache.entry(signature)
                if entry is None or not entry.exists():
                    held.enter_context(progress.stage("Compiling kernels (first run only)"))
                    ahead.take_turn(entry, held)
            return compile_signature(signature)

    dispatcher.compile = compile_alone


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Any, context: Any) -> None:
        self._function, self._context = function, context

    @functools.cached_property
    def stamp(self) -> str | None:
        """Taken at the first call, when the kernel's callees have all been defined."""
        try:
            stamp = str(Stamp(self._function, _COMPILER_DIGEST))
        except (OSError, RuntimeError, ValueError):
            return None  # No source file, as in a notebook's worker, or a value that can't be hashed.
        if "<locals>" in self._function.__code__.co_qualname:  # A factory's kernels share a name.
            give_own_symbols(self._function, stamp)
        return stamp

    def entry(self, signature: Any) -> Entry | None:
        if self.stamp is None:
            return None
        function, config = self._function, numba.config
        settings = (bool(config.BOUNDSCHECK), int(config.OPT), config.LOOP_VECTORIZE)
        processor = self._context.codegen().magic_tuple()
        shape = list(map(_described, _arguments(signature)))
        return Entry(
            f"{function.__name__}-{_digest(function.__module__)[:8]}",
            _digest(function.__module__, self.stamp, shape, _VERSIONS, settings, processor),
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = self.entry(signature)
        with contextlib.suppress(Exception):
            arguments, code = (entry and entry.read()) or (None, ())
            if arguments == _arguments(signature):
                # Numba would first import all that it can compile, and SciPy. Machine code needs less.
                importlib.import_module("numba.cpython.hashing")
                rtsys.initialize(context)
                entrypoints.init_all()
                return compiler.CompileResult._rebuild(context, *code)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code with dynamic globals holds addresses of this process.
        if (entry := self.entry(signature)) and not (compiled.lifted or compiled.library.has_dynamic_globals):
            entry.write(serialize.dumps((_arguments(signature), compiled._reduce())))


def _arguments(signature: Any) -> tuple[Any, ...]:
    return tuple(sigutils.normalize_signature(signature)[0])


def _described(kind: Any) -> Any:
    """A named tuple's type does not show its fields, whose order is in the machine code."""
    if isinstance(kind, BaseTuple):
        return str(kind), getattr(kind, "fields", None), list(map(_described, kind))
    return str(kind)


def _digest(*facts: Any) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
