"""Compiles kernels before they are called: on idle cores, and while another process compiles the one needed.

A call is foreseen once a kernel has been bound to all its arguments.
"""

import contextlib
import gc
import importlib
import weakref
from typing import Any, Protocol

from numba.core.compiler_lock import global_compiler_lock

from ..cores import idle_cores
from .entries import Entry
from .folders import cache_folders
from .frozen import is_users
from .helpers import MOST_HELPERS, start_helper


class Foreseen(Protocol):
    def call_to_come(self) -> tuple[Any, tuple[Any, ...]]:
        """Return the kernel, and the arguments that are known."""


_foreseen: "weakref.WeakKeyDictionary[Foreseen, None]" = weakref.WeakKeyDictionary()
_handed_out: set[Any] = set()
_compiling: list[Entry | None] = []


def foresee(call: Foreseen) -> None:
    _foreseen[call] = None


def take_turn(entry: Entry | None, held: contextlib.ExitStack) -> None:
    """Return when this process is the one to compile `entry`, or another has done so."""
    is_outermost = not _compiling
    _compiling.append(entry)
    held.callback(_compiling.pop)
    if entry is None:
        return
    if is_outermost and cache_folders().to_write and _foreseen:
        others = _uncompiled(entry)
        while not entry.lock(held, waits=False) and others:
            _compile_unless_taken(*others.pop(0))
        if not entry.exists():
            _hand_out(others)
    entry.lock(held, waits=True)


def compile_foreseen() -> None:
    with global_compiler_lock:
        for kernel, signature in _uncompiled(None):
            _compile_unless_taken(kernel, signature)


def _uncompiled(apart_from: Entry | None) -> list[tuple[Any, Any]]:
    """Return kernels and their signatures. The last bound come first, as they tend to be called last."""
    calls = {}
    for call in filter(None, [reference() for reference in reversed(_foreseen.keyrefs())]):
        kernel, arguments = call.call_to_come()
        signature = _signature(kernel, arguments)
        entry = None if signature is None else kernel._cache.entry(signature)
        if not entry or entry.exists():
            del _foreseen[call]  # Finding a call's types is slow, and a long run foresees thousands.
        elif entry.name != (apart_from and apart_from.name):
            calls[entry.name] = kernel, signature
    return list(calls.values())


def _signature(kernel: Any, arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """Return None unless the kernel has a cache, and these are all its arguments."""
    is_cached = hasattr(getattr(kernel, "_cache", None), "entry")
    if is_cached and len(arguments) == kernel.py_func.__code__.co_argcount:
        return tuple(map(kernel.typeof_pyval, arguments))
    return None


def _compile_unless_taken(kernel: Any, signature: Any) -> None:
    # A kernel that does not compile says so when it is called.
    with contextlib.ExitStack() as held, contextlib.suppress(Exception):
        entry = kernel._cache.entry(signature)
        if entry.lock(held, waits=False) and not entry.exists():
            kernel.compile(signature)


def _hand_out(calls: list[tuple[Any, Any]]) -> None:
    # Importing a user's module could do anything, and a factory's kernel can't be imported.
    named = [
        (kernel.py_func.__module__, kernel.py_func.__qualname__, signature)
        for kernel, signature in calls
        if not is_users(kernel) and "<locals>" not in kernel.py_func.__qualname__
    ]
    fresh = [call for call in named if call not in _handed_out]
    for _ in range(min(idle_cores(), len(fresh) // 3, MOST_HELPERS)):
        start_helper(_compile_named, fresh)
        _handed_out.update(fresh)


def _compile_named(calls: list[tuple[str, str, Any]]) -> None:
    gc.disable()  # The helper ends after these few, so looking for their garbage would be wasted.
    for module, name, signature in calls:
        _compile_unless_taken(getattr(importlib.import_module(module), name), signature)
