"""Calls a kernel again and again without working out its arguments' types each time."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from numba import _dispatcher

Result = TypeVar("Result")


def bind(kernel: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
    """Return a function that calls `kernel` with these arguments, as ``functools.partial`` would.

    Numba inspects each array inside a named tuple on every call, which takes ten times as long as passing
    it. Here that happens once. The arrays' contents may change between calls, but not their dtypes or shapes.
    """
    compiled: Any = kernel
    if not hasattr(compiled, "overloads"):  # NUMBA_DISABLE_JIT is set.
        return functools.partial(kernel, *arguments)
    entries = vars(compiled).setdefault("_entries", {})
    try:
        fingerprint = _dispatcher.compute_fingerprint(arguments)
    except (NotImplementedError, ValueError):  # Such as a typed list, or what no kernel takes.
        return functools.partial(kernel, *arguments)
    if fingerprint not in entries:
        entries[fingerprint] = compiled.compile(tuple(map(compiled.typeof_pyval, arguments)))
    return functools.partial(entries[fingerprint], *arguments)
