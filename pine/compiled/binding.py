"""Finds a kernel's machine code, so that calling it need not work out its arguments' types again."""

from collections.abc import Callable
from typing import Any

from numba import _dispatcher

from ..stopwatch import untimed


def types_of(arguments: tuple[Any, ...]) -> bytes | None:
    """Return a key for the types of these arguments, or None for one such as a typed list."""
    try:
        key: bytes = _dispatcher.compute_fingerprint(arguments)
    except (NotImplementedError, ValueError):
        return None
    return key


def entry_point(kernel: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Return a function that takes arguments of just these types, and does not check them."""
    key = types_of(arguments)
    if key is None or not hasattr(kernel, "overloads"):  # The second is for NUMBA_DISABLE_JIT.
        return kernel  # type: ignore[no-any-return]
    entries: dict[bytes, Callable[..., Any]] = vars(kernel).setdefault("_entries", {})
    if key not in entries:
        with untimed:
            entries[key] = kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
    return entries[key]
