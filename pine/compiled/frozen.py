"""Compiles a user's kernel again in a new session, if a value that Numba froze into it has changed.

MPI workers would see the new value, and an answer must not depend on where it is computed.
"""

import contextlib
import weakref
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from .staleness import Stamp, Unhashable, give_own_symbols

_OWN_PACKAGES = ("pine", "pine_algorithms")
_compiled_with: "weakref.WeakKeyDictionary[Any, str]" = weakref.WeakKeyDictionary()


def is_users(dispatcher: Any) -> bool:
    return (dispatcher.py_func.__module__ or "").partition(".")[0] not in _OWN_PACKAGES


def follow_globals(dispatcher: Any) -> None:
    if not is_users(dispatcher):
        return
    compile_signature = dispatcher.compile

    def compile_and_note(signature: Any) -> Any:
        # A caller holds a copy of each callee's code, which may never be compiled by itself.
        for each in (dispatcher, *getattr(_stamp(dispatcher), "kernels", ())):
            if each not in _compiled_with and is_users(each) and "compile" in vars(each):
                _compiled_with[each] = str(_stamp(each) or "")
        return compile_signature(signature)

    dispatcher.compile = compile_and_note


def forget_stale_code() -> None:
    with global_compiler_lock:
        for dispatcher, values in list(_compiled_with.items()):
            if (now := str(_stamp(dispatcher) or "")) != values:
                _forget(dispatcher, now)


def _forget(dispatcher: Any, stamp: str) -> None:
    _compiled_with.pop(dispatcher, None)
    dispatcher._make_finalizer()()
    dispatcher._reset_overloads()
    vars(dispatcher._cache).pop("stamp", None)
    vars(dispatcher).pop("_numba_type_", None)
    give_own_symbols(dispatcher.py_func, stamp)  # The old code's stay in the process.


def _stamp(dispatcher: Any) -> Stamp | None:
    with contextlib.suppress(Unhashable, ValueError):
        return Stamp(dispatcher.py_func, b"", reads_files=False)
    return None
