"""Keeps compiling and index building off a query's clock, and the garbage collector out of its way."""

import functools
import gc
import importlib
from time import perf_counter
from typing import Any


class Stopwatch:
    """Adds up the time spent inside ``with`` blocks, which may nest."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.waited = 0.0
        """The seconds spent waiting while other workers were inside such a block."""
        self.depth = 0
        self._started = 0.0

    def __enter__(self) -> None:
        if self.depth == 0:
            self._started = perf_counter()
        self.depth += 1

    def __exit__(self, *error: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += perf_counter() - self._started


untimed = Stopwatch()


@functools.cache
def imported(module: str) -> Any:
    """Import a module that brings Numba, which a query in plain Python never needs, off the clock."""
    with untimed:
        return importlib.import_module(module)


class no_collection:
    """Pauses the garbage collector while many lasting objects are made, as it would keep searching them."""

    def __enter__(self) -> None:
        self._was_enabled = gc.isenabled()
        gc.disable()

    def __exit__(self, *error: object) -> None:
        if self._was_enabled:
            gc.enable()
