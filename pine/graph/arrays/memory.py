"""Keeps the memory that one step of loading freed from counting towards the next step's peak."""

import ctypes
import sys


def give_back() -> None:
    """Return to the system what Arrow's allocator and glibc's hold unused: large arrays cannot reuse it."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
