"""Keeps the memory that one step of loading freed from counting towards the next step's peak."""

import sys


def give_back() -> None:
    """Return to the system what Arrow's allocator holds unused, since NumPy cannot reuse it."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
