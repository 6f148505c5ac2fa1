"""Starts a worker's threads when there is enough for them to do, and ends them."""

import contextlib
import ctypes
import os
import threading
import weakref
from collections.abc import Iterator
from typing import Any

import numba

from ...stopwatch import untimed
from . import layout, pool, turns
from .layout import Threads
from .sharing import LEAD_ARGUMENTS, TEAM

SMALLEST_SHARED = 20_000
"""Vertices and edges. A smaller fragment gains nothing, so its first run compiles nothing for threads."""
_LONGEST_ROW = 16_384

_allocate_lock = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
_take_lock = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int)(
    ("PyThread_acquire_lock", ctypes.pythonapi)
)
_free_lock = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyThread_free_lock", ctypes.pythonapi))


class Team:
    """With a `seed`, the threads take turns on the caller's, and are watched for races."""

    def __init__(self, size: int, seed: int | None = None) -> None:
        size = 1 if numba.config.DISABLE_JIT else size
        self._words = layout.idle_team(size)
        self._threads, self._seed = Threads(size, self._words), seed
        self._end: Any = None
        self.begin_query()
        _teams.add(self)

    def _clear(self) -> None:
        self._words[:] = layout.idle_team(self._threads.size)

    def threads_for(self, work: int) -> Threads:
        """Return the running threads, or just this one for a fragment of too few vertices and edges."""
        if self._threads.size == 1 or (work < SMALLEST_SHARED and self._seed is None):
            return layout.ONE_THREAD
        if not self._words[layout.LEAD]:
            with untimed:
                if self._seed is None:
                    self._start()
                else:
                    self._open(turns.lead, grain=1, longest_row=3)
                    self._words[layout.IS_WATCHED] = 1
        return self._threads

    def begin_query(self) -> None:
        """Forget the hubs of a part that failed, and make the order of turns the same for every query."""
        self._words[layout.HUB_COUNT] = 0
        self._words[layout.DRAW] = 1 + (self._seed or 0) % (2**31 - 2)

    def _open(self, lead: Any, grain: int, longest_row: int) -> None:
        lead.compile(LEAD_ARGUMENTS)
        compiled = lead.overloads[LEAD_ARGUMENTS]
        self._words[layout.LARGEST_GRAIN], self._words[layout.LONGEST_ROW] = grain, longest_row
        self._words[layout.LEAD] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def _start(self) -> None:
        serve, dismiss = pool.serve.compile((TEAM, numba.int64)), pool.dismiss.compile((TEAM,))  # type: ignore[attr-defined]
        self._open(pool.lead, layout.NEVER, _LONGEST_ROW)
        running: list[threading.Thread] = []
        self._end = weakref.finalize(self, _end, dismiss, self._words, running)
        for number in range(1, self._threads.size):
            lock = self._words[layout.SEATS + layout.LINE * number + layout.LOCK] = _allocate_lock()
            _take_lock(lock, 0)
            thread = threading.Thread(target=serve, args=(self._words, number), name="pine", daemon=True)
            try:
                thread.start()
            except RuntimeError:  # The system allows no more. Those that have started do all the parts.
                break
            running.append(thread)

    def close(self) -> None:
        if self._end:
            self._end()
        self._clear()

    def _forget_threads(self) -> None:
        if self._end:
            self._end.detach()
        self._clear()


@contextlib.contextmanager
def on_small_fragments_too() -> Iterator[None]:
    """Give every fragment its threads for a while, so that a small graph compiles their kernels."""
    global SMALLEST_SHARED
    smallest, SMALLEST_SHARED = SMALLEST_SHARED, 0
    try:
        yield
    finally:
        SMALLEST_SHARED = smallest


def _end(dismiss: Any, words: Any, running: list[threading.Thread]) -> None:
    dismiss(words)
    if threading.current_thread() not in running:  # The garbage collector may run on any thread.
        for thread in running:
            thread.join()
        for lock in filter(None, words[layout.SEATS + layout.LOCK :: layout.LINE].tolist()):
            _free_lock(lock)


_teams: "weakref.WeakSet[Team]" = weakref.WeakSet()


def _after_fork() -> None:
    """A fork has no threads but its own. It starts new ones when it needs them."""
    for team in _teams:
        team._forget_threads()


os.register_at_fork(after_in_child=_after_fork)
